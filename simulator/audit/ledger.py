"""Every ledger line, worked out again from the table of formulas in docs/reference/markets.md."""

from collections.abc import Iterator

import polars as pl

from ...data.evidence.findings import NOISE, Tally, equals, to_the_digit
from ...data.evidence.run import Plants, Run
from ...markets.contracts.audit import fee_lines
from ...markets.energy.audit.intraday import detailed_lines
from ...markets.reserves.audit.response import service_shortfall_lines, shortfall_price
from .awards import METERED_AWARDS, pays_as_bid

_LINE = ["time", "agent", "item", "detail"]
_LEFT_OUT_BELOW = 1e-9
"""The quantity under which there is no line. Within ten times of it, noise decides."""
_MISSING = {
    "afrr_up_capacity": "missing_up_mw",
    "afrr_down_capacity": "missing_down_mw",
    "fcr_capacity": "missing_fcr_mw",
}

Formula = tuple[str, str, pl.Expr, pl.Expr]
"""Item, detail, quantity and price."""


def check_ledger(plants: Plants, tally: Tally) -> int:
    """Returns how many lines there are."""
    booked = plants.table("ledger").with_columns(pl.col("detail").fill_null(""))
    tally.report("ledger", booked.filter(~pl.struct(_LINE).is_first_distinct()), "the line is there twice")
    lines = booked.join(_due_lines(plants), on=_LINE, how="full", coalesce=True).sort("time", "row")
    is_booked = pl.col("row").is_not_null()
    is_due = pl.col("certain").is_not_null()
    tally.report(
        "ledger",
        lines.filter(~is_booked & pl.col("certain")),
        "the line is missing; it should be {due_quantity} at {due_price}",
    )
    tally.report("ledger", lines.filter(~is_due), "nothing calls for this line of {amount}")

    # Noise beyond the tenth decimal must not decide which way a half is rounded.
    rounded = (pl.col("quantity") * pl.col("price") * 10_000).round(6).round(0, "half_to_even") / 10_000
    source = "the orders, clearing and meter readings"
    rules = [
        equals("quantity", pl.col("due_quantity"), source),
        equals("price", pl.col("due_price"), source),
        to_the_digit("amount", rounded, "quantity times price"),
    ]
    tally.check("ledger", lines.filter(is_booked & is_due), rules)

    sums = booked.group_by("agent", "item", day=plants.run.day).agg(pl.col("amount").sum())
    expected = plants.table("expected").join(sums, on=["agent", "item", "day"], how="left")
    tally.check("expected", expected, [to_the_digit("realised", pl.col("amount").fill_null(0), "the ledger")])
    return booked.height


def _due_lines(plants: Plants) -> pl.DataFrame:
    """The lines that may be there. Those that must be are `certain`."""
    steps = _steps(plants).lazy()
    lines = []
    for item, detail, quantity, price in _formulas(plants.run):
        size = quantity.abs()
        if item in ("degradation", "operation"):
            size = price.abs()
        elif detail.endswith("_energy"):
            size = pl.min_horizontal(size, pl.when(price < -NOISE).then(0).otherwise(price.clip(NOISE)))
        line = steps.filter(size > _LEFT_OUT_BELOW / 10).select(
            "time",
            "agent",
            item=pl.lit(item),
            detail=pl.lit(detail),
            due_quantity=quantity,
            due_price=price,
            certain=size > _LEFT_OUT_BELOW * 10,
        )
        lines.append(line)
    size = pl.col("due_quantity").abs()
    traded = (
        pl.concat(
            [detailed_lines(plants), service_shortfall_lines(plants), fee_lines(plants)], how="diagonal"
        )
        .filter(size > _LEFT_OUT_BELOW / 10)
        .with_columns(certain=size > _LEFT_OUT_BELOW * 10)
    )
    return pl.concat([*lines, traded], how="diagonal").collect()


def _steps(plants: Plants) -> pl.DataFrame:
    """The meter readings, and beside them the costs and each market's award and prices."""
    run = plants.run
    keys = ["time", "agent"]
    awarded = pl.col("awarded_mw")
    costs = plants.dispatch.group_by(keys).agg(pl.col("degradation_cost", "operation_cost").sum())
    steps = run.with_inputs(plants.meter).join(costs, on=keys).lazy()
    for market in METERED_AWARDS:
        here = (pl.col("market") == market) & (pl.col("detail") == "")
        prices = run.clearing.lazy().filter(here).select("time", pl.col("price").alias(f"marginal {market}"))
        price = pl.col("price")
        if market.endswith("_energy") and not pays_as_bid(run, market):
            better = pl.min_horizontal if "down" in market else pl.max_horizontal
            price = better(price, f"marginal {market}")
        awards = (
            plants.orders.lazy()
            .filter(here, awarded != 0)
            .join(prices, on="time")
            .group_by(keys)
            .agg(awarded.sum().alias(market), (awarded * price).sum().alias(f"asked {market}"))
        )
        steps = steps.join(prices, on="time", how="left").join(awards, on=keys, how="left")
    return steps.with_columns(pl.col(*METERED_AWARDS).fill_null(0)).collect()


def _formulas(run: Run) -> Iterator[Formula]:
    hours = run.hours
    for market in run.markets:
        sign = -1 if market == "afrr_down_energy" else 1
        yield market, "", sign * pl.col(market) * hours, _paid(run, market)
        if market in _MISSING:
            missing = pl.min_horizontal(_MISSING[market], market)
            fine = shortfall_price(
                run, pl.col(f"marginal {market}"), _paid(run, market), pl.col("marginal day_ahead")
            )
            yield "reserve_shortfall", market, -missing * hours, fine

    up = pl.col("afrr_up_energy")
    down = pl.col("afrr_down_energy")
    deviation = pl.col("power_mw") - pl.col("sold_mw") - up + down
    if not run.rules["fcr_energy_in_imbalance"]:
        deviation -= pl.col("response_mw")
    long, short = _imbalance_prices(run)
    slope = run.rules.get("imbalance_slope_per_mw", 0)
    yield "imbalance", "long", deviation.clip(lower_bound=0) * hours, long - slope * deviation.abs()
    yield "imbalance", "short", deviation.clip(upper_bound=0) * hours, short + slope * deviation.abs()

    undelivered = pl.col("undelivered_mw")
    # The price is moved by the deviation as it was, and by the one that delivery would have left.
    long, short = (price - slope * deviation - slope * (deviation + undelivered) for price in (long, short))
    missed_up = pl.col("undelivered_up_mw")
    missed_down = pl.col("undelivered_down_mw")
    # Misses in both directions cancel, so that part of them met no imbalance price.
    long, short = (
        price
        + (pl.col("marginal day_ahead") - price) * pl.min_horizontal(missed_up, missed_down) / mw.clip(1e-12)
        for price, mw in ((long, missed_down), (short, missed_up))
    )
    gain_up = _paid(run, "afrr_up_energy") - short
    gain_down = long - _paid(run, "afrr_down_energy")
    gain_up, gain_down = (
        gain.clip(0) + run.rules["undelivered_factor"] * pl.col(f"marginal afrr_{side}_energy").abs()
        for gain, side in ((gain_up, "up"), (gain_down, "down"))
    )
    yield "reserve_shortfall", "afrr_up_energy", -missed_up.clip(0, up.abs()) * hours, gain_up
    yield "reserve_shortfall", "afrr_down_energy", -missed_down.clip(0, down.abs()) * hours, gain_down

    bought = pl.col("gas_bought_mw")
    gas_price = run.input("gas_price")
    extra = (pl.col("gas_mw") - bought).clip(lower_bound=0)
    yield "fuel", "day_ahead", -bought * hours, gas_price
    yield "fuel", "extra", -extra * hours, run.rules["extra_gas_factor"] * gas_price
    for item in ("degradation", "operation"):
        yield item, "", pl.lit(-1.0), pl.col(f"{item}_cost")


def _paid(run: Run, market: str) -> pl.Expr:
    if pays_as_bid(run, market) or market.endswith("_energy"):
        return pl.col(f"asked {market}") / pl.col(market)
    return pl.col(f"marginal {market}")


def _imbalance_prices(run: Run) -> tuple[pl.Expr, pl.Expr]:
    """What a surplus receives, and what a shortfall pays."""
    day_ahead = pl.col("marginal day_ahead")
    margin = run.rules["imbalance_margin"]
    long = run.input("imbalance_long_price")
    short = run.input("imbalance_short_price")
    if run.rules["imbalance"] == "single":
        long = short = (pl.coalesce(long, short) + pl.coalesce(short, long)) / 2
        return pl.coalesce(long, day_ahead - margin), pl.coalesce(short, day_ahead + margin)
    if run.rules["imbalance"] == "recorded":
        return pl.coalesce(long, day_ahead - margin), pl.coalesce(short, day_ahead + margin)
    return (
        pl.min_horizontal(pl.coalesce(long, day_ahead - margin), day_ahead),
        pl.max_horizontal(pl.coalesce(short, day_ahead + margin), day_ahead),
    )
