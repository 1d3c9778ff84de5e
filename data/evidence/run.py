"""What the audit may look at: a run's tables, and its scenario as plain data from `run.json`."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from ..core.errors import InputError
from ..core.settings import hours, parse_duration

Keys = Mapping[str, Any]

GATE = ["time", "market", "detail", "closed_at"]
"""The columns that name one step of one gate."""
STEP = ["time", "agent"]
SIGNS = {"up": 1, "down": -1}
OPPOSITE = {"up": "down", "down": "up"}
OFFERED = pl.col("offered_mw")
AWARDED = pl.col("awarded_mw")
_TYPES = {
    "time": pl.Datetime("us", "UTC"),
    "day": pl.Date,
    "text": pl.String,
    "number": pl.Float64,
    "money": pl.Float64,
}
_OPEN = ("inputs", "meter", "dispatch")
"""A run adds columns of numbers to these tables."""


class Run:
    """A finished run. Every table gains `row`, its place in the file."""

    def __init__(self, results: Any, tables: Mapping[str, Keys], markets: Sequence[Any]) -> None:
        """`tables` has the columns of each table, and `markets` the classes of the markets that ran."""
        self.results = results
        self._tables = tables
        self.scenario: Keys = results.record["scenario"]
        self.format: int = results.record["format_version"]
        self.rules: Keys = {
            market.key_prefix() + key: default
            for market in markets
            for key, default in market.Rules().model_dump(mode="json").items()
        } | self.scenario["market"]
        self.step = parse_duration(self.scenario["step"])
        self.hours = hours(self.step)
        self.prequalifies: bool = self.rules["prequalification"]
        self.local_time = pl.col("time").dt.convert_time_zone(self.rules["time_zone"])
        self.day = self.local_time.dt.date()
        self.markets: dict[str, Any] = {market.name: market.Check(self, market) for market in markets}
        """Each market's check, by its name."""
        reserves = (self.markets[m.name] for m in markets if m.reserve_kind and m.items())
        self.reserves = sorted(reserves, key=lambda check: (check.kind != "response", check.name))
        """The checks of the reserve markets, in the order in which they take an asset's power and energy."""
        self.activated_reserves = [check for check in self.reserves if check.kind == "capacity"]
        self.energy_items = [item for market in markets if market.trades_energy for item in market.items()]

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
        return hours(parse_duration(next(self.rules[key] for key in keys if self.rules[key] is not None)))

    def by_period(self, value: Callable[[Keys], pl.Expr | float]) -> pl.Expr:
        """A value that follows from the rules of each row's day."""
        return pl.coalesce(pl.when(holds).then(value(rules)) for holds, rules in self.periods)

    def at(self, clock: time, days_before: int = 0) -> pl.Expr:
        """The moment at which the wall clock shows `clock`, on a row's day or before it."""
        days = self.steps.select(self.day.unique()).to_series()
        moments = [self._moment(day - timedelta(days_before), clock) for day in days]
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
        start, end = (self._moment(day, time()) for day in (first, last + timedelta(1)))
        return pl.datetime_range(start, end, self.step, closed="left", eager=True).to_frame("time")

    def _moment(self, day: date, clock: time) -> datetime:
        return datetime.combine(day, clock, ZoneInfo(self.rules["time_zone"])).astimezone(UTC)

    @cached_property
    def inputs(self) -> pl.DataFrame:
        return self.scan("inputs").drop("row").collect()

    @cached_property
    def clearing(self) -> pl.DataFrame:
        return self.scan("clearing").collect()

    @cached_property
    def cleared(self) -> pl.DataFrame:
        """`clearing` with the inputs, and the sums of the agents' offers and awards."""
        totals = self.scan("orders").group_by(GATE).agg(OFFERED.sum(), AWARDED.sum())
        rows = self.clearing.join(totals.collect(engine="streaming"), on=GATE, how="left")
        return self.with_inputs(rows.with_columns(OFFERED.fill_null(0), AWARDED.fill_null(0))).sort("time")

    def names_of(self, agent: str) -> list[str]:
        """The copies of one `[[agents]]` table."""
        return [copy["name"] for copy in self.results.record["agents"] if copy["copy_of"] == agent]

    def input(self, column: str) -> pl.Expr:
        """A column of `inputs`, or null if the run has none by that name."""
        return pl.col(f"input {column}") if column in self.inputs.columns else pl.lit(None, pl.Float64)

    def with_inputs(self, rows: pl.DataFrame) -> pl.DataFrame:
        inputs = self.inputs.select("time", pl.exclude("time").name.prefix("input "))
        return rows.join(inputs, on="time", how="left", maintain_order="left")

    def scan(self, name: str) -> pl.LazyFrame:
        table = self.results.scan(name)
        found = table.collect_schema().names()
        kinds = dict.fromkeys(found if name in _OPEN else (), "number") | dict(self._tables[name])
        if lacking := [column for column in kinds if column not in found]:
            path = self.results.folder / f"{name}.parquet"
            raise InputError(f"{path} lacks the column {lacking[0]}; run the scenario again")
        columns = (pl.col(column).cast(_TYPES[kind]) for column, kind in kinds.items())
        table = table.select(columns).with_row_index("row")
        return table.with_columns(pl.col("^closed_at$").fill_null(pl.col("time")))
