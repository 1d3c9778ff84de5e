"""An agent in the loop: its strategy, kept to the contract."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from ...agents.strategy import Context, Gate, Resumable, Step
from ...data.arrays import Floats
from ...data.errors import InputError
from ...data.view import MarketView
from ...markets.bids import Bid, conform, ordered_gas_mw
from ...markets.rules import Market
from ...models.assets.base import Setpoint
from ...models.assets.chp import Chp
from ...models.solver.settings import SolveRecord
from ..scenario.settings import AgentSettings
from .accounts import Account
from .clock import Clock
from .faults import StrategyError, check_plain, checked_expectations, checked_schedule, checked_setpoints
from .world import World

_MAX_WARNINGS = 50
_FAILURES = (Exception, SystemExit)
"""A strategy that calls sys.exit() must not end the run as if it were done."""


class Agent:
    """Asks the strategy, checks its answers, and keeps what it reports."""

    def __init__(
        self, name: str, settings: AgentSettings, world: World, clock: Clock, prices: Floats
    ) -> None:
        scenario = world.scenario
        self.name = name
        self.settings = settings
        self.portfolio = settings.portfolio
        self.markets: tuple[Market, ...] = tuple(
            market for market in world.gates if market in settings.markets
        )
        self.account = Account(name, prices)
        self.expected: dict[date, dict[str, float]] = {}
        self.solves: list[tuple[int, SolveRecord]] = []
        """Those not yet written, each with its minute."""
        self._warnings: dict[str, tuple[int, int]] = {}
        self._world = world
        self._clock = clock
        self._assets = dict.fromkeys(asset.name for asset in settings.assets)
        self._rng = np.random.default_rng([scenario.seed, *settings.name.encode()])  # copies draw alike

        strategy, forecaster = scenario.strategy_class(settings), scenario.forecaster_class(settings)
        foresight = bool(getattr(strategy, "foresight", False))
        self.exact_nowcast = foresight or scenario.nowcast == "exact"
        gates = {str(market): gate for market, gate in world.gates.items()}
        view = MarketView(world.data, gates, clock.minute, foresight=foresight)
        try:
            self._forecaster = forecaster(view)
            context = Context(
                agent=name,
                portfolio=self.portfolio,
                markets=self.markets,
                rules=scenario.market,
                view=view,
                position=self.account.position,
                forecaster=self._forecaster,
                settings=scenario.strategy_settings(settings),
                solver=scenario.solver,
                exact_nowcast=self.exact_nowcast,
                rng=self._rng,
                record_solve=self._record_solve,
                warn=self.warn,
            )
            self._strategy = strategy(context)
        except _FAILURES as error:
            raise self._fault("setting up", error) from None

    def bid(self, gate: Gate) -> tuple[Bid, ...]:
        try:
            answer = self._strategy.bid(gate)
            if answer is None:
                self.warn(f"it waited at the {gate.market} gate, with too little history to forecast")
                return ()
            self.expected.setdefault(gate.day, {}).update(checked_expectations(answer))
            if answer.reserve_schedule_mw is not None:
                schedule_mw = checked_schedule(answer.reserve_schedule_mw, gate.steps)
                self.account.set("reserve_schedule_mw", gate.steps, schedule_mw)
            bids = conform(
                answer.orders, gate.market, gate.steps, self._world.scenario.market, self._world.data.calendar
            )
            gas_mw = ordered_gas_mw(bids, gate.steps)
            if gas_mw.any() and not self.portfolio.of_kind(Chp):
                raise InputError("it orders gas, but none of its assets burns any; leave the GasOrder out")
        except _FAILURES as error:
            raise self._fault(f"bidding in {gate.market} for {gate.day}", error) from None
        if gate.market == "day_ahead":
            self.account.set("gas_bought_mw", gate.steps, gas_mw)
        return bids

    def dispatch(self, step: Step) -> Mapping[str, Setpoint]:
        try:
            return checked_setpoints(self._strategy.dispatch(step), self._assets)
        except _FAILURES as error:
            raise self._fault("dispatching", error) from None

    def warn(self, text: str) -> None:
        if text not in self._warnings and len(self._warnings) >= _MAX_WARNINGS:
            text = f"it gave other warnings beyond the first {_MAX_WARNINGS}"
        count, first_minute = self._warnings.get(text, (0, self._clock.minute()))
        self._warnings[text] = count + 1, first_minute

    @property
    def warnings(self) -> list[str]:
        lines = []
        for text, (count, minute) in self._warnings.items():
            how_often = "once," if count == 1 else f"{count:,} times, first"
            lines.append(f"{self.name}: {text.rstrip('.')} ({how_often} at {self._spell(minute)}).")
        return lines

    @property
    def forgetful_part(self) -> str | None:
        """The strategy or forecaster whose memory a checkpoint cannot hold, if any."""
        if not isinstance(self._strategy, Resumable):
            return self.settings.strategy
        # Built-in forecasters are pure functions of the view.
        is_users = self.settings.forecaster in self._world.scenario.code_files()
        return self.settings.forecaster if is_users and not isinstance(self._forecaster, Resumable) else None

    def checkpoint(self, day: date) -> dict[str, Any]:
        """JSON data from which to go on at the start of `day`."""
        try:
            memories = [part.checkpoint() for part in self._resumable_parts()]
            check_plain(memories)
        except _FAILURES as error:
            raise self._fault("saving a checkpoint", error) from None
        return {
            "memories": memories,
            "rng": self._rng.bit_generator.state,
            "account": self.account.checkpoint(self._world.data.calendar.steps_of(day)),
            "expected": self.expected.get(day, {}),
            "warnings": self._warnings,
        }

    def restore(self, checkpoint: Mapping[str, Any], day: date) -> None:
        for name, values in checkpoint["account"].items():
            self.account.set(name, self._world.data.calendar.steps_of(day), values)
        try:
            for part, memory in zip(self._resumable_parts(), checkpoint["memories"], strict=True):
                part.restore(memory)
        except _FAILURES as error:
            raise self._fault("restoring a checkpoint", error) from None
        self._rng.bit_generator.state = checkpoint["rng"]
        self.expected = {day: checkpoint["expected"]}
        self._warnings = {text: (count, minute) for text, (count, minute) in checkpoint["warnings"].items()}
        self.solves.clear()

    def _resumable_parts(self) -> list[Resumable]:
        return [part for part in (self._forecaster, self._strategy) if isinstance(part, Resumable)]

    def _record_solve(self, record: SolveRecord) -> None:
        self.solves.append((self._clock.minute(), record))
        if record.status == "time_limit":
            self.warn(f"a {record.model} solve reached solver.time_limit, so results depend on the machine")

    def _fault(self, doing: str, error: BaseException) -> StrategyError:
        when = self._spell(self._clock.minute())
        return StrategyError(
            f"agent {self.name!r} (strategy {self.settings.strategy}) failed at {when}, {doing}", error
        )

    def _spell(self, minute: int) -> str:
        return self._world.data.calendar.local_time(minute).isoformat(" ", "minutes")
