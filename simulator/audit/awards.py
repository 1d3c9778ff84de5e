"""Prices agree with the inputs, and awards with the orders, the prices and the meters."""

from collections.abc import Iterator
from math import inf
from operator import itemgetter

import polars as pl

from ...data.evidence.findings import NOISE, Rule, Tally, equals, within
from ...data.evidence.run import GATE, INTRADAY, Plants, Run

METERED_AWARDS = {
    "day_ahead": "sold_mw",
    "afrr_up_capacity": "up_mw",
    "afrr_down_capacity": "down_mw",
    "fcr_capacity": "fcr_mw",
    "afrr_up_energy": "activated_up_mw",
    "afrr_down_energy": "activated_down_mw",
}
_AUCTION_NOISE = 1e-6
"""An auction sums a whole system's orders, in MW."""
_MARKET = pl.col("market")
_PRICE = pl.col("price")
_VOLUME = pl.col("volume_mw")
_OFFERED = pl.col("offered_mw")
_AWARDED = pl.col("awarded_mw")


def check_clearing(run: Run, tally: Tally) -> None:
    """The agents win no more than was traded, and move a recorded price only as the rules allow."""
    totals = run.scan("orders").group_by(GATE).agg(_OFFERED.sum(), _AWARDED.sum())
    rows = run.clearing.join(totals.collect(engine="streaming"), on=GATE, how="left")
    rows = run.with_inputs(rows.with_columns(_OFFERED.fill_null(0), _AWARDED.fill_null(0))).sort("time")
    for market in (*run.markets, *run.detailed):
        rules = [within("volume_mw", _AWARDED.abs(), inf, "the agents' awards", _AUCTION_NOISE)]
        if market == "day_ahead":
            rules += _day_ahead_price(run)
        elif market in run.detailed:
            pass  # `check_intraday` and `check_services` have their prices.
        elif market.endswith("_capacity"):
            rules += _capacity_price(run, market)
        else:
            rules += _activation(run, market)
        if not pays_as_bid(run, market):
            rules.append(equals("average_price", _PRICE, "pay-as-cleared pricing"))
        tally.check("clearing", rows.filter(_MARKET.eq(market)), rules)
    if "afrr" in run.gates and _swings(run):
        _check_swings(run, tally)


def _swings(run: Run) -> bool:
    return run.rules["afrr_swing"] and run.rules["afrr_activation"] != "pro-rata"


def _check_swings(run: Run, tally: Tally) -> None:
    """An order is activated for the set point's mean between the depths at which it begins and ends.

    Recorded bids and set points are not stored. With those, and under netting, only bounds are checked.
    """
    has_setpoint = bool(run.scenario["data"].get("afrr_setpoint"))
    if has_setpoint:
        tally.notes.append("The set point is not stored with the results, so only its means were checked.")
    for side, other, sign in (("up", "down", 1), ("down", "up", -1)):
        rows = run.with_inputs(run.scan("orders").filter(market=f"afrr_{side}_energy").collect())
        mean, opposite = (run.input(f"afrr_{s}_activated_mw").fill_null(0).clip(0) for s in (side, other))
        recorded = run.input(f"afrr_{side}_energy_price")
        in_merit = pl.lit(True) if run.has_books else (sign * (recorded - _PRICE) >= 0).fill_null(False)
        rows = rows.sort("time", sign * _PRICE).with_columns(end=_OFFERED.cum_sum().over("time"))
        tie = "time", "price"
        rows = rows.with_columns(
            start=(pl.col("end") - _OFFERED).min().over(tie), end=pl.col("end").max().over(tie)
        )
        start, end = (
            pl.when(opposite > 0)
            .then(mean * (-depth / (mean + opposite)).exp())
            .otherwise((mean - depth).clip(0))
            for depth in (pl.col("start"), pl.col("end"))
        )
        due = in_merit * _OFFERED * (start - end) / (pl.col("end") - pl.col("start"))
        most = in_merit * pl.min_horizontal(_OFFERED, mean) if has_setpoint or run.has_books else due
        is_exact = not (has_setpoint or run.has_books or run.rules["afrr_netting"])
        # An order at the recorded price ties with the others, whose volume is not stored.
        least = due * (recorded != _PRICE).fill_null(False) if is_exact else 0
        most = pl.when(recorded == _PRICE).then(_OFFERED).otherwise(most)
        tally.check("orders", rows, [within("awarded_mw", least, most, "the swing of the set point", 1e-5)])


def check_awards(plants: Plants, tally: Tally) -> None:
    run = plants.run
    cleared = run.clearing.select(*GATE, "volume_mw", marginal="price")
    orders = plants.orders.join(cleared, on=GATE, maintain_order="left")
    shares = (
        (_AWARDED.filter(own).sum() / _OFFERED.filter(own).sum()).fill_nan(0).over("time", "agent")
        for own in (_MARKET.eq(f"afrr_{side}_energy") for side in ("up", "down"))
    )
    orders = orders.with_columns(activated_share=pl.sum_horizontal(shares))
    for (market,), rows in orders.group_by("market", maintain_order=True):
        tally.check("orders", rows, _merit_order(run, str(market)))

    sums = orders.group_by("time", "agent").agg(
        *(
            _AWARDED.filter(_MARKET.is_in(_adding_to(market)), ~pl.col("detail").str.contains("_"))
            .sum()
            .alias(market)
            for market in METERED_AWARDS
        ),
        *(
            _AWARDED.filter(pl.col("detail").str.ends_with(f"_{side}")).sum().alias(side)
            for side in ("low", "high")
        ),
        *(_OFFERED.filter(_MARKET.eq(f"afrr_{side}_energy")).sum().alias(side) for side in ("up", "down")),
    )
    meter = plants.meter.join(sums, on=["time", "agent"], how="left", maintain_order="left")
    rules = [
        *(
            equals(column, pl.col(market).fill_null(0), f"the awards in {market}")
            for market, column in METERED_AWARDS.items()
        ),
        *(
            # Energy bids may go beyond the capacity, where they have a gate of their own.
            within(
                f"{side}_mw",
                0 if "afrr_energy" in run.gates else offered,
                offered,
                f"the offers in afrr_{side}_energy",
            )
            for side in ("up", "down")
            for offered in [pl.col(side).fill_null(0)]
        ),
        *(
            equals(f"fcr_{side}_mw", pl.col(side).fill_null(0), "the awards in fcr_capacity")
            for side in ("low", "high")
        ),
    ]
    if "afrr_up_energy" in run.markets:
        volumes = run.clearing.group_by("time").agg(
            _VOLUME.filter(_MARKET.eq(market)).sum().alias(f"{market} volume") for market in run.markets
        )
        meter = meter.join(volumes, on="time", how="left", maintain_order="left")
        rules += _activations(run)
    tally.check("meter", meter, rules)


def _adding_to(market: str) -> tuple[str, ...]:
    return (market, *INTRADAY) if market == "day_ahead" else (market,)


def pays_as_bid(run: Run, market: str) -> bool:
    if not market.startswith("afrr"):
        return False
    if market.endswith("_capacity"):
        return run.rules["afrr_capacity_pricing"] == "pay-as-bid"
    return run.rules["afrr_energy_pricing"] == "pay-as-bid" and run.rules["afrr_activation"] != "pro-rata"


def _day_ahead_price(run: Run) -> Iterator[Rule]:
    """price = recorded − slope × the agents' net sale, within floor and cap"""
    model = run.rules["day_ahead"]
    recorded = run.input("day_ahead_price")
    yield equals("price", run.block_mean(_PRICE, "day_ahead_block"), "day_ahead_block", _AUCTION_NOISE)
    if model["model"] in ("recorded", "impact"):
        on_line = recorded - model.get("slope_per_mw", 0) * _AWARDED
        floor = pl.min_horizontal(recorded, run.by_period(itemgetter("price_floor")))
        cap = pl.max_horizontal(recorded, run.by_period(itemgetter("price_cap")))
        yield equals("price", on_line.clip(floor, cap), "day_ahead_price in inputs.parquet", _AUCTION_NOISE)


def _capacity_price(run: Run, market: str) -> Iterator[Rule]:
    """The block's mean recorded price holds, unless the agents alone fill the demand."""
    is_fcr = market == "fcr_capacity"
    if run.has_books and not is_fcr:
        return
    column = "fcr_price" if is_fcr else f"{market}_price"
    recorded = run.block_mean(run.input(column), "fcr_block" if is_fcr else "afrr_block")
    source = f"{column} in inputs.parquet"
    if is_fcr and column not in run.inputs.columns:
        recorded = pl.lit(run.rules["fcr_price"], pl.Float64)
        source = "market.fcr_price"
    filled = _AWARDED >= _VOLUME - _AUCTION_NOISE
    if not is_fcr and run.rules["prequalification"]:
        filled &= run.input(market.replace("capacity", "demand_mw")).is_not_null()
    if is_fcr or run.rules["afrr_ratio"] is None:
        yield equals("price", recorded, source).where(~filled)
    # A band may be filled in the other direction, which lowers this price too.
    yield within("price", pl.min_horizontal(recorded, 0), pl.max_horizontal(recorded, 0), source)


def _activation(run: Run, market: str) -> Iterator[Rule]:
    column = market.replace("_energy", "_activated_mw")
    activated = run.input(column).clip(lower_bound=0).fill_null(0)
    if not run.has_books or run.rules["afrr_activation"] == "pro-rata":
        activated *= run.input(f"{market}_price").is_not_null()
    yield within("volume_mw", 0, activated, f"{column} in inputs.parquet", _AUCTION_NOISE)
    recorded = equals("price", run.input(f"{market}_price"), f"{market}_price in inputs.parquet")
    if run.rules["afrr_activation"] == "pro-rata":
        yield recorded
    elif not run.has_books:
        yield recorded.where(_OFFERED < _VOLUME - _AUCTION_NOISE)


def _merit_order(run: Run, market: str) -> Iterator[Rule]:
    """An order that beats the marginal price is filled, and one that misses it gets nothing."""
    low = pl.min_horizontal(_OFFERED, 0) if market in _adding_to("day_ahead") else 0
    yield within("awarded_mw", low, pl.max_horizontal(_OFFERED, 0), "offered_mw")
    if market.startswith("afrr") and market.endswith("_capacity") and run.rules["afrr_ratio"] is not None:
        return  # In a band, only the two directions' weighted price is judged.
    if market.endswith("_energy") and _swings(run):
        return  # `_check_swings` has these.
    buys = -1 if market == "afrr_down_energy" else _OFFERED.sign()
    gain = buys * (pl.col("marginal") - _PRICE)
    source = "its limit and the marginal price"
    yield equals("awarded_mw", 0, source, _AUCTION_NOISE).where(gain < -NOISE)
    if market == "intraday_continuous" and run.scenario["data"].get("intraday_quotes"):
        return  # A quote's volume may be less than the order's.
    is_due = (gain > NOISE) & (_VOLUME > 0)
    if market.endswith("_energy"):
        if run.rules["afrr_netting"]:
            return
        if run.results.record["format_version"] == 2:
            # There, a plant's activation was cut until its two directions fitted in one step.
            is_due &= pl.col("activated_share") < 1 - _AUCTION_NOISE
    yield equals("awarded_mw", _OFFERED, source, _AUCTION_NOISE).where(is_due)


def _activations(run: Run) -> Iterator[Rule]:
    """Pro rata: activation = capacity × activated ÷ bought.

    Netting leaves an activation in one direction at most.
    """
    gross = {}
    for side in ("up", "down"):
        bought, activated = (pl.col(f"afrr_{side}_{part} volume") for part in ("capacity", "energy"))
        gross[side] = pl.when(bought > 0).then(pl.col(f"{side}_mw") * activated / bought).otherwise(0)
    for side, other in (("up", "down"), ("down", "up")):
        column = f"activated_{side}_mw"
        if run.rules["afrr_activation"] == "pro-rata":
            due = (gross[side] - gross[other]).clip(0) if run.rules["afrr_netting"] else gross[side]
            yield equals(column, due, "the share of the system's reserve that was activated", _AUCTION_NOISE)
        elif run.rules["afrr_netting"]:
            yield equals(column, 0, "netting").where(pl.col(f"activated_{other}_mw") > NOISE)
