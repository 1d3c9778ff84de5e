"""What a part of the report is about: one `[[agents]]` table of a run, or the markets alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from ...models.assets.base import Asset
from ...models.portfolio import Portfolio
from ..results.foresight import label_marks
from ..results.queries import AMOUNT, local_day, rows_of
from ..results.results import Results
from ..scenario.settings import AgentSettings, ScenarioSettings
from ..studies.measures import on_every_day, with_history

_MOST_STEPS = 36_000
"""A year of quarter-hours, or four of hours."""


@dataclass(frozen=True)
class Subject:
    results: Results
    scenario: ScenarioSettings
    agent: AgentSettings | None

    @property
    def label(self) -> str:
        if self.agent is None:
            return "Markets"
        entries = self.results.record["agents"]
        marks = {entry["copy_of"]: mark for entry, mark in zip(entries, label_marks(entries), strict=True)}
        return self.agent.name + f" (× {self.agent.count})" * (self.agent.count > 1) + marks[self.agent.name]

    @property
    def currency(self) -> str:
        return self.scenario.market.currency

    def price_unit(self, market: str) -> str:
        return self.currency + ("/MW/h" if market.endswith("capacity") else "/MWh")

    @property
    def names(self) -> Sequence[str]:
        """The names of the agent's copies."""
        return self.agent.names if self.agent else []

    @property
    def portfolio(self) -> Portfolio:
        return self.agent.portfolio if self.agent else Portfolio(())

    @property
    def zone(self) -> str:
        return self.scenario.market.time_zone

    @property
    def local_time(self) -> pl.Expr:
        """`time` on the market's wall clock."""
        return pl.col("time").dt.convert_time_zone(self.zone).dt.replace_time_zone(None)

    def spell(self, instant: datetime, pattern: str) -> str:
        """A time on the market's wall clock, with the zone's name where that clock shows it twice."""
        local = instant.astimezone(ZoneInfo(self.zone))
        is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return local.strftime(pattern + " %Z" * is_repeated)

    def clock(self, times: pl.Series) -> list[dict[str, Any]]:
        """The market's offsets from UTC around `times`, in milliseconds, as `clock.js` takes them."""
        first = times.dt.truncate("1d")[0] - timedelta(1)
        instants = pl.datetime_range(first, times[-1] + timedelta(1), "15m", eager=True)
        local = pl.col("time").dt.convert_time_zone(self.zone).dt
        since = pl.col("time").dt.epoch("ms")
        periods = instants.to_frame("time").select(
            since=since, offset=self.local_time.dt.epoch("ms") - since, zone=local.strftime("%Z")
        )
        return periods.filter(pl.col("offset").diff().ne_missing(0)).to_dicts()

    @property
    def power_unit(self) -> tuple[str, float]:
        """kW for a small plant, else MW; and how many of them make a megawatt."""
        is_small = max(map(abs, self.portfolio.power_range_mw)) < 1
        return ("kW", 1_000) if is_small else ("MW", 1)

    def of_all_copies(self, table: str) -> pl.LazyFrame:
        return rows_of(self.results.scan, table, self.names)

    def of_first_copy(self, table: str) -> pl.LazyFrame:
        return self.results.scan(table).filter(agent=next(iter(self.names), ""))

    @property
    def first_shown_day(self) -> date:
        """A long run is shown step by step only from here on, which bounds the page's size and memory."""
        days = _MOST_STEPS * self.scenario.step // timedelta(1)
        return max(self.scenario.start, self.scenario.end - timedelta(days - 1))

    @cached_property
    def steps(self) -> pl.DataFrame:
        """`time`, `local` and the day-ahead `price` of every step that is shown."""
        day_ahead = self.results.scan("clearing").filter(self._is_shown, market="day_ahead")
        return (
            day_ahead.select("time", "price", local=self.local_time).collect(engine="streaming").sort("time")
        )

    @property
    def _is_shown(self) -> pl.Expr:
        midnight = datetime.combine(self.first_shown_day, time(), ZoneInfo(self.zone))
        return pl.col("time") >= midnight.astimezone(UTC)

    @cached_property
    def daily(self) -> pl.DataFrame:
        """For every `day`: `profit`, and a column for each ledger item that was ever booked."""
        amounts = (
            self.of_all_copies("ledger")
            .group_by(local_day(self.scenario), "item")
            .agg(AMOUNT.sum().cast(pl.Float64))
            .filter(AMOUNT != 0)
            .collect(engine="streaming")
            .pivot("item", index="day", values="amount")
        )
        items = sorted(set(amounts.columns) - {"day"})
        return on_every_day(amounts, self.scenario).with_columns(
            profit=pl.sum_horizontal(pl.lit(0.0), *items)
        )

    @property
    def traded_days(self) -> pl.DataFrame:
        """`daily` less the days that were spent waiting for history."""
        return with_history(self.daily, self.results.days_without_history(self.names))

    def by_step(self, frame: pl.LazyFrame, **columns: Any) -> pl.DataFrame:
        """Columns of a table with at most one row per step, lined up with `steps`."""
        values = frame.filter(self._is_shown).select("time", **columns).collect(engine="streaming")
        return (
            self.steps.select("time").join(values, on="time", how="left", maintain_order="left").drop("time")
        )

    def series(self, frame: pl.LazyFrame, value: pl.Expr | str) -> pl.Series:
        """`by_step` for one column."""
        return self.by_step(frame, value=value)["value"]

    def total(self, assets: Iterable[Asset], column: str) -> pl.Series:
        """A column of the first copy's dispatch, summed over some assets, in the plant's own unit."""
        own = self.of_first_copy("dispatch").filter(pl.col("asset").is_in([asset.name for asset in assets]))
        return self.series(
            own.group_by("time").agg(pl.col(column).sum()), pl.col(column) * self.power_unit[1]
        )


def subjects_of(results: Results) -> list[Subject]:
    scenario = ScenarioSettings.model_validate(results.record["scenario"])
    return [Subject(results, scenario, agent) for agent in scenario.agents or [None]]
