"""The SimPy processes: one for each market, agent and plant, and one that settles the days."""

from collections.abc import Callable, Generator, Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl
import simpy

from ...agents.strategy import Gate
from ...markets.rules import Market
from ..results.journal import Journal
from .accounts import SERIES
from .agent import Agent
from .clock import Clock, Turn
from .closeups import CloseUps
from .exchange import TradingDay
from .grid import GridDay
from .recorder import Recorder
from .site import Site
from .world import World

Process = Generator[simpy.Event, Any, None]
_DAY = timedelta(days=1)


class Twin:
    """Simulates a world from its first gate, or from a checkpoint, to its last step."""

    def __init__(self, world: World, journal: Journal, checkpoint: Mapping[str, Any] | None = None) -> None:
        self._world = world
        self._journal = journal
        self._calendar = calendar = world.data.calendar
        self.day = date.fromisoformat(checkpoint["day"]) if checkpoint else world.scenario.start
        """The first delivery day that is not yet settled."""
        self._first_auction_day = self.day + _DAY if checkpoint else self.day
        self._clock = Clock(calendar.steps_of(self._first_auction_day - _DAY).start * calendar.step_minutes)
        self._prices = np.full(calendar.size, np.nan)
        self.agents = [
            Agent(name, settings, world, self._clock, self._prices)
            for settings in world.scenario.agents
            for name in settings.names
        ]
        self._sites = [Site(agent, world) for agent in self.agents]
        self._days: dict[date, TradingDay] = {}
        self._recorder = Recorder(world, journal)
        self._closeups = CloseUps(world, journal)
        if checkpoint:
            self._restore(checkpoint)

    def run(self, after_day: Callable[[], None]) -> None:
        """`after_day` is called at each midnight, once the day is written. It may take a `checkpoint`."""
        env, steps = self._clock.env, self._calendar.steps_of(self.day, self._world.scenario.end)
        for market in self._world.gates:
            env.process(self._market(market))
        for site in self._sites:
            env.process(self._agent(site, steps))
            env.process(self._plant(site, steps))
        env.run(env.process(self._settlement(after_day)))
        self._closeups.record_events(self.agents)
        self._journal.commit()

    def _market(self, market: Market) -> Process:
        """Close the gate on the day before each delivery day, and announce the awards a minute later."""
        traders = [site for site in self._sites if market in site.agent.markets]
        day = self._first_auction_day
        while day <= self._world.scenario.end:
            minute = self._calendar.minute_at(day - _DAY, self._world.gates[market])
            yield self._clock.until(minute, Turn.GATE)
            trading = self._trading_day(day)
            bids = {
                site.agent.name: site.agent.bid(
                    Gate(market, day, trading.steps, site.plant.state, site.next_step)
                )
                for site in traders
            }
            yield self._clock.until(minute + 1, Turn.AWARDS)
            clearings = trading.clear(market, bids)
            for site in traders:
                site.agent.account.award(clearings)
            if market == "day_ahead":
                self._announce_prices(trading)
            day += _DAY

    def _agent(self, site: Site, steps: range) -> Process:
        until, step_minutes = self._clock.until, self._calendar.step_minutes
        for step in steps:
            yield until(step * step_minutes, Turn.DISPATCH)
            site.dispatch()

    def _plant(self, site: Site, steps: range) -> Process:
        """A step's outcome shows only at its end, so a gate within the step learns nothing from it."""
        until, step_minutes = self._clock.until, self._calendar.step_minutes
        for step in steps:
            yield until((step + 1) * step_minutes, Turn.METER)
            site.deliver()

    def _settlement(self, after_day: Callable[[], None]) -> Process:
        """A step's lines depend on that step alone, so a day's steps are settled together."""
        step_minutes = self._calendar.step_minutes
        yield self._clock.until(self._calendar.steps_of(self.day).start * step_minutes, Turn.MIDNIGHT)
        while self.day <= self._world.scenario.end:
            trading = self._days.pop(self.day)
            trading.activate()
            grid = GridDay(self._world, trading.steps) if self._world.frequencies else None
            for site in self._sites:
                site.begin(trading, grid)
            yield self._clock.until(trading.steps.stop * step_minutes, Turn.MIDNIGHT)
            self._recorder.record(trading, self._sites)
            self._closeups.record(trading, grid)
            self._journal.commit()
            self.day += _DAY
            after_day()

    def _trading_day(self, day: date) -> TradingDay:
        if day not in self._days:
            self._days[day] = TradingDay(self._world, day)
        return self._days[day]

    def _announce_prices(self, trading: TradingDay) -> None:
        self._prices[trading.steps.start : trading.steps.stop] = trading.clearings["day_ahead"].price

    def checkpoint(self) -> dict[str, Any]:
        """JSON data from which to go on at the start of `day`, whose gates have closed."""
        return {
            "day": self.day.isoformat(),
            "bids": self._days[self.day].checkpoint(),
            "agents": [agent.checkpoint(self.day) for agent in self.agents],
            "sites": [site.checkpoint() for site in self._sites],
            "events": self._closeups.events,
            "journal": self._journal.checkpoint(),
        }

    def _restore(self, checkpoint: Mapping[str, Any]) -> None:
        self._restore_past_awards()
        trading = self._trading_day(self.day)
        trading.restore(checkpoint["bids"])
        self._announce_prices(trading)
        self._closeups.events = checkpoint["events"]
        for site, plant, agent in zip(self._sites, checkpoint["sites"], checkpoint["agents"], strict=True):
            site.restore(plant)
            site.agent.restore(agent, self.day)

    def _restore_past_awards(self) -> None:
        """They are in the tables already, which keeps a checkpoint small however long the run."""
        accounts = {agent.name: agent.account for agent in self.agents}
        for piece in self._journal.read("meter"):
            for (name,), rows in pl.DataFrame(piece).group_by("agent"):
                steps = self._calendar.times.searchsorted(rows["time"].to_numpy())
                for column in SERIES:
                    accounts[str(name)].series[column][steps] = rows[column].to_numpy()
        for piece in self._journal.read("clearing"):
            rows = pl.DataFrame(piece).filter(market="day_ahead")
            self._prices[self._calendar.times.searchsorted(rows["time"].to_numpy())] = rows[
                "price"
            ].to_numpy()
