"""Intraday trades: a product is on offer where the inputs have its price, and is paid that price."""

from datetime import time
from math import inf

import polars as pl

from ....data.evidence.findings import Tally, equals, within
from ....data.evidence.run import GATE, Keys, Plants, Run
from ....simulator.audit.completeness import each_once

_RESULT = pl.duration(minutes=20)


def check_intraday(run: Run, tally: Tally) -> None:
    rows = run.clearing.filter(pl.col("market") == "intraday_auction")
    due = [rows.select(*GATE, recorded="price").clear()]
    if "intraday_auction" in run.gates:
        due += [
            _on_offer(run, holds, auction)
            for holds, rules in run.periods
            for auction in rules["intraday_auctions"]
        ]
    due = pl.concat(due)
    each_once(tally, "clearing", rows, due.drop("recorded"))
    tally.check("clearing", rows.join(due, on=GATE), [equals("price", pl.col("recorded"), "inputs.parquet")])
    if "intraday_continuous" in run.gates:
        _check_continuous(run, tally)


def _check_continuous(run: Run, tally: Tally) -> None:
    """Orders at the index are sent as its window opens, and filled half the spread from it."""
    rows = run.with_inputs(run.clearing.filter(pl.col("market") == "intraday_continuous"))
    lead = (pl.col("time") - pl.col("closed_at")).dt.total_minutes()
    closes = run.rules["intraday_continuous_closes"]
    closing_minutes = 60 * run.hours_of("intraday_continuous_closes") if closes else 0
    if run.scenario["data"].get("intraday_quotes"):
        tally.notes.append(
            "The quotes are not stored with the results, so fills were not checked against them."
        )
        rule = within("lead_minutes", max(closing_minutes, 1), inf, "intraday_continuous_closes")
        tally.check("clearing", rows.with_columns(lead_minutes=lead), [rule])
        return
    half_spread = (
        pl.when(pl.col("detail") == "sell").then(-0.5).otherwise(0.5) * run.rules["intraday_spread_per_mwh"]
    )
    rules = [
        equals("price", run.input("intraday_index_price") + half_spread, "the index and the spread"),
        equals("lead_minutes", max(60 * run.hours_of("intraday_index_opens"), closing_minutes), "the gate"),
    ]
    tally.check("clearing", rows.with_columns(lead_minutes=lead), rules)


def detailed_lines(plants: Plants) -> pl.LazyFrame:
    """A line for each market and `detail`: the sum of the awards, at their mean price."""
    awarded = pl.col("awarded_mw")
    return (
        plants.orders.lazy()
        .filter(pl.col("market").is_in(plants.run.detailed), awarded != 0)
        .join(plants.run.clearing.lazy().select(*GATE, paid="price"), on=GATE)
        .group_by("time", "agent", "detail", item="market")
        .agg(
            due_quantity=awarded.sum() * plants.run.hours,
            due_price=(awarded.abs() * pl.col("paid")).sum() / awarded.abs().sum(),
        )
    )


def _on_offer(run: Run, holds: pl.Expr, auction: Keys) -> pl.DataFrame:
    """The steps that an auction trades, with its gate and its products' recorded prices."""
    price = run.input(f"intraday_auction_{auction['number']}_price")
    closed_at = run.at(time.fromisoformat(auction["gate"]), days_before=not auction["on_delivery_day"])
    first = pl.max_horizontal(run.at(time.fromisoformat(auction["start"])), closed_at + _RESULT)
    steps = run.with_inputs(run.steps).filter(holds, pl.col("time") >= first).with_columns(price=price)
    whole = pl.when(pl.col("price").is_not_null().all()).then(pl.col("price").mean())
    return steps.select(
        "time",
        market=pl.lit("intraday_auction"),
        detail=pl.lit(str(auction["number"])),
        closed_at=closed_at,
        recorded=whole.over(run.block(auction["block"])),
    ).drop_nulls("recorded")
