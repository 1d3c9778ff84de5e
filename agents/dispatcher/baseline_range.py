"""How far a store may leave its target in a step, and what its energy is then worth."""

from bisect import bisect_left, bisect_right
from itertools import accumulate
from operator import mul

import numpy as np

from ...data.core.arrays import Floats
from ...models.assets.store.store import Store
from ...models.heuristics.energy_value import Curve
from ..scheduler.valuation import Target, Valuation
from ..strategy import Step

SLICES = 5


def unforeseen_mw(valuation: Valuation, step: Step, stores_mw: float) -> float:
    """What the stores would have to add to their targets for all wind and sun to just deliver the sale."""
    row = step.index - valuation.steps.start
    missing_mw = step.obligation.sold_mw - stores_mw - valuation.inflexible_mw.item(row)
    for asset in valuation.renewables:
        available_mw = float(asset.available_mw(step.conditions[asset.column]))
        missing_mw -= max(available_mw - valuation.schedules[asset.name].up_mw.item(row), 0)
    return missing_mw


def baseline_range_mw(
    store: Store, target: Target, energy_mwh: float, error_mw: float, activation_mw: float, hours: float
) -> tuple[float, float]:
    """The baselines from its target to one that makes up for an error, or that returns to the planned energy.

    Any other would be imbalance on purpose.
    """
    baselines_mw = [target.baseline_mw, target.baseline_mw + error_mw]
    if target.end_mwh is not None:
        drawn_mwh = store.kept_mwh(energy_mwh, hours) - target.end_mwh
        per_mw = store.drawn_mwh(1, hours) if drawn_mwh > 0 else store.stored_mwh(1, hours)
        baselines_mw.append(drawn_mwh / per_mw - activation_mw)
    return min(baselines_mw), max(baselines_mw)


def final_slices(
    store: Store, curve: Curve, energy_mwh: float, hours: float, dearest: float
) -> tuple[Floats, Floats]:
    """A curve as `SLICES` values and sizes, with the edges where it bends most within a step's reach.

    Slopes count up to ± `dearest`. Those of a later breach are far steeper, and would swamp any mean.
    """
    slopes = np.minimum(np.maximum(curve.slopes, -dearest), dearest).tolist()
    widths_mwh = curve.widths_mwh.tolist()
    edges_mwh = list(accumulate(widths_mwh))
    above_mwh = energy_mwh - store.min_mwh
    first = min(bisect_right(edges_mwh, above_mwh - store.drawn_mwh(store.power_mw, hours)), len(slopes) - 1)
    high_mwh = above_mwh + store.stored_mwh(store.charge_rating_mw, hours)
    last = min(bisect_left(edges_mwh, high_mwh), len(slopes) - 1)
    bends = sorted(sorted(range(first, last), key=lambda n: slopes[n + 1] - slopes[n])[: SLICES - 1])
    values = []
    sizes_mwh = []
    from_mwh = 0.0
    for stop in (*bends, last):
        own_mwh = widths_mwh[first : stop + 1]
        values.append(sum(map(mul, slopes[first : stop + 1], own_mwh)) / sum(own_mwh))
        to_mwh = store.max_mwh - store.min_mwh if stop == last else edges_mwh[stop]
        sizes_mwh.append(to_mwh - from_mwh)
        from_mwh = to_mwh
        first = stop + 1
    unused = SLICES - len(values)
    return np.array(values + values[-1:] * unused), np.array(sizes_mwh + [0.0] * unused)
