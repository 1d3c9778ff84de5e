"""The numbers that a planning model is solved for. A single number stands for every step."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from math import inf, nan
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..data.core.arrays import Bools, Floats

Series = Floats | float
Flags = Bools | bool


class Volume(NamedTuple):
    """What may be bid in each step. Once a market has cleared, both limits are the award."""

    low_mw: Series = 0.0
    high_mw: Series = 0.0


class Reserve(NamedTuple):
    """One reserve product. Prices are per MW and hour, but for the energy price."""

    volume: Volume = Volume()
    capacity_price: Series = 0.0
    shortfall_price: Series = 0.0
    """For an award that is not held."""
    activated_share: Series = 0.0
    """μ, the expected share of the capacity that is activated. It may differ by scenario."""
    energy_price: Series = 0.0
    same_block: Flags = False
    """Whether a step belongs to the same product as the step before."""
    opportunity_cost: Series = 0.0
    """What its headroom would earn in later trading, beyond what the plan's prices show. It is never
    booked."""
    extra_hours: float = 0.0
    """Plans keep energy or room for so many more hours of its full activation than the rules ask."""
    ratio: Series = nan
    """In a band, its volume ÷ that of the other direction. NaN in a step leaves the two apart."""


class Commitment(NamedTuple):
    """A guaranteed battery's part of the aFRR that is sold, and the baseline on which it can deliver it."""

    baseline_mw: Series = 0.0
    up_mw: Series = 0.0
    down_mw: Series = 0.0
    binds: Flags = False
    """Whether it has to run at that baseline."""


class StoreInputs(NamedTuple):
    """What lies outside the model's horizon, for one store."""

    reserved_up_mwh: Series = 0.0
    """In real time: energy to keep above its minimum at each step's end, unless an activation needs it."""
    reserved_down_mwh: Series = 0.0
    """In real time: room to keep below its maximum."""
    final_values: Series = 0.0
    """The worth of a MWh left at the end, by slice of the usable energy from empty up. It never rises."""
    final_slices_mwh: Floats | None = None
    """The sizes of those slices. None makes them equal."""
    baseline_range_mw: tuple[float, float] = (-inf, inf)
    """In real time: the first step's baselines that follow the plan, or answer something unforeseen."""
    pending_mwh: tuple[float, float] = (0.0, 0.0)
    """Under whole-day backing: how far below and above its projected energy a plan may really start."""
    commitment: Commitment = Commitment()
    safe_range_mw: tuple[float, float] | None = None
    """Under whole-day backing, in real time: the first step's powers that keep every later commitment."""


class PriceErrors(NamedTuple):
    """How far the first day's prices lie above those expected, by price scenario and step."""

    price: Floats
    long: Floats
    short: Floats


_NO_VOLUME = Volume()
_NO_RESERVE = Reserve()


@dataclass(slots=True)
class ModelInputs:
    """Prices, weather and commitments over a horizon. Energy prices are per MWh."""

    price: Series
    """Of energy, at the gate where each step is traded next."""
    long_price: Series
    """Received for a surplus. Unless imbalance is deliberate, the model keeps it below `price`."""
    short_price: Series
    """Paid for a shortfall. Unless imbalance is deliberate, the model keeps it above `price`."""
    sold: Volume
    """The net position in energy."""
    conditions: Mapping[str, Series] = field(default_factory=dict)
    """The assets' data columns, by step or by scenario and step."""
    probability: Series = 1.0
    """Of each scenario."""
    first_stage: Flags = True
    """Whether a step's bids are the same in all scenarios."""
    new_day: Flags = False
    """Whether a step is the first of a delivery day."""
    day_end: Flags = False
    """Whether a step is the last of a delivery day."""
    reserves: dict[str, Reserve] = field(default_factory=dict)
    """By the key of each product in the model's shape."""
    held_mw: Series = 0.0
    """The net position from earlier trades."""
    same_block: Flags = False
    """Whether a step belongs to the same energy product as the step before."""
    trading_cost: Series = 0.0
    """Per MWh by which the net position moves from `held_mw`, either way."""
    deviation_penalty: Series = 0.0
    """Per MWh of imbalance, beyond its price. It is never booked."""
    rates: dict[int, Series] = field(default_factory=dict)
    """The income per unit of each of the shape's `rates`, by its place there."""
    gas: Volume = _NO_VOLUME
    gas_price: Series = 0.0
    extra_gas_price: Series = 0.0
    stores: dict[str, StoreInputs] = field(default_factory=dict)
    in_service: dict[str, Floats] = field(default_factory=dict)
    """By battery with planned outages: 1 where it can run, and else 0."""
    warmth_values: Mapping[str, float] = field(default_factory=dict)
    """The worth of one more kelvin at the end, by zone."""

    price_errors: PriceErrors | None = None
    """In a risk-averse plan: its price scenarios."""

    delivery_range_mw: tuple[float, float] = (-inf, inf)
    """In real time: the power of the aFRR assets at which the first step's activation counts as delivered."""
    missed_activation_price: float = 0.0
    """In real time: the price of leaving that range."""
    price_surprise: Series = 0.0
    """In real time: how far `price` lies above the one that the final values were made for."""
    stray_price: float = 0.0
    """In real time: per MWh that a store runs outside its `baseline_range_mw`. It is never booked."""
    activation_known: bool = False
    """In real time: whether the first step's activated share is certain."""

    worst_long_discount: Series = 0.0
    """In a robust model: how far the long price may fall."""
    worst_short_premium: Series = 0.0
    """In a robust model: how far the short price may rise."""
    robust_budget: float = 0.0
    """Γ, the number of steps in which they do."""

    def within(self, rows: int | slice) -> "ModelInputs":
        """The inputs for one of its steps, or for a run of them."""
        return ModelInputs(*[_within(value, rows) for value in _FIELDS(self)])

    def reserve(self, key: str) -> Reserve:
        """A product that is not given is not traded."""
        return self.reserves.get(key, _NO_RESERVE)


_FIELDS = attrgetter(*(field.name for field in fields(ModelInputs)))


def _within(value: Any, rows: int | slice) -> Any:
    kind = type(value)
    if kind is np.ndarray:
        return value[rows] if value.ndim else value
    if kind is Reserve or kind is Volume:
        return kind(*[_within(part, rows) for part in value])
    return {name: _within(part, rows) for name, part in value.items()} if kind is dict else value
