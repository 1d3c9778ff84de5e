"""How a store's planned power may be moved about within an auction's day, and what each move costs."""

import numpy as np

from ...data.core.arrays import Bools, Floats
from ...data.core.products import Product
from ...markets.orders.periods import Periods
from ...models.assets.store.store import Store
from ...models.heuristics.energy_value import RestOfPlant, StoreFigures, energy_values
from ...models.heuristics.value_recursion import STEP
from ..scheduler.valuation import Valuation

_NOISE = 1e-6
_LEAK_SHARE = 0.005
"""Of its capacity, what a shift may cost a store in further self-discharge."""


class StoreShifts:
    """A shift is a change of the planned power, with a value for each of the auction's periods."""

    def __init__(self, store: Store, valuation: Valuation, product: Product, room_mw: Floats) -> None:
        """`room_mw` is what it may still buy, and sell, beside the orders of the valuation's one plan."""
        builder = valuation.builder
        (plan,) = valuation.plans
        self._own = own = plan.schedule.assets[store.name]
        self.periods = periods = Periods(builder.calendar, plan.steps, product.minutes)
        self.product = product
        self._store = store
        self._fees = builder.fees
        self._lot_mw = product.limits.lot_mw or _NOISE / 1_000
        self._step_hours = hours = valuation.hours
        self.hours = hours * len(plan.steps) / len(periods.first_rows)
        self._held_mw = builder.held_mw(product, plan.steps)
        self._sold_mw = plan.schedule.bids_mw["sold"]
        self._energy_value = float(plan.prices["energy"].mean())
        self._degradation = builder.degradation_per_mwh(store)
        limits = valuation.limits(store, builder.extra_hours())
        free_mw = np.array([own.baseline_mw - limits.low_mw, limits.high_mw - own.baseline_mw])
        if store.degradation.model == "depth-and-rate":
            # Its cost is known only up to the highest planned power.
            free_mw[1] -= max(free_mw[1].min(), 0)
        # A ramp that binds could not follow whichever blocks the auction picks.
        is_free = store.ramp_mw(hours) >= store.power_mw + store.charge_rating_mw
        if len(valuation.portfolio.giving("capacity")) < len(valuation.portfolio.assets):
            # The nomination tells activation from the other assets' errors, and a shift would outdate it.
            is_free = is_free & (own.up_mw + own.down_mw < _NOISE)
        free_mw = is_free * np.minimum(free_mw + self._lot_mw / 2, room_mw).clip(0)
        self.down_mw, self.up_mw = (
            np.floor([*map(periods.smallest, free_mw / self._lot_mw + _NOISE)]) * self._lot_mw
        )
        """How far the power can fall, and rise."""
        common_mw = np.clip(0, periods.smallest(own.baseline_mw), periods.largest(own.baseline_mw))
        self.planned_mw = self.rounded(common_mw)
        """What all steps of a period run at."""
        self._floor_mwh = np.minimum(limits.floor_mwh, own.energy_mwh)
        self._ceiling_mwh = np.maximum(limits.ceiling_mwh, own.energy_mwh)
        self._before_mwh = np.append(plan.start_mwh[store.name], own.energy_mwh[:-1])
        self._slack_mwh = store.drawn_mwh(self._lot_mw / 2, self.hours) + _NOISE
        self._slack_mwh += _LEAK_SHARE * store.energy_mwh * (store.self_discharge_per_hour > 0)

    def rounded(self, power_mw: Floats) -> Floats:
        return np.rint(power_mw / self._lot_mw) * self._lot_mw

    def judged(self, shifts_mw: Floats, window: slice) -> tuple[Bools, Floats]:
        """For each shift within `window`: whether the store can run it and end as planned, and its cost."""
        store = self._store
        hours = self._step_hours
        rows = self.rows(window)
        shifts_mw = self.by_day(shifts_mw, window)[:, rows]
        planned_mw = self._own.baseline_mw[rows]
        power_mw = planned_mw + shifts_mw
        moved_mwh = moved_energy_mwh(store, planned_mw, shifts_mw, hours)
        energy_mwh = self._own.energy_mwh[rows] + moved_mwh
        slack_mwh = self._slack_mwh
        holds = (self._floor_mwh[rows] - slack_mwh <= energy_mwh) & (
            energy_mwh <= self._ceiling_mwh[rows] + slack_mwh
        )
        if store.charging_curve:
            before_mwh = self._before_mwh[rows] + np.pad(moved_mwh[:, :-1], ((0, 0), (1, 0)))
            holds &= -power_mw <= store.max_charge_mw(before_mwh) + self._lot_mw / 2 + _NOISE
        more_mwh = (power_mw.clip(0).sum(axis=1) - planned_mw.clip(0).sum()) * hours
        fits = holds.all(axis=1) & (np.abs(moved_mwh[:, -1]) <= slack_mwh)
        if store.max_cycles_per_day:
            fits &= more_mwh <= slack_mwh
        cost = self._degradation * more_mwh - self._energy_value * moved_mwh[:, -1]
        if any(self._fees):
            cost += self._fees_on(self._sold_mw[rows] + shifts_mw, rows) - self._fees_on(
                self._sold_mw[rows], rows
            )
        return fits, cost

    def best(self, prices: Floats, window: slice) -> Floats:
        """For each row of `prices`, the shift within `window` that would earn most."""
        store = self._store
        hours = self.hours
        rows = self.rows(window)
        fees = self._fees
        ends = np.append(self.periods.first_rows[window][1:], rows.stop) - 1
        planned_mw = self.planned_mw[window]
        energy_mwh = self._own.energy_mwh[ends]
        before_mwh = self._before_mwh[self.periods.first_rows[window]]
        table = np.zeros(len(planned_mw), STEP)
        table["low_mw"] = table["least_mw"] = planned_mw - self.down_mw[window]
        table["high_mw"] = table["most_mw"] = planned_mw + self.up_mw[window]
        table["drift_mwh"] = (
            energy_mwh - store.kept_mwh(before_mwh, hours) - store.energy_change_mwh(planned_mw, hours)
        )
        for name, bound_mwh in (("floor_mwh", self._floor_mwh), ("ceiling_mwh", self._ceiling_mwh)):
            table[name] = np.append(bound_mwh[ends[:-1]], energy_mwh[-1])
        table["discharge_cost"] = self._degradation
        table["sell_gap"] = -fees.exchange_per_mwh - fees.export_per_mwh
        table["buy_gap"] = fees.exchange_per_mwh + fees.import_per_mwh
        figures = StoreFigures.of(store, hours, before_mwh.item(0))
        values = energy_values(figures, table, np.ascontiguousarray(prices), RestOfPlant.none(len(table)))
        return self.rounded(values.power_mw - planned_mw)

    def rows(self, window: slice) -> slice:
        """The steps of some periods."""
        return slice(*np.searchsorted(self.periods.of_step, (window.start, window.stop)).tolist())

    def by_day(self, power_mw: Floats, window: slice) -> Floats:
        """Values for some periods, as values for each step of the auction."""
        values = np.zeros((*power_mw.shape[:-1], len(self.periods.first_rows)))
        values[..., window] = power_mw
        return values.take(self.periods.of_step, -1)

    def _fees_on(self, sold_mw: Floats, rows: slice) -> Floats:
        fees = self._fees
        traded_mw = np.abs(sold_mw - self._held_mw[rows])
        grid = fees.export_per_mwh * sold_mw.clip(0) - fees.import_per_mwh * sold_mw.clip(None, 0)
        return (fees.exchange_per_mwh * traded_mw + grid).sum(axis=-1) * self._step_hours


def moved_energy_mwh(store: Store, planned_mw: Floats, shifts_mw: Floats, hours: float) -> Floats:
    """How much more is in store after each step, with the shift than without."""
    change_mwh = store.energy_change_mwh(planned_mw + shifts_mw, hours) - store.energy_change_mwh(
        planned_mw, hours
    )
    kept = np.maximum(store.retention(hours) ** np.arange(len(planned_mw)), 1e-100)
    return kept * np.cumsum(change_mwh / kept, axis=-1)
