"""From a life's years to its cash flow and the figures that a decision rests on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from ...data.core.arrays import Floats
from ...models.assets.auxiliary.auxiliary import AuxiliaryLoad
from ...models.assets.base import Asset
from ...models.assets.store.store import Battery
from ..scenario.settings import AgentSettings
from ..studies.bootstrap import resampled_totals
from .finance import discount_factors, internal_rate, net_present_value, payback_years
from .life import Life
from .years import YearFigures

FEWEST_WEEKS = 4
"""Data with fewer weeks gives no P90."""
_VERDICT = {
    **dict.fromkeys(("npv", "irr", "payback_years", "capex", "npv_p90", "profit", "profit_p90"), pl.Float64),
    "irr_note": pl.String,
    "worst_year": pl.Int64,
    "worst_year_cash_flow": pl.Float64,
}
FIGURES: Mapping[str, Any] = {
    **_VERDICT,
    **{f"added_{name}": kind for name, kind in _VERDICT.items()},
    "lcos_per_mwh": pl.Float64,
}
"""The columns of `appraisal.parquet` after `agent`."""


def value_life(life: Life) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each agent, and one for each agent and year. Copies of an agent get their mean."""
    rows = []
    flows = []
    for agent in life.scenario.agents:
        figures, cash_flow = value_agent(life, agent)
        rows += [{"agent": name, **figures} for name in agent.names]
        flows += [cash_flow.select(pl.lit(name).alias("agent"), pl.all()) for name in agent.names]
    return pl.DataFrame(rows, schema={"agent": pl.String, **FIGURES}), pl.concat(flows)


def value_agent(life: Life, agent: AgentSettings) -> tuple[dict[str, Any], pl.DataFrame]:
    numbers = range(1, life.terms.years + 1)
    stores = agent.portfolio.stores
    years = [life.figures(agent.name, year) for year in numbers]
    profit = [year.profit.sum(axis=0) for year in years]
    added = [year.added.sum(axis=0) for year in years]
    lost = _yearly(year.cycle_fade_loss for year in years)
    rate = life.terms.discount_rate
    unpaid = _unpaid_degradation(years, lost, rate)
    with_stores = [asset for asset in agent.assets if asset not in agent.portfolio.without_storage]
    plant = _cash_flow(life, agent, agent.assets, profit, unpaid)
    storage = _cash_flow(life, agent, with_stores, added, unpaid)
    figures = dict.fromkeys(FIGURES) | _verdict(life, plant, profit)
    discharged_mwh = _yearly(year.discharged_mwh for year in years)
    if stores:
        figures |= {f"added_{name}": value for name, value in _verdict(life, storage, added).items()}
    if discharged_mwh.sum() > 1e-6:
        cost = _yearly(year.storage_running_cost for year in years) - unpaid
        cost += storage["capex"] + storage["fixed_cost"] + storage["augmentation"]
        figures["lcos_per_mwh"] = net_present_value(cost, rate) / net_present_value(discharged_mwh, rate)
    table = {
        "year": [0, *numbers],
        "energy_mwh": [float(mwh.sum()) for mwh in life.ageing[agent.name].capacity_mwh],
        **plant,
        "discounted_cash_flow": plant["cash_flow"] * discount_factors(rate, life.terms.years),
        "added_profit": storage["profit"],
        "added_cash_flow": storage["cash_flow"],
        "discharged_mwh": discharged_mwh,
        "cycle_fade_loss": lost,
        "data_start": [None, *(life.data_year(year).start for year in numbers)],
        "simulated": [None, *(year in life.simulated_years for year in numbers)],
    }
    return figures, pl.DataFrame(table)


def _yearly(amounts: Iterable[Floats | float]) -> Floats:
    """Each year's total, after a zero for year 0."""
    return np.array([0.0, *map(np.sum, amounts)])


def _unpaid_degradation(years: Sequence[YearFigures], lost: Floats, rate: float) -> Floats:
    """Booked degradation and the profit `lost` to cycle fade are one cost, so only the larger counts."""
    booked = _yearly(year.cycle_degradation for year in years)
    if (booked_worth := net_present_value(booked, rate)) <= 0:
        return np.zeros_like(booked)
    return booked * np.clip(net_present_value(lost, rate) / booked_worth, 0, 1)


def _cash_flow(
    life: Life,
    agent: AgentSettings,
    assets: Sequence[Asset],
    profit_by_day: Sequence[Floats],
    unpaid_degradation: Floats,
) -> dict[str, Floats]:
    year = np.arange(len(profit_by_day) + 1)
    profit = _yearly(profit_by_day)
    costs = {
        "fixed_cost": (year > 0) * float(sum(asset.yearly_cost for asset in assets)),
        "capex": (year == 0) * float(sum(asset.building_cost for asset in assets)),
        "augmentation": np.zeros(len(year)),
    }
    for added in life.scenario.augmentations_of(agent):
        costs["augmentation"][added.year] += added.cost
    cash = profit + unpaid_degradation - sum(costs.values())
    return {"profit": profit, "unpaid_degradation": unpaid_degradation, **costs, "cash_flow": cash}


def _verdict(life: Life, flow: Mapping[str, Floats], profit_by_day: Sequence[Floats]) -> dict[str, Any]:
    cash = flow["cash_flow"]
    rate = life.terms.discount_rate
    npv = net_present_value(cash, rate)
    (irr, irr_note) = internal_rate(cash)
    running = (cash + flow["augmentation"])[1:]
    figures = {
        "npv": npv,
        "irr": irr,
        "irr_note": irr_note,
        "payback_years": payback_years(cash),
        "capex": flow["capex"][0],
        "profit": flow["profit"][1],
        "worst_year": int(running.round(2).argmin()) + 1,
        "worst_year_cash_flow": running.min(),
    }
    if len(profit_by_day[0]) < 7 * FEWEST_WEEKS:
        return figures
    # Each repeat of a data year gets the same draw of weeks: luck in the data does not average out.
    cycle = len(life.data_years)
    seed = life.scenario.seed
    factors = discount_factors(rate, len(running))[1:]
    worth = [factor * days for factor, days in zip(factors, profit_by_day, strict=True)]
    spans = [np.sum(worth[n::cycle], axis=0) for n in range(min(cycle, len(worth)))]
    luck = np.sum([resampled_totals(days, seed + n, 7) - days.sum() for n, days in enumerate(spans)], axis=0)
    return figures | {
        "npv_p90": npv + np.quantile(luck, 0.1),
        "profit_p90": np.quantile(resampled_totals(profit_by_day[0], seed, 7), 0.1),
    }


def notes_on(life: Life) -> Iterator[str]:
    """What a reader must know of how the years were made."""
    scenario = life.scenario
    last = life.data_years[-1]
    if last.repeats > 1:
        yield (
            f"The data's {scenario.days} day(s) are scaled up to stand for a year, so the seasons that they "
            "lack are missing from every figure."
        )
    elif last.end < scenario.end:
        yield f"The days from {last.end + timedelta(1)} on make no whole year, and are left out."
    if life.terms.years < len(life.data_years):
        yield f"The life ends before the data, so only its first {life.terms.years} year(s) are used."
    traded = {"day_ahead", "imbalance", *(name for agent in scenario.agents for name in agent.markets)}
    for market in sorted(life.terms.price_trend.keys() - traded - {f"{name}_energy" for name in traded}):
        yield f"investment.price_trend.{market} has no effect: no agent trades there."
    for agent in scenario.agents:
        if life.records[1].get("days_without_history", {}).get(agent.names[0]):
            yield f"{agent.name}: the days on which it waited for history count as average days."
        for battery in agent.portfolio.batteries if last.repeats > 1 else ():
            if battery.forced_outage_share:
                yield (
                    f"{agent.name}: so few days may hold far more or less of the forced outages of "
                    f"{battery.name!r} than its forced_outage_share; run a whole year."
                )
        for asset in agent.assets:
            if not asset.building_cost and not isinstance(asset, AuxiliaryLoad):
                yield f"{agent.name}: {asset.name!r} has no capex, so the NPV takes it as already paid for."
            if isinstance(asset, Battery) and not asset.fades:
                yield f"{agent.name}: {asset.name!r} never fades; set its fade_per_year and fade_per_cycle."
