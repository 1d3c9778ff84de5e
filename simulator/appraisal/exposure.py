"""Splits a run's money by the market whose prices it moves with, so that it can be put at other prices."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ...data.core.arrays import Floats
from ..results.queries import AMOUNT, day_ahead_prices, local_day, rows_of
from ..results.results import Results
from ..scenario.investment import priced_markets
from ..scenario.scenario import Scenario
from ..scenario.settings import AgentSettings
from ..setup.price_factors import capacity_markets, market_of
from ..studies.measures import measure


def parts() -> list[str]:
    """`unpriced` has the money that follows no market, such as degradation and fees per MWh."""
    return [*priced_markets(), "unpriced"]


def of_market(table: Mapping[str, float], market: str, neutral: float) -> float:
    """An energy market that lacks a factor or a trend takes the day-ahead market's."""
    return table.get(market, neutral if market in capacity_markets() else table.get("day_ahead", neutral))


def price_levels(trend: Mapping[str, float], year: int) -> Floats:
    """The prices behind each of `parts`, against those of year 1."""
    return np.array([*((1 + of_market(trend, market, 0)) ** (year - 1) for market in priced_markets()), 1])


def value_by_part(results: Results, scenario: Scenario, agent: AgentSettings) -> Floats:
    """The profit and the gain in stored energy of all the agent's copies, as [part, day]."""
    values = np.zeros((len(parts()), scenario.days))
    day_ahead = values[parts().index("day_ahead")]
    optimiser = np.zeros(scenario.days)
    sums = _ledger_sums(results, scenario, agent)
    markets = {
        name: market_of(name or "", scenario) or "unpriced" for name in {*sums["item"], *sums["detail"]}
    }
    for item, detail, day, amount, energy_worth in sums.iter_rows():
        if (item, detail) == ("fees", "optimiser"):
            optimiser[day] += amount
            continue
        market = markets[detail if item == "reserve_shortfall" else item]
        # Energy moves with the day-ahead price, and only its distance from that with its own market.
        if market not in (*capacity_markets(), "unpriced") and item != "reserve_shortfall":
            day_ahead[day] += energy_worth
            amount -= energy_worth
        values[parts().index(market), day] += amount
    # The optimiser takes a share of every market's margin.
    margins = values[:-1]
    whole = margins.sum(axis=0)
    margins *= 1 + np.divide(optimiser, whole, out=np.zeros_like(whole), where=whole > 0)
    values[parts().index("unpriced")] += np.where(whole > 0, 0, optimiser)
    daily = measure(results, scenario, agent.name).daily
    day_ahead += (daily["value"] - daily["profit"]).to_numpy()
    return values


def priced_rows(results: Results, scenario: Scenario, agent: AgentSettings, table: str) -> pl.LazyFrame:
    """The agent's rows of a table, with the `day_ahead` price and the `day`, counted from the run's first."""
    rows = rows_of(results.scan, table, agent.names)
    rows = rows.join(day_ahead_prices(results.scan), on="time", how="left", maintain_order="left")
    return rows.with_columns((local_day(scenario) - scenario.start).dt.total_days())


def _ledger_sums(results: Results, scenario: Scenario, agent: AgentSettings) -> pl.DataFrame:
    # Whole ten-thousandths add up alike in any order.
    worth = (pl.col("quantity") * pl.col("day_ahead") * 1e4).round().sum() / 1e4
    return (
        priced_rows(results, scenario, agent, "ledger")
        .group_by(pl.col("item", "detail").cast(pl.String), "day")
        .agg(AMOUNT.sum().cast(pl.Float64), energy_worth=worth)
        .filter(pl.col("day").is_between(0, scenario.days - 1))
        .sort("item", "detail", "day")
        .collect()
    )
