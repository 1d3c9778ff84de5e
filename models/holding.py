"""How long a store must be able to sustain its reserve: by the market's rules, and by its own keys."""

from collections.abc import Sequence

from ..data.core.products import Product
from ..data.core.settings import hours
from .assets.store.backing import DurationBacking
from .assets.store.store import Battery, Store

_DRIFT_STEPS = 0.25
"""The frequency moves a store unforeseen, by about this many steps of full response."""


def afrr_hours(store: Store, products: Sequence[Product]) -> float:
    own = (
        hours(store.backing.duration)
        if isinstance(store, Battery) and isinstance(store.backing, DurationBacking)
        else 0
    )
    ruled = [p.terms.held_hours for p in products if p.kind == "capacity" and p.terms]
    return max([own, *ruled]) if store.gives_afrr and any(p.kind == "capacity" for p in products) else 0


def fcr_hours(store: Store, products: Sequence[Product], step_hours: float) -> float:
    """For the shortest service."""
    responses = [product for product in products if product.kind == "response"]
    if not (isinstance(store, Battery) and responses):
        return 0
    ruled = min((p.terms.held_hours + _DRIFT_STEPS * step_hours for p in responses if p.terms), default=0)
    return max(hours(store.fcr_duration) if store.fcr_duration else step_hours, ruled)
