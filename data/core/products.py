"""What is traded, and when: the terms that markets, models and strategies share."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Floats

AMOUNT_DECIMALS = 4
"""A plant of a few kW earns fractions of a cent in a step."""
NOMINAL_HZ = 50.0
REFERENCE_PRICE = "day_ahead_price"
"""The price that imbalance and other energy prices are measured against."""
INDEX_PRICE = "intraday_index_price"

Droop = tuple[tuple[float, float], ...]
"""Points (distance from 50 Hz, share due), joined by lines. Nothing is due up to the first point."""


class OrderLimits(NamedTuple):
    """The sizes and prices that an order may have."""

    lot_mw: float = 0.0
    """0 allows any size."""
    min_mw: float = 0.0
    floor: float = -inf
    cap: float = inf


class BlockLimits(NamedTuple):
    """The block orders that one agent may send to one gate. Each is the rule of the same name."""

    max_blocks: int
    max_block_mw: float
    max_linked_blocks: int
    max_loops: int
    max_exclusive_groups: int
    max_group_blocks: int
    mixed_blocks: bool


class ReserveTerms(NamedTuple):
    """What an asset must be able to do for each MW of a reserve, and in each direction."""

    rating_share: float
    """The reserve is at most this share of its rated power."""
    ramp_minutes: float
    held_hours: float
    """The reserve counts as held while stored energy could sustain it for this long."""
    qualifying_hours: float
    """The same for its usable energy, if its agent can recharge it by continuous trading."""
    unsecured_hours: float
    """The same if it cannot."""
    headroom: float = 0.0
    """The share of it that must stay free in the opposite direction."""
    max_mw: float = inf
    """The most that one agent may sell."""


class Provider(NamedTuple):
    """What prequalification knows of an asset. Pairs are for up and down."""

    kinds: frozenset[str]
    """The kinds of product that it gives."""
    rating_mw: tuple[float, float]
    ramp_mw_per_min: float
    usable_mwh: float | None = None
    """None for a generator."""
    stored_per_mwh: tuple[float, float] = (1, 1)
    """How far a MWh of reserve energy moves the store."""


class Line(NamedTuple):
    """The most that a grid connection carries each way. As a pair it is for up and down."""

    export_mw: float = inf
    import_mw: float = inf


class Limit(NamedTuple):
    """Σ weight × MW ≤ most, over an agent's reserve products by key, in every step."""

    reason: str
    weights: tuple[tuple[str, float], ...]
    most: float


@dataclass(frozen=True)
class Product:
    """What is traded. It stays the same product when its terms change on a date."""

    name: str
    """Its ledger item, and its `market` in the results."""
    kind: Literal["energy", "capacity", "activation", "response", "fuel"]
    """`capacity` is reserve that the operator activates; `response` follows the frequency by itself."""
    price_column: str
    direction: Literal["up", "down", "both"] = "both"
    detail: str = ""
    """Tells apart products of one name, or of one kind and direction."""
    activation: "Product | None" = None
    """For capacity, the energy that is activated from it."""
    minutes: int = field(default=15, compare=False)
    """Its length. One shorter than the step lasts a step."""
    limits: OrderLimits = field(default=OrderLimits(), compare=False)
    block_limits: BlockLimits | None = field(default=None, compare=False)
    """None where block orders are not taken."""
    pay_as_bid: bool = field(default=False, compare=False)
    fixed_price: float | None = field(default=None, compare=False)
    """Its price where the data has no `price_column`."""
    demand_mw: float = field(default=inf, compare=False)
    """The most that is bought, where the rules say so."""
    droop: Droop = field(default=(), compare=False)
    terms: ReserveTerms | None = field(default=None, compare=False)
    """None where reserve needs no prequalification."""
    is_continuous: bool = field(default=False, compare=False)
    """Whether it has a gate in every step."""
    trading_cost: float = field(default=0.0, compare=False)
    """How far from its price, per MWh, a sale or a purchase is expected to be filled."""

    @cached_property
    def obligation(self) -> str:
        """The field of an agent's `Obligation` that its trades add to."""
        return {
            "energy": "sold_mw",
            "capacity": f"{self.direction}_mw",
            "activation": f"activated_{self.direction}_mw",
            "response": {"both": "fcr_mw", "up": "fcr_low_mw", "down": "fcr_high_mw"}[self.direction],
            "fuel": "gas_mw",
        }[self.kind]

    @cached_property
    def key(self) -> str:
        """Its name in models and plans, such as `up`. All energy adds up to `sold`."""
        return self.detail if self.is_reserve and self.detail else self.obligation.removesuffix("_mw")

    def acts(self, side: str) -> bool:
        """Whether it is a reserve that needs headroom on one side: `up` or `down`."""
        return self.is_reserve and self.direction in (side, "both")

    @property
    def is_reserve(self) -> bool:
        return self.kind in ("capacity", "response")

    @property
    def sign(self) -> float:
        """1 if an award is a sale, and -1 if it is a purchase."""
        return -1.0 if self.kind == "fuel" or (self.kind, self.direction) == ("activation", "down") else 1.0

    def share_due(self, frequency_hz: Floats) -> Floats:
        """The share of a response that is due at each frequency, from -1 (absorb) to 1 (inject)."""
        dip_hz = NOMINAL_HZ - frequency_hz
        (dead_band_hz, first_share) = self.droop[0]
        # Rounding keeps a sample on the dead band's edge, such as 50.01, from asking for a trace of power.
        share = first_share * (np.round(np.abs(dip_hz) - dead_band_hz, 9) > 0)
        for (from_hz, low), (to_hz, high) in pairwise(self.droop):
            share = share + (high - low) * np.clip(
                np.round(np.abs(dip_hz) - from_hz, 9) / (to_hz - from_hz), 0, 1
            )
        return np.sign(dip_hz) * share


class GateClosure(NamedTuple):
    """One closing of one market. Minutes count from the start of the calendar."""

    market: str
    day: date
    """The delivery day. A gate closes on that day or the day before, at the latest as `steps` begin."""
    steps: range
    products: tuple[Product, ...]
    minute: int
    result_minute: int
    takes_orders: bool = True
    """False where the market only clears what it holds, as when it activates reserve."""

    @property
    def energy(self) -> Product | None:
        """The energy product that it trades, if any."""
        return self.products[0] if self.products[0].kind == "energy" else None

    @property
    def is_continuous(self) -> bool:
        return self.products[0].is_continuous
