"""The meters agree with the assets behind them, and so does the reserve they call missing."""

from collections.abc import Iterator
from math import inf

import polars as pl

from ...data.evidence.findings import Rule, Tally, equals, within
from ...data.evidence.plants import STEADY_MW, Plants, among, looked_up, total
from ...data.evidence.run import SIGNS, STEP, Keys, Run

_OVERLOOKED_MW = 2e-6
"""The plant reports no shortfall under a watt."""
_UP = pl.col("activated up")
_DOWN = pl.col("activated down")
_UP_TIME = pl.col("up_time")
_UNRULED = ("row", *STEP, "reserve_schedule_mw", "response_mw", "two_way_mw")
"""Any other column with no rule belongs to a market that did not run."""


def check_meters(plants: Plants, tally: Tally) -> None:
    run = plants.run
    summed = plants.summed
    limits = "grid_limit_mw, import_limit_mw and export_limit_mw"
    sums = {name: summed(pl.col(name)) for name in ("power_mw", "gas_mw")}
    if run.format > 2:
        both_ways = pl.min_horizontal("charge_mw", "discharge_mw")
        sums["response_mw"] = summed(pl.col("response_mw"))
        sums["two_way_mw"] = summed(both_ways - pl.col("power_mw").abs() * (both_ways == 0)).clip(0)
    rules = [
        *(equals(column, mw, "the sum of its assets") for column, mw in sums.items()),
        within("power_mw", -plants.line_mw("down"), plants.line_mw("up"), limits, _OVERLOOKED_MW),
        *(rule for check in run.markets.values() for rule in check.meter_rules(plants)),
    ]
    steady_mw = summed(STEADY_MW)
    providers_mw = summed(STEADY_MW * among(plants.giving("capacity")))
    missed = _missed_shares(steady_mw, providers_mw, summed(pl.col("swing_mw")))
    judged = [
        *_undelivered(run, missed),
        *_missing(plants, steady_mw, missed, summed(pl.col("missed_response_mw"))),
    ]
    ruled = {*_UNRULED, *(rule.column for rule in (*rules, *judged))}
    rules += [
        equals(column, 0, "the markets that ran").where(pl.col(column).is_not_null())
        for column in plants.meter.columns
        if column not in ruled
    ]
    if run.format <= 2:
        judged = _as_then_judged(plants, judged, tally)
    tally.check("meter", plants.steps, [*rules, *judged])


def _as_then_judged(plants: Plants, rules: list[Rule], tally: Tally) -> list[Rule]:
    """Formats 1 and 2 netted up and down and pooled the assets. Where that mattered, the audit says so."""
    is_pooled = len(plants.providers) > 1
    differs = pl.lit(is_pooled) | ((_UP > 0) & (_DOWN > 0))
    if count := plants.steps.filter(differs & pl.any_horizontal(rule.broken for rule in rules)).height:
        tally.notes.append(
            f"In {count:,} steps, {plants.keys['name']} was paid under an earlier rule for reserve that may "
            "not have been deliverable: up and down cancelled, or assets were pooled. Run the scenario again."
        )
    return [rule.where(~differs) for rule in rules]


def _missed_shares(plant_mw: pl.Expr, providers_mw: pl.Expr, swing_mw: pl.Expr) -> dict[str, pl.Expr]:
    """Activation is missed as far as both the plant and its reserve assets lag, in its part of the step."""
    lags = [
        pl.col("sold_mw") + _UP - _DOWN - plant_mw,
        pl.col("reserve_schedule_mw") + _UP - _DOWN - providers_mw,
    ]
    unswung = (1 - _UP_TIME) * _UP + _UP_TIME * _DOWN - swing_mw
    return {
        "up": (unswung + _UP_TIME * pl.min_horizontal(lags)).clip(0, _UP) / _UP.clip(1e-12),
        "down": (unswung - (1 - _UP_TIME) * pl.max_horizontal(lags)).clip(0, _DOWN) / _DOWN.clip(1e-12),
    }


def _undelivered(run: Run, missed: Keys) -> Iterator[Rule]:
    """Every market misses the same share of its activation."""
    source = "the schedules and the dispatch"
    for reserve in run.activated_reserves:
        for side in reserve.sides:
            undelivered_mw = missed[side] * reserve.activated(side)
            yield equals(reserve.column(side, "undelivered"), undelivered_mw, source, _OVERLOOKED_MW)
    net_mw = pl.col("undelivered_up_mw") - pl.col("undelivered_down_mw")
    yield equals("undelivered_mw", net_mw, source, 2 * _OVERLOOKED_MW)


def _missing(plants: Plants, steady_mw: pl.Expr, missed: Keys, unanswered_mw: pl.Expr) -> Iterator[Rule]:
    """Each market in turn takes the power and the energy that it needs from the same assets."""
    run = plants.run
    if not (plants.providers and run.reserves):
        return
    rows = _rooms(plants, steady_mw, missed)
    due_mw = total(reserve.asks(side).get("due", 0) for reserve in run.reserves for side in SIGNS)
    unanswered = pl.when(unanswered_mw > 0).then((unanswered_mw / due_mw).clip(0, 1)).otherwise(0)
    for reserve in run.reserves:
        assets = plants.giving(reserve.kind)
        for side in reserve.sides:
            sold = reserve.sold(side)
            hours = pl.when(sold > 0).then(reserve.held_mwh(plants, side) / sold).otherwise(0)
            rows = plants.beside(rows, **{f"hours {side}": hours, "sold": sold})
            hours = pl.col(f"hours {side}")
            lasting = pl.when(hours > 0).then(pl.col(f"energy {side}") / hours).otherwise(inf)
            most = looked_up("asset", {asset["name"]: reserve.most_mw(asset, side) for asset in assets})
            able = pl.min_horizontal(f"power {side}", lasting, most).clip(0) * (
                pl.col("max_mw") != pl.col("min_mw")
            )
            held = pl.min_horizontal("sold", f"shared {side}", able.sum().over(STEP)).clip(0)
            rows = rows.with_columns(able.alias(f"able {side}"), held.alias(f"held {side}"))
        if reserve.is_symmetric:
            rows = rows.with_columns(
                pl.min_horizontal("held up", "held down").alias(f"held {s}") for s in SIGNS
            )
        for side in reserve.sides:
            sold = reserve.sold(side)
            missing = sold - plants.by_step(rows, pl.col(f"held {side}") / len(plants.providers))
            least = unanswered * sold if reserve.kind == "response" else 0
            source = "the free power and the stored energy of each asset"
            yield equals(
                reserve.column(side, "missing"), pl.max_horizontal(missing, least), source, _OVERLOOKED_MW
            )
            rows = _less_held(rows, reserve.name, side)


def _less_held(rows: pl.DataFrame, market: str, side: str) -> pl.DataFrame:
    """Each asset takes its share as far as it can, and the rest goes by what each has left."""
    held = pl.col(f"held {side}")
    able = pl.col(f"able {side}")
    first = pl.min_horizontal(held * pl.col(f"share {market} {side}"), able)
    used = (held - first.sum().over(STEP)) / (able - first).sum().over(STEP).clip(1e-12)
    taken = first + used.clip(upper_bound=1) * (able - first)
    return rows.with_columns(
        pl.col(f"power {side}") - taken,
        pl.col(f"energy {side}") - taken * pl.col(f"hours {side}"),
        pl.col(f"shared {side}") - held,
    )


def _rooms(plants: Plants, steady_mw: pl.Expr, missed: Keys) -> pl.DataFrame:
    """Each provider's free `power` and `energy` on each side, and the power that is `shared` by them all.

    Power is measured from where it would have run with no reserve. Energy that served the reserve counts.
    """
    rows = plants.beside(
        plants.shared_out,
        baseline=steady_mw - (1 - missed["up"]) * _UP + (1 - missed["down"]) * _DOWN,
        **{f"missed {side}": share for side, share in missed.items()},
    )
    served = {side: pl.col(f"asked {side}") * (1 - pl.col(f"missed {side}")) for side in SIGNS}
    baseline = STEADY_MW - served["up"] + served["down"]
    frames = []
    for check in plants.asset_checks:
        if not check.keys["gives"]:
            continue
        rooms = {}
        for side, sign in SIGNS.items():
            power = sign * (pl.col("max_mw" if sign > 0 else "min_mw") - baseline)
            span = inf if check.keys["stores_energy"] else pl.col("max_mw") - pl.col("min_mw")
            served_mwh = (served[side] + (sign * pl.col("response_mw")).clip(0)) * plants.run.hours
            rooms[f"power {side}"] = pl.min_horizontal(power, span)
            rooms[f"energy {side}"] = check.movable_mwh(side, served_mwh)
        frames.append(rows.filter(asset=check.keys["name"]).with_columns(**rooms))
    return pl.concat(frames).with_columns(
        pl.min_horizontal(
            pl.col(f"power {side}").sum().over(STEP), plants.line_mw(side) - sign * pl.col("baseline")
        ).alias(f"shared {side}")
        for side, sign in SIGNS.items()
    )
