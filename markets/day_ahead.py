"""The day-ahead auction: one price per step, limit orders on both sides."""

import numpy as np

from ..data.arrays import Floats
from ..data.errors import InputError
from ..data.market_data import MarketData
from .auction import cross, match
from .clearing import BidsByAgent, Clearing, Stack, stack
from .curves import Curves
from .participants import DayAheadModel, GeneratorMeritOrder, PriceImpact, RecordedCurves, RecordedPrice
from .recorded import recorded, spell_step
from .rules import Rules

_DEPTH_MW = 1_000.0
"""What others trade among themselves at a recorded price. Any positive volume pins the price."""
_STEPS_PER_BATCH = 96


def clear_day_ahead(
    bids: BidsByAgent,
    steps: range,
    rules: Rules,
    data: MarketData,
    model: DayAheadModel | None = None,
    curves: Curves | None = None,
) -> Clearing:
    """Clear all agents' bids with those of the others, who by default keep the recorded price."""
    own = stack(bids, "day_ahead", steps)
    if isinstance(model, RecordedCurves):
        return _against_orders(own, *_curve_orders(curves, steps, data), steps, rules)
    if isinstance(model, GeneratorMeritOrder):
        return _against_orders(own, *_generator_orders(model, steps, rules, data), steps, rules)
    slope = model.slope_per_mw if isinstance(model, PriceImpact) else 0.0
    return _around_price(own, recorded(data, "day_ahead_price", steps), slope, steps, rules)


def price_without_agents(
    model: DayAheadModel, rules: Rules, data: MarketData, curves: Curves | None = None
) -> Floats:
    """The price in every step of the calendar if no agent trades; NaN where an input is missing."""
    if isinstance(model, RecordedPrice | PriceImpact):
        return recorded(data, "day_ahead_price", range(data.calendar.size), needed=False)
    prices = []
    for start in range(0, data.calendar.size, _STEPS_PER_BATCH):
        steps = range(start, min(start + _STEPS_PER_BATCH, data.calendar.size))
        if isinstance(model, RecordedCurves):
            volume_mw, limit = _curve_orders(curves, steps, data, needed=False)
        else:
            volume_mw, limit = _generator_orders(model, steps, rules, data, needed=False)
        known = ~np.isnan(volume_mw).any(axis=1, keepdims=True)
        prices.append(cross(np.where(known, volume_mw, 0), limit).price)
    return np.concatenate(prices)


def _against_orders(
    own: Stack, others_mw: Floats, others_limit: Floats, steps: range, rules: Rules
) -> Clearing:
    floor, cap = _price_range(np.where(others_mw != 0, others_limit, rules.price_floor), rules)
    offered_mw = np.hstack([own.volume_mw, others_mw])
    limit = np.hstack([np.clip(own.price, floor, cap), others_limit])
    price, awarded_mw = cross(offered_mw, limit)
    volume_mw = np.maximum(awarded_mw, 0).sum(axis=1)
    return Clearing("day_ahead", steps, price, volume_mw, own.columns, limit, offered_mw, awarded_mw)


def _around_price(own: Stack, recorded_price: Floats, slope: float, steps: range, rules: Rules) -> Clearing:
    floor, cap = _price_range(recorded_price[:, None], rules)
    own = own._replace(price=np.clip(own.price, floor, cap))
    if slope:
        price = np.clip(_price_on_line(own, recorded_price, slope), floor[:, 0], cap[:, 0])
        others_mw = _net_sale_on_line(own, price, (price - recorded_price) / slope)[:, None]
        offered_mw = np.hstack([own.volume_mw, others_mw])
        # The others' volume is what they want at this very price, so it goes before any tie.
        firm = np.where(others_mw > 0, floor - 1, cap + 1)
        awarded_mw = match(offered_mw, np.hstack([own.price, firm]), price)
        limit = np.hstack([own.price, price[:, None]])
    else:
        # Others take the opposite side of every order that accepts the price, so even a tie is filled.
        sales_mw, purchases_mw = _willing_mw(own, recorded_price)
        offered_mw = np.column_stack([own.volume_mw, _DEPTH_MW + purchases_mw, -_DEPTH_MW - sales_mw])
        limit = np.column_stack([own.price, recorded_price, recorded_price])
        price, awarded_mw = cross(offered_mw, limit)
    # The whole market's volume is not recorded, so the agents' stands for it.
    own_mw = awarded_mw[:, : own.price.shape[1]]
    volume_mw = np.maximum(np.maximum(own_mw, 0).sum(axis=1), np.maximum(-own_mw, 0).sum(axis=1))
    return Clearing("day_ahead", steps, price, volume_mw, own.columns, limit, offered_mw, awarded_mw)


def _price_range(others_limit: Floats, rules: Rules) -> tuple[Floats, Floats]:
    """Floor and cap, widened to the recorded prices so that an order at any price still trades."""
    return (
        np.minimum(others_limit.min(axis=1, keepdims=True), rules.price_floor),
        np.maximum(others_limit.max(axis=1, keepdims=True), rules.price_cap),
    )


def _willing_mw(own: Stack, price: Floats) -> tuple[Floats, Floats]:
    """The sales and the purchases whose limits accept `price`."""
    return (
        (np.maximum(own.volume_mw, 0) * (own.price <= price[:, None])).sum(axis=1),
        (np.maximum(-own.volume_mw, 0) * (own.price >= price[:, None])).sum(axis=1),
    )


def _price_on_line(own: Stack, recorded_price: Floats, slope: float) -> Floats:
    """The lowest p with p ≥ recorded − slope × (the agents' net sale at p)."""
    rows, order = np.arange(len(own.price))[:, None], np.argsort(own.price, axis=1)
    least_mw = np.minimum(own.volume_mw, 0).sum(axis=1)
    net_sale_mw = least_mw[:, None] + np.cumsum(np.abs(own.volume_mw)[rows, order], axis=1)
    candidates = np.maximum(own.price[rows, order], recorded_price[:, None] - slope * net_sale_mw)
    return np.minimum(recorded_price - slope * least_mw, candidates.min(axis=1, initial=np.inf))


def _net_sale_on_line(own: Stack, price: Floats, line_mw: Floats) -> Floats:
    """The others' net sale, freed of the noise that dividing by a small slope leaves in `line_mw`."""
    sales_mw, purchases_mw = _willing_mw(own, price)
    tied_mw = own.volume_mw * (own.price == price[:, None])
    least_mw = purchases_mw - sales_mw + np.minimum(tied_mw, 0).sum(axis=1)
    return np.clip(line_mw, least_mw, least_mw + np.abs(tied_mw).sum(axis=1))


def _curve_orders(
    curves: Curves | None, steps: range, data: MarketData, *, needed: bool = True
) -> tuple[Floats, Floats]:
    if curves is None:
        raise InputError('the day-ahead model "curves" has none; name their files in data.day_ahead_curves')
    volume_mw, limit = curves.orders(steps)
    if needed and not (covered := volume_mw.any(axis=1)).all():
        when = spell_step(data, steps[int(covered.argmin())])
        raise InputError(f"the day-ahead curves have no order at {when}; add them, or change start and end")
    return volume_mw, limit


def _generator_orders(
    model: GeneratorMeritOrder, steps: range, rules: Rules, data: MarketData, *, needed: bool = True
) -> tuple[Floats, Floats]:
    volume_mw, limit = np.empty((2, len(steps), len(model.generators) + 1))
    for column, generator in enumerate(model.generators):
        share = recorded(data, generator.availability, steps, needed) if generator.availability else 1.0
        volume_mw[:, column] = generator.capacity_mw * np.maximum(share, 0)
        limit[:, column] = min(max(generator.cost_per_mwh, rules.price_floor), rules.price_cap)
    volume_mw[:, -1] = -recorded(data, "load_mw", steps, needed)
    # A negative load is a surplus that must be sold.
    limit[:, -1] = np.where(volume_mw[:, -1] > 0, rules.price_floor, rules.price_cap)
    return volume_mw, limit
