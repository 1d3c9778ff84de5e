"""What the redispatch is told of each store: its envelope, how far it may leave its plan, and its value."""

from bisect import bisect_left, bisect_right
from functools import cached_property
from itertools import accumulate
from operator import mul

import numpy as np

from ...data.core.arrays import Bools, Floats
from ...models.assets.store.envelope import Envelope
from ...models.assets.store.store import Store
from ...models.heuristics.energy_value import EnergyValues, StoreFigures, energy_values
from ..scheduler.valuation import Valuation

SLICES = 5
_RESTORED_HOURS = 1.5
"""The most activation that is restored unasked. A store that chases more wears itself out."""


class PlannedStore:
    """One store's part of the plans. Arrays have a value for each of the valuation's steps."""

    def __init__(self, store: Store, valuation: Valuation, plant_mw: Floats) -> None:
        """`plant_mw` is the planned baseline of all assets but wind and sun."""
        self._store = store
        self._valuation = valuation
        self.baseline_mw = valuation.of(store, "baseline_mw")
        self._others_mw = plant_mw - self.baseline_mw
        self._energy_mwh = valuation.of(store, "energy_mwh")
        self._activation_mw = valuation.activation_mw(store)
        builder = valuation.builder
        # Only imbalance could restore more than the rules ask, so that is done only where they ask nothing.
        restored_hours = {
            part.key: min(builder.extra_hours().get(part.key, 0), _RESTORED_HOURS)
            for part in builder.parts
            if not store.held_hours(part, valuation.hours)
        }
        limits = Envelope(store, valuation.hours).in_time(valuation.limits(store, restored_hours))
        self.reserved_mwh = limits.floor_mwh - store.min_mwh, store.max_mwh - limits.ceiling_mwh
        is_uncertain = self._activation_mw.any() and not any(builder.extra_hours().values())
        self.is_unbacked: Bools = np.logical_and(is_uncertain, valuation.reserve_mw(store).any(axis=0))
        """Whether it expects activation, with no energy set aside for when that comes otherwise."""

    def returning_mw(self, row: int, energy_mwh: float) -> float:
        """The baseline that leads back to the planned energy."""
        hours = self._valuation.hours
        drawn_mwh = self._store.kept_mwh(energy_mwh, hours) - self._energy_mwh.item(row)
        per_mw = self._store.drawn_mwh(1, hours) if drawn_mwh > 0 else self._store.stored_mwh(1, hours)
        return drawn_mwh / per_mw - self._activation_mw.item(row)

    @cached_property
    def values(self) -> EnergyValues:
        """It may do less than its plan, or take up what the plan leaves unsold, at the imbalance prices."""
        valuation = self._valuation
        store = self._store
        context = valuation.builder.context
        planned = valuation.planned
        renewables = context.portfolio.renewables
        available_mw = [
            planned(lambda plan, name=asset.name: plan.available_mw[name]) for asset in renewables
        ]
        others = valuation.others(
            np.reshape(available_mw, (-1, len(valuation.steps))).T, self._others_mw, slice(None)
        )
        sold_mw = planned(lambda plan: plan.schedule.bids_mw["sold"])
        price = planned(lambda plan: plan.prices["energy"])
        cleared = context.position.day_ahead_price[valuation.steps.start : valuation.steps.stop]
        # One more MWh also moves the price of the deviation that is already planned.
        deviation_mw = self._others_mw + self.baseline_mw + valuation.baseline_mw(renewables) - sold_mw
        surprise = np.nan_to_num(cleared - price) - 2 * context.rules.imbalance_slope_per_mw * deviation_mw
        table = valuation.table(store, valuation.limits(store, {}))
        table["sell_gap"] = planned(lambda plan: plan.prices["long"])
        table["buy_gap"] = planned(lambda plan: plan.prices["short"])
        table["position_mw"] = sold_mw
        moves_mw = [self.baseline_mw, sold_mw - others.firm_mw - others.curtailable_mw.sum(axis=1), 0 * price]
        range_mw = np.clip(
            [np.min(moves_mw, axis=0), np.max(moves_mw, axis=0)], table["low_mw"], table["high_mw"]
        )
        table["low_mw"], table["high_mw"] = range_mw
        figures = StoreFigures.of(
            store, valuation.hours, store.min_mwh, valuation.of(store, "energy_value")[-1]
        )
        return energy_values(figures, table, surprise[None], others)


def final_slices(
    store: Store, curve: Floats, energy_mwh: float, hours: float, dearest: float
) -> tuple[Floats, Floats]:
    """A curve as `SLICES` values and sizes, with the edges where it bends most within a step's reach.

    Slopes count up to ± `dearest`. Those of a later breach are far steeper, and would swamp any mean.
    """
    slopes = curve[0].clip(-dearest, dearest).tolist()
    widths_mwh = curve[1].tolist()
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
