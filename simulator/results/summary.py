"""A run's headline figures, per agent."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from ...data.core.settings import hours, parse_duration
from ..scenario.settings import ScenarioSettings
from .marks import Record
from .queries import AMOUNT, Scan, day_ahead_prices, energy_at_midnight, profit_and_items
from .tables import shown_items

_POOR_DELIVERY = 0.9
_HEAVY_FINES = 0.05
_MISSED_SHARE = 0.01
"""Of the capacity. Rounded orders miss a target by less."""
_LEANING_SHARE = 0.1
"""A profit leans on imbalance where that brings more than this share of it."""


def summarise(record: Record, scan: Scan) -> pl.DataFrame:
    """A share is null where nothing was due, and `cycles` where there is no store."""
    step_hours = hours(parse_duration(record["scenario"]["step"]))
    agents = pl.DataFrame(record["agents"], dict.fromkeys(("name", "strategy"), pl.String))
    agents = agents.rename({"name": "agent"})
    by_item = scan("ledger").group_by("agent", "item").agg(AMOUNT.sum()).collect(engine="streaming")
    # A market of the user's own books items of its own.
    items = list(dict.fromkeys([*shown_items(by_item["item"]), *sorted(by_item["item"])]))
    for part in (
        by_item.lazy().group_by("agent").agg(profit_and_items(items)),
        _delivery(scan("meter"), step_hours, record),
        _cycles(record, scan("dispatch"), step_hours),
        _imbalance_gain(scan),
    ):
        agents = agents.join(part.collect(engine="streaming"), on="agent", how="left", maintain_order="left")
    agents = agents.with_columns(
        pl.col(name).fill_null(0).cast(agents[name].dtype) for name in ("profit", *items, "imbalance_gain")
    )
    brought = pl.max_horizontal(pl.col("imbalance").cast(pl.Float64), "imbalance_gain")
    return agents.with_columns(
        leans_on_imbalance=brought > (_LEANING_SHARE * pl.col("profit").cast(pl.Float64).abs()).clip(0.01),
        deliberate_imbalance=pl.Series(map(_is_deliberate, record["agents"]), dtype=pl.Boolean),
    )


def _is_deliberate(agent: Mapping[str, Any]) -> bool:
    settings = agent.get("settings")
    return isinstance(settings, Mapping) and settings.get("deliberate_imbalance") is True


def findings(summary: pl.DataFrame) -> Iterator[str]:
    """Where profit alone would flatter an agent."""
    for row in summary.iter_rows(named=True):
        if row["activation_delivered"] is not None and row["activation_delivered"] < _POOR_DELIVERY:
            yield (
                f"{row['agent']}: it delivered under {_POOR_DELIVERY:.0%} of the reserve energy that was "
                "activated, which could cost a real provider its prequalification. To miss less, let it "
                "trade intraday, give its batteries a stricter backing or, in a merit order, bid their "
                "energy dearer."
            )
        if row["leans_on_imbalance"]:
            yield (
                f"{row['agent']}: its profit leans on imbalance, which brought {row['imbalance']:,.0f}, or "
                f"{row['imbalance_gain']:+,.0f} against the prices of its trades. Most operators forbid "
                "deviating on purpose."
            )


def heavy_fines(ledger: pl.LazyFrame) -> Iterator[str]:
    """Where fines take over a twentieth of what a reserve market paid."""
    sums = ledger.group_by("agent", "item", "detail").agg(
        AMOUNT.sum().cast(pl.Float64), pay=AMOUNT.cast(pl.Float64).clip(0).sum()
    )
    # A fine's detail is the item that it concerns, or that item's own detail.
    rows = sums.collect(engine="streaming").sort("agent", "item", "detail").rows()
    items = {detail: item for _, item, detail, *_ in rows if item.endswith("_capacity") and detail}
    fines = Counter[tuple[str, str]]()
    pay = Counter[tuple[str, str]]()
    for agent, item, detail, amount, income in rows:
        if item == "reserve_shortfall":
            fines[agent, items.get(detail, detail).partition("_")[0]] -= amount
        else:
            pay[agent, item.partition("_")[0]] += income
    for (agent, market), fine in fines.items():
        if fine > _HEAVY_FINES * pay[agent, market]:
            yield (
                f"{agent}: fines of {fine:,.0f} took over {_HEAVY_FINES:.0%} of the "
                f"{pay[agent, market]:,.0f} that {market} paid. A real provider that fails so often may be "
                "barred; sell less, or keep more energy behind it."
            )


def missed_targets(scenario: ScenarioSettings, dispatch: pl.LazyFrame) -> Iterator[str]:
    """Where a store ended days outside `soc_end_min` or `soc_end_max`."""
    for agent in scenario.agents:
        for store in agent.portfolio.stores:
            if store.soc_end_min is None and store.soc_end_max is None:
                continue
            ends = energy_at_midnight(dispatch, scenario, agent, store.name)
            soc = ends["energy_mwh"].to_numpy() / store.energy_mwh
            for key, target, sign in (
                ("soc_end_min", store.soc_end_min, 1),
                ("soc_end_max", store.soc_end_max, -1),
            ):
                if target is not None and (missed := soc[sign * (target - soc) > _MISSED_SHARE]).size:
                    yield (
                        f"{agent.name}: {store.name} missed its {key} of {target:.0%} on {missed.size:,} of "
                        f"{soc.size:,} days, which ended at {missed.min():.0%} to {missed.max():.0%}. Can "
                        f"its power reach that in a day, and does the strategy {agent.strategy} plan for it?"
                    )


def _imbalance_gain(scan: Scan) -> pl.LazyFrame:
    """What the deviations earned beyond what the same energy was traded for.

    A shortfall undoes the step's intraday sales first, and a surplus its intraday purchases. The rest is
    measured against the day-ahead price.
    """
    quantity = pl.col("quantity")
    premium = pl.col("price") - pl.col("day_ahead")
    lines = scan("ledger").join(day_ahead_prices(scan), on="time")
    undone = (
        lines.filter(pl.col("item").str.starts_with("intraday_"))
        .group_by("time", "agent", is_short=quantity > 0)
        .agg(traded_mwh=quantity.abs().sum(), traded_gain=(quantity * premium).sum())
    )
    lines = lines.filter(item="imbalance").with_columns(is_short=quantity < 0)
    lines = lines.join(undone, on=["time", "agent", "is_short"], how="left")
    undone_share = (quantity.abs() / pl.col("traded_mwh")).clip(upper_bound=1)
    gain = quantity * premium + (undone_share * pl.col("traded_gain")).fill_null(0)
    # Whole ten-thousandths add up alike in any order.
    return lines.group_by("agent").agg(imbalance_gain=(gain * 1e4).round().sum() / 1e4)


def _delivery(meter: pl.LazyFrame, step_hours: float, record: Record) -> pl.LazyFrame:
    up_mw, down_mw = (pl.sum_horizontal(f"^.*activated_{side}_mw$") for side in ("up", "down"))
    # Earlier formats judged only the net activation.
    due_mw = up_mw + down_mw if record["format_version"] > 2 else (up_mw - down_mw).abs()
    missed_mw = pl.sum_horizontal("^.*undelivered_(up|down)_mw$")
    deviation_mw = pl.col("power_mw") - pl.col("sold_mw") - up_mw + down_mw
    if not record["scenario"]["market"]["fcr_energy_in_imbalance"]:
        deviation_mw -= pl.col("response_mw")
    missing = [name for name in meter.collect_schema() if "missing_" in name]
    reserve_mw = pl.sum_horizontal(name.replace("missing_", "") for name in missing)
    return meter.group_by("agent").agg(
        imbalance_mwh=deviation_mw.abs().sum() * step_hours,
        reserve_held=(1 - pl.sum_horizontal(missing).sum() / reserve_mw.sum()).fill_nan(None),
        activation_delivered=(1 - missed_mw.sum() / due_mw.sum()).fill_nan(None),
    )


def _cycles(record: Record, dispatch: pl.LazyFrame, step_hours: float) -> pl.LazyFrame:
    """Equivalent full cycles: the energy drawn from an agent's stores over their capacity."""
    assets = {agent["name"]: agent["assets"] for agent in record["scenario"]["agents"]}
    stores = pl.LazyFrame(
        [
            (agent["name"], asset["name"], asset["energy_mwh"], asset["discharge_efficiency"])
            for agent in record["agents"]
            for asset in assets[agent["copy_of"]]
            if {"energy_mwh", "discharge_efficiency"} <= asset.keys()
        ],
        schema={"agent": pl.String, "asset": pl.String, "capacity_mwh": pl.Float64, "efficiency": pl.Float64},
        orient="row",
    )
    drawn_mwh = pl.col("discharge_mw") * step_hours / pl.col("efficiency")
    return (
        dispatch.group_by("agent", "asset")
        .agg(pl.col("discharge_mw").sum())
        .join(stores, on=["agent", "asset"])
        .group_by("agent")
        .agg(cycles=drawn_mwh.sum() / pl.col("capacity_mwh").sum())
    )
