"""The plans and awards as each store's recursion needs them: what the rest of the plant does, step by
step."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...models.assets.store.store import Store
from ...models.blocks.part import SOFT_LIMIT_PRICE
from ...models.heuristics.energy_value import Curve, EnergyValues, Generation, energy_values
from ...models.heuristics.value_recursion import STEP
from ...models.planning.schedule import AssetSchedule, by_side
from .day_plan import DayPlan
from .inputs import InputBuilder
from .reservation import backing_mwh


class Target(NamedTuple):
    """How a store is meant to run in the step at hand."""

    baseline_mw: float
    end_mwh: float | None
    """The stored energy to return to. None where trading restores it."""
    curve: Callable[[], Curve]
    """The value of its energy at the step's end. It is made only when asked for."""


class Valuation:
    """Arrays have a value for each of `steps`, which begin with the plans and may run past them."""

    def __init__(self, builder: InputBuilder, plans: Sequence[DayPlan], steps: range) -> None:
        self.builder = builder
        self.plans = plans
        self.steps = steps
        self.portfolio = builder.context.portfolio
        self.hours = builder.calendar.step_hours
        self.renewables, self.stores = self.portfolio.renewables, self.portfolio.stores
        self.costs = np.array([asset.running_cost_per_mwh for asset in self.renewables], dtype=np.float64)
        self.costs *= builder.fees.cost_weight
        self.costs -= [plans[0].output_income(asset.name).mean() for asset in self.renewables]
        self.schedules = self._as_awarded()
        """By asset, with its parts of the reserve scaled to the awards."""
        self.inflexible_mw = sum(
            (
                self.schedules[asset.name].baseline_mw
                for asset in self.portfolio.assets
                if not (asset.follows_weather or asset.stores_energy)
            ),
            np.zeros(len(steps)),
        )
        line_mw = self.portfolio.power_range_mw
        self.least_mw = np.minimum(line_mw[0] + builder.reserve_mw("down", steps), line_mw[1])
        self.most_mw = np.maximum(line_mw[1] - builder.reserve_mw("up", steps), self.least_mw)
        self._held_mw = (
            np.array(
                [
                    [getattr(self.schedules[a.name], part) for a in self.renewables]
                    for part in ("up_mw", "down_mw")
                ]
            )
            .reshape(2, -1, len(steps))
            .transpose(0, 2, 1)
        )
        self._values: dict[str, EnergyValues] = {}

    def planned(self, values_of: Callable[[DayPlan], Floats]) -> Floats:
        """Values of the plans, and zero beyond them."""
        values = np.concatenate([values_of(plan) for plan in self.plans])
        return np.concatenate([values, np.zeros((len(self.steps) - len(values), *values.shape[1:]))])

    def generation(self, available_mw: Floats, rows: slice) -> tuple[Generation, Floats]:
        """What is free to run or be curtailed, and what must run: behind downward reserve, or by nature."""
        up_mw, down_mw = self._held_mw[:, rows]
        unsold_mw = np.maximum(available_mw - up_mw, 0)
        firm_mw = np.minimum(unsold_mw, down_mw)
        if self.portfolio.uncurtailable:
            # What the connection cannot carry is cut off unless a store takes it, as if it were curtailed.
            forced_mw = unsold_mw * [not asset.curtailable for asset in self.renewables]
            total_mw = forced_mw.sum(axis=1, keepdims=True)
            carried_mw = np.minimum(total_mw, self.portfolio.line.export_mw)
            firm_mw = firm_mw + forced_mw * carried_mw / np.maximum(total_mw, 1e-12)
        return Generation(np.ascontiguousarray(unsold_mw - firm_mw), self.costs), firm_mw.sum(axis=1)

    def table(self, store: Store) -> Any:
        """A store's own part of the recursion's steps: its headroom, energy reservation and costs."""
        builder = self.builder
        own = self.schedules[store.name]
        table = np.zeros(len(self.steps), STEP)
        up_mw, down_mw = (own.parts_mw @ builder.by_side).T
        table["high_mw"] = np.maximum(store.power_mw - up_mw, -store.charge_rating_mw)
        table["low_mw"] = np.minimum(down_mw - store.charge_rating_mw, table["high_mw"])
        table["discharge_cost"] = builder.options.plan_degradation * store.usual_degradation_per_mwh(
            self.hours
        )
        table["discharge_cost"] *= builder.fees.cost_weight
        table["import_fee"] = builder.fees.import_per_mwh
        table["export_fee"] = builder.fees.export_per_mwh
        for limit in ("low_mw", "high_mw"):
            table[limit] *= builder.in_service(self.steps).get(store.name, 1.0)
        table["drift_mwh"] = store.energy_change_mwh(own.power_mw - own.baseline_mw, self.hours)
        table["breach_price"] = SOFT_LIMIT_PRICE
        hours = builder.held_hours(store)
        day_end = builder.calendar.begins_day[self.steps.start + 1 : self.steps.stop + 1]
        low_mwh, high_mwh = store.day_end_range_mwh
        for prefix, extra_hours in (("", 0), ("soft_", builder.extra_by_side())):
            energy_mwh, room_mwh = backing_mwh(store, own, hours + extra_hours)
            table[f"{prefix}floor_mwh"] = np.maximum(
                _at_both_ends(energy_mwh), day_end * (low_mwh - store.min_mwh)
            )
            room_mwh = np.maximum(_at_both_ends(room_mwh), day_end * (store.max_mwh - high_mwh))
            table[f"{prefix}ceiling_mwh"] = store.max_mwh - store.min_mwh - room_mwh
        return table

    def target(self, store: Store, step: int) -> Target:
        """With no trade left to make, a store follows its plan."""
        own = self.schedules[store.name]
        row = step - self.steps.start
        curve = partial(self._curve, store, row)
        return Target(own.baseline_mw.item(row), own.energy_mwh.item(row), curve)

    def _curve(self, store: Store, row: int) -> Curve:
        if store.name not in self._values:
            self._values[store.name] = self._around_plan(store)
        return self._values[store.name].after(row)

    def _around_plan(self, store: Store) -> EnergyValues:
        """It may do less than its plan, or take up what the plan leaves unsold, at the imbalance prices."""
        table = self.table(store)
        own = self.schedules[store.name]
        available_mw = np.array(
            [self.planned(lambda plan, name=a.name: plan.available_mw[name]) for a in self.renewables]
        )
        generation, firm_mw = self.generation(available_mw.reshape(-1, len(self.steps)).T, slice(None))
        others_mw = self.inflexible_mw + firm_mw
        others_mw += sum(self.schedules[s.name].baseline_mw for s in self.stores if s is not store)
        price = self.planned(lambda plan: plan.prices["energy"])
        cleared = self.builder.context.position.day_ahead_price[self.steps.start : self.steps.stop]
        surprise = np.nan_to_num(cleared - price)
        if slope := self.builder.context.rules.imbalance_slope_per_mw:
            # One more MWh also moves the price of the deviation that is already planned.
            planned_mw = sum(schedule.baseline_mw for schedule in self.schedules.values())
            surprise -= 2 * slope * (planned_mw - self.planned(lambda plan: plan.schedule.bids_mw["sold"]))
        table["sell_price"] = self.planned(lambda plan: plan.prices["long"]) + surprise
        table["buy_price"] = self.planned(lambda plan: plan.prices["short"]) + surprise
        table["position_mw"] = self.planned(lambda plan: plan.schedule.bids_mw["sold"]) - others_mw
        table["least_mw"] = self.least_mw - others_mw
        table["most_mw"] = self.most_mw - others_mw
        table["idle_mw"] = -others_mw
        moves_mw = [own.baseline_mw, table["position_mw"] - generation.available_mw.sum(axis=1), 0 * price]
        limits_mw = table["low_mw"].copy(), table["high_mw"].copy()
        table["low_mw"] = np.clip(np.min(moves_mw, axis=0), *limits_mw)
        table["high_mw"] = np.clip(np.max(moves_mw, axis=0), *limits_mw)
        return energy_values(store, self.hours, table, generation, store.min_mwh, own.energy_value[-1])

    def _as_awarded(self) -> dict[str, AssetSchedule]:
        assets = self.portfolio.assets
        schedules = {
            asset.name: AssetSchedule(
                *(
                    self.planned(lambda plan, name=asset.name, n=n: plan.schedule.assets[name][n])
                    for n in range(len(AssetSchedule._fields))
                )
            )
            for asset in assets
        }
        if not self.builder.reserves:
            return schedules
        parts_mw = np.stack([self._shared_out(n, schedules) for n in range(len(self.builder.parts))], axis=-1)
        for asset, own_mw in zip(assets, parts_mw, strict=True):
            old = schedules[asset.name]
            up_mw, down_mw = (own_mw @ by_side(self.builder.parts, "capacity")).T
            scale = (up_mw + down_mw) / np.maximum(old.up_mw + old.down_mw, 1e-6)
            power_mw = old.baseline_mw + scale * (old.power_mw - old.baseline_mw)
            schedules[asset.name] = old._replace(
                power_mw=power_mw, parts_mw=own_mw, up_mw=up_mw, down_mw=down_mw
            )
        return schedules

    def _shared_out(self, column: int, schedules: dict[str, AssetSchedule]) -> Floats:
        """A part by asset and step: the awards, or any open bids, in the plan's proportions."""
        builder = self.builder
        part = builder.parts[column]
        total_mw = np.zeros(len(self.steps))
        for product in part.products:
            bid_mw = self.planned(lambda plan, key=product.key: plan.schedule.bids_mw[key])
            total_mw += np.where(
                builder.is_open(product, self.steps), bid_mw, builder.held_mw(product, self.steps)
            )
        weights = np.array(
            [
                np.maximum(schedules[asset.name].parts_mw[:, column], 0) + 1e-9 * asset.gives(part.kind)
                for asset in self.portfolio.assets
            ]
        )
        return total_mw * weights / np.maximum(weights.sum(axis=0), 1e-30)


def _at_both_ends(needed_mwh: Floats) -> Floats:
    """A step's end is the next step's start."""
    return np.maximum(needed_mwh, np.append(needed_mwh[1:], 0))
