"""Block orders that leave a store's timing to the auction, which sees the prices that no forecast does.

A leg is a run of charging, or of discharging. Legs get windows that do not overlap, and all that is offered
for a window ends it with the planned energy. So the store can run whatever the auction picks.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats, Ints
from ...data.core.products import BlockLimits
from ...markets.orders.orders import BlockOrder, ExclusiveGroup, LoopOrder
from .store_shifts import StoreShifts

_NOISE = 1e-6


class Offer(NamedTuple):
    order: ExclusiveGroup | LoopOrder
    taken_out_mw: Floats
    """By step, the part of the plan that goes into this order, and so is not ordered at any price."""
    gain: float
    """Over the plan, as the mean of the scenarios."""


def offers_for(shifts: StoreShifts, prices: Floats, limits: BlockLimits) -> list[Offer]:
    """Offers for windows that do not overlap. `prices` has a row for each scenario."""
    windows = _windows(shifts.planned_mw, prices)
    if limits.mixed_blocks and limits.max_exclusive_groups and limits.max_group_blocks:
        legs_each = max(2, -(-len(windows) // limits.max_exclusive_groups))
        edges = [0, *(window.start for window in windows[legs_each::legs_each]), prices.shape[1]]
        return [offer for edge in pairwise(edges) if (offer := _mixed(shifts, prices, slice(*edge), limits))]
    offers = [_leg(shifts, prices, window, limits) for window in windows]
    first = 0
    while first + 1 < len(windows) and limits.max_loops and limits.max_blocks > 1:
        cycle = _cycle(shifts, prices, slice(windows[first].start, windows[first + 1].stop), limits)
        if cycle and cycle.gain > sum(leg.gain for leg in offers[first : first + 2] if leg):
            offers[first : first + 2] = cycle, None
            first += 1
        first += 1
    return [offer for offer in offers if offer]


def _windows(planned_mw: Floats, prices: Floats) -> list[slice]:
    """One for each leg. The idle periods between two are split so that each gets those it could use best."""
    busy = np.flatnonzero(np.abs(planned_mw) > _NOISE)
    if not len(busy):
        return []
    legs = np.split(busy, np.flatnonzero(np.diff(np.sign(planned_mw[busy]))) + 1)

    def use(leg: Ints, idle: slice) -> Floats:
        worth = np.sign(planned_mw[leg[0]]) * prices
        return (worth[:, idle] - worth[:, leg].min(axis=1, keepdims=True)).clip(0).sum(axis=0)

    edges = [0]
    for earlier, later in pairwise(legs):
        idle = slice(int(earlier[-1]) + 1, int(later[0]))
        edges.append(
            idle.start + int(np.append(0, np.cumsum(use(earlier, idle) - use(later, idle))).argmax())
        )
    return [slice(*edge) for edge in pairwise([*edges, len(planned_mw)])]


def _movable_mw(shifts: StoreShifts, window: slice, limits: BlockLimits) -> Floats:
    """The planned power that the plant could do without."""
    down_mw, up_mw = (np.minimum(mw[window], limits.max_block_mw) for mw in (shifts.down_mw, shifts.up_mw))
    return shifts.planned_mw[window].clip(-up_mw, down_mw)


def _leg(shifts: StoreShifts, prices: Floats, window: slice, limits: BlockLimits) -> Offer | None:
    """The same energy, in each scenario's best periods."""
    planned_mw = _movable_mw(shifts, window, limits)
    prices = prices[:, window]
    if abs(total_mw := planned_mw.sum()) < _NOISE or limits.max_group_blocks < 2:
        return None
    sign = np.sign(total_mw)
    most_mw = np.minimum(
        sign * planned_mw + (shifts.up_mw if sign > 0 else shifts.down_mw)[window], limits.max_block_mw
    )
    order = np.argsort(-sign * prices, axis=1, kind="stable")
    ranked_mw = most_mw[order]
    blocks_mw = np.empty(prices.shape)
    taken_mw = (abs(total_mw) - ranked_mw.cumsum(axis=1) + ranked_mw).clip(0, ranked_mw)
    np.put_along_axis(blocks_mw, order, sign * taken_mw, axis=1)
    shifts_mw, costs, gain = _chosen(
        shifts, blocks_mw - planned_mw, prices, window, limits.max_group_blocks - 1
    )
    if not len(costs):
        return None
    # A leg is taken at any price, so its limits only rank its blocks by their costs.
    costs = np.append(0, costs)
    extra = (costs - costs.min()) / (total_mw * shifts.hours)
    any_price = shifts.product.limits.floor if sign > 0 else shifts.product.limits.cap
    limit_prices = (extra + any_price).tolist() if np.abs(extra).max() > _NOISE else [None] * len(costs)
    blocks_mw = shifts.by_day(np.vstack([planned_mw, planned_mw + shifts_mw]), window)
    return Offer(ExclusiveGroup(list(map(BlockOrder, blocks_mw, limit_prices))), blocks_mw[0], gain)


def _cycle(shifts: StoreShifts, prices: Floats, window: slice, limits: BlockLimits) -> Offer | None:
    """Two legs that undo each other, and are only worth running if the spread pays."""
    planned_mw = _movable_mw(shifts, window, limits)
    if not planned_mw.min() < 0 < planned_mw.max():
        return None
    _, costs, gain = _chosen(shifts, -planned_mw[None], prices[:, window], window, 1)
    if not len(costs):
        return None
    limit = -costs.item() / (planned_mw.clip(0).sum() * shifts.hours)
    cycle_mw = shifts.by_day(planned_mw, window)
    return Offer(
        LoopOrder(BlockOrder(cycle_mw.clip(None, 0), 0.0), BlockOrder(cycle_mw.clip(0), limit)),
        cycle_mw,
        gain,
    )


def _mixed(shifts: StoreShifts, prices: Floats, window: slice, limits: BlockLimits) -> Offer | None:
    """Changes to the plan, each the best in some scenario. If none pays, the plan stands."""
    best_mw = shifts.best(prices[:, window], window)
    best_mw = best_mw[(best_mw.max(axis=1) > _NOISE) & (np.abs(best_mw).max(axis=1) <= limits.max_block_mw)]
    shifts_mw, costs, gain = _chosen(shifts, best_mw, prices[:, window], window, limits.max_group_blocks)
    limit_prices = costs / (shifts_mw.clip(0).sum(axis=1) * shifts.hours)
    blocks_mw = shifts.by_day(shifts_mw, window)
    blocks = [BlockOrder(mw, limit * (mw > 0)) for mw, limit in zip(blocks_mw, limit_prices, strict=True)]
    return Offer(ExclusiveGroup(blocks), 0 * blocks_mw[0], gain) if blocks else None


def _chosen(
    shifts: StoreShifts, shifts_mw: Floats, prices: Floats, window: slice, most: int
) -> tuple[Floats, Floats, float]:
    """Up to `most` shifts that the store can run, with their costs and what the best of them gains."""
    fits, costs = shifts.judged(shifts_mw, window)
    shifts_mw = shifts_mw[fits]
    costs = costs[fits]
    gains = shifts_mw @ prices.T * shifts.hours - costs[:, None]
    picks = list(_greedy(gains, most))
    return shifts_mw[picks], costs[picks], float(gains[picks].max(axis=0, initial=0).mean())


def _greedy(gains: Floats, most: int) -> Iterator[int]:
    """Each time the row that adds most to the best so far, summed over the scenarios."""
    left = np.maximum(gains, 0)
    for _ in range(min(most, len(gains))):
        added = left.sum(axis=1)
        if added[row := int(added.argmax())] < _NOISE:
            return
        yield row
        left = np.maximum(left - left[row], 0)
