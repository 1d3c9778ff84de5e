"""Plans and runs a plant whose aFRR comes from its one store, by stochastic dynamic programming."""

from collections.abc import Mapping
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ....data.arrays import Floats
from ....markets.bids import round_reserve
from ....models.assets.backing import NoBacking
from ....models.assets.base import Setpoint
from ....models.assets.degradation import Throughput
from ....models.assets.renewable import Renewable
from ....models.assets.storage import Battery, Store
from ....models.outlook import Outlook
from ....models.schedule import Schedule
from ....models.solver.settings import SolveRecord
from ....models.stochastic.day import UncertainDay, row
from ....models.stochastic.response import Draw, Promise, Response
from ....models.stochastic.search import Freedom, improve
from ...planning.day_plan import DayPlan
from ...planning.gates import cleared_steps
from ...planning.setpoints import activated_shares
from ...strategy import Gate, Step
from .beliefs import PATHS, Beliefs

_FIRST_STRIDES = (0.12, 0.06)
_LATER_STRIDES = (0.04,)


def lone_store(beliefs: Beliefs) -> Store | None:
    """The plant's store, if the recursion suits it: stored energy must be all that ties steps together."""
    context, portfolio = beliefs.context, beliefs.context.portfolio
    stores, renewables = portfolio.of_kind(Store), portfolio.of_kind(Renewable)
    # A merit order calls all or nothing for hours on end, which independent steps describe poorly.
    if context.rules.afrr_activation != "pro-rata":
        return None
    if not beliefs.trades_afrr or beliefs.trades_fcr or "day_ahead" not in context.markets:
        return None
    if len(stores) != 1 or portfolio.afrr_assets != stores or len(portfolio.assets) > 1 + len(renewables):
        return None
    (store,), assets = stores, (*stores, *renewables)
    is_plain = (
        not any(asset.min_power_mw or asset.ramp_mw_per_min for asset in assets)
        and portfolio.power_range_mw[1] >= sum(asset.power_mw for asset in assets)
        and store.day_end_range_mwh == (store.min_mwh, store.max_mwh)
        and (not isinstance(store, Battery) or isinstance(store.backing, NoBacking))
        and not (isinstance(store.degradation, Throughput) and store.degradation.peak_cost_per_mw)
    )
    return store if is_plain else None


class _Today(NamedTuple):
    steps: range
    day: UncertainDay
    promise: Promise
    values: Floats
    imbalance_prices: Floats
    """Long and short, as [step, side], around the cleared day-ahead price."""


class StoreOperator:
    """Revises the GRM's plan for the store at each gate, and chooses the store's power in each step."""

    def __init__(self, beliefs: Beliefs, store: Store) -> None:
        self._beliefs, self._context, self._store = beliefs, beliefs.context, store
        self._response = Response(
            store,
            beliefs.calendar.step_hours,
            counts_wear=beliefs.settings.plan_degradation,
            sees_draw=beliefs.context.exact_nowcast,
        )
        renewables = self._context.portfolio.of_kind(Renewable)
        self._renewables = sorted(renewables, key=lambda asset: asset.running_cost_per_mwh)
        self._today: _Today | None = None

    def revised(self, plan: DayPlan, gate: Gate) -> DayPlan:
        """The plan with a better baseline and reserve for the store. Wind and solar keep their bids."""
        outlook = self._outlook(plan.steps)
        day = UncertainDay(self._response, *self._beliefs.spread_out(plan.steps, outlook))
        started, freedom = perf_counter(), self._freedom(plan.steps, outlook)
        start_mwh = self._midnight_mwh(gate)
        strides = _FIRST_STRIDES if gate.market == self._context.markets[0] else _LATER_STRIDES
        promise, values = improve(day, self._promise(plan), freedom, start_mwh, strides)
        walk = list(day.walk(promise, values, start_mwh))

        schedule, name = plan.schedule, self._store.name
        own = schedule.assets[name]._replace(
            power_mw=np.mean([step.power_mw for step in walk], axis=1),
            energy_mwh=np.mean([step.end_mwh for step in walk], axis=1),
            baseline_mw=promise.baseline_mw,
            up_mw=promise.up_mw,
            down_mw=promise.down_mw,
        )
        bids_mw = {**schedule.bids_mw, "sold": promise.sold_mw, "up": promise.up_mw, "down": promise.down_mw}
        amounts = {**schedule.amounts, **day.amounts(promise, walk)}
        seconds = perf_counter() - started
        self._context.record_solve(SolveRecord("recursion", "feasible", sum(amounts.values()), None, seconds))
        prices = {**plan.prices, "day_ahead": day.prices.day_ahead} if freedom.sale_is_open else plan.prices
        return plan._replace(
            schedule=Schedule(bids_mw, {**schedule.assets, name: own}, amounts), prices=prices
        )

    def begin(self, plan: DayPlan) -> None:
        """Work out what stored energy is worth today, for the awards and the latest forecasts."""
        prices, paths = self._beliefs.spread_out(plan.steps, self._outlook(plan.steps))
        # The store goes by the prices that it bid on, or it would trade their surprise through imbalance.
        surprise = prices.day_ahead - plan.prices["day_ahead"]
        calm = prices._replace(
            day_ahead=plan.prices["day_ahead"], long=prices.long - surprise, short=prices.short - surprise
        )
        day, promise = UncertainDay(self._response, calm, paths), self._promise(plan)
        values, _ = day.values(promise, day.repeated_worth(promise))
        self._today = _Today(plan.steps, day, promise, values, np.column_stack([prices.long, prices.short]))

    def setpoints(self, step: Step) -> Mapping[str, Setpoint]:
        assert self._today is not None
        steps, day, promise, values, imbalance_prices = self._today
        t, duty = step.index - steps.start, step.duty
        promise, called_mw = row(promise, t), duty.activated_up_mw - duty.activated_down_mw
        prices = imbalance_prices[t]
        baseline_mw = float(promise.baseline_mw)
        if self._response.sees_draw:
            _, others_mw = self._run_renewables(step, duty.sold_mw - baseline_mw, *prices)
            draw = Draw(*np.array([[*activated_shares(duty), others_mw]]).T)
            start_mwh = np.array([step.state[self._store.name].energy_mwh])
            baseline_mw = day.answer(t, promise, draw, start_mwh, values[t]).power_mw.item() - called_mw
        setpoints, _ = self._run_renewables(step, duty.sold_mw - baseline_mw, *prices)
        return setpoints | {self._store.name: Setpoint(baseline_mw)}

    def _run_renewables(
        self, step: Step, owed_mw: float, long_price: float, short_price: float
    ) -> tuple[dict[str, Setpoint], float]:
        """Their setpoints and their total power. Each runs as far as a MWh is worth its running cost."""
        setpoints, total_mw = {}, 0.0
        for asset in self._renewables:
            cost = asset.running_cost_per_mwh
            wanted_mw = (
                asset.power_mw if long_price >= cost else max(owed_mw - total_mw, 0) * (short_price >= cost)
            )
            setpoints[asset.name] = Setpoint(float(wanted_mw))
            total_mw += min(wanted_mw, float(asset.available_mw(step.conditions[asset.column])))
        return setpoints, total_mw

    def _outlook(self, steps: range) -> Outlook:
        return self._beliefs.over(steps, len(steps)).outlook

    def _promise(self, plan: DayPlan) -> Promise:
        """The awards where a market has cleared, and the plan elsewhere."""
        position, rows = self._context.position, slice(plan.steps.start, plan.steps.stop)
        bids_mw = dict(plan.schedule.bids_mw)
        if cleared_steps(self._context, "day_ahead") >= rows.stop:
            bids_mw["sold"] = position.sold_mw[rows]
        if cleared_steps(self._context, "afrr") >= rows.stop:
            bids_mw |= {"up": position.up_mw[rows], "down": position.down_mw[rows]}
        baseline_mw = plan.schedule.assets[self._store.name].baseline_mw
        return Promise(bids_mw["sold"], baseline_mw, bids_mw["up"], bids_mw["down"])

    def _freedom(self, steps: range, outlook: Outlook) -> Freedom:
        return Freedom(
            sale_is_open=cleared_steps(self._context, "day_ahead") < steps.stop,
            reserve_is_open=cleared_steps(self._context, "afrr") < steps.stop,
            most_up_mw=np.asarray(outlook.up.volume.high_mw),
            most_down_mw=np.asarray(outlook.down.volume.high_mw),
            up_ratio=None if outlook.up_ratio is None else np.asarray(outlook.up_ratio),
            same_block=np.asarray(outlook.up.same_block),
            tradable=partial(round_reserve, rules=self._context.rules),
        )

    def _midnight_mwh(self, gate: Gate) -> Floats:
        """Where the rest of today may leave the store, by path."""
        energy_mwh = np.full(PATHS, gate.state[self._store.name].energy_mwh)
        if self._today is not None and gate.next_step in self._today.steps:
            steps, day, promise, values, _ = self._today
            *_, last = day.walk(promise, values, energy_mwh, gate.next_step - steps.start)
            # Tomorrow's paths go on from these, as the recorded days behind them did.
            energy_mwh = last.end_mwh
        return energy_mwh
