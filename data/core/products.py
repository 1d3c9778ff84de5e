"""What is traded, and when: the terms that markets, models and strategies share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import Any, Literal, NamedTuple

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
    deviation_hz: float = field(default=0.0, compare=False)
    """For a response, the usual standard deviation of the frequency."""
    terms: ReserveTerms | None = field(default=None, compare=False)
    """None where reserve needs no prequalification."""
    is_continuous: bool = field(default=False, compare=False)
    """Whether it has a gate in every step."""
    trading_cost: float = field(default=0.0, compare=False)
    """How far from its price, per MWh, a sale or a purchase is expected to be filled."""

    market: str = field(default="", compare=False)
    """For a reserve and its activation, the market that buys it."""
    volume_column: str = field(default="", compare=False)
    """For capacity, the column of the system's demand. For activation, that of the system's activation."""
    ratio: float | Literal["demand"] | None = field(default=None, compare=False)
    """Where upward and downward capacity are sold as a band: up ÷ down, or `demand` for the system's."""
    pro_rata: bool = field(default=False, compare=False)
    """Whether every provider is activated by the same share, whatever its price."""
    is_netted: bool = field(default=False, compare=False)
    """Whether a provider's upward and downward activation in a step cancel."""
    swings: bool = field(default=False, compare=False)
    """Whether the activation follows a set point that swings within the step."""
    energy_in_imbalance: bool = field(default=True, compare=False)
    """Whether the energy of a response is settled as imbalance. If not, it is neither paid nor charged."""

    @cached_property
    def key(self) -> str:
        """Its name in obligations, models and plans, such as `mfrr_up`. All energy adds up to `sold`."""
        if self.kind in ("energy", "fuel"):
            return "sold" if self.kind == "energy" else "gas"
        return self.detail or self.meter_column().removesuffix("_mw")

    @cached_property
    def capacity_key(self) -> str:
        """For activation, the key of the capacity that it is activated from."""
        return self.key.replace("activated_", "")

    def meter_column(self, figure: str = "") -> str:
        """The column of `meter.parquet` for its awards, or for a `figure` such as `missing`."""
        if self.kind == "energy":
            return "sold_mw"
        if self.kind == "fuel":
            return "gas_bought_mw"
        if self.kind == "response":
            names = figure, self.market, {"up": "low", "down": "high"}.get(self.direction)
        else:
            figure = figure or "activated" * (self.kind == "activation")
            names = meter_prefix(self.market), figure, self.direction
        return "_".join(filter(None, (*names, "mw")))

    def acts(self, side: str) -> bool:
        """Whether it is a reserve that needs headroom on one side: `up` or `down`."""
        return self.is_reserve and self.direction in (side, "both")

    @property
    def is_reserve(self) -> bool:
        return self.kind in ("capacity", "response")

    @property
    def held_hours(self) -> float:
        """How long stored energy must be able to sustain it, for it to count as held."""
        return self.terms.held_hours if self.terms else 0.0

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


def meter_prefix(market: str) -> str:
    """aFRR was the first reserve, so its keys and meter columns do without its name."""
    return "" if market == "afrr" else market


class ReservePart(NamedTuple):
    """One side of one reserve market. The assets hold it in shares, whatever products it was sold as."""

    key: str
    """Such as `up`, `mfrr_down` or `fcr_up`."""
    kind: str
    side: int
    """0 for up and 1 for down, as in every pair."""
    products: tuple[Product, ...]

    @property
    def sign(self) -> int:
        return 1 - 2 * self.side

    @property
    def terms(self) -> list[ReserveTerms]:
        """Those of each of its products, where the rules have any."""
        return [product.terms for product in self.products if product.terms]

    @property
    def activation(self) -> Product | None:
        return self.products[0].activation

    def total_mw(self, volumes_mw: Mapping[str, Any]) -> Any:
        """The sum of its products' volumes, given by product key."""
        return sum(volumes_mw[product.key] for product in self.products)


def parts_of(products: Iterable[Product]) -> tuple[ReservePart, ...]:
    """The parts that some products need, with capacity before response, and up before down."""
    sharing: dict[tuple[str, str, int], list[Product]] = {}
    for product in sorted(dict.fromkeys(products), key=lambda product: product.kind):
        for side, name in enumerate(("up", "down")):
            if product.acts(name):
                key = product.key if product.kind == "capacity" else f"{product.market}_{name}"
                sharing.setdefault((key, product.kind, side), []).append(product)
    return tuple(ReservePart(*part, tuple(own)) for part, own in sharing.items())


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
