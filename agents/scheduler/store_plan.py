"""One store's best path through the prices ahead, and the limit prices for its first step."""

from typing import Any

import numpy as np

from ...models.assets.store.store import Store
from ...models.heuristics.energy_value import Curve, EnergyValues, Generation, energy_values, within_cycles
from .supply_curve import CurveBid


class StorePlan:
    def __init__(
        self,
        store: Store,
        hours: float,
        table: Any,
        generation: Generation,
        energy_mwh: float,
        left_mwh: float,
        today: int,
    ) -> None:
        """`table` has the recursion's steps. In the first `today` of them, `left_mwh` may still be drawn."""
        self._store = store
        self._hours = hours
        self._table = table
        self._generation = generation
        self._energy_mwh = energy_mwh
        self._left_mwh = left_mwh
        self._today = today
        self.values = self._within_cycles(table)
        self.path_mw = store.power_for_mw(-self.values.drawn_mwh, hours)

    def bids(self) -> tuple[float, list[CurveBid]]:
        """Its lowest power in the first step, and what it adds as the price rises."""
        store = self._store
        first = self._table[0]
        low_mw = max(float(first["low_mw"]), -float(store.max_charge_mw(self._energy_mwh)))
        high_mw = max(min(float(first["high_mw"]), self._left_mwh / store.drawn_mwh(1, self._hours)), low_mw)
        if not store.max_cycles_per_day:
            return self._between(self.values, low_mw, high_mw)
        # A sale beyond the plan takes its cycles from the plan's other sales, so it must beat those.
        planned_mw = min(max(self.path_mw.item(0), 0.0, low_mw), high_mw)
        forced = self._table.copy()
        forced["low_mw"][0] = forced["high_mw"][0] = high_mw
        lowest_mw, bids = self._between(self.values, low_mw, planned_mw)
        return lowest_mw, bids + self._between(self._within_cycles(forced), planned_mw, high_mw)[1]

    def _between(self, values: EnergyValues, low_mw: float, high_mw: float) -> tuple[float, list[CurveBid]]:
        store = self._store
        first = self._table[0]
        at_rest_mwh = store.kept_mwh(self._energy_mwh, self._hours) + float(first["drift_mwh"])
        cost = float(first["discharge_cost"]) + values.cycle_price
        return _bids(store, self._hours, values.after(0), at_rest_mwh, (low_mw, high_mw), cost)

    def _within_cycles(self, table: Any) -> EnergyValues:
        if not self._store.max_cycles_per_day:
            return self._values(table)
        # Activation draws on the same cycles, and upward reserve must keep some behind it.
        today = table[: self._today]
        kept_mwh = today["soft_floor_mwh"][:-1].max(initial=0) - np.minimum(today["drift_mwh"], 0).sum()
        return within_cycles(self._values, table, self._today, max(self._left_mwh - kept_mwh, 0))

    def _values(self, table: Any) -> EnergyValues:
        """What is left at the end is worth the mean price, less its losses and half its degradation."""
        store = self._store
        price = float(table["sell_price"].sum()) / len(table)
        final_value = price * store.discharge_efficiency - table["discharge_cost"][0] / 2
        return energy_values(store, self._hours, table, self._generation, self._energy_mwh, final_value)


def _bids(
    store: Store, hours: float, curve: Curve, energy_mwh: float, range_mw: tuple[float, float], cost: float
) -> tuple[float, list[CurveBid]]:
    """A store's lowest power, and its bids. At rest, it would end the step with `energy_mwh`.

    It charges below η_ch × the value of that energy, and discharges above the value ÷ η_dis plus `cost`.
    """
    stored = store.stored_mwh(1, hours)
    drawn = store.drawn_mwh(1, hours)
    low_mw, high_mw = range_mw

    def power_mw(end_mwh: float) -> float:
        mw = (energy_mwh - end_mwh) / (drawn if energy_mwh > end_mwh else stored)
        return high_mw if mw > high_mw else low_mw if mw < low_mw else mw

    bids = []
    level_mwh = store.max_mwh
    from_mw = lowest_mw = power_mw(level_mwh)
    for value, width_mwh in zip(curve.slopes[::-1].tolist(), curve.widths_mwh[::-1].tolist(), strict=True):
        level_mwh -= width_mwh
        if (to_mw := power_mw(level_mwh)) > from_mw:
            if from_mw < 0:
                bids.append(CurveBid(value * store.charge_efficiency, min(to_mw, 0) - from_mw, store.name))
            if to_mw > 0:
                bids.append(
                    CurveBid(value / store.discharge_efficiency + cost, to_mw - max(from_mw, 0), store.name)
                )
            if (from_mw := to_mw) >= high_mw:
                break
    return lowest_mw, bids
