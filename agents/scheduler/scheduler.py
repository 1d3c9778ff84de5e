"""The daily cycle: plan at a day's first gate, and plan again when there is news."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from math import inf
from time import perf_counter
from typing import Any, ClassVar

import numpy as np

from ...data.core.products import REFERENCE_PRICE, Limit
from ...markets.orders.orders import EnergyOrder
from ...markets.settlement.trades import Trade
from ...models.assets.base import AssetState
from ...models.grm import Grm
from ...models.inputs import ModelInputs
from ...models.planning.schedule import Schedule, read_schedule
from ...models.planning.trading import ENERGY
from ...models.portfolio import Portfolio
from ...models.solver.basis import Basis
from ..strategy import Bids, Context, Gate, Step
from .continuous import ContinuousTrader
from .day_plan import DayPlan, day_plan
from .guarantee import Guarantee
from .hindsight import Hindsight
from .inputs import Expected, InputBuilder, TooLittleHistoryError
from .orders import orders_for
from .projection import projected_state
from .settings import PlanOptions
from .valuation import Valuation

State = Mapping[str, AssetState]
# There is a model for each length of horizon, and for each set of limits.
_MODELS_KEPT = 8
_DRIFT_SHARE = 0.1


class Scheduler:
    """Solves the GRM, the daily generation and reserve schedule, around what the agent already holds."""

    builder_type: ClassVar[type[InputBuilder]] = InputBuilder

    def __init__(
        self, context: Context, options: PlanOptions, on_change: Callable[[Sequence[DayPlan]], None]
    ) -> None:
        """`on_change` gets today's plan, followed by tomorrow's, whenever either is new."""
        self.context = context
        self.options = options
        self.builder = (Hindsight if options.foresight else self.builder_type)(context, options)
        self.plans: dict[date, DayPlan] = {}
        self._on_change = on_change
        self._calendar = context.view.calendar
        self._model = lru_cache(_MODELS_KEPT * len(self.batches))(self._build_model)
        self._bases: dict[str, Basis] = {}
        """By the time of day at which a plan begins, and its length. Yesterday's is much like today's."""
        self._today = date.min
        self._review_minute = -inf
        self._guarantee = Guarantee(self.builder)
        for gap in self._guarantee.gaps():
            context.warn(gap)
        trades = self.builder.continuous and (context.view.has_quotes or not options.foresight)
        self.trader = ContinuousTrader(self.builder) if trades else None
        self._trades_all = bool(self.trader and self.trader.trades_all)

    def bid(self, gate: Gate) -> Bids | None:
        if (product := gate.products[0]).kind == "activation":
            return Bids()  # The energy prices of its capacity offers stand.
        if product.is_continuous:
            return self._bid_continuously(gate)
        if self._trades_all and product.kind == "energy" and not self.builder.takes_position(product):
            return Bids()
        if (plan := self.plan_for(gate)) is None:
            return None
        providers_mw = [
            plan.schedule.assets[a.name].baseline_mw for a in self.context.portfolio.giving("capacity")
        ]
        return Bids(
            orders_for(gate, plan, self.builder),
            sum(providers_mw, np.zeros(len(gate.steps))) if self.builder.holds("capacity") else None,
            self._expected(gate, plan),
        )

    def _bid_continuously(self, gate: Gate) -> Bids | None:
        steps = gate.steps
        plan = self.plans.get(gate.day)
        # The GRM is for what couples assets and markets. Stores that sell only energy need none.
        needs_plan = self.builder.reserves or not self._trades_all
        if needs_plan and (plan is None or steps.start < plan.steps.start or self._has_drifted(gate)):
            if self.replan(
                range(steps.start, self._calendar.steps_of(gate.day).stop), gate.state, gate.next_step
            ):
                self._announce()
            if (plan := self.plans.get(gate.day)) is None:
                return None
        if self.trader is not None:
            try:
                return self.trader.bid(gate)
            except TooLittleHistoryError:
                return None
        assert plan
        row = steps.start - plan.steps.start
        planned_mw = plan.schedule.bids_mw["sold"][row : row + len(steps)]
        return Bids([EnergyOrder(planned_mw - self.builder.held_mw(gate.products[0], steps))])

    def _has_drifted(self, gate: Gate) -> bool:
        """Once an hour: whether a store that trades by the GRM's plan lies far from it."""
        now = gate.next_step
        plan = self.plans.get(self._today)
        if (
            self.trader is None
            or self._trades_all
            or plan is None
            or now % self._calendar.steps_per_hour
            or now - 1 not in plan.steps
        ):
            return False
        return gate.day == self._today and any(
            abs(
                gate.state[s.name].energy_mwh
                - plan.schedule.assets[s.name].energy_mwh[now - 1 - plan.steps.start]
            )
            > _DRIFT_SHARE * s.energy_mwh
            for s in self.context.portfolio.stores
            if s not in self.builder.free_stores
        )

    def plan_for(self, gate: Gate) -> DayPlan | None:
        """The plan for a gate's steps. Each energy gate after the day-ahead one has prices of its own."""
        plan = self.plans.get(gate.day)
        product = gate.products[0]
        has_news = product.kind == "energy" and product.price_column != REFERENCE_PRICE
        if (
            plan is None
            or gate.steps.start < plan.steps.start
            or self.is_outdated(plan, None)
            or (has_news and not self.options.foresight)
        ):
            plan = self.replan(
                range(gate.steps.start, self._calendar.steps_of(gate.day).stop), gate.state, gate.next_step
            )
            if plan is not None:
                self._announce()
        return plan and plan.part(gate.steps)

    def has_plan_for(self, step: Step) -> bool:
        """The plan is reviewed at midnight, and after each result that comes during its day."""
        if self.context.view.minute >= self._review_minute:
            self._review(step)
        plan = self.plans.get(self._today)
        return plan is not None and step.index in plan.steps

    def keep(self, plan: DayPlan) -> DayPlan:
        """Take a plan for the rest of its day. The steps before it keep the earlier one."""
        day = self._calendar.day_of(plan.steps.start)
        self.plans[day] = plan.after(self.plans[day]) if day in self.plans else plan
        if self.trader:
            self.trader.take([plan for _, plan in sorted(self.plans.items())])
        return self.plans[day]

    def traded(self, trade: Trade) -> None:
        """Take note of an award. Plans read the position, so only block orders need this."""

    def checkpoint(self) -> dict[str, Any]:
        plans = [plan.to_json() for plan in self.plans.values()]
        bases = {key: basis.checkpoint() for key, basis in self._bases.items()}
        return {
            "plans": plans,
            "trader": self.trader and self.trader.checkpoint(),
            "bases": bases,
            "inputs": self.builder.checkpoint(),
        }

    def restore(self, checkpoint: Any) -> None:
        for plan in map(DayPlan.from_json, checkpoint["plans"]):
            self.keep(plan)
        self.builder.restore(checkpoint["inputs"])
        if self.trader:
            self.trader.restore(checkpoint["trader"])
        for key, statuses in checkpoint["bases"].items():
            self._bases.setdefault(key, Basis()).restore(statuses)

    def is_outdated(self, plan: DayPlan, state: State | None) -> bool:
        """Whether awards differ from the plan by more than rounding. `state` is given at midnight."""
        if self.options.foresight:
            # With no redispatch to absorb them, even differences from rounding need a new plan.
            drifts_mwh = [abs(own.energy_mwh - plan.start_mwh[name]) for name, own in (state or {}).items()]
            return max([self._award_gap_mw(plan), *drifts_mwh]) > 1e-6
        orders = 1 + len(self.context.portfolio.renewables)
        return self._award_gap_mw(plan) > self.context.rules.volume_step_mw * max(1, orders / 2) + 1e-6

    def replan(self, steps: range, state: State, next_step: int) -> DayPlan | None:
        """Plan `steps`, which end with their day, from the `state` that holds at `next_step`."""
        horizon = self.builder.horizon(steps)
        try:
            expected = self.builder.over(horizon, len(steps))
        except TooLittleHistoryError:
            return None
        start = state
        between = range(next_step, steps.start)
        running = next((plan for plan in self.plans.values() if next_step in plan.steps), None)
        if between and running is not None:
            running = running.part(between)
            start = projected_state(self.context.portfolio, state, running, self._calendar.step_hours)
        if self.trader and between:
            start = {**start, **self._traded_state(state, between)}
        self._guarantee.allow_for_pending(expected.inputs, running, between, state, start)
        earlier = self.plans.get(self._calendar.day_of(steps.start))
        earlier = earlier.part(steps) if earlier is not None and steps.start in earlier.steps else None
        if earlier is not None:
            self._guarantee.hold_to(expected.inputs, earlier, horizon)
        if (plan := self.solve(steps, horizon, start, expected)) is None:
            return None
        return self.keep(plan if earlier is None or self._guarantee.is_kept(earlier, plan) else earlier)

    def _traded_state(self, state: State, steps: range) -> State:
        """Where trading leaves the stores after `steps`: as their position says, within the envelope.

        With no position, there is time to bring them to its middle.
        """
        builder = self.builder
        valuation = Valuation(
            builder, [p.part(steps) for p in self.plans.values() if steps[0] in p.steps], steps
        )
        stores = builder.free_stores
        unplanned_mw = self.context.position.sold_mw[steps.start : steps.stop] - valuation.baseline_mw(
            self.context.portfolio.assets
        )
        unplanned_mw *= self._trades_all / (sum(store.power_mw for store in stores) or 1)
        has_position = any(builder.takes_position(p) for p in builder.products if p.kind == "energy")
        traded = {}
        for store in stores:
            limits = valuation.limits(store, builder.extra_hours())
            range_mwh = limits.floor_mwh.item(-1), limits.ceiling_mwh.item(-1)
            power_mw = valuation.of(store, "power_mw") + unplanned_mw * store.power_mw
            energy_mwh = (
                state[store.name].energy_mwh + store.energy_change_mwh(power_mw, valuation.hours).sum()
            )
            if not has_position and len(steps) > 2 * builder.closed_steps:
                energy_mwh = sum(range_mwh) / 2
            energy_mwh = store.within_limits_mwh(min(max(energy_mwh, range_mwh[0]), range_mwh[1]))
            traded[store.name] = state[store.name]._replace(
                energy_mwh=float(energy_mwh), power_mw=power_mw.item(-1)
            )
        return traded

    def solve(self, steps: range, horizon: range, state: State, expected: Expected) -> DayPlan | None:
        limits = self.builder.limits(self._calendar.day_of(steps.start))
        schedule = self.schedule(steps, horizon, state, expected.inputs, limits)
        return day_plan(steps, schedule, state, expected, self.context.portfolio)

    @cached_property
    def batches(self) -> list[Portfolio]:
        """The parts of the plant that each have a model."""
        return [self.context.portfolio]

    def schedule(
        self, steps: range, horizon: range, state: State, inputs: ModelInputs, limits: tuple[Limit, ...]
    ) -> Schedule:
        return self.solved(0, steps, horizon, state, inputs, limits)

    def solved(
        self,
        batch: int,
        steps: range,
        horizon: range,
        state: State,
        inputs: ModelInputs,
        limits: tuple[Limit, ...],
    ) -> Schedule:
        model = self._model(batch, len(horizon), limits)
        started = perf_counter()
        if model.program.matrix.is_large:
            key = f"{self._calendar.hour[steps.start]}h {len(horizon)} {batch}"
            model.program.keep(self._bases.setdefault(key, Basis()))
        solution = model.solve(state, inputs)
        self.context.record_solve(solution.record("grm", started))
        return read_schedule(model, solution, len(steps))

    def _build_model(self, batch: int, steps: int, limits: tuple[Limit, ...]) -> Grm:
        shape = replace(self.builder.shape(steps), limits=limits)
        return Grm("grm", self.batches[batch], shape, self.context.solver)

    def _review(self, step: Step) -> None:
        day = self._calendar.day_of(step.index)
        minute = self.context.view.minute
        is_new = day != self._today
        self._today = day
        results = (gate.result_minute for gate in self.builder.gates(day) if gate.result_minute > minute)
        self._review_minute = min(results, default=self._calendar.end_minute(day))
        self.plans = {key: plan for key, plan in self.plans.items() if key >= day}
        if (plan := self.plans.get(day)) is None:
            return
        if step.index < plan.steps.start:  # Its history sufficed only for a later gate.
            self._review_minute = min(self._review_minute, plan.steps.start * self._calendar.step_minutes)
            return
        rest = range(step.index, plan.steps.stop)
        if not self._trades_all and self.is_outdated(plan.part(rest), step.state if is_new else None):
            self.replan(rest, step.state, step.index)
        self._announce()

    def _announce(self) -> None:
        if self._today in self.plans:
            self._on_change([plan for _, plan in sorted(self.plans.items())])

    def _award_gap_mw(self, plan: DayPlan) -> float:
        """The largest difference between a bid and its award, where no gate is left to change it."""
        gaps_mw = (
            np.abs(self.builder.held_mw(product, plan.steps) - plan.schedule.bids_mw[product.key])
            * ~self.builder.is_open(product, plan.steps)
            for product in self.builder.products
            if product.kind != "fuel" and not (product.kind == "energy" and self.trader)
        )
        return max((float(gap_mw.max()) for gap_mw in gaps_mw), default=0.0)

    def _expected(self, gate: Gate, plan: DayPlan) -> dict[str, float]:
        """A plan has one price for its whole position, so it speaks only for the first energy trade."""
        gates = [g for g in self.builder.gates(gate.day) if g.energy]
        amounts = dict(plan.schedule.amounts)
        trades_again = len(gates) + bool(self.builder.continuous) > 1
        if trades_again and (self.options.foresight or self.context.view.minute > gates[0].minute):
            return {}
        energy = amounts.pop(ENERGY)
        if share := self.builder.fees.optimiser_share:
            own_items = {"degradation", "operation", *(asset.item for asset in self.context.portfolio.assets)}
            margin = energy + sum(v for item, v in amounts.items() if item not in own_items)
            amounts["fees"] = amounts.get("fees", 0.0) - share * max(margin, 0)
        return {first.products[0].name: energy for first in gates[:1]} | amounts
