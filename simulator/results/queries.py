"""Queries on a run's tables that its summary, the studies, the appraisal and the report share."""

from collections.abc import Callable, Iterable, Sequence

import polars as pl

from ..scenario.settings import AgentSettings, ScenarioSettings

Scan = Callable[[str], pl.LazyFrame]
"""Gives a run's table by its name, as `Results.scan` does."""

AMOUNT = pl.col("amount")


def rows_of(scan: Scan, table: str, agents: Sequence[str]) -> pl.LazyFrame:
    return scan(table).filter(pl.col("agent").is_in(agents))


def day_ahead_prices(scan: Scan) -> pl.LazyFrame:
    return scan("clearing").filter(market="day_ahead").select("time", day_ahead="price")


def profit_and_items(items: Iterable[str]) -> list[pl.Expr]:
    """The sums of a ledger's amounts: `profit` for all of them, and a column for each item."""
    by_item = (AMOUNT.filter(item=item).sum().alias(item) for item in items)
    return [AMOUNT.sum().alias("profit"), *by_item]


def local_day(scenario: ScenarioSettings) -> pl.Expr:
    """The delivery day of `time`, as the column `day`."""
    return pl.col("time").dt.convert_time_zone(scenario.market.time_zone).dt.date().alias("day")


def energy_at_midnight(
    dispatch: pl.LazyFrame, scenario: ScenarioSettings, agent: AgentSettings, store: str
) -> pl.DataFrame:
    """A store's `energy_mwh` at the end of each `day`, for each of the agent's copies."""
    own = dispatch.filter(pl.col("agent").is_in(agent.names), asset=store)
    by_day = own.group_by("agent", local_day(scenario))
    return by_day.agg(pl.col("energy_mwh").sort_by("time").last()).collect()
