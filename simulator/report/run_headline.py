"""The first screen of a run's report: what was run, and how it did."""

from collections.abc import Sequence

import polars as pl

from ...data.core.errors import InputError
from ...markets.registry import MARKETS
from ..appraisal.scaling import day_weights
from ..results.queries import AMOUNT, day_ahead_prices
from ..results.text_tables import counted
from ..studies.columns import amount_pattern, number
from .markup import Html, Tile, tiles
from .subject import Subject

_NO_TILE = "", "", ""


def run_headline(subjects: Sequence[Subject]) -> Html:
    results = subjects[0].results
    money = subjects[0].currency
    days = subjects[0].scenario.days
    summary = results.summary
    profit = float(results.profit)
    pattern = amount_pattern([profit])
    means = summary.select(pl.col("reserve_held", "activation_delivered", "cycles").mean()).row(0, named=True)
    remark = f"{number(profit / summary.height, pattern)} per agent" * (summary.height > 1)
    if summary["leans_on_imbalance"].any():
        remark = "leans on imbalance, which most operators forbid"
    if summary["deliberate_imbalance"].any():
        remark = "with deliberate imbalance, which these rules allow"
    cycles = means["cycles"]
    delivered = number(means["activation_delivered"], ".1%")
    return tiles(
        [
            (f"Profit, {money}", number(profit, pattern), remark or "after running costs, before capex"),
            _per_mw(subjects, profit, money, days),
            _added_by_storage(subjects, profit, pattern, money),
            (
                "Imbalance, MWh",
                number(summary["imbalance_mwh"].sum(), ".1f"),
                f"settled at {number(summary['imbalance'].sum(), '+' + pattern)} {money}",
            ),
            (
                "Reserve held",
                number(means["reserve_held"], ".1%"),
                delivered and f"{delivered} of activation delivered",
            ),
            ("Full cycles", number(cycles, ".1f"), f"{(cycles or 0) / days:.2f} a day"),
            _curtailed(subjects),
        ],
        foresight=any(agent["foresight"] for agent in results.record["agents"]),
    )


def _per_mw(subjects: Sequence[Subject], profit: float, money: str, days: int) -> Tile:
    rated_mw = sum(len(each.names) * a.power_range_mw[1] for each in subjects for a in each.portfolio.assets)
    # Whole years count as they are, leap days and all.
    years = round(days / 365) if days >= 365 and days % 365 <= days // 1_460 + 1 else days / 365
    scaled = f", scaled from {counted(days, 'day')}" * (years != round(years))
    try:
        yearly = profit / years if days >= 365 else sum(map(_scaled_to_a_year, subjects))
    except InputError:  # No day without an outage can stand for the year.
        return _NO_TILE
    value = number(yearly / rated_mw, ".0f") if rated_mw else ""
    return f"Per MW and year, {money}", value, f"of {rated_mw:,g} MW installed{scaled}"


def _scaled_to_a_year(subject: Subject) -> float:
    if subject.agent is None:
        return 0.0
    days = day_weights(subject.agent, subject.scenario.start, subject.scenario.end, ())
    return float(subject.daily["profit"].to_numpy() @ days.weights)


def _added_by_storage(subjects: Sequence[Subject], profit: float, pattern: str, money: str) -> Tile:
    if not any(subject.portfolio.stores for subject in subjects):
        return _NO_TILE
    if not any(subject.portfolio.without_storage for subject in subjects):
        return f"Added by storage, {money}", number(profit, pattern), "all of it: the plant is only storage"
    # One run cannot say what the plant would have earned without its stores, but can price their flows.
    own = sum(_storage_margin(subject) for subject in subjects)
    return (
        f"Storage's own margin, {money}",
        number(own, pattern),
        "its flows at day-ahead prices and its reserve, less costs; vppsim compare gives all that it adds",
    )


def _storage_margin(subject: Subject) -> float:
    portfolio = subject.portfolio
    names = [store.name for store in portfolio.stores]
    prices = day_ahead_prices(subject.results.scan)
    rows = subject.of_all_copies("dispatch").filter(pl.col("asset").is_in(names)).join(prices, on="time")
    worth = pl.col("power_mw") * pl.col("day_ahead") * subject.scenario.step_minutes / 60
    margin = worth - pl.col("degradation_cost") - pl.col("operation_cost")
    # Activated reserve counts only if no other asset shares in it. Its energy is among the flows already.
    is_all_stores = all(asset.name in names for asset in portfolio.giving("capacity"))
    item = pl.col("item")
    product = pl.when(item="reserve_shortfall").then("detail").otherwise(item)
    kinds = ("response", "capacity") if is_all_stores else ("response",)
    items = [item for market in MARKETS.values() if market.reserve_kind in kinds for item in market.items()]
    lines = subject.of_all_copies("ledger").filter(product.is_in(items))
    in_flows = item.str.ends_with("_energy") * pl.col("quantity") * pl.col("day_ahead")
    reserve = lines.join(prices, on="time").select((AMOUNT.cast(pl.Float64) - in_flows).sum())
    return sum(part.collect(engine="streaming").item() for part in (rows.select(margin.sum()), reserve))


def _curtailed(subjects: Sequence[Subject]) -> Tile:
    offered_mwh = given_mwh = 0.0
    hours = subjects[0].scenario.step_minutes / 60
    for subject in subjects:
        for asset in subject.portfolio.renewables:
            weather = subject.results.scan("inputs").select(asset.column).collect().to_series().to_numpy()
            given = (
                subject.of_all_copies("dispatch").filter(asset=asset.name).select(pl.col("power_mw").sum())
            )
            offered_mwh += asset.available_mw(weather).sum() * hours * len(subject.names)
            given_mwh += given.collect(engine="streaming").item() * hours
    if not offered_mwh:
        return _NO_TILE
    lost_mwh = offered_mwh - given_mwh
    return (
        "Curtailed, MWh",
        number(lost_mwh, ".1f"),
        f"{number(lost_mwh / offered_mwh, '.1%')} of the wind and sun on offer",
    )
