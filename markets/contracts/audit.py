"""The fees that are due, from the orders, the meter and the day's other lines."""

import polars as pl

from ...data.evidence.run import GATE, INTRADAY, Plants

_STEP = ["time", "agent"]


def fee_lines(plants: Plants) -> pl.LazyFrame:
    """A release without fees has none of their keys."""
    run = plants.run
    keys = plants.keys
    power = pl.col("power_mw")
    two_way = pl.col("two_way_mw")
    # Orders that buy and sell at one gate are netted before they are charged.
    turnover = (
        plants.orders.filter(pl.col("market").is_in(["day_ahead", *INTRADAY]))
        .group_by("agent", *GATE)
        .agg(pl.col("awarded_mw").sum().abs())
        .group_by(_STEP)
        .agg(pl.col("awarded_mw").sum())
    )
    line = (pl.col("item") == "fees") & (pl.col("detail") == "optimiser")
    shared = plants.table("ledger").filter(~pl.col("item").is_in(["degradation", "operation"]), ~line)
    margins = shared.group_by("agent", day=run.day).agg(pl.col("amount").sum().round(4))
    margins = margins.join(run.steps.group_by(day=run.day).agg(pl.col("time").max()), on="day")
    fees = (
        ("exchange", turnover, pl.col("awarded_mw") * run.hours, run.rules.get("fee_per_mwh")),
        (
            "grid_import",
            plants.meter,
            ((-power).clip(0) + two_way) * run.hours,
            keys.get("import_fee_per_mwh"),
        ),
        ("grid_export", plants.meter, (power.clip(0) + two_way) * run.hours, keys.get("export_fee_per_mwh")),
        ("optimiser", margins, pl.col("amount").clip(0), keys.get("optimiser_share")),
    )
    return pl.concat(
        rows.lazy().select(
            *_STEP,
            item=pl.lit("fees"),
            detail=pl.lit(detail),
            due_quantity=-quantity * bool(price),
            due_price=pl.lit(price, pl.Float64),
        )
        for detail, rows, quantity, price in fees
    )
