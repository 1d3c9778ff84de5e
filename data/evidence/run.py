"""What the audit may look at: a run's tables, and its scenario as plain data from `run.json`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from ...simulator.results.results import Results
from ...simulator.results.tables import TABLES
from ..core.errors import InputError
from ..core.settings import parse_duration

Keys = Mapping[str, Any]

STORES = ("battery", "thermal-store")
INTRADAY = ("intraday_auction", "intraday_continuous")
"""These trade a step at several gates, or at none."""
GATE = ["time", "market", "detail", "closed_at"]
"""The columns that name one step of one gate."""
MARKETS_OF_GATE = {
    "day_ahead": ("day_ahead",),
    "intraday_auction": (),
    "intraday_continuous": (),
    "afrr": ("afrr_up_capacity", "afrr_down_capacity", "afrr_up_energy", "afrr_down_energy"),
    "afrr_energy": (),
    "fcr": ("fcr_capacity",),
}
_TYPES = {
    "time": pl.Datetime("us", "UTC"),
    "day": pl.Date,
    "text": pl.String,
    "number": pl.Float64,
    "money": pl.Float64,
}
_UP = pl.col("activated_up_mw")
_DOWN = pl.col("activated_down_mw")
_UP_USED, _DOWN_USED = (
    mw / pl.when(pl.col(sold) + 1e-9 >= mw).then(sold).otherwise(_UP + _DOWN)
    for mw, sold in ((_UP, "up_mw"), (_DOWN, "down_mw"))
)
UP_TIME = pl.when(_DOWN == 0).then(1.0).when(_UP == 0).then(0.0).otherwise(_UP_USED / (_UP_USED + _DOWN_USED))
"""The share of a step of `meter` in which activation runs upward."""
_ROWS_AT_ONCE = 1_000_000


class Run:
    """A finished run. Every table gains `row`, its place in the file."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.scenario: Keys = results.record["scenario"]
        self.rules: Keys = self.scenario["market"]
        self.step = parse_duration(self.scenario["step"])
        self.hours = self.step / timedelta(hours=1)
        self.gates: list[str] = results.record["markets"]
        if unknown := [gate for gate in self.gates if gate not in MARKETS_OF_GATE]:
            raise InputError(f"the audit has no rules for the market {unknown[0]}; audit a run without it")
        self.markets = [market for gate in self.gates for market in MARKETS_OF_GATE[gate]]
        """Those with one row for every step."""
        self.services: Sequence[Keys] = self.rules["fcr_services"] if "fcr" in self.gates else ()
        self.detailed = (*INTRADAY, "fcr_capacity") if self.services else INTRADAY
        """Those whose rows are told apart by `detail`."""
        self.markets = [market for market in self.markets if market not in self.detailed]
        self.has_books = bool(self.scenario["data"]["afrr_bids"] or self.scenario["synthetic"]["afrr_bids"])
        self.local_time = pl.col("time").dt.convert_time_zone(self.rules["time_zone"])
        self.day = self.local_time.dt.date()

    @cached_property
    def periods(self) -> list[tuple[pl.Expr, Keys]]:
        """Each set of rules, with whether a row's day falls under it."""
        changes = self.rules.get("changes", {})
        firsts = ["0001-01-01", *sorted(changes), "9999-12-31"]
        periods = []
        rules = dict(self.rules)
        for first, following in pairwise(firsts):
            rules = rules | changes.get(first, {})
            if first <= self.scenario["end"] and following > self.scenario["start"]:
                periods.append(
                    (self.day.is_between(*map(date.fromisoformat, (first, following)), closed="left"), rules)
                )
        return periods

    def hours_of(self, *keys: str) -> float:
        """The first of these rules that is set, in hours."""
        return parse_duration(
            next(self.rules[key] for key in keys if self.rules[key] is not None)
        ) / timedelta(hours=1)

    def by_period(self, value: Callable[[Keys], pl.Expr | float]) -> pl.Expr:
        """A value that follows from the rules of each row's day."""
        return pl.coalesce(pl.when(holds).then(value(rules)) for holds, rules in self.periods)

    def at(self, clock: time, days_before: int = 0) -> pl.Expr:
        """The moment at which the wall clock shows `clock`, on a row's day or before it."""
        zone = ZoneInfo(self.rules["time_zone"])
        days = self.steps.select(self.day.unique()).to_series()
        moments = [
            datetime.combine(day - timedelta(days_before), clock, zone).astimezone(UTC) for day in days
        ]
        return self.day.replace_strict(days, pl.Series(moments, dtype=_TYPES["time"]))

    def block(self, length: str) -> pl.Expr:
        """Numbers the blocks. They follow the wall clock, but an hour that comes twice is sold twice."""
        seconds = int(parse_duration(length).total_seconds())
        if seconds <= 3_600:
            return (pl.col("time") - self.steps["time"][0]).dt.total_seconds() // seconds
        return self.day.cast(pl.Int64) * 24 + self.local_time.dt.hour() // (seconds // 3_600)

    def block_mean(self, value: pl.Expr, key: str) -> pl.Expr:
        """The mean over each block whose length the rule `key` gives."""
        return self.by_period(lambda rules: value.mean().over(self.block(rules[key])))

    @cached_property
    def steps(self) -> pl.DataFrame:
        """The start of every step from the first local midnight to the last."""
        first, last = (date.fromisoformat(self.scenario[key]) for key in ("start", "end"))
        zone = ZoneInfo(self.rules["time_zone"])
        start, end = (datetime.combine(d, time(), zone).astimezone(UTC) for d in (first, last + timedelta(1)))
        return (
            pl.datetime_range(start, end, self.step, closed="left", eager=True)
            .to_frame()
            .select(time=pl.first())
        )

    @cached_property
    def inputs(self) -> pl.DataFrame:
        return self.scan("inputs").drop("row").collect()

    @cached_property
    def clearing(self) -> pl.DataFrame:
        return self.scan("clearing").collect()

    def names_of(self, agent: Keys) -> list[str]:
        """The copies of one `[[agents]]` table."""
        return [copy["name"] for copy in self.results.record["agents"] if copy["copy_of"] == agent["name"]]

    def input(self, column: str) -> pl.Expr:
        """A column of `inputs`, or null if the run has none by that name."""
        return pl.col(f"input {column}") if column in self.inputs.columns else pl.lit(None, pl.Float64)

    def with_inputs(self, rows: pl.DataFrame) -> pl.DataFrame:
        inputs = self.inputs.select("time", pl.exclude("time").name.prefix("input "))
        return rows.join(inputs, on="time", how="left", maintain_order="left")

    def scan(self, name: str) -> pl.LazyFrame:
        table = self.results.scan(name)
        found = table.collect_schema().names()
        kinds = dict.fromkeys(found if name == "inputs" else (), "number") | dict(TABLES[name])
        if lacking := [column for column in kinds if column not in found]:
            path = self.results.folder / f"{name}.parquet"
            raise InputError(f"{path} lacks the column {lacking[0]}; run the scenario again")
        columns = (pl.col(column).cast(_TYPES[kind]) for column, kind in kinds.items())
        table = table.select(columns).with_row_index("row")
        return (
            table.with_columns(pl.col("closed_at").fill_null(pl.col("time")))
            if "closed_at" in kinds
            else table
        )

    def plants(self) -> Iterator["Plants"]:
        """The agents, as many copies at a time as fit in memory with ease."""
        for agent in self.scenario["agents"]:
            names = self.names_of(agent)
            size = max(1, _ROWS_AT_ONCE // (self.steps.height * (len(agent["assets"]) + 4)))
            for first in range(0, len(names), size):
                yield Plants(self, agent, names[first : first + size])


@dataclass(frozen=True)
class Plants:
    """Copies of one `[[agents]]` table, and their rows."""

    run: Run
    keys: Keys
    names: list[str]

    @cached_property
    def meter(self) -> pl.DataFrame:
        return self.table("meter")

    @cached_property
    def dispatch(self) -> pl.DataFrame:
        return self.table("dispatch")

    @cached_property
    def orders(self) -> pl.DataFrame:
        return self.table("orders")

    @property
    def providers(self) -> list[Keys]:
        """The assets that can give reserve."""
        return [asset for asset in self.keys["assets"] if asset.get("afrr") or asset["kind"] == "battery"]

    def with_shares(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows of `dispatch` with each asset's share of a reserve: as planned, or else by rating."""
        step = ["time", "agent"]
        afrr = [asset for asset in self.providers if asset["afrr"]]
        for prefix, assets in (("", afrr), ("fcr_", self.assets("battery"))):
            ratings = {asset["name"]: float(asset["power_mw"]) for asset in assets}
            rating = pl.col("asset").replace_strict(ratings, default=0.0, return_dtype=pl.Float64)
            for part in (f"{prefix}up", f"{prefix}down"):
                planned = pl.col(f"planned_{part}_mw").clip(lower_bound=0) * among(assets)
                rows = rows.with_columns(
                    weight=pl.when(planned.sum().over(step) > 0).then(planned).otherwise(rating)
                )
                share = pl.col("weight") / pl.col("weight").sum().over(step)
                rows = rows.with_columns(share.fill_nan(0).alias(f"share {part}"))
        return rows

    def with_due_shares(self) -> pl.DataFrame:
        """`meter`, with the share of its response that was due: the frequency's, or its own mix of
        services."""
        due = self.run.scan("frequency").select("time", "due_up_share", "due_down_share").collect()
        meter = self.meter.join(due, on="time", how="left", maintain_order="left")
        prefix = "fcr_" * bool(self.run.services)
        return meter.with_columns(
            pl.col(f"{prefix}{name}").fill_null(0).alias(name) for name in due.columns[1:]
        )

    def response_mwh(self, side: str, step: pl.DataFrame) -> pl.DataFrame:
        """`step` with the energy that its frequency response needs on one side, as `needed <side>`."""
        name = {"up": "low", "down": "high"}[side]
        hours = {
            f"{s['name']}_{name}": parse_duration(s["duration"]) / timedelta(hours=1)
            for s in self.run.services
        }
        hours[""] = self.run.hours_of("fcr_duration") if self.run.rules["prequalification"] else 0.0
        needed = (pl.col("awarded_mw") * pl.col("detail").replace_strict(hours, default=0.0)).sum()
        sums = (
            self.orders.filter(market="fcr_capacity")
            .group_by("time", "agent")
            .agg(needed.alias(f"needed {side}"))
        )
        step = step.join(sums, on=["time", "agent"], how="left", maintain_order="left")
        return step.with_columns(pl.col(f"needed {side}").fill_null(0))

    def table(self, name: str) -> pl.DataFrame:
        own = self.run.scan(name).filter(pl.col("agent").is_in(self.names))
        return own.sort("time", "agent", maintain_order=True).collect()

    def line_mw(self, side: str) -> float:
        """What the connection carries: `up` is into the grid."""
        own = self.keys.get("export_limit_mw" if side == "up" else "import_limit_mw")
        return (self.keys["grid_limit_mw"] or inf) if own is None else own

    def assets(self, *kinds: str) -> list[Keys]:
        return [asset for asset in self.keys["assets"] if asset["kind"] in kinds]


def among(assets: list[Keys]) -> pl.Expr:
    """Whether a row of `dispatch` is one of these assets'."""
    return pl.col("asset").is_in(pl.Series([asset["name"] for asset in assets], dtype=pl.String).implode())


def before(value: pl.Expr, at_start: float) -> pl.Expr:
    """One asset's value in the step before."""
    return value.shift(fill_value=at_start).over("agent")


def rating_mw(asset: Keys, side: str) -> float:
    """The rated power behind `up` or `down` reserve."""
    return (asset.get("charge_power_mw") if side == "down" else None) or asset["power_mw"]


def first_mwh(store: Keys) -> float:
    """A store's energy when the run starts."""
    soc = (store["soc_min"] + store["soc_max"]) / 2 if store["soc_initial"] is None else store["soc_initial"]
    return soc * store["energy_mwh"]
