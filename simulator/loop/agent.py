"""An agent in the loop: its strategy, kept to the contract."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ...agents.forecasts.remembered import RememberedForecaster
from ...agents.registry import FORECASTER_NAMES
from ...agents.strategy import Bids, Context, Gate, Resumable, Step
from ...data.core.arrays import Floats, read_only
from ...data.core.errors import InputError
from ...data.core.products import GateClosure, Product
from ...data.core.view import MarketView
from ...markets.orders.bids import Cut, conform_step
from ...markets.orders.prequalification import DatedLimits, Prequalification
from ...markets.settlement.trades import Trade
from ...models.portfolio import Portfolio
from ...models.solver.settings import SolveRecord
from ..results.tables import item_labels
from ..scenario.settings import AgentSettings
from ..setup.caveats import stand_ins
from ..setup.world import World
from .accounts import Account
from .clock import Clock
from .faults import StrategyError, check_plain, checked_expectations, checked_schedule
from .warm_up import WarmUp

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
        self.portfolio = settings.under(scenario.market)
        self.markets = world.markets_of(settings)
        self.products = list(dict.fromkeys(world.products_of(settings)))
        self.account = Account(prices, world.timetable.products(scenario.start), self.products)
        self.expected: dict[date, dict[str, float]] = {}
        self.solves: list[tuple[int, SolveRecord]] = []
        """Those not yet written, each with its minute."""
        self._warnings: dict[str, tuple[int, int]] = {}
        self._world = world
        self._calendar = world.data.calendar
        self._clock = clock
        self._items = dict.fromkeys([*item_labels(), *(p.name for p in self.account.products.values())])
        self._rng = np.random.default_rng([scenario.seed, *settings.name.encode()])  # copies draw alike

        strategy = scenario.strategy_class(settings)
        forecaster = scenario.forecaster_class(settings)
        foresight = bool(getattr(strategy, "foresight", False))
        self.exact_nowcast = foresight or scenario.nowcast == "exact"
        view = MarketView(world.data, world.timetable.publication_of, clock.minute, foresight=foresight)
        self._view = view
        self.warm_up = WarmUp(settings, view)
        self._qualify()
        self._cuts: dict[str, tuple[float, int]] = {}
        """By what was cut and why: the MWh, and the minute of the first time."""
        try:
            answers = world.forecasts if settings.forecaster == "regression" and not foresight else None
            own = self.warm_up.forecaster_view
            self._forecaster: Any = RememberedForecaster(own, answers) if answers else forecaster(own)
            self.context = Context(
                agent=name,
                portfolio=self.portfolio,
                markets=self.markets,
                rules=scenario.market.as_of(scenario.start),
                view=view,
                position=self.account.position,
                forecaster=self._forecaster,
                settings=scenario.strategy_settings(settings),
                solver=scenario.solver,
                exact_nowcast=self.exact_nowcast,
                rng=self._rng,
                record_solve=self._record_solve,
                warn=self.warn,
                script=world.scripts.get(settings.name),
            )
            self._strategy = strategy(self.context)
        except _FAILURES as error:
            raise self._fault("setting up", error) from None
        self.listens = hasattr(self._strategy, "traded")
        """Whether its strategy wants to be told of its trades."""

    def take_faded(self, portfolio: Portfolio) -> None:
        """Go on with less capacity, if any has faded. A resumable strategy is rebuilt around its memory."""
        if portfolio is self.portfolio:
            return
        self.portfolio = portfolio
        self.context = replace(self.context, portfolio=portfolio)
        self._qualify()
        if not isinstance(self._strategy, Resumable):
            return
        # Building it again must leave no trace, or a resumed run would differ from a whole one.
        drawn = self._rng.bit_generator.state
        warnings = dict(self._warnings)
        try:
            memory = json.loads(json.dumps(self._strategy.checkpoint()))
            self._strategy = self._world.scenario.strategy_class(self.settings)(self.context)
            self._strategy.restore(memory)
        except _FAILURES as error:
            raise self._fault("taking up a faded battery", error) from None
        self._rng.bit_generator.state = drawn
        self._warnings = warnings

    def _qualify(self) -> None:
        limits = DatedLimits(self._products_on, self._world.scenario.market, self.portfolio)
        self._prequalification = Prequalification(limits, self.portfolio.power_range_mw, self._calendar)

    def _products_on(self, day: date) -> list[Product]:
        return [product for product in self._world.timetable.products_on(day) if product in self.products]

    def decide(self, question: Gate | Step, accept: Callable[[Any], None]) -> None:
        """Hand the strategy's answer to `accept`. A fault in either is the strategy's."""
        is_step = isinstance(question, Step)
        try:
            accept(self._strategy.dispatch(question) if is_step else self._strategy.bid(question))
        except _FAILURES as error:
            doing = "dispatching" if is_step else f"bidding in {question.market} for {question.day}"
            raise self._fault(doing, error) from None

    def tell(self, trade: Trade) -> None:
        """Activation is left out, since a strategy learns of that only as each step begins."""
        if self.listens and trade.product.kind != "activation":
            try:
                self._strategy.traded(
                    Trade._make(read_only(v.copy()) if type(v) is np.ndarray else v for v in trade)
                )
            except _FAILURES as error:
                raise self._fault("being told of a trade", error) from None

    def checked_bids(
        self, gate: GateClosure, held_mw: Mapping[str, Floats] | float, answer: Any
    ) -> Sequence[Any]:
        """An answer at a gate as bids. Nothing of it is kept unless all of it is sound.

        `held_mw` has its trades by product key or, at a gate for one step's energy, its net sale.
        """
        if answer is None:
            self.warn(self.warm_up.note_wait(gate))
            return ()
        if not isinstance(answer, Bids):
            raise InputError(f"bid returned {answer!r:.60}; return Bids([order, ...]), or None to wait")
        expected = answer.expected and checked_expectations(answer.expected, self._items)
        schedule_mw = answer.reserve_schedule_mw
        schedule_mw = None if schedule_mw is None else checked_schedule(schedule_mw, gate.steps)
        cuts: list[Cut] = []
        qualifies = self._world.scenario.market.prequalification
        if isinstance(held_mw, float | int):
            bids = conform_step(answer.orders, gate, self._calendar, cuts)
            bids = self._prequalification.admit_step(bids, gate, held_mw, cuts) if qualifies else bids
        else:
            bids = self._world.timetable.markets[gate.market].check(answer.orders, gate, self._calendar, cuts)
            if any(bid.product.kind == "fuel" for bid in bids) and not self.portfolio.most_gas_mw:
                raise InputError("it orders gas, but none of its assets burns any; leave the GasOrder out")
            bids = self._prequalification.admit(bids, gate, held_mw, cuts) if qualifies else bids

        for product, reason, volume_mw in cuts:
            if volume_mw > 0:
                text = f"of its orders in {product.name} were cut, because {reason}"
                total_mwh, first_minute = self._cuts.get(text, (0.0, gate.minute))
                self._cuts[text] = total_mwh + volume_mw * self._calendar.step_hours, first_minute
        if bids:
            self.warm_up.note_bid(gate)
        if expected:
            self.expected.setdefault(gate.day, {}).update(expected)
        if schedule_mw is not None:
            self.account.nominated_mw[gate.steps.start : gate.steps.stop] = schedule_mw
        return bids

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
            lines.append(f"{text.rstrip('.')} ({how_often} at {self._calendar.spell(minute)}).")
        for text, (total_mwh, minute) in self._cuts.items():
            lines.append(f"{total_mwh:,.2f} MW-hours {text} (first at {self._calendar.spell(minute)}).")
        if not self._world.data.synthetic and (
            read := stand_ins(self._world.scenario, sorted(self._view.columns_read))
        ):
            lines.append(
                f"it read {' and '.join(read)} from each day's first gate on. A system operator's "
                "forecast is due only by 18:00, so it stands in for a trader's own; market.publication "
                "sets the time."
            )
        return [f"{self.name}: {line}" for line in lines]

    @property
    def forgetful_part(self) -> str | None:
        """The strategy or forecaster whose memory a checkpoint cannot hold, if any."""
        if not isinstance(self._strategy, Resumable):
            return self.settings.strategy
        # Built-in forecasters are pure functions of the view.
        is_users = self.settings.forecaster not in FORECASTER_NAMES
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
            "nomination": self.account.nominated_mw[self._calendar.steps_of(day)].tolist(),
            "expected": self.expected.get(day, {}),
            "warnings": self._warnings,
            "cuts": self._cuts,
            **self.warm_up.checkpoint(day),
            "columns_read": sorted(self._view.columns_read),
        }

    def restore(self, checkpoint: Mapping[str, Any], day: date) -> None:
        self.account.nominated_mw[self._calendar.steps_of(day)] = checkpoint["nomination"]
        try:
            for part, memory in zip(self._resumable_parts(), checkpoint["memories"], strict=True):
                part.restore(memory)
        except _FAILURES as error:
            raise self._fault("restoring a checkpoint", error) from None
        self._rng.bit_generator.state = checkpoint["rng"]
        self.expected = {day: checkpoint["expected"]}
        self._warnings = dict(checkpoint["warnings"])
        self._cuts = dict(checkpoint["cuts"])
        self._view.columns_read.update(checkpoint["columns_read"])
        self.warm_up.restore(checkpoint)
        self.solves.clear()

    def _resumable_parts(self) -> list[Resumable]:
        return [part for part in (self._forecaster, self._strategy) if isinstance(part, Resumable)]

    def _record_solve(self, record: SolveRecord) -> None:
        self.solves.append((self._clock.minute(), record))
        if record.status == "time_limit":
            self.warn(f"a {record.model} solve reached solver.time_limit, so results depend on the machine")

    def _fault(self, doing: str, error: BaseException) -> StrategyError:
        when = self._calendar.spell(self._clock.minute())
        return StrategyError(
            f"agent {self.name!r} (strategy {self.settings.strategy}) failed at {when}, {doing}", error
        )
