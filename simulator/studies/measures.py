"""What one run of a study earned, in total and day by day."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from ..results.results import Results
from ..results.tables import shown_items
from ..scenario.scenario import Scenario
from ..scenario.settings import AgentSettings, ScenarioSettings
from .variants import agent_of

VALUATION_DAYS = 7
"""Stored energy is valued at the mean day-ahead price of so many last days."""


@dataclass(frozen=True)
class Measures:
    figures: dict[str, Any]
    """The run's totals, by column of the study's table."""
    daily: pl.DataFrame
    """`day`, `profit` and `value`."""
    record: dict[str, Any]
    days_without_history: list[date]


def measure(results: Results, scenario: Scenario, agent: str) -> Measures:
    """The figures of one `[[agents]]` table, its copies together."""
    table = agent_of(scenario, agent)
    own = pl.col("agent").is_in(table.names)
    day = local_day(scenario)
    profit = (
        results.scan("ledger").filter(own).group_by(day).agg(profit=pl.col("amount").sum().cast(pl.Float64))
    )
    daily = on_every_day(profit.collect(), scenario)
    stored = _stored_gain_mwh(results, scenario, table, day) * _valuation_price(results, scenario, day)
    daily = daily.with_columns(value=pl.col("profit") + stored)

    summary = results.summary.filter(own)
    figures = summary.select(
        pl.col("profit", *shown_items(summary.columns), "imbalance_mwh", "imbalance_gain").sum(),
        pl.col("leans_on_imbalance").any(),
        pl.col("reserve_held", "activation_delivered", "cycles").mean(),
    ).row(0, named=True)
    stored_value = round(float(stored.to_numpy().sum()), 4)
    value = float(figures["profit"]) + stored_value
    waited = results.days_without_history(table.names)
    worst = with_history(daily, waited).sort("value", "day").row(0, named=True)
    figures |= {
        "stored_value": stored_value,
        "value": value,
        "agents": table.count,
        "value_per_agent": value / table.count,
        "median_day_value": daily["value"].median(),
        "worst_day": worst["day"],
        "worst_day_value": worst["value"],
    }
    return Measures(figures | _expected(results, own), daily, results.record, waited)


def local_day(scenario: ScenarioSettings) -> pl.Expr:
    """The delivery day of `time`, as the column `day`."""
    return pl.col("time").dt.convert_time_zone(scenario.market.time_zone).dt.date().alias("day")


def on_every_day(amounts: pl.DataFrame, scenario: ScenarioSettings) -> pl.DataFrame:
    """Amounts by `day`, with zeros for the days of the run on which nothing was booked."""
    days = pl.date_range(scenario.start, scenario.end, eager=True).to_frame("day")
    return days.join(amounts, on="day", how="left", maintain_order="left").fill_null(0)


def with_history(daily: pl.DataFrame, waited: Collection[date]) -> pl.DataFrame:
    """The days that were not spent waiting for history, or all if none is left."""
    traded = daily.filter(~pl.col("day").is_in(pl.Series(list(waited), dtype=pl.Date).implode()))
    return daily if traded.is_empty() else traded


def _stored_gain_mwh(results: Results, scenario: Scenario, table: AgentSettings, day: pl.Expr) -> pl.Series:
    """By how much each day raised the energy that the stores could give to the grid."""
    gain_mwh = pl.zeros(scenario.days, eager=True)
    if not (stores := table.portfolio.stores):
        return gain_mwh
    at_midnight = (
        results.scan("dispatch")
        .filter(pl.col("agent").is_in(table.names), pl.col("asset").is_in([store.name for store in stores]))
        .group_by("agent", "asset", day)
        .agg(pl.col("energy_mwh").sort_by("time").last())
        .sort("day")
        .collect()
        .partition_by("agent", "asset", as_dict=True)
    )
    for store in stores:
        for name in table.names:
            end_mwh = at_midnight[name, store.name]["energy_mwh"]
            start_mwh = end_mwh.shift(fill_value=store.initial_state().energy_mwh)
            gain_mwh += (end_mwh - start_mwh) * store.discharge_efficiency
    return gain_mwh


def _valuation_price(results: Results, scenario: Scenario, day: pl.Expr) -> float:
    """The price without the agents where the run has it, so that it is the same for every strategy."""
    prices = results.scan("inputs")
    if "day_ahead_price" in prices.collect_schema():
        prices = prices.select("time", price="day_ahead_price")
    else:
        prices = results.scan("clearing").filter(pl.col("market") == "day_ahead")
    last = prices.filter((pl.lit(scenario.end) - day).dt.total_days().is_between(0, VALUATION_DAYS - 1))
    values = last.select("price").drop_nulls().collect()["price"].to_numpy()
    return max(float(values.mean()), 0.0) if len(values) else 0.0


def _expected(results: Results, own: pl.Expr) -> dict[str, float | None]:
    """What the strategy said it would earn, and what it got on those same days and items."""
    rows = results.scan("expected").filter(own).select("expected", "realised").collect()
    if rows.is_empty():
        return {"expected": None, "realised": None}
    return {"expected": float(rows["expected"].to_numpy().sum()), "realised": float(rows["realised"].sum())}
