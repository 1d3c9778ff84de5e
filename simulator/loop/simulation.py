"""The SimPy processes: one for each market, agent and plant, and one that settles the days."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from datetime import date, time, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import simpy

from ...agents.strategy import Bids, Context, Gate, Step
from ...data.core.errors import InputError
from ...data.core.products import REFERENCE_PRICE, GateClosure
from ...markets.clearing.clearing import BidsByAgent, Clearing
from ...markets.orders.bids import Bid, StepBid
from ...markets.settlement.trades import Trade
from ...models.assets.base import AssetState
from ...models.obligation import Setpoint
from ..errors import choose_from
from ..results.journal import Journal
from ..results.results import JournalResults, Results
from ..results.summary import findings, heavy_fines, missed_targets
from ..setup.world import World
from .accounts import Account
from .agent import Agent
from .clock import Clock, Turn
from .details import Details
from .exchange import TradingDay
from .grid import GridDay
from .plant_run import PlantRun
from .recorder import Recorder

Process = Generator[simpy.Event, Any, None]
_DAY = timedelta(days=1)


class Decision(NamedTuple):
    """What an agent must decide before the simulation can go on."""

    agent: str
    question: Gate | Step
    """A `Gate` is answered with `Bids`, and a `Step` with a `Setpoint` by asset name."""


class Simulation:
    """Runs until an agent must decide, and goes on when given the answer. `vppsim.start` makes one."""

    def __init__(
        self,
        world: World,
        journal: Journal,
        record: Mapping[str, Any],
        checkpoint: Mapping[str, Any] | None = None,
        after_day: Callable[[], None] = lambda: None,
    ) -> None:
        """`after_day` is called at each midnight, once the day is written. It may take a checkpoint."""
        self._world = world
        self._journal = journal
        self._record = record
        self._calendar = calendar = world.data.calendar
        self.day = date.fromisoformat(checkpoint["day"]) if checkpoint else world.scenario.start
        """The first delivery day that is not yet settled."""
        first_day = self.day if checkpoint else self.day - _DAY
        self._clock = Clock(calendar.steps_of(first_day).start * calendar.step_minutes)
        self._prices = np.full(calendar.size, np.nan)
        self._runs = {
            name: PlantRun(Agent(name, settings, world, self._clock, self._prices), world)
            for settings in world.scenario.agents
            for name in settings.names
        }
        self._agents = [run.agent for run in self._runs.values()]
        self._days: dict[date, TradingDay] = {}
        self._recorder = Recorder(world, journal, self._prices)
        self._details = Details(world, journal)
        self._waiting: deque[tuple[Decision, Callable[[Any], None]]] = deque()
        fillers = {name: market.step_filler(world.data) for name, market in world.timetable.markets.items()}
        self._fillers = {name: filler for name, filler in fillers.items() if filler}
        self._is_restoring = bool(checkpoint)
        if checkpoint:
            self._restore(checkpoint)
        self._is_restoring = False
        env = self._clock.env
        steps = calendar.steps_of(self.day, world.scenario.end)
        for turn, market in enumerate(world.timetable.markets, start=Turn.GATE):
            env.process(self._market(market, first_day, turn))
        for run in self._runs.values():
            env.process(self._agent(run, steps))
            env.process(self._plant(run, steps))
        self._after_day = after_day
        self._has_settled = False
        self._finished = False
        env.process(self._settlement())

    def advance(self) -> Decision | None:
        """Run until an agent must decide.

        Returns:
            The decision, which stays the next until it is answered. None at the end.
        """
        step = self._clock.env.step
        while not self._waiting and not self._finished:
            step()
            if self._has_settled:
                self._has_settled = False
                self._after_day()
        return self._waiting[0][0] if self._waiting else None

    def answer(self, answer: Bids | Mapping[str, Setpoint] | None) -> None:
        """Decide as a strategy would.

        Args:
            answer: For a `Gate`, `Bids` or None to wait. For a `Step`, a `Setpoint` by asset name.

        Raises:
            InputError: No decision is waiting, or the answer makes no sense. Nothing has changed.
        """
        self._next()[1](answer)
        self._waiting.popleft()

    def ask_strategy(self) -> None:
        """Leave the decision to the agent's strategy.

        Raises:
            InputError: No decision is waiting.
        """
        decision, accept = self._next()
        self._runs[decision.agent].agent.decide(decision.question, accept)
        self._waiting.popleft()

    def context(self, agent: str) -> Context:
        """What an agent's strategy is given: the view of the data, its position, its forecaster.

        Args:
            agent: Its name, as in a `Decision`.

        Returns:
            The context, which follows the clock.

        Raises:
            InputError: There is no such agent.
        """
        return self._run_of(agent).agent.context

    def state(self, agent: str) -> Mapping[str, AssetState]:
        """An agent's assets after the last step that was delivered.

        Args:
            agent: Its name, as in a `Decision`.

        Returns:
            Each asset's state, by name.

        Raises:
            InputError: There is no such agent.
        """
        return self._run_of(agent).plant.state

    def _run_of(self, agent: str) -> PlantRun:
        if agent not in self._runs:
            raise InputError(f"no agent is called {agent!r}; {choose_from(self._runs, agent)}")
        return self._runs[agent]

    def results(self) -> Results:
        """The days settled so far, in memory."""
        results = JournalResults(self._journal, self.outcome())
        if self._finished:
            results.warnings.extend([*findings(results.summary), *heavy_fines(results.scan("ledger"))])
            results.warnings.extend(missed_targets(self._world.scenario, results.scan("dispatch")))
        return results

    def _next(self) -> tuple[Decision, Callable[[Any], None]]:
        if not self._waiting:
            raise InputError("no decision is waiting; call advance() first, and stop once it returns None")
        return self._waiting[0]

    def _market(self, name: str, wall_day: date, turn: int) -> Process:
        """Close each of the market's gates. On any day, those of that day and of the next can close."""
        scenario = self._world.scenario
        timetable = self._world.timetable
        traders = [run for run in self._runs.values() if name in run.agent.markets]
        submit = self._submit_step if name in self._fillers else self._submit
        while wall_day <= scenario.end:
            days = (day for day in (wall_day, wall_day + _DAY) if scenario.start <= day <= scenario.end)
            first = self._calendar.minute_at(wall_day, time())
            stop = self._calendar.end_minute(wall_day)
            gates = [
                g
                for day in days
                for g in timetable.gates(day)
                if g.market == name and first <= g.minute < stop
            ]
            for gate in sorted(gates, key=lambda gate: gate.minute):
                if not timetable.markets[name].is_held(gate, self._world.data):
                    continue
                yield self._clock.until(gate.minute, turn)
                bids: dict[str, Sequence[Bid]] = {}
                for run in traders if gate.takes_orders else ():
                    question = Gate(name, gate.day, gate.steps, run.plant.state, run.next_step, gate.products)
                    accept = partial(submit, bids, run.agent, gate)
                    self._waiting.append((Decision(run.agent.name, question), accept))
                if name not in self._fillers:
                    # The clock stands still until every decision is answered.
                    yield self._clock.until(gate.minute, turn)
                    self._close(gate, bids)
            wall_day += _DAY

    def _agent(self, run: PlantRun, steps: range) -> Process:
        until = self._clock.until
        step_minutes = self._calendar.step_minutes
        name = run.agent.name
        for step in steps:
            yield until(step * step_minutes, Turn.DISPATCH)
            self._waiting.append((Decision(name, run.question()), run.accept))

    def _plant(self, run: PlantRun, steps: range) -> Process:
        """A step's outcome shows only at its end, so a gate within the step learns nothing from it."""
        until = self._clock.until
        step_minutes = self._calendar.step_minutes
        for step in steps:
            yield until((step + 1) * step_minutes, Turn.METER)
            run.deliver()

    def _settlement(self) -> Process:
        """A step's lines depend on that step alone, so a day's steps are settled together."""
        world = self._world
        runs = self._runs.values()
        responses = world.responses(world.timetable.markets) if world.frequencies else ()
        yield self._clock.until(self._calendar.end_minute(self.day - _DAY), Turn.MIDNIGHT)
        while self.day <= world.scenario.end:
            grid = GridDay(world, self._calendar.steps_of(self.day), responses) if responses else None
            for run in runs:
                run.begin(grid)
            yield self._clock.until(self._calendar.end_minute(self.day), Turn.MIDNIGHT)
            trading = self._days.pop(self.day)
            self._recorder.record(trading, runs)
            self._details.record(trading, grid)
            if self.day == world.scenario.end:
                self._details.record_events(self._agents)
            self._journal.commit()
            for run in runs:
                run.age()
            self.day += _DAY
            self._has_settled = True
        self._finished = True

    def _trading(self, day: date) -> TradingDay:
        if day not in self._days:
            self._days[day] = TradingDay(self._world, day)
        return self._days[day]

    def _submit(self, bids: dict[str, Sequence[Bid]], agent: Agent, gate: GateClosure, answer: Any) -> None:
        bids[agent.name] = agent.checked_bids(
            gate, self._trading(gate.day).held_mw(agent.name, gate.steps), answer
        )

    def _submit_step(self, _: object, agent: Agent, gate: GateClosure, answer: Any) -> None:
        """Such orders are filled at once, since what one agent gets depends on no other."""
        held_mw = self._trading(gate.day).sold_mw(agent.name, gate.steps.start)
        if bids := agent.checked_bids(gate, held_mw, answer):
            filled_mw = self._fill(gate, agent.name, bids)
            if agent.listens:
                # The price is not yet published.
                unknown = np.full(1, np.nan)
                agent.tell(
                    Trade(gate.market, gate.products[0], gate.steps, np.array([filled_mw]), unknown, unknown)
                )

    def _fill(self, gate: GateClosure, agent: str, bids: Sequence[StepBid]) -> float:
        filled_mw = self._fillers[gate.market](gate.steps.start, bids)
        self._trading(gate.day).note_fill(gate, agent, bids, filled_mw)
        self._runs[agent].agent.account.awards_mw["sold"][gate.steps.start] += filled_mw
        return filled_mw

    def _close(self, gate: GateClosure, bids: BidsByAgent) -> None:
        announce = partial(self._announce, *self._trading(gate.day).clear(gate, bids))
        if gate.result_minute <= self._clock.minute():
            announce()
        else:
            self._clock.until(gate.result_minute, Turn.AWARDS).callbacks.append(announce)

    def _announce(
        self, clearings: Sequence[Clearing], trades: Sequence[tuple[str, Trade]], *_: object
    ) -> None:
        for agent, trade in trades:
            self._runs[agent].agent.account.book(trade)
        for clearing in clearings:
            if clearing.product.price_column == REFERENCE_PRICE:
                self._prices[clearing.steps] = clearing.price
        for agent, trade in () if self._is_restoring else trades:
            self._runs[agent].agent.tell(trade)

    def outcome(self) -> dict[str, Any]:
        """The content of `run.json`, for the days settled so far."""
        warnings = [*self._world.warnings, *(warning for agent in self._agents for warning in agent.warnings)]
        days_done = (self.day - self._world.scenario.start).days
        waited = {agent.name: days for agent in self._agents if (days := agent.warm_up.days_without_history)}
        outcome = {"finished": self._finished, "days_done": days_done, "days_without_history": waited}
        return {**self._record, **outcome, "warnings": warnings}

    @property
    def forgetful_part(self) -> str | None:
        """A strategy or forecaster whose memory a checkpoint cannot hold, if any."""
        return next(filter(None, (agent.forgetful_part for agent in self._agents)), None)

    def checkpoint(self) -> dict[str, Any]:
        """JSON data from which to go on at the start of `day`."""
        return {
            "day": self.day.isoformat(),
            "bids": self._days[self.day].checkpoint(),
            "agents": [agent.checkpoint(self.day) for agent in self._agents],
            "sites": [run.checkpoint() for run in self._runs.values()],
            "events": self._details.events,
            "journal": self._journal.checkpoint(),
        }

    def _restore(self, checkpoint: Mapping[str, Any]) -> None:
        self._restore_past_awards()
        trading = self._trading(self.day)
        for gate, bids in trading.closed_gates(checkpoint["bids"]):
            self._close(gate, bids)
        for entry in trading.closed_steps(checkpoint["bids"]):
            self._fill(*entry)
        self._details.events = checkpoint["events"]
        for run, plant, agent in zip(
            self._runs.values(), checkpoint["sites"], checkpoint["agents"], strict=True
        ):
            run.restore(plant)
            run.agent.restore(agent, self.day)

    def _restore_past_awards(self) -> None:
        """They are in the tables already, which keeps a checkpoint small however long the run."""
        steps_at = self._calendar.times.searchsorted
        for account, rows in self._past_rows("meter"):
            steps = steps_at(rows["time"].to_numpy())
            account.nominated_mw[steps] = rows["reserve_schedule_mw"].to_numpy()
            for key, product in account.products.items():
                if not product.is_reserve:
                    account.awards_mw[key][steps] = rows[product.meter_column()].to_numpy()
        for account, rows in self._past_rows("orders"):
            for key, product in account.products.items():
                if product.is_reserve:
                    own = rows.filter(market=product.name, detail=product.detail)
                    steps = steps_at(own["time"].to_numpy())
                    np.add.at(account.awards_mw[key], steps, own["awarded_mw"].to_numpy())
        for piece in self._journal.read("clearing"):
            rows = pl.DataFrame(piece).filter(market="day_ahead")
            self._prices[steps_at(rows["time"].to_numpy())] = rows["price"].to_numpy()

    def _past_rows(self, table: str) -> Iterator[tuple[Account, pl.DataFrame]]:
        """The rows that a table has so far, in pieces, each with its agent's account."""
        for piece in self._journal.read(table):
            for (name,), rows in pl.DataFrame(piece).group_by("agent"):
                yield self._runs[str(name)].agent.account, rows
