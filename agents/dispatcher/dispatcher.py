"""Each step's trade-off between imbalance, missing reserve, degradation and the value of stored energy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from time import perf_counter
from typing import Any, ClassVar

import numpy as np

from ...data.arrays import Floats
from ...models.assets.base import Setpoint
from ...models.assets.chp import Chp
from ...models.assets.storage import Store
from ...models.assets.thermal_zone import ThermalZone
from ...models.edm import Edm
from ...models.inputs import ModelInputs, Reserve, Series, StoreInputs, Volume
from ...models.solver.basis import Basis
from ..forecasts.averages import HistoricalAverages
from ..scheduler.continuous import ContinuousTrader
from ..scheduler.day_plan import DayPlan
from ..scheduler.guarantee import Guarantee
from ..scheduler.inputs import InputBuilder
from ..scheduler.reservation import reserved_mwh
from ..scheduler.valuation import Course, Valuation
from ..strategy import Step
from .delivery import activated_shares, delivery_range_mw
from .leeway import SLICES, final_slices, leeway_mw, unforeseen_mw


class Dispatcher:
    """Solves the EDM, the redispatch model, for the step at hand or for a horizon that rolls on with it."""

    values_by_curve: ClassVar[bool] = True
    """Whether single steps keep stores to their course, and value their energy by the recursion."""

    def __init__(self, builder: InputBuilder, trader: ContinuousTrader | None = None) -> None:
        self._trader = trader
        self.builder, self.context, self.options = builder, builder.context, builder.options
        step = timedelta(minutes=builder.calendar.step_minutes)
        self._steps = -(-(self.options.horizon or step) // step)
        self._stores = self.context.portfolio.of_kind(Store)
        self._zones = self.context.portfolio.of_kind(ThermalZone)
        self._guarantee = Guarantee(builder)
        self._open_gates: int | None = None
        self.basis = Basis()
        """That of the last horizon. It breaks the next one's ties, so a checkpoint holds it."""
        self._follows_plan = self.options.foresight and trader is None
        self._has_courses = self.values_by_curve and not self.options.horizon and bool(self._stores)
        self._has_curves = self._has_courses and self.options.energy_value == "per-step"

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
        return Edm(
            "mpc" if self.options.horizon else "edm", self.context.portfolio, shape, self.context.solver
        )

    def prepare(self, plans: Sequence[DayPlan]) -> None:
        """Take up today's plan, followed by tomorrow's once there is one."""
        self.plans, self.plan, self._open_gates = plans, plans[0], None
        if not self._follows_plan:
            hours = self.builder.calendar.step_hours
            planned_hours = self.builder.activation_hours()
            self._reserved_mwh = {
                s.name: reserved_mwh(s, plans, self.builder.reserves, hours, self._steps, planned_hours)
                for s in self._stores
            }
            self._guarantee.prepare(plans)
            if self._has_courses:
                steps = range(plans[0].steps.start, plans[-1].steps.stop)
                self._valuation = Valuation(self.builder, plans, steps)
                self._expects_activation = {
                    name: np.abs(own.power_mw - own.baseline_mw).max() > 1e-6
                    for name, own in self._valuation.schedules.items()
                }

    def setpoints(self, step: Step) -> Mapping[str, Setpoint]:
        row = step.index - self.plan.steps.start
        if self._follows_plan:
            return self._as_planned(row)
        courses = {store.name: self._course(store, step) for store in self._stores if self._has_courses}
        if len(courses) == len(self.context.portfolio.assets) == 1 and (
            point := self._on_course(step, courses)
        ):
            return point
        started, inputs = perf_counter(), self._inputs(step, row)
        if courses:
            self._keep_to(courses, inputs, step)
        self._guarantee.bind(inputs, step)
        if self.options.horizon:
            self.basis.roll(self._model.program.matrix)
            self._model.program.keep(self.basis)
        solution = self._model.solve(step.state, inputs)
        self.context.record_solve(solution.record(self._model.name, started))
        return self._model.setpoints(solution, step.obligation)

    def _course(self, store: Store, step: Step) -> Course:
        planned = self._valuation.course(store, step.index)
        return self._trader.course(store, step.index, planned) if self._trader else planned

    def _on_course(self, step: Step, courses: Mapping[str, Course]) -> Mapping[str, Setpoint] | None:
        """A store alone has nothing to decide while it only has to run what was sold."""
        (store,), due = self._stores, step.obligation
        course, hours = courses[store.name], self.builder.calendar.step_hours
        if course.end_mwh is not None:
            if (
                due.up_mw
                or due.down_mw
                or any(due.response_mw)
                or abs(due.sold_mw - course.baseline_mw) > 1e-6
            ):
                return None
            low_mw, high_mw = leeway_mw(store, course, step.state[store.name].energy_mwh, 0, 0, hours)
            if high_mw - low_mw > 1e-6:
                return None
        return {store.name: Setpoint(due.sold_mw, due.up_mw, due.down_mw, *due.response_mw)}

    def _keep_to(self, courses: Mapping[str, Course], inputs: ModelInputs, step: Step) -> None:
        """Give each store its leeway and the value of its energy."""
        valuation, hours, stores = self._valuation, self.builder.calendar.step_hours, dict(inputs.stores)
        error_mw = unforeseen_mw(valuation, step, sum(course.baseline_mw for course in courses.values()))
        dearest, sets_energy_aside = self._dearest, any(self.builder.activation_hours())
        for store in self._stores:
            course, energy_mwh = courses[store.name], step.state[store.name].energy_mwh
            own, row = valuation.schedules[store.name], step.index - valuation.steps.start
            activation_mw = own.power_mw.item(row) - own.baseline_mw.item(row)
            range_mw = leeway_mw(store, course, energy_mwh, error_mw, activation_mw, hours)
            changes: dict[str, Any] = {"baseline_range_mw": range_mw}
            # The curve takes the mean activation as certain. With no energy set aside for the real one, a
            # store would chase its planned energy and degrade, so it keeps the plan's own value.
            is_unbacked = (
                not sets_energy_aside
                and own.up_mw.item(row) + own.down_mw.item(row) > 1e-6
                and self._expects_activation[store.name]
            )
            if self._has_curves and not is_unbacked:
                changes["final_values"], changes["final_slices_mwh"] = final_slices(
                    store, course.curve(), energy_mwh, hours, dearest
                )
            stores[store.name] = stores[store.name]._replace(**changes)
        inputs.stores, inputs.stray_price = stores, 2 * dearest

    def final_values(self, store: Store, step: Step, last_row: int) -> Series:
        """The worth of a MWh in store at the horizon's end."""
        is_daily = self.options.energy_value == "daily"
        return self._planned(store.name, "energy_value", len(self.plan.steps) - 1 if is_daily else last_row)

    def today(self) -> ModelInputs:
        """The inputs for single steps: the plan's prices, moved to what the auctions have made known."""
        builder, steps, planned = self.builder, self.plan.steps, self.plan.prices
        surprise = builder.day_ahead_price(steps) - planned["energy"]
        inputs = ModelInputs(
            planned["energy"] + surprise, planned["long"] + surprise, planned["short"] + surprise, Volume()
        )
        inputs.price_surprise, inputs.new_day = (
            surprise,
            builder.calendar.begins_day[steps.start : steps.stop],
        )
        inputs.in_service = builder.in_service(steps)
        for product in builder.reserves:
            held_mw, price = builder.held_mw(product, steps), builder.capacity_price(product, steps)
            inputs.reserves[product.key] = Reserve(
                Volume(held_mw, held_mw),
                0.0,
                builder.shortfall_price(product, price, planned["energy"] + surprise),
            )
        if self.context.portfolio.of_kind(Chp):
            inputs.gas_price = builder.forecast("gas_price", steps)
            inputs.extra_gas_price = inputs.gas_price * self.context.rules.extra_gas_factor
        return inputs

    def _horizons(self) -> ModelInputs:
        """The inputs for all of today's horizons. Energy, FCR and gas are open in steps not yet traded."""
        steps = range(self.plan.steps.start, self.plan.steps.stop + self._steps - 1)
        inputs, averages = self.builder.over(steps, 0).inputs, self.builder.averages(self.context.view, steps)
        for name, values in inputs.conditions.items():
            if np.ndim(values) == 2:
                inputs.conditions = {**inputs.conditions, name: np.dot(inputs.probability, values)}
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
            self._open_gates, self.ahead = (
                open_gates,
                self._horizons() if self.options.horizon else self.today(),
            )
            self._dearest = 2 * float(np.abs(np.append(self.ahead.short_price, self.ahead.long_price)).max())
        last_row, obligation = row + self._steps - 1, step.obligation
        rows = slice(row, last_row + 1) if self.options.horizon else row
        inputs = self.ahead.within(rows)
        inputs.sold = Volume(*(self._starting_at(obligation.sold_mw, mw) for mw in inputs.sold))
        inputs.gas = Volume(*(self._starting_at(obligation.gas_mw, mw) for mw in inputs.gas))
        inputs.conditions = {
            name: self._starting_at(now, inputs.conditions.get(name, now))
            for name, now in step.conditions.items()
        }
        for key, share in zip(("up", "down"), activated_shares(obligation), strict=True):
            if reserve := inputs.reserves.get(key):
                inputs.reserves[key] = reserve._replace(
                    activated_share=self._starting_at(share, reserve.activated_share)
                )
        inputs.stores = {
            store.name: StoreInputs(
                *(mwh[rows] for mwh in self._reserved_mwh[store.name]),
                final_values=self.final_values(store, step, last_row),
            )
            for store in self._stores
        }
        inputs.warmth_values = {
            zone.name: self._planned(zone.name, "warmth_value", last_row) for zone in self._zones
        }
        inputs.delivery_range_mw = delivery_range_mw(self.context.portfolio, step, self.plan)
        inputs.missed_activation_price = self.options.missed_activation_price
        inputs.activation_known, inputs.robust_budget = self.context.exact_nowcast, self.options.robust_budget
        return inputs

    def _starting_at(self, now: float, values: Series) -> Series:
        """A horizon's values, with the nowcast in place of the first."""
        return np.append(now, np.broadcast_to(values, self._steps)[1:]) if self._steps > 1 else now

    def _planned(self, asset: str, name: str, row: int) -> float:
        """A value of the plans, counted from the start of today's. Beyond them, their last day repeats."""
        plan = self.plan
        if row >= len(plan.steps) and len(self.plans) > 1:
            row, plan = row - len(plan.steps), self.plans[-1]
        return getattr(plan.schedule.assets[asset], name).item(row % len(plan.steps))

    def _as_planned(self, row: int) -> dict[str, Setpoint]:
        setpoints = {}
        for asset in self.context.portfolio.assets:
            own = self.plan.schedule.assets[asset.name]
            powers_mw = (own.baseline_mw, own.up_mw, own.down_mw, own.fcr_up_mw, own.fcr_down_mw)
            heat_mw = own.heat_mw.item(row) if isinstance(asset, ThermalZone) else None
            setpoints[asset.name] = Setpoint(*(mw.item(row) for mw in powers_mw), heat_mw=heat_mw)
        return setpoints


def _worst_excess(averages: HistoricalAverages, values: Floats) -> Floats:
    """For each step, how far the largest of `values` in the same local hour lies above the usual one."""
    hour, span, steps = averages.view.calendar.hour, averages.span, averages.steps
    worst = np.zeros(24)
    np.maximum.at(worst, hour[span.start : span.stop], np.nan_to_num(values))
    return np.maximum(worst[hour[steps.start : steps.stop]] - averages.usual(values, 0.0), 0)
