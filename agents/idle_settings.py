"""Which of a planning strategy's settings can have no effect, and why."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..data.core.products import Product
from ..models.assets.store.degradation import NoDegradation
from ..models.portfolio import Portfolio


def idle_settings(
    settings: Any, portfolio: Portfolio, products: Sequence[Product], *, foresight: bool
) -> Iterator[tuple[str, str]]:
    """Each key that the scenario sets in vain, with the reason."""
    stores = portfolio.stores
    renewables = portfolio.renewables
    own = settings.model_fields_set
    capacity = [p for p in products if p.kind == "capacity" and portfolio.giving(p.kind)]
    reads_books = hasattr(settings, "cluster_tolerance")
    energy_bid = ("energy_bid", "energy_markup_per_mwh")
    reasons: list[tuple[bool, Sequence[str], str]] = [
        (foresight, ("scenarios", "capacity_bid_share"), "the strategy knows the future"),
        (foresight, ("energy_value", "missed_activation_price"), "the strategy follows its plan"),
        (not renewables and not reads_books, ("scenarios",), "the plant has no wind or solar"),
        (
            not any(p.kind == "energy" and not p.is_continuous for p in products),
            ("cvar_weight",),
            "it bids in no energy auction",
        ),
        ("cvar_weight" not in own, ("cvar_share",), "cvar_weight is 0"),
        (not stores, ("energy_value", "plan_degradation"), "the plant has no store"),
        (
            all(isinstance(s.degradation, NoDegradation) for s in stores),
            ("plan_degradation",),
            "no store degrades",
        ),
        (
            not capacity,
            (*energy_bid, "capacity_bid_share", "one_direction", "planned_miss_price"),
            "it sells no reserve that is activated",
        ),
        (
            not capacity and all(s.soc_end_min is s.soc_end_max is None for s in stores),
            ("missed_activation_price",),
            "it sells no reserve that is activated",
        ),
        (not stores, ("block_orders",), "the plant has no store"),
        (
            getattr(settings, "planning", "") == "paper",
            ("price_quantile", "planned_miss_price"),
            "it plans as the paper does",
        ),
        (all(p.activation and p.activation.pro_rata for p in capacity), energy_bid, "activation is pro rata"),
        (not any(p.pay_as_bid for p in capacity), ("capacity_bid_share",), "capacity is paid as cleared"),
        (
            not any(asset.gives("capacity") for asset in renewables),
            ("one_direction",),
            "no wind or solar unit gives reserve",
        ),
        (
            all(p.kind != "response" for p in products) or not portfolio.giving("response"),
            ("max_response_share",),
            "it sells no FCR",
        ),
    ]
    told = {key: reason for holds, keys, reason in reversed(reasons) if holds for key in keys if key in own}
    yield from sorted(told.items())
