"""The daily cycle of every strategy that plans with the GRM."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from time import perf_counter
from typing import Any, ClassVar

import numpy as np

from ...markets.rules import Market, Rules
from ...models.assets.base import AssetState, Setpoint
from ...models.assets.renewable import Renewable
from ...models.blocks.part import Shape
from ...models.plant_model import PlantModel
from ...models.portfolio import Portfolio
from ...models.schedule import read_schedule
from ..strategy import Bids, Context, Gate, Step
from .day_plan import DayPlan, day_plan
from .expectations import Expectations, TooLittleHistoryError
from .gates import cleared_steps
from .guarantee import Guarantee
from .orders import orders_for
from .projection import midnight_state
from .redispatch import Redispatch
from .settings import PlanSettings

_PRODUCTS: dict[Market, tuple[str, ...]] = {"day_ahead": ("sold",), "afrr": ("up", "down"), "fcr": ("fcr",)}
# One model for each length of horizon; only the end of the data makes further ones.
_MODELS_KEPT = 3


class Planner:
    """Plans at a day's first gate, plans again if awards differ from the plan, and redispatches each step."""

    Settings: ClassVar[type[PlanSettings]] = PlanSettings
    expectations_type: ClassVar[type[Expectations]] = Expectations
    redispatch_type: ClassVar[type[Redispatch]] = Redispatch

    def __init__(self, context: Context) -> None:
        self.context = context
        self.expectations = self.expectations_type(context)
        self.plans: dict[int, DayPlan] = {}
        """Today's and tomorrow's, by first step."""
        self._hours = context.view.calendar.step_hours
        self._models: dict[int, PlantModel] = {}
        self._today: DayPlan | None = None
        self._guarantee = Guarantee(context)
        for gap in self._guarantee.gaps():
            context.warn(gap)

    @staticmethod
    def problems(
        portfolio: Portfolio,
        markets: Sequence[Market],
        rules: Rules,
        columns: Collection[str],
        has_books: bool,
    ) -> list[str]:
        needed = ["afrr_up_capacity_price", "afrr_down_capacity_price"] if "afrr" in markets else []
        return [
            f"it forecasts {column}, which the data lacks; add that column, or use a strategy that reads bids"
            for column in needed
            if column not in columns
        ]

    def bid(self, gate: Gate) -> Bids | None:
        plan = self.plans.get(gate.steps.start)
        if plan is None or self.is_outdated(plan, None):
            plan = self._plan(gate.steps, gate.state, gate.next_step)
            if plan is None:
                return None
            if self._today is not None:
                self.plans_changed(self._today)
        portfolio, schedule = self.context.portfolio, plan.schedule
        givers_mw = [schedule.assets[asset.name].baseline_mw for asset in portfolio.afrr_assets]
        return Bids(
            orders_for(gate.market, plan, portfolio),
            sum(givers_mw, np.zeros(len(gate.steps))) if self.expectations.trades_afrr else None,
            schedule.amounts,
        )

    def dispatch(self, step: Step) -> Mapping[str, Setpoint]:
        if self._today is None or step.index not in self._today.steps:
            self._begin_day(step)
        return {} if self._today is None else self.setpoints(step, self._today)

    def checkpoint(self) -> Any:
        return [plan.to_json() for plan in self.plans.values()]

    def restore(self, checkpoint: Any) -> None:
        self.plans = {plan.steps.start: plan for plan in map(DayPlan.from_json, checkpoint)}

    @cached_property
    def redispatch(self) -> Redispatch:
        return self.redispatch_type(self.context, self.expectations)

    def setpoints(self, step: Step, plan: DayPlan) -> Mapping[str, Setpoint]:
        return self.redispatch.setpoints(step)

    def plans_changed(self, today: DayPlan) -> None:
        """Called when a day begins, and whenever tomorrow's plan is made."""
        self.redispatch.prepare([plan for _, plan in sorted(self.plans.items())])

    def is_outdated(self, plan: DayPlan, state: Mapping[str, AssetState] | None) -> bool:
        """Whether awards differ from the plan by more than rounding. `state` is given at midnight."""
        orders = 1 + len(self.context.portfolio.of_kind(Renewable))
        return self.award_gap_mw(plan) > self.context.rules.volume_step_mw * max(1, orders / 2) + 1e-6

    def award_gap_mw(self, plan: DayPlan) -> float:
        """The largest difference between a bid and its award, in the markets that have cleared."""
        rows = slice(plan.steps.start, plan.steps.stop)
        gaps_mw = [
            np.abs(getattr(self.context.position, f"{name}_mw")[rows] - plan.schedule.bids_mw[name]).max()
            for market in self.context.markets
            if cleared_steps(self.context, market) >= plan.steps.stop
            for name in _PRODUCTS[market]
        ]
        return max(gaps_mw, default=0.0)

    def shape(self, steps: int) -> Shape:
        expectations = self.expectations
        return Shape(
            steps,
            self._hours,
            expectations.scenario_count,
            afrr=expectations.trades_afrr,
            fcr=expectations.trades_fcr,
            degradation=expectations.settings.plan_degradation,
        )

    def _plan_at(self, step: int) -> DayPlan | None:
        return next((plan for plan in self.plans.values() if step in plan.steps), None)

    def _begin_day(self, step: Step) -> None:
        self.plans = {first: plan for first, plan in self.plans.items() if step.index < plan.steps.stop}
        self._today = self._plan_at(step.index)
        if self._today is None:
            return
        if self.is_outdated(self._today, step.state):
            self._today = self._plan(self._today.steps, step.state, step.index) or self._today
        self.plans_changed(self._today)

    def _plan(self, day: range, state: Mapping[str, AssetState], next_step: int) -> DayPlan | None:
        portfolio, horizon = self.context.portfolio, self.expectations.horizon(day)
        try:
            expected = self.expectations.over(horizon, len(day))
        except TooLittleHistoryError:
            return None
        today, state_now = self._plan_at(next_step), state
        if next_step < day.start and today is not None:
            state = midnight_state(portfolio, state, today, next_step, self._hours)
        self._guarantee.allow_for_today(
            expected.outlook, today, range(next_step, day.start), state_now, state
        )
        if (earlier := self.plans.get(day.start)) is not None:
            self._guarantee.hold_to(expected.outlook, earlier, horizon)
        model = self._model(len(horizon))
        started = perf_counter()
        solution = model.solve(state, expected.outlook)
        self.context.record_solve(solution.record("grm", started))
        plan = day_plan(day, read_schedule(model, solution, len(day)), state, expected, portfolio)
        if earlier is not None and not self._guarantee.is_kept(earlier, plan):
            return earlier
        self.plans[day.start] = plan
        return plan

    def _model(self, steps: int) -> PlantModel:
        if steps not in self._models:
            if len(self._models) >= _MODELS_KEPT:
                self._models.popitem()
            self._models[steps] = PlantModel(
                "grm", self.context.portfolio, self.shape(steps), self.context.solver
            )
        return self._models[steps]
