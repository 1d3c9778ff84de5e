"""Backward recursion on the linear pieces of a store's value function.

The value of stored energy is concave and piecewise linear: pieces of (slope, width), sorted by falling slope.
So is a step's income in the energy drawn. Going back a step merges the two lists, and trims both ends to
the store's limits. The functions are plain loops, so that Numba can compile them.
"""

from typing import Any

import numpy as np

from ...data.core.arrays import Floats, Ints

STEP = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("sell_price", "buy_price", "position_mw", "least_mw", "most_mw"),
            *("low_mw", "high_mw", "discharge_cost", "drift_mwh", "idle_mw", "import_fee", "export_fee"),
            *("floor_mwh", "ceiling_mwh", "breach_price", "soft_floor_mwh", "soft_ceiling_mwh", "soft_price"),
        )
    ]
)
"""One step. The plant's power, from `least_mw` to `most_mw`, gets `sell_price` above `position_mw` and saves
`buy_price` below it. The store runs from `low_mw` to `high_mw`, and activation adds `drift_mwh` to it. Energy
counts from the store's minimum, and each MWh beyond a floor or a ceiling at the step's end has a price.
The meter reads zero at `idle_mw`, and the grid's fees are paid on either side of that."""

PROHIBITIVE = 1e6
"""The slope that stands for energy that cannot be had, or cannot be got rid of."""
_MOST_PIECES = 400
_TINY = 1e-12


def recurse(
    steps: Any, generation_mw: Floats, generation_costs: Floats, store: Floats
) -> tuple[Floats, Floats, Ints, Floats]:
    """The slopes, widths and count of the pieces at each step's end, and the best energy to draw in each.

    `generation_mw` is by step and generator.
    `store` is (usable MWh, MWh at the start, the value at the end, retention, and the MWh that one MW
    stores and draws in a step, and the step's hours).
    """
    usable_mwh = store[0]
    energy_mwh = store[1]
    final_value = store[2]
    retention = store[3]
    size = len(steps)
    most_own = len(generation_costs) + 4
    slopes = np.empty((size + 1, _MOST_PIECES + 4))
    widths = np.empty((size + 1, _MOST_PIECES + 4))
    own_slopes = np.empty((size, most_own))
    own_widths = np.empty((size, most_own))
    counts = np.zeros(size + 1, np.int64)
    own_counts = np.zeros(size, np.int64)
    firsts_mwh = np.empty(size)
    work = np.empty((2, most_own))
    slopes[size, 0] = final_value
    widths[size, 0] = usable_mwh
    counts[size] = 1
    for t in range(size - 1, -1, -1):
        step = steps[t]
        later_slopes = slopes[t + 1]
        later_widths = widths[t + 1]
        count = counts[t + 1]
        for low_mwh, high_mwh, price in (
            (step["floor_mwh"], step["ceiling_mwh"], step["breach_price"]),
            (step["soft_floor_mwh"], step["soft_ceiling_mwh"], step["soft_price"]),
        ):
            if price > 0 and low_mwh > _TINY:
                count = _tilt(later_slopes, later_widths, count, low_mwh, price, 0.0)
            if price > 0 and high_mwh < usable_mwh - _TINY:
                count = _tilt(later_slopes, later_widths, count, high_mwh, 0.0, -price)
        counts[t + 1] = count
        own_counts[t], firsts_mwh[t] = _income(
            step, generation_mw[t], generation_costs, store, work, own_slopes[t], own_widths[t]
        )
        counts[t] = _merge(
            (later_slopes, later_widths, count),
            (own_slopes[t], own_widths[t], own_counts[t]),
            firsts_mwh[t] - step["drift_mwh"],
            usable_mwh * retention,
            retention,
            slopes[t],
            widths[t],
        )
    drawn_mwh = np.empty(size)
    for t in range(size):
        energy_mwh = energy_mwh * retention + steps[t]["drift_mwh"]
        drawn_mwh[t] = _best_draw_mwh(
            (slopes[t + 1], widths[t + 1], counts[t + 1]),
            (own_slopes[t], own_widths[t], own_counts[t]),
            firsts_mwh[t],
            energy_mwh,
        )
        energy_mwh = min(max(energy_mwh - drawn_mwh[t], 0.0), usable_mwh)
    return slopes[1:], widths[1:], counts[1:], drawn_mwh


def _insert(slopes: Floats, widths: Floats, count: int, slope: float, width: float) -> int:
    at = count
    while at and slopes[at - 1] < slope:
        slopes[at] = slopes[at - 1]
        widths[at] = widths[at - 1]
        at -= 1
    slopes[at] = slope
    widths[at] = width
    return count + 1


def _tilt(slopes: Floats, widths: Floats, count: int, at_mwh: float, below: float, above: float) -> int:
    """Add `below` to the slopes up to a level, and `above` to those beyond it."""
    n = 0
    reached_mwh = 0.0
    while n < count and reached_mwh + widths[n] <= at_mwh + _TINY:
        reached_mwh += widths[n]
        slopes[n] += below
        n += 1
    if n < count and at_mwh > reached_mwh + _TINY:
        for later in range(count, n, -1):
            slopes[later] = slopes[later - 1]
            widths[later] = widths[later - 1]
        slopes[n] += below
        widths[n] = at_mwh - reached_mwh
        widths[n + 1] -= widths[n]
        n = n + 1
        count = count + 1
    for later in range(n, count):
        slopes[later] += above
    return count


def _income(
    step: Any,
    generation_mw: Floats,
    costs: Floats,
    store: Floats,
    work: Floats,
    slopes: Floats,
    widths: Floats,
) -> tuple[int, float]:
    """Fill in the pieces of a step's income. Returns their count, and the energy drawn where they begin."""
    stored = store[4]
    drawn = store[5]
    hours = store[6]
    prices = work[0]
    sizes_mw = work[1]
    first_mw = step["least_mw"] - generation_mw.sum()
    low_mw = min(max(step["low_mw"], first_mw), step["high_mw"])
    high_mw = max(min(step["high_mw"], step["most_mw"]), low_mw)
    position_mw = min(max(step["position_mw"], step["least_mw"]), step["most_mw"])
    # What one more MW from the store is worth: it saves a purchase, is sold, or curtails a generator.
    uses = 0
    has_fees = step["import_fee"] + step["export_fee"] > 0
    for start_mw, stop_mw, traded in (
        (step["least_mw"], position_mw, step["buy_price"]),
        (position_mw, step["most_mw"], step["sell_price"]),
    ):
        idle_mw = min(max(step["idle_mw"], start_mw), stop_mw) if has_fees else stop_mw
        if idle_mw > start_mw:
            uses = _insert(prices, sizes_mw, uses, traded + step["import_fee"], idle_mw - start_mw)
        if stop_mw > idle_mw:
            uses = _insert(prices, sizes_mw, uses, traded - step["export_fee"], stop_mw - idle_mw)
    for generator in range(len(costs)):
        uses = _insert(prices, sizes_mw, uses, costs[generator], generation_mw[generator])
    count = 0
    at_mw = first_mw
    for use in range(uses):
        from_mw = max(at_mw, low_mw)
        to_mw = min(at_mw + sizes_mw[use], high_mw)
        at_mw += sizes_mw[use]
        for price, size_mw, per_mw in (
            (prices[use], min(to_mw, 0.0) - from_mw, stored),
            (prices[use] - step["discharge_cost"], to_mw - max(from_mw, 0.0), drawn),
        ):
            if size_mw > _TINY:
                slope = price * hours / per_mw
                width = size_mw * per_mw
                # At a negative price, losses earn money and the slope rises at zero. The chord stands in.
                while count and slopes[count - 1] < slope:
                    count -= 1
                    slope = (slope * width + slopes[count] * widths[count]) / (width + widths[count])
                    width += widths[count]
                slopes[count] = slope
                widths[count] = width
                count += 1
    return count, low_mw * (stored if low_mw < 0 else drawn)


def _merge(
    later: tuple[Floats, Floats, int],
    own: tuple[Floats, Floats, int],
    at_mwh: float,
    stop_mwh: float,
    retention: float,
    slopes: Floats,
    widths: Floats,
) -> int:
    """Fill in the value a step earlier: both lists by falling slope from `at_mwh`, cut to 0 and
    `stop_mwh`."""
    i = j = count = 0
    slope = PROHIBITIVE
    width = max(at_mwh, 0.0)
    at_mwh = min(at_mwh, 0.0)
    while at_mwh < stop_mwh - _TINY:
        kept_mwh = (min(at_mwh + width, stop_mwh) - max(at_mwh, 0.0)) / retention
        at_mwh += width
        if kept_mwh > _TINY:
            slope = min(max(slope * retention, -PROHIBITIVE), PROHIBITIVE)
            if count and (slope == slopes[count - 1] or count == _MOST_PIECES):
                total_mwh = widths[count - 1] + kept_mwh
                slopes[count - 1] += (slope - slopes[count - 1]) * kept_mwh / total_mwh
                widths[count - 1] = total_mwh
            else:
                slopes[count] = slope
                widths[count] = kept_mwh
                count += 1
        if i < later[2] and (j == own[2] or later[0][i] >= own[0][j]):
            slope = later[0][i]
            width = later[1][i]
            i += 1
        elif j < own[2]:
            slope = own[0][j]
            width = own[1][j]
            j += 1
        else:
            slope = -PROHIBITIVE
            width = np.inf
    return count


def _best_draw_mwh(
    later: tuple[Floats, Floats, int], own: tuple[Floats, Floats, int], drawn_mwh: float, energy_mwh: float
) -> float:
    """Draw more while it earns more than the energy is worth later. A tie goes to the store at rest."""
    n = 0
    kept_mwh = 0.0
    for piece in range(own[2]):
        threshold = own[0][piece] + (1e-9 if drawn_mwh < -_TINY else -1e-9)
        while n < later[2] and later[0][n] > threshold:
            kept_mwh += later[1][n]
            n += 1
        if energy_mwh - kept_mwh < drawn_mwh + own[1][piece]:
            return max(drawn_mwh, energy_mwh - kept_mwh)
        drawn_mwh += own[1][piece]
    return drawn_mwh


HELPERS = (_insert, _tilt, _income, _merge, _best_draw_mwh)
