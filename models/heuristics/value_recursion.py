"""Backward recursion on the linear pieces of a store's value function.

The value of stored energy is concave and piecewise linear: pieces of (slope, width), sorted by falling slope.
So is a step's income in the energy drawn. Going back a step merges the two lists, and trims both ends to
the store's limits. The functions are plain loops, so that Numba can compile them.
"""

from typing import Any

import numpy as np

from ...data.core.arrays import Floats

STEP = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("sell_gap", "buy_gap", "position_mw", "least_mw", "most_mw", "import_fee", "export_fee"),
            *("low_mw", "high_mw", "floor_mwh", "ceiling_mwh", "discharge_cost", "drift_mwh"),
        )
    ]
)
"""One step. The plant's power, from `least_mw` to `most_mw`, gets the price + `sell_gap` above `position_mw`,
and saves the price + `buy_gap` below it. The store has the limits of its envelope, and reserve adds
`drift_mwh` to it."""

BREACH_PRICE = 1e5
"""Per MWh beyond a floor or a ceiling at a step's end. No market's price comes near it."""
_PROHIBITIVE = 1e7
"""The slope that stands for energy that cannot be had, or cannot be got rid of."""
_MOST_PIECES = 400
_TINY = 1e-12


def recurse(
    steps: Any, prices: Floats, others_mw: Floats, generation_mw: Floats, costs: Floats, store: Any
) -> tuple[Floats, Floats, Floats]:
    """For each path of `prices`: the best power in each step, and the value at the first step's end.

    The third result is the value at every step's end, on the last path. A value is a row of slopes and a row
    of widths. `others_mw` is the plant's firm power, and `generation_mw` is by step and generator. `store` is
    a `StoreFigures`.
    """
    usable_mwh = store.max_mwh - store.min_mwh
    size = prices.shape[1]
    most_own = len(costs) + 5
    values = np.empty((size + 1, 2, _MOST_PIECES + 4))
    incomes = np.empty((size, 2, most_own))
    counts = np.zeros((size + 1, 2), np.int64)
    firsts_mwh = np.empty(size)
    work = np.empty((2, most_own))
    power_mw = np.empty(prices.shape)
    first_values = np.empty((len(prices), 2, _MOST_PIECES + 4))
    for path in range(len(prices)):
        values[size, 0, 0] = store.final_value
        values[size, 1, 0] = usable_mwh
        count = 1
        for t in range(size - 1, -1, -1):
            step = steps[t]
            later = values[t + 1]
            if step["floor_mwh"] > store.min_mwh + _TINY:
                count = _tilt(later[0], later[1], count, step["floor_mwh"] - store.min_mwh, BREACH_PRICE, 0.0)
            if step["ceiling_mwh"] < store.max_mwh - _TINY:
                count = _tilt(
                    later[0], later[1], count, step["ceiling_mwh"] - store.min_mwh, 0.0, -BREACH_PRICE
                )
            later[1, count] = 0.0
            own_count, firsts_mwh[t] = _income(
                step, prices[path, t], others_mw[t], generation_mw[t], costs, store, work, incomes[t]
            )
            counts[t, 0] = count
            counts[t, 1] = own_count
            count = _merge(
                (later[0], later[1], count),
                (incomes[t, 0], incomes[t, 1], own_count),
                firsts_mwh[t] - step["drift_mwh"],
                usable_mwh * store.retention,
                store.retention,
                values[t, 0],
                values[t, 1],
            )
        for piece in range(counts[0, 0] + 1):
            first_values[path, 0, piece] = values[1, 0, piece]
            first_values[path, 1, piece] = values[1, 1, piece]
        energy_mwh = store.energy_mwh - store.min_mwh
        for t in range(size):
            energy_mwh = energy_mwh * store.retention + steps[t]["drift_mwh"]
            drawn_mwh = _best_draw_mwh(
                (values[t + 1, 0], values[t + 1, 1], counts[t, 0]),
                (incomes[t, 0], incomes[t, 1], counts[t, 1]),
                firsts_mwh[t],
                energy_mwh,
            )
            power_mw[path, t] = drawn_mwh / (store.drawn_per_mw if drawn_mwh > 0 else store.stored_per_mw)
            energy_mwh = min(max(energy_mwh - drawn_mwh, 0.0), usable_mwh)
    return power_mw, first_values, values[1:]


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
    price: float,
    others_mw: float,
    generation_mw: Floats,
    costs: Floats,
    store: Any,
    work: Floats,
    pieces: Floats,
) -> tuple[int, float]:
    """Fill in the pieces of a step's income. Returns their count, and the energy drawn where they begin."""
    slopes = pieces[0]
    widths = pieces[1]
    prices = work[0]
    sizes_mw = work[1]
    first_mw = step["least_mw"] - others_mw - generation_mw.sum()
    low_mw = min(max(step["low_mw"], first_mw), step["high_mw"])
    high_mw = max(min(step["high_mw"], step["most_mw"] - others_mw), low_mw)
    position_mw = min(max(step["position_mw"], step["least_mw"]), step["most_mw"])
    # What one more MW from the store is worth: it saves a purchase, is sold, or curtails a generator.
    uses = 0
    has_fees = step["import_fee"] + step["export_fee"] > 0
    for start_mw, stop_mw, traded in (
        (step["least_mw"], position_mw, price + step["buy_gap"]),
        (position_mw, step["most_mw"], price + step["sell_gap"]),
    ):
        idle_mw = min(max(0.0, start_mw), stop_mw) if has_fees else stop_mw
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
        for gain, size_mw, per_mw in (
            (prices[use], min(to_mw, 0.0) - from_mw, store.stored_per_mw),
            (
                prices[use] - step["discharge_cost"] - store.cycle_price,
                to_mw - max(from_mw, 0.0),
                store.drawn_per_mw,
            ),
        ):
            if size_mw > _TINY:
                slope = gain * store.hours / per_mw
                width = size_mw * per_mw
                # At a negative price, losses earn money and the slope rises at zero. The chord stands in.
                while count and slopes[count - 1] < slope:
                    count -= 1
                    slope = (slope * width + slopes[count] * widths[count]) / (width + widths[count])
                    width += widths[count]
                slopes[count] = slope
                widths[count] = width
                count += 1
    return count, low_mw * (store.stored_per_mw if low_mw < 0 else store.drawn_per_mw)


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
    slope = _PROHIBITIVE
    width = max(at_mwh, 0.0)
    at_mwh = min(at_mwh, 0.0)
    while at_mwh < stop_mwh - _TINY:
        kept_mwh = (min(at_mwh + width, stop_mwh) - max(at_mwh, 0.0)) / retention
        at_mwh += width
        if kept_mwh > _TINY:
            slope = min(max(slope * retention, -_PROHIBITIVE), _PROHIBITIVE)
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
            slope = -_PROHIBITIVE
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
