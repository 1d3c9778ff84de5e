"""Frequency response: the droop, and the services that are bought for low and high frequency apart."""

from itertools import pairwise
from math import inf

import polars as pl

from ....data.evidence.findings import Tally, equals, within
from ....data.evidence.run import Plants, Run
from ....simulator.audit.completeness import each_once

_SIDES = ("low", "high")


def check_response(run: Run, tally: Tally) -> None:
    """A step's mean response lies between those at its highest and its lowest frequency."""
    lowest, highest = (_droop(run, 50 - pl.col(name)) for name in ("lowest_hz", "highest_hz"))
    rules = [
        within("due_up_share", highest.clip(0), lowest.clip(0), "the droop", 1e-7),
        within("due_down_share", (-lowest).clip(0), (-highest).clip(0), "the droop", 1e-7),
    ]
    tally.check("frequency", run.scan("frequency").collect(), rules)
    if not run.services:
        return
    fixed = pl.lit(run.rules["fcr_price"], pl.Float64)
    steps = run.with_inputs(run.steps)
    due = pl.concat(
        steps.select(
            "time",
            market=pl.lit("fcr_capacity"),
            detail=pl.lit(detail),
            recorded=pl.coalesce(run.block_mean(run.input(f"{detail}_price"), "fcr_block"), fixed),
        )
        for detail in (f"{service['name']}_{side}" for service in run.services for side in _SIDES)
    ).drop_nulls()
    keys = ["time", "market", "detail"]
    rows = run.clearing.filter(market="fcr_capacity")
    each_once(tally, "clearing", rows, due.select(keys))
    won = run.scan("orders").group_by(keys).agg(pl.col("awarded_mw").sum()).collect()
    rows = rows.join(due, on=keys).join(won, on=keys, how="left")
    recorded = pl.col("recorded")
    filled = pl.col("awarded_mw").fill_null(0) >= pl.col("volume_mw") - 1e-6
    rules = [
        equals("price", recorded, "inputs.parquet").where(~filled),
        within("price", -inf, recorded, "inputs.parquet"),
    ]
    tally.check("clearing", rows, rules)


def shortfall_price(run: Run, marginal: pl.Expr, paid: pl.Expr, day_ahead: pl.Expr) -> pl.Expr:
    """factor × |marginal|, the pay, or the pay + max(|marginal|, the intraday price + the surcharge)"""
    if run.rules["shortfall_pricing"] == "capacity":
        return run.rules["shortfall_factor"] * marginal.abs()
    if run.rules["shortfall_pricing"] == "pay":
        return paid.clip(0)
    intraday = pl.coalesce(run.input("intraday_id_aep_price"), run.input("intraday_index_price"), day_ahead)
    return paid.clip(0) + pl.max_horizontal(
        marginal.abs(), intraday + run.rules["shortfall_surcharge_per_mwh"]
    )


def service_shortfall_lines(plants: Plants) -> pl.LazyFrame:
    """The services of one side share what is missing on it, in proportion to their awards."""
    run = plants.run
    keys = ["time", "agent", "detail"]
    is_low = pl.col("detail").str.ends_with("_low")
    clearing = run.clearing.lazy()
    sold, missing = (
        pl.when(is_low).then(f"{prefix}fcr_low_mw").otherwise(f"{prefix}fcr_high_mw")
        for prefix in ("", "missing_")
    )
    awards = plants.orders.lazy().filter(
        pl.col("detail") != "", pl.col("awarded_mw") > 0, market="fcr_capacity"
    )
    return (
        awards.group_by(keys)
        .agg(pl.col("awarded_mw").sum())
        .join(run.with_inputs(plants.meter).lazy(), on=keys[:2])
        .join(clearing.filter(market="fcr_capacity").select("time", "detail", "price"), on=["time", "detail"])
        .join(clearing.filter(market="day_ahead").select("time", day_ahead="price"), on="time")
        .select(
            *keys,
            item=pl.lit("reserve_shortfall"),
            due_quantity=-pl.min_horizontal(missing, sold) * pl.col("awarded_mw") / sold * run.hours,
            due_price=shortfall_price(run, pl.col("price"), pl.col("price"), pl.col("day_ahead")),
        )
    )


def _droop(run: Run, dip_hz: pl.Expr) -> pl.Expr:
    """That of the one product, or of the first service."""
    dead_band = run.rules["fcr_deadband_hz"]
    full = run.rules["fcr_full_response_hz"]
    size = dip_hz.abs()
    origin = 0 if run.rules["fcr_droop_from_nominal"] else dead_band
    share = (size - origin) / (full - origin)
    if run.services:
        points = run.services[0]["droop"]
        dead_band = points[0][0]
        share = pl.lit(points[0][1])
        for (from_hz, low), (to_hz, high) in pairwise(points):
            share = (
                pl.when(size > from_hz)
                .then(low + (high - low) * (size - from_hz) / (to_hz - from_hz))
                .otherwise(share)
            )
    return dip_hz.sign() * share.clip(0, 1) * (size > dead_band + 5e-10)
