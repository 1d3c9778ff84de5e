"""Checks a strategy's orders and brings them into the form that a market accepts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.arrays import Floats
from ..data.books import DIRECTIONS
from ..data.calendar import Calendar
from ..data.errors import InputError
from .blocks import Blocks
from .orders import AfrrOffer, EnergyOrder, FcrOffer, GasOrder, Order
from .rules import Market, Rules

_TOLERANCE_MW = 1e-6
_ABSURD = 1e6
"""No volume in MW and no reserve price is this large."""
_ACCEPTED = {"day_ahead": (EnergyOrder, GasOrder), "afrr": (AfrrOffer,), "fcr": (FcrOffer,)}


class Bid(NamedTuple):
    """An order that obeys the rules, with a value for each step of its day."""

    market: str
    """`day_ahead`, `afrr_up_capacity`, `afrr_down_capacity`, `fcr_capacity` or `gas`."""
    volume_mw: Floats
    price: Floats
    """The limit. It is infinite for an order at any price."""
    energy_price: Floats | None = None


def conform(
    orders: Sequence[Order], market: Market, steps: range, rules: Rules, calendar: Calendar
) -> tuple[Bid, ...]:
    """One agent's orders for a gate, as bids. An order that makes no sense raises `InputError`."""
    if not isinstance(orders, Sequence):
        raise InputError(f"orders must be a list, not {type(orders).__name__}; write Bids([order])")
    bids: list[Bid] = []
    for number, order in enumerate(orders, start=1):
        try:
            bids.append(_conform_one(order, market, steps, rules, calendar))
        except InputError as error:
            raise InputError(f"{market} order {number} for {calendar.day_of(steps.start)}: {error}") from None
    return tuple(bid for bid in bids if bid.volume_mw.any())


def ordered_gas_mw(bids: Sequence[Bid], steps: range) -> Floats:
    """The gas that an agent's day-ahead bids buy. It needs no auction."""
    return sum((bid.volume_mw for bid in bids if bid.market == "gas"), np.zeros(len(steps)))


def round_reserve(volume_mw: Floats, rules: Rules) -> Floats:
    """Round down to the volume step, forgiving a solver's noise, and drop what is too small."""
    if step_mw := rules.volume_step_mw:
        volume_mw = np.round(np.floor((volume_mw + _TOLERANCE_MW) / step_mw) * step_mw, 12)
    return _without_small(volume_mw, rules.min_reserve_bid_mw)


def _conform_one(order: Order, market: Market, steps: range, rules: Rules, calendar: Calendar) -> Bid:
    if not isinstance(order, _ACCEPTED[market]):
        accepted = " or ".join(kind.__name__ for kind in _ACCEPTED[market])
        raise InputError(f"this gate takes {accepted}, not {type(order).__name__}; look at gate.market")
    volume_mw = _numbers(order.volume_mw, "volume_mw", steps)
    if isinstance(order, EnergyOrder):
        return _energy_bid(volume_mw, order, steps, rules)
    if volume_mw.min() < -_TOLERANCE_MW:
        raise InputError(f"volume_mw is {volume_mw.min():g}; reserve and gas volumes must be 0 or more")
    volume_mw = np.maximum(volume_mw, 0)
    if isinstance(order, GasOrder):
        return Bid("gas", volume_mw, np.full(len(steps), np.inf))

    blocks = Blocks(calendar, steps, rules.fcr_block if market == "fcr" else rules.afrr_block)
    volume_mw = blocks.smallest(volume_mw)[blocks.of_step]

    def mean_of(field: str) -> Floats:
        return blocks.mean(_numbers(getattr(order, field), field, steps))[blocks.of_step]

    if isinstance(order, FcrOffer):
        return Bid("fcr_capacity", round_reserve(volume_mw, rules), np.maximum(mean_of("price"), 0))
    if order.direction not in DIRECTIONS:
        raise InputError(f'direction is {order.direction!r}; write "up" or "down"')
    # A band is rounded as a whole when it clears; rounding each side would break its ratio.
    if rules.afrr_ratio is None:
        volume_mw = round_reserve(volume_mw, rules)
    price = np.maximum(mean_of("capacity_price"), 0)
    return Bid(f"afrr_{order.direction}_capacity", volume_mw, price, mean_of("energy_price"))


def _energy_bid(volume_mw: Floats, order: EnergyOrder, steps: range, rules: Rules) -> Bid:
    if step_mw := rules.volume_step_mw:
        volume_mw = np.round(np.rint(volume_mw / step_mw) * step_mw, 12)
    volume_mw = _without_small(volume_mw, rules.min_bid_mw)
    if order.price is None:
        return Bid("day_ahead", volume_mw, np.where(volume_mw < 0, np.inf, -np.inf))
    limit = _numbers(order.price, "price", steps, largest=np.inf)
    return Bid("day_ahead", volume_mw, np.clip(limit, rules.price_floor, rules.price_cap))


def _without_small(volume_mw: Floats, smallest_mw: float) -> Floats:
    return np.where(np.abs(volume_mw) < max(smallest_mw - _TOLERANCE_MW, 1e-9), 0.0, volume_mw)


def _numbers(value: object, field: str, steps: range, largest: float = _ABSURD) -> Floats:
    """A field of an order as a fresh array with a value per step."""
    try:
        values = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{field} is {value!r:.60}; give a number, or one for each step") from None
    if values.ndim == 0:
        values = np.full(len(steps), values)
    if values.shape != (len(steps),):
        shape = " × ".join(map(str, values.shape))
        raise InputError(f"{field} has {shape} values, but the day has {len(steps)} steps; use gate.steps")
    sane = np.abs(values) <= largest
    if not sane.all():
        row = int(sane.argmin())
        remedy = "give a number" if np.isnan(values[row]) else f"the limit is {largest:,.0f}; check the unit"
        raise InputError(f"{field} is {values[row]:g} in step {row} of the day; {remedy}")
    return values
