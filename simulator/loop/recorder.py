"""Settles a delivered day and writes it to the results."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...markets.clearing.clearing import BlockAward, Clearing
from ...markets.settlement.ledger import Lines
from ...markets.settlement.trades import Meter, Statement
from ...markets.settling import settle
from ...models.assets.base import AssetReading, Setpoint
from ...models.shortfalls import Shortfalls
from ..results.journal import Journal
from ..setup.world import World
from .agent import Agent
from .exchange import TradingDay
from .plant_run import Site

_METERED = ("power_mw", "gas_mw", *Shortfalls._fields)
_DUE = ("fcr_due_up_share", "fcr_due_down_share")
_PLANNED = {
    "planned_mw": "power_mw",
    "planned_up_mw": "up_mw",
    "planned_down_mw": "down_mw",
    "planned_fcr_up_mw": "fcr_up_mw",
    "planned_fcr_down_mw": "fcr_down_mw",
}
_REST = Setpoint()


class Recorder:
    """Turns a day's clearings and readings into table rows."""

    def __init__(self, world: World, journal: Journal, reference_price: Floats) -> None:
        self._world = world
        self._journal = journal
        self._reference_price = reference_price
        self._times = world.data.calendar.times.view(np.int64)

    def record(self, day: TradingDay, sites: Sequence[Site]) -> None:
        span = slice(day.steps.start, day.steps.stop)
        inputs = {name: self._world.data.columns[name][span] for name in self._world.columns}
        self._journal.add("inputs", inputs | {"time": self._times[span]})
        for labels, clearing in day.clearings:
            self._clearing(labels, clearing)
        for site in sites:
            lines = self._settle(day, site)
            self._expected(day, site.agent, lines)
            self._solves(site.agent)

    def _clearing(self, labels: Mapping[str, Any], clearing: Clearing) -> None:
        times = self._times[clearing.steps.start : clearing.steps.stop]
        figures = {
            "price": clearing.price,
            "average_price": clearing.average_price,
            "volume_mw": clearing.volume_mw,
        }
        # Energy with no price was not on offer.
        rows = ~np.isnan(clearing.price) if clearing.product.kind == "energy" else slice(None)
        self._journal.add(
            "clearing", {"time": times[rows], **labels, **{k: v[rows] for k, v in figures.items()}}
        )
        for agent, own in clearing.columns.items():
            offered = np.nonzero(clearing.offered_mw[:, own])
            orders = {
                "time": times[offered[0]],
                "agent": agent,
                **labels,
                "price": clearing.limit[:, own][offered],
                "offered_mw": clearing.offered_mw[:, own][offered],
                "awarded_mw": clearing.awarded_mw[:, own][offered],
            }
            if awards := clearing.blocks.get(agent):
                # The sum of its accepted blocks has no limit of its own.
                orders["price"][offered[1] == own.stop - own.start - 1] = np.nan
                self._blocks({"agent": agent, **labels}, times, awards)
            self._journal.add("orders", orders)

    def _blocks(self, labels: Mapping[str, Any], times: Any, awards: Sequence[BlockAward]) -> None:
        for number, (bid, shares) in enumerate(awards):
            assert bid.ties
            block, _ = offered = np.nonzero(bid.volume_mw)
            parents = np.array(bid.ties.parents)[block]
            rows = {
                "time": times[offered[1]],
                "kind": bid.ties.kind,
                "order": number,
                "block": block,
                "parent": np.where(parents < 0, np.nan, parents),
                "price": bid.price[offered],
                "min_share": np.array(bid.ties.min_shares)[block],
                "share": shares[block],
                "offered_mw": bid.volume_mw[offered],
                "awarded_mw": bid.volume_mw[offered] * shares[block],
            }
            self._journal.add("blocks", {**labels, **rows})

    def _settle(self, day: TradingDay, site: Site) -> Lines:
        agent = site.agent
        steps = day.steps
        world = self._world
        times = self._times[steps.start : steps.stop]
        metered = _columns(_METERED, ((r.power_mw, r.gas_mw, *r.shortfalls) for r in site.readings))
        due = _columns(_DUE, site.due_shares)
        assets = {name: mw.reshape(len(steps), -1) for name, mw in self._dispatch(site, times).items()}
        both_ways_mw = np.minimum(assets["charge_mw"], assets["discharge_mw"])
        # What other assets give or take keeps a store's reversal from reaching the grid.
        one_way_mw = np.abs(assets["power_mw"]) * (both_ways_mw == 0)
        metered["two_way_mw"] = np.maximum((both_ways_mw - one_way_mw).sum(axis=1), 0)
        metered["response_mw"] = assets["response_mw"].sum(axis=1)
        self._journal.add(
            "meter", {"time": times, "agent": agent.name, **metered, **due, **agent.account.during(steps)}
        )
        del metered["undelivered_mw"]
        costs = {name: assets[name].sum(axis=1) for name in ("degradation_cost", "operation_cost")}
        price = self._reference_price[steps.start : steps.stop]
        hours = world.data.calendar.step_hours
        statement = Statement(steps, hours, day.trades[agent.name], Meter(**metered, **costs), price)
        lines = settle(world.timetable.markets.values(), statement, world.data, agent.portfolio.fees)
        self._journal.add("ledger", {"time": self._times[lines.step], "agent": agent.name, **lines._asdict()})
        if assets["discomfort_k"].any():
            agent.warn("a zone left its comfort limits during the day that ended")
        return lines

    def _dispatch(self, site: Site, times: Any) -> dict[str, Floats]:
        names = [asset.name for asset in site.agent.portfolio.assets]
        assets = _columns(
            AssetReading._fields, chain.from_iterable(reading.assets for reading in site.readings)
        )
        setpoints = (points.get(name, _REST) for points in site.setpoints for name in names)
        planned = _columns(tuple(_PLANNED), map(attrgetter(*_PLANNED.values()), setpoints))
        keys = {"time": times.repeat(len(names)), "agent": site.agent.name, "asset": names * len(times)}
        self._journal.add("dispatch", keys | assets | planned)
        return assets

    def _expected(self, day: TradingDay, agent: Agent, lines: Lines) -> None:
        if expected := agent.expected.pop(day.day, None):
            rows = {
                "time": [self._times[day.steps.start]] * len(expected),
                "day": np.datetime64(day.day, "D").astype(np.int64),
                "agent": agent.name,
                "item": expected,
                "expected": list(expected.values()),
                "realised": [lines.amount[lines.item == item].sum() for item in expected],
            }
            self._journal.add("expected", rows)

    def _solves(self, agent: Agent) -> None:
        if agent.solves:
            minutes, records = zip(*agent.solves, strict=True)
            fields = ("model", "status", "objective", "bound", "seconds")
            rows: Mapping[str, Any] = {name: list(map(attrgetter(name), records)) for name in fields}
            times = list(map(self._world.data.calendar.instant, minutes))
            self._journal.add("solves", {"time": times, "agent": agent.name, **rows})
            agent.solves.clear()


def _columns(names: Sequence[str], rows: Iterable[Iterable[float]]) -> dict[str, Floats]:
    cells = np.fromiter(chain.from_iterable(rows), np.float64)
    return dict(zip(names, cells.reshape(-1, len(names)).T, strict=True))
