"""Settles a delivered day and writes it to the results."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from ...data.core.arrays import Floats, Ints
from ...markets.clearing.clearing import BlockAward, Clearing
from ...markets.settlement.ledger import Lines
from ...markets.settlement.trades import Meter, Statement
from ...markets.settling import settle
from ...models.assets.base import AssetReading
from ...models.obligation import Setpoint
from ..results.journal import Journal
from ..setup.world import World
from .agent import Agent
from .exchange import TradingDay
from .plant_run import PlantRun

_REST = Setpoint()


class Recorder:
    """Turns a day's clearings and readings into table rows."""

    def __init__(self, world: World, journal: Journal, reference_price: Floats) -> None:
        self._world = world
        self._journal = journal
        self._reference_price = reference_price
        self._times = world.data.calendar.times.view(np.int64)

    def record(self, day: TradingDay, runs: Iterable[PlantRun]) -> None:
        inputs = {name: self._world.data.optional(name, day.steps) for name in self._world.columns}
        self._journal.add("inputs", inputs | {"time": self._times[day.steps]})
        day.close_steps()
        for clearing, closed_at in day.clearings:
            self._clearing(clearing, closed_at)
        for run in runs:
            lines = self._settle(day, run)
            self._expected(day, run.agent, lines)
            self._solves(run.agent)

    def _clearing(self, clearing: Clearing, closed_at: Ints) -> None:
        times = self._times[clearing.steps.start : clearing.steps.stop]
        labels = {"market": clearing.product.name, "detail": clearing.product.detail}
        by_step = {
            "time": times,
            "closed_at": closed_at,
            "price": clearing.price,
            "average_price": clearing.average_price,
            "volume_mw": clearing.volume_mw,
        }
        # Energy with no price was not on offer.
        rows = ~np.isnan(clearing.price) if clearing.product.kind == "energy" else slice(None)
        self._journal.add("clearing", labels | {name: values[rows] for name, values in by_step.items()})
        for agent, own in clearing.columns.items():
            offered = np.nonzero(clearing.offered_mw[:, own])
            orders = {
                "time": times[offered[0]],
                "closed_at": closed_at[offered[0]],
                "agent": agent,
                **labels,
                "price": clearing.limit[:, own][offered],
                "offered_mw": clearing.offered_mw[:, own][offered],
                "awarded_mw": clearing.awarded_mw[:, own][offered],
            }
            if awards := clearing.blocks.get(agent):
                # The sum of its accepted blocks has no limit of its own.
                orders["price"][offered[1] == own.stop - own.start - 1] = np.nan
                self._blocks({"agent": agent, "closed_at": closed_at.item(0), **labels}, times, awards)
            self._journal.add("orders", orders)

    def _blocks(self, labels: Mapping[str, Any], times: Any, awards: Sequence[BlockAward]) -> None:
        for number, (bid, shares) in enumerate(awards):
            assert bid.ties
            block, row = offered = np.nonzero(bid.volume_mw)
            parents = np.array(bid.ties.parents)[block]
            rows = {
                "time": times[row],
                **labels,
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
            self._journal.add("blocks", rows)

    def _settle(self, day: TradingDay, run: PlantRun) -> Lines:
        agent = run.agent
        steps = day.steps
        world = self._world
        times = self._times[steps]
        assets = self._dispatch(run, times)
        meter = self._meter(run, assets, steps)
        self._journal.add("meter", {"time": times, "agent": agent.name, **meter})
        costs = {"degradation": assets["degradation_cost"].sum(axis=1)}
        items = np.array([asset.item for asset in agent.portfolio.assets])
        costs |= {
            item: assets["operation_cost"][:, items == item].sum(axis=1)
            for item in dict.fromkeys(items.tolist())
        }
        assets_mw = {
            asset.name: mw for asset, mw in zip(agent.portfolio.assets, assets["power_mw"].T, strict=True)
        }
        price = self._reference_price[steps]
        hours = world.data.calendar.step_hours
        statement = Statement(steps, hours, day.trades[agent.name], meter, price, assets_mw, costs)
        lines = settle(world.timetable.markets.values(), statement, world.data, agent.portfolio.contracts)
        self._journal.add("ledger", {"time": self._times[lines.step], "agent": agent.name, **lines._asdict()})
        if assets["discomfort_k"].any():
            agent.warn("a zone left its comfort limits during the day that ended")
        return lines

    def _meter(self, run: PlantRun, assets: Mapping[str, Floats], steps: range) -> Meter:
        kinds = self._world.tables["meter"]
        meter = Meter({name: np.zeros(len(steps)) for name in kinds if kinds[name] == "number"})
        for row, reading in enumerate(run.readings):
            for column, value in reading.reserve.items():
                meter[column][row] = value
        meter |= {name: assets[name].sum(axis=1) for name in ("power_mw", "gas_mw", "response_mw")}
        both_ways_mw = np.minimum(assets["charge_mw"], assets["discharge_mw"])
        # What other assets give or take keeps a store's reversal from reaching the grid.
        one_way_mw = np.abs(assets["power_mw"]) * (both_ways_mw == 0)
        meter["two_way_mw"] = np.maximum((both_ways_mw - one_way_mw).sum(axis=1), 0)
        meter["undelivered_mw"] = meter["undelivered_up_mw"] - meter["undelivered_down_mw"]
        meter |= run.agent.account.during(steps)
        return meter

    def _dispatch(self, run: PlantRun, times: Any) -> dict[str, Floats]:
        """Write each asset's rows, and return its readings with a row for each step."""
        names = [asset.name for asset in run.agent.portfolio.assets]
        readings = [reading.assets[name] for reading in run.readings for name in names]
        cells = np.fromiter(chain.from_iterable(readings), np.float64).reshape(len(readings), -1)
        assets = dict(zip(AssetReading._fields, cells.T, strict=True))
        setpoints = [points.get(name, _REST) for points in run.setpoints for name in names]
        # The columns of reserves that only other agents trade stay at 0.
        planned: dict[str, Any] = {c: 0.0 for c in self._world.tables["dispatch"] if c.startswith("planned_")}
        planned["planned_mw"] = [point.power_mw for point in setpoints]
        for part in run.plant.parts:
            planned[f"planned_{part.key}_mw"] = [point.part_mw(part.key) for point in setpoints]
        keys = {"time": times.repeat(len(names)), "agent": run.agent.name, "asset": names * len(times)}
        self._journal.add("dispatch", keys | assets | planned)
        return {name: values.reshape(len(times), -1) for name, values in assets.items()}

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
