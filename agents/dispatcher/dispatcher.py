"""Each step's trade-off between imbalance, missing reserve, degradation and the value of stored energy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from time import perf_counter
from typing import ClassVar

import numpy as np

from ...data.core.arrays import Floats
from ...models.assets.store.store import Store
from ...models.edm import Edm
from ...models.inputs import ModelInputs, Reserve, Series, StoreInputs, Volume
from ...models.obligation import Setpoint
from ...models.planning.trading import TIE_BREAK_PER_MWH
from ...models.solver.basis import Basis
from ..forecasts.averages import HistoricalAverages
from ..scheduler.activation import energy_of
from ..scheduler.continuous import ContinuousTrader
from ..scheduler.day_plan import DayPlan
from ..scheduler.guarantee import Guarantee
from ..scheduler.inputs import InputBuilder
from ..scheduler.valuation import Valuation
from ..strategy import Step
from .delivery import delivery_range_mw
from .stores import SLICES, PlannedStore, final_slices


class Dispatcher:
    """Solves the EDM, the redispatch model, for the step at hand or for a horizon that rolls on with it."""

    values_by_curve: ClassVar[bool] = True
    """Whether single steps keep stores to their target, and value their energy by the recursion."""

    def __init__(self, builder: InputBuilder, trader: ContinuousTrader | None = None) -> None:
        self._trader = trader
        self.builder = builder
        self.context = builder.context
        self.options = builder.options
        self._portfolio = builder.context.portfolio
        step = timedelta(minutes=builder.calendar.step_minutes)
        self._steps = -(-(self.options.horizon or step) // step)
        self._stores = self._portfolio.stores
        self._zones = self._portfolio.zones
        self._followers = [asset for asset in self._portfolio.assets if asset.follows_plan]
        self._guarantee = Guarantee(builder)
        self._open_gates: int | None = None
        self.basis = Basis()
        """That of the last horizon. It breaks the next one's ties, so a checkpoint holds it."""
        self._follows_plan = self.options.foresight and trader is None
        self._has_targets = self.values_by_curve and not self.options.horizon and bool(self._stores)
        self._has_curves = self._has_targets and self.options.energy_value == "per-step"

    @cached_property
    def _model(self) -> Edm:
        shape = replace(
            self.builder.shape(self._steps),
            scenarios=1,
            energy_blocks=False,
            trading_costs=False,
            value_slices=SLICES if self._has_curves else 1,
            limits=self.builder.limits(self.context.view.now.date()) if self.options.horizon else (),
            one_direction=False,
            real_time=True,
            robust=self.options.robust_budget > 0,
        )
        return Edm("mpc" if self.options.horizon else "edm", self._portfolio, shape, self.context.solver)

    def prepare(self, plans: Sequence[DayPlan]) -> None:
        """Take up today's plan, followed by tomorrow's once there is one."""
        self.plans = plans
        self.plan = plans[0]
        self._open_gates = None
        self._valuation: Valuation | None = None
        if not self._follows_plan:
            self._guarantee.prepare(plans)

    def setpoints(self, step: Step) -> Mapping[str, Setpoint]:
        row = step.index - self.plan.steps.start
        if self._follows_plan:
            return self._as_planned(row)
        if self._valuation is None and self._stores:
            self._plan_stores()
        if len(self._portfolio.assets) == 1 and self._has_targets and self._is_on_plan(step, row):
            return {self._stores[0].name: Setpoint(step.obligation.sold_mw)}
        started = perf_counter()
        inputs = self._inputs(step, row)
        if self._has_targets:
            self._keep_to_targets(inputs, step, row)
        self._guarantee.bind(inputs, step)
        if self.options.horizon:
            self.basis.roll(self._model.program.matrix)
            self._model.program.keep(self.basis)
        solution = self._model.solve(step.state, inputs)
        self.context.record_solve(solution.record(self._model.name, started))
        return self._model.setpoints(solution, step.obligation)

    def _plan_stores(self) -> None:
        steps = range(self.plan.steps.start, self.plans[-1].steps.stop + self._steps - 1)
        self._valuation = valuation = Valuation(self.builder, self.plans, steps)
        plant_mw = valuation.baseline_mw(
            [asset for asset in self._portfolio.assets if not asset.follows_weather]
        )
        self._planned_stores = {
            store.name: PlannedStore(store, valuation, plant_mw) for store in self._stores
        }
        self._inflexible_mw = plant_mw - valuation.baseline_mw(self._stores)
        self._held_up_mw = [valuation.reserve_mw(asset)[0] for asset in self._portfolio.renewables]

    def _is_on_plan(self, step: Step, row: int) -> bool:
        """A store alone has nothing to decide while it only has to run what was sold."""
        ((name, planned),) = self._planned_stores.items()
        due = step.obligation
        powers_mw = planned.baseline_mw.item(row), planned.returning_mw(row, step.state[name].energy_mwh)
        has_reserve = any(due[product.key] for product in self.builder.reserves)
        return not has_reserve and all(abs(due.sold_mw - mw) < 1e-6 for mw in powers_mw)

    def _keep_to_targets(self, inputs: ModelInputs, step: Step, row: int) -> None:
        """A store may leave its baseline to make up for the weather, or to return to its planned energy.

        Any other baseline would be imbalance on purpose.
        """
        traded_mw = (self._trader and self._trader.runs_mw(step.index)) or {}
        targets_mw = {
            name: own.baseline_mw.item(row) for name, own in self._planned_stores.items()
        } | traded_mw
        error_mw = step.obligation.sold_mw - sum(targets_mw.values()) - self._inflexible_mw.item(row)
        for asset, up_mw in zip(self._portfolio.renewables, self._held_up_mw, strict=True):
            error_mw -= max(float(asset.available_mw(step.conditions[asset.column])) - up_mw.item(row), 0)
        for store in self._stores:
            planned = self._planned_stores[store.name]
            energy_mwh = step.state[store.name].energy_mwh
            baselines_mw = [targets_mw[store.name], targets_mw[store.name] + error_mw]
            if store.name not in traded_mw:
                baselines_mw.append(planned.returning_mw(row, energy_mwh))
            own = inputs.stores[store.name]._replace(baseline_range_mw=(min(baselines_mw), max(baselines_mw)))
            # The curve takes the mean activation as certain. With no energy set aside for the real one, a
            # store would chase its planned energy and degrade, so it keeps the plan's own value.
            if self._has_curves and not planned.is_unbacked[row]:
                latest = self._trader and self._trader.values(store)
                curve = latest.after(0) if latest else planned.values.after(row)
                values, sizes_mwh = final_slices(
                    store, curve, energy_mwh, self.builder.calendar.step_hours, self._dearest
                )
                own = own._replace(final_values=values, final_slices_mwh=sizes_mwh)
            inputs.stores[store.name] = own
        inputs.stray_price = 2 * self._dearest

    def final_values(self, store: Store, step: Step, last_row: int) -> Series:
        """The worth of a MWh in store at the horizon's end."""
        is_daily = self.options.energy_value == "daily"
        return self._planned(store.name, "energy_value", len(self.plan.steps) - 1 if is_daily else last_row)

    def today(self) -> ModelInputs:
        """The inputs for single steps: the plan's prices, moved to what the auctions have made known."""
        builder = self.builder
        steps = self.plan.steps
        planned = self.plan.prices
        surprise = builder.day_ahead_price(steps) - planned["energy"]
        price = planned["energy"] + surprise
        inputs = ModelInputs(price, planned["long"] + surprise, planned["short"] + surprise, Volume())
        if not self.options.deliberate_imbalance:
            # At a negative imbalance price, it would pay to curtail wind that has been sold.
            inputs.short_price = np.maximum(inputs.short_price, 2 * TIE_BREAK_PER_MWH)
        inputs.price_surprise = surprise
        inputs.new_day = builder.calendar.begins_day[steps.start : steps.stop]
        inputs.in_service = builder.in_service(steps)
        inputs.rates = builder.rates(steps)
        for product in builder.reserves:
            held_mw = builder.held_mw(product, steps)
            shortfall_price = builder.shortfall_price(product, builder.capacity_price(product, steps), price)
            inputs.reserves[product.key] = Reserve(Volume(held_mw, held_mw), 0.0, shortfall_price)
        if self._portfolio.most_gas_mw:
            inputs.gas_price = builder.forecast("gas_price", steps)
            inputs.extra_gas_price = inputs.gas_price * self.context.rules.extra_gas_factor
        return inputs

    def _horizons(self) -> ModelInputs:
        """The inputs for all of today's horizons. Energy, FCR and gas are open in steps not yet traded."""
        steps = range(self.plan.steps.start, self.plan.steps.stop + self._steps - 1)
        inputs = self.builder.over(steps, 0).inputs
        averages = self.builder.averages(self.context.view, steps)
        inputs.conditions = {
            name: np.dot(inputs.probability, values) if np.ndim(values) == 2 else values
            for name, values in inputs.conditions.items()
        }
        for product in (product for product in self.builder.reserves if product.kind == "capacity"):
            # The rules that limit such a bid are not in a real-time model, so it must not count on one.
            reserve = inputs.reserves[product.key]
            inputs.reserves[product.key] = reserve._replace(
                volume=Volume(*[reserve.volume.low_mw] * 2), same_block=False
            )
        discount, premium = (_worst_excess(averages, s) for s in self.builder.recorded_spreads(averages))
        return replace(inputs, probability=1.0, worst_long_discount=discount, worst_short_premium=premium)

    def _inputs(self, step: Step, row: int) -> ModelInputs:
        # A horizon's inputs change only with a gate's result, so they are made only then.
        planned = range(self.plan.steps.start, self.plans[-1].steps.stop)
        open_gates = len(list(self.builder.open_gates(planned))) if self.options.horizon else 0
        if open_gates != self._open_gates:
            self._open_gates = open_gates
            self.ahead = self._horizons() if self.options.horizon else self.today()
            self._dearest = 2 * float(np.abs(np.append(self.ahead.short_price, self.ahead.long_price)).max())
        last_row = row + self._steps - 1
        obligation = step.obligation
        rows = slice(row, last_row + 1) if self.options.horizon else row
        inputs = self.ahead.within(rows)
        inputs.sold = Volume(*(self._starting_at(obligation.sold_mw, mw) for mw in inputs.sold))
        inputs.gas = Volume(*(self._starting_at(obligation.gas_mw, mw) for mw in inputs.gas))
        inputs.conditions = {
            name: self._starting_at(now, inputs.conditions.get(name, now))
            for name, now in step.conditions.items()
        }
        for product in self.builder.activated:
            sold_mw = obligation[product.key]
            share = sold_mw and min(obligation[energy_of(product).key] / sold_mw, 1.0)
            reserve = inputs.reserves[product.key]
            inputs.reserves[product.key] = reserve._replace(
                activated_share=self._starting_at(share, reserve.activated_share)
            )
        inputs.stores = {
            store.name: StoreInputs(
                *(mwh[rows] for mwh in self._planned_stores[store.name].reserved_mwh),
                final_values=self.final_values(store, step, last_row),
            )
            for store in self._stores
        }
        for asset in self._followers:
            planned_mw = self._planned(asset.name, "baseline_mw", row)
            inputs.stores[asset.name] = StoreInputs(baseline_range_mw=(planned_mw, planned_mw))
            inputs.stray_price = 2 * self._dearest
        inputs.warmth_values = {
            zone.name: self._planned(zone.name, "warmth_value", last_row) for zone in self._zones
        }
        inputs.delivery_range_mw = delivery_range_mw(self.builder, step, self.plan)
        inputs.missed_activation_price = self.options.missed_activation_price
        inputs.activation_known = self.context.exact_nowcast
        inputs.robust_budget = self.options.robust_budget
        return inputs

    def _starting_at(self, now: float, values: Series) -> Series:
        """A horizon's values, with the nowcast in place of the first."""
        return np.append(now, np.broadcast_to(values, self._steps)[1:]) if self._steps > 1 else now

    def _planned(self, asset: str, name: str, row: int) -> float:
        """A value of the plans, counted from the start of today's. Beyond them, their last day repeats."""
        plan = self.plan
        if row >= len(plan.steps) and len(self.plans) > 1:
            row = row - len(plan.steps)
            plan = self.plans[-1]
        return getattr(plan.schedule.assets[asset], name).item(row % len(plan.steps))

    def _as_planned(self, row: int) -> dict[str, Setpoint]:
        setpoints = {}
        for asset in self._portfolio.assets:
            own = self.plan.schedule.assets[asset.name]
            heat_mw = own.heat_mw.item(row) if asset.keeps_warm else None
            reserve_mw = {part.key: own.parts_mw.item(row, n) for n, part in enumerate(self.builder.parts)}
            setpoints[asset.name] = Setpoint(
                own.baseline_mw.item(row), heat_mw=heat_mw, reserve_mw=reserve_mw
            )
        return setpoints


def _worst_excess(averages: HistoricalAverages, values: Floats) -> Floats:
    """For each step, how far the largest of `values` in the same local hour lies above the usual one."""
    hour = averages.view.calendar.hour
    span = averages.span
    steps = averages.steps
    worst = np.zeros(24)
    np.maximum.at(worst, hour[span.start : span.stop], np.nan_to_num(values))
    return np.maximum(worst[hour[steps.start : steps.stop]] - averages.usual(values, 0.0), 0)
