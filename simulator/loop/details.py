"""Detail that is too large to keep for every step: whole merit orders, and the frequency's own samples."""

from collections.abc import Sequence

import numpy as np

from ...data.core.products import NOMINAL_HZ
from ...markets.clearing.clearing import Clearing, RankedBid
from ..results.journal import Journal
from ..setup.world import World
from .agent import Agent
from .exchange import TradingDay
from .grid import GridDay

_MERIT_ORDER_DAYS = 12
_FREQUENCY_EVENTS = 3


class Details:
    """Picks the steps that a reader would want to see, and writes them in full."""

    def __init__(self, world: World, journal: Journal) -> None:
        self.events: list[list[float]] = []
        """The largest frequency deviations so far, each with its step."""
        self._world = world
        self._journal = journal
        self._times = world.data.calendar.times.view(np.int64)
        days = world.scenario.days
        self._sampled_days = {(2 * n + 1) * days // (2 * _MERIT_ORDER_DAYS) for n in range(_MERIT_ORDER_DAYS)}

    def record(self, day: TradingDay, grid: GridDay | None) -> None:
        if (day.day - self._world.scenario.start).days in self._sampled_days:
            for clearing, closed_at in day.clearings:
                if not clearing.product.is_continuous:
                    self._merit_order(clearing, closed_at.item(0))
        if grid is not None:
            self._journal.add("frequency", {"time": self._times[day.steps], **grid.columns})
            deviation_hz = np.maximum(
                NOMINAL_HZ - grid.columns["lowest_hz"], grid.columns["highest_hz"] - NOMINAL_HZ
            )
            event = [float(deviation_hz.max()), day.steps[int(deviation_hz.argmax())]]
            self.events = sorted([*self.events, event], reverse=True)[:_FREQUENCY_EVENTS]

    def record_events(self, agents: Sequence[Agent]) -> None:
        """Write each event's step and its neighbours sample by sample, once the run is over."""
        world = self._world
        step_us = world.data.calendar.step_minutes * 60_000_000
        near = {int(step) + shift for _, step in self.events for shift in (-1, 0, 1)}
        for step in sorted(step for step in near if step in world.steps):
            hz = world.frequency_hz(step)
            times = self._times[step] + np.arange(len(hz)) * step_us // len(hz)
            for agent in agents:
                if products := world.responses(agent.markets):
                    due_mw = sum(
                        p.share_due(hz).clip(-p.acts("down"), p.acts("up"))
                        * agent.account.awards_mw[p.key][step]
                        for p in products
                    )
                    self._journal.add(
                        "response", {"time": times, "agent": agent.name, "frequency_hz": hz, "due_mw": due_mw}
                    )

    def _merit_order(self, clearing: Clearing, closed_at: int) -> None:
        """The step in which the agents won most and, among those, the market traded most."""
        won_mw = sum(
            (np.abs(clearing.awarded_to(agent)) for agent in clearing.columns), np.zeros(len(clearing.steps))
        )
        step = clearing.steps[int(np.lexsort((clearing.volume_mw, won_mw))[-1])]
        if (bids := clearing.merit_order(step)) and not np.isnan(clearing.price[step - clearing.steps.start]):
            rows = {
                "time": [self._times[step]] * len(bids),
                "market": clearing.product.name,
                "detail": clearing.product.detail,
                "closed_at": closed_at,
            }
            columns = dict(zip(RankedBid._fields, zip(*bids, strict=True), strict=True))
            self._journal.add("merit_orders", rows | columns)
