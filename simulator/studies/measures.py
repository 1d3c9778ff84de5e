"""What one run of a study earned, in total and day by day."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from ..results.marks import Record
from ..results.queries import AMOUNT, day_ahead_prices, energy_at_midnight, local_day, rows_of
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
    record: Record
    days_without_history: list[date]


def measure(results: Results, scenario: Scenario, agent: str) -> Measures:
    """The figures of one `[[agents]]` table, its copies together."""
    table = agent_of(scenario, agent)
    ledger = rows_of(results.scan, "ledger", table.names)
    profit = ledger.group_by(local_day(scenario)).agg(profit=AMOUNT.sum().cast(pl.Float64))
    stored = _stored_gain_mwh(results, scenario, table) * _valuation_price(results, scenario)
    daily = on_every_day(profit.collect(), scenario).with_columns(value=pl.col("profit") + stored)

    summary = results.summary.filter(pl.col("agent").is_in(table.names))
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
    # What the strategy said it would earn, and what it got on those same days and items.
    stated = rows_of(results.scan, "expected", table.names).collect()
    if stated.height:
        figures["expected"] = float(stated["expected"].to_numpy().sum())
        figures["realised"] = float(stated["realised"].sum())
    return Measures(figures, daily, results.record, waited)


def on_every_day(amounts: pl.DataFrame, scenario: ScenarioSettings) -> pl.DataFrame:
    """Amounts by `day`, with zeros for the days of the run on which nothing was booked."""
    days = pl.date_range(scenario.start, scenario.end, eager=True).to_frame("day")
    return days.join(amounts, on="day", how="left", maintain_order="left").fill_null(0)


def with_history(daily: pl.DataFrame, waited: Collection[date]) -> pl.DataFrame:
    """The days that were not spent waiting for history, or all if none is left."""
    traded = daily.filter(~pl.col("day").is_in(pl.Series(list(waited), dtype=pl.Date).implode()))
    return daily if traded.is_empty() else traded


def _stored_gain_mwh(results: Results, scenario: Scenario, table: AgentSettings) -> pl.Series:
    """By how much each day raised the energy that the stores could give to the grid."""
    gain_mwh = pl.zeros(scenario.days, eager=True)
    for store in table.portfolio.stores:
        ends = energy_at_midnight(results.scan("dispatch"), scenario, table, store.name).sort("day")
        by_copy = ends.partition_by("agent", as_dict=True)
        for name in table.names:
            end_mwh = by_copy[name,]["energy_mwh"]
            start_mwh = end_mwh.shift(fill_value=store.initial_state().energy_mwh)
            gain_mwh += (end_mwh - start_mwh) * store.discharge_efficiency
    return gain_mwh


def _valuation_price(results: Results, scenario: Scenario) -> float:
    """The price without the agents where the run has it, so that it is the same for every strategy."""
    prices = results.scan("inputs")
    if "day_ahead_price" in prices.collect_schema():
        prices = prices.select("time", day_ahead="day_ahead_price")
    else:
        prices = day_ahead_prices(results.scan)
    days_left = (pl.lit(scenario.end) - local_day(scenario)).dt.total_days()
    last = prices.filter(days_left.is_between(0, VALUATION_DAYS - 1))
    values = last.drop_nulls().collect()["day_ahead"].to_numpy()
    return max(float(values.mean()), 0.0) if len(values) else 0.0
