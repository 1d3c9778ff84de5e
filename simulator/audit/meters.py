"""The meters agree with the assets behind them, and so does the reserve they call missing."""

from collections.abc import Iterator
from math import inf

import polars as pl

from ...data.evidence.findings import Rule, Tally, equals, within
from ...data.evidence.run import STORES, UP_TIME, Keys, Plants, Run, among, before, first_mwh, rating_mw
from ...models.assets.store.audit.availability import IS_OUT, ceiling_mwh
from ...models.assets.store.audit.degradation import STEADY_MW

_OVERLOOKED_MW = 2e-6
"""The plant reports no shortfall under a watt."""
_AFRR_MINUTES = 15
_SIDES = {"up": pl.col("fcr_mw") + pl.col("fcr_low_mw"), "down": pl.col("fcr_mw") + pl.col("fcr_high_mw")}
"""The frequency response sold on each side."""
_UP = pl.col("activated_up_mw")
_DOWN = pl.col("activated_down_mw")
_LAGS = [
    schedule + _UP - _DOWN - pl.col(steady)
    for schedule, steady in ((pl.col("sold_mw"), "steady"), (pl.col("reserve_schedule_mw"), "afrr steady"))
]
_UNSWUNG = (1 - pl.col("up_time")) * _UP + pl.col("up_time") * _DOWN - pl.col("swing")
_UNDELIVERED = {
    "up": (_UNSWUNG + pl.col("up_time") * pl.min_horizontal(_LAGS)).clip(0, _UP),
    "down": (_UNSWUNG - (1 - pl.col("up_time")) * pl.max_horizontal(_LAGS)).clip(0, _DOWN),
}
"""Activation is missed as far as both the plant and its aFRR assets lag, in its own part of the step."""
_STEP = ["time", "agent"]


def check_meters(plants: Plants, tally: Tally) -> None:
    providers = [asset for asset in plants.keys["assets"] if asset.get("afrr")]
    meter = plants.with_due_shares().with_columns(up_time=UP_TIME)
    meter = plants.response_mwh("down", plants.response_mwh("up", meter))
    both_ways = pl.min_horizontal("charge_mw", "discharge_mw")
    sums = plants.dispatch.group_by(_STEP).agg(
        pl.col("power_mw", "gas_mw", "response_mw", "missed_response_mw").sum().name.prefix("assets "),
        STEADY_MW.sum().alias("steady"),
        (STEADY_MW * among(providers)).sum().alias("afrr steady"),
        swing=pl.col("swing_mw").sum(),
        two_way=(both_ways - pl.col("power_mw").abs() * (both_ways == 0)).sum().clip(0),
    )
    meter = meter.join(sums, on=_STEP, maintain_order="left")
    meter = meter.with_columns(
        (pl.col(f"activated_{side}_mw") - missed).alias(f"delivered {side}")
        for side, missed in _UNDELIVERED.items()
    )
    low_mw = -plants.line_mw("down")
    high_mw = plants.line_mw("up")
    rules = [
        equals("power_mw", pl.col("assets power_mw"), "the sum of its assets"),
        equals("gas_mw", pl.col("assets gas_mw"), "the sum of its assets"),
        within(
            "power_mw", low_mw, high_mw, "grid_limit_mw, import_limit_mw and export_limit_mw", _OVERLOOKED_MW
        ),
        within("gas_bought_mw", 0, inf, "the rule that gas cannot be sold"),
    ]
    if not plants.run.services:
        rules += [
            equals(f"fcr_{name}", pl.col(name) * (pl.col("fcr_mw") > 0), "frequency.parquet").where(
                pl.col(f"fcr_{name}").is_not_null()
            )
            for name in ("due_up_share", "due_down_share")
        ]
    source = "the schedules and the dispatch"
    judged = [
        equals("undelivered_mw", _UNDELIVERED["up"] - _UNDELIVERED["down"], source, 2 * _OVERLOOKED_MW),
        *(equals(f"undelivered_{side}_mw", mw, source, _OVERLOOKED_MW) for side, mw in _UNDELIVERED.items()),
        *_missing(plants),
    ]
    meter = _with_held(plants, meter)
    if plants.run.results.record["format_version"] > 2:
        rules += [
            equals(f"{name}_mw", pl.col(total), "the sum of its assets")
            for name, total in (("response", "assets response_mw"), ("two_way", "two_way"))
        ]
    else:
        judged = _as_then_judged(plants, meter, judged, tally)
    tally.check("meter", meter, [*rules, *judged])


def _as_then_judged(plants: Plants, meter: pl.DataFrame, rules: list[Rule], tally: Tally) -> list[Rule]:
    """Formats 1 and 2 netted up and down and pooled the assets. Where that mattered, the audit says so."""
    is_pooled = len(plants.providers) > 1
    differs = pl.lit(is_pooled) | ((_UP > 0) & (_DOWN > 0))
    if count := meter.filter(differs & pl.any_horizontal(rule.broken for rule in rules)).height:
        tally.notes.append(
            f"In {count:,} steps, {plants.keys['name']} was paid under an earlier rule for reserve that may "
            "not have been deliverable: up and down cancelled, or assets were pooled. Run the scenario again."
        )
    return [rule.where(~differs) for rule in rules]


def _response_hours(plants: Plants, side: str) -> pl.Expr:
    is_timed = plants.run.rules["prequalification"]
    return (
        pl.when(_SIDES[side] > 0).then(pl.col(f"needed {side}") / _SIDES[side]).otherwise(0)
        if is_timed
        else pl.lit(0.0)
    )


def _afrr_hours(plants: Plants) -> float:
    sells = plants.run.rules["prequalification"] and {"afrr", "afrr_energy"} & set(plants.keys["markets"])
    return plants.run.hours_of("afrr_held_duration", "afrr_duration") if sells else 0


def _with_held(plants: Plants, meter: pl.DataFrame) -> pl.DataFrame:
    """Adds `held fcr <side>` and `held afrr <side>`, asset by asset. FCR takes power and energy first."""
    if not plants.providers:
        return meter.with_columns(
            pl.lit(0.0).alias(f"held {market} {side}") for market in ("fcr", "afrr") for side in _SIDES
        )
    steps = meter.select(
        *_STEP,
        "^delivered .*$",
        *(sold.alias(f"sold {side}") for side, sold in _SIDES.items()),
        *(_response_hours(plants, side).alias(f"hours {side}") for side in _SIDES),
        baseline=pl.col("steady") - pl.col("delivered up") + pl.col("delivered down"),
    )
    rows = plants.with_shares(plants.dispatch).join(steps, on=_STEP, maintain_order="left")
    rows = pl.concat(_rooms(plants, asset, rows.filter(asset=asset["name"])) for asset in plants.providers)
    for side, sign in (("up", 1), ("down", -1)):
        power, energy, hours = (pl.col(f"{name} {side}") for name in ("power", "energy", "hours"))
        lasting = pl.when(hours > 0).then(energy / hours).otherwise(inf)
        able = pl.min_horizontal(power, lasting, f"rating {side}").clip(0) * among(plants.assets("battery"))
        shared = pl.min_horizontal(power.sum().over(_STEP), plants.line_mw(side) - sign * pl.col("baseline"))
        held = pl.min_horizontal(f"sold {side}", shared, able.sum().over(_STEP)).clip(0)
        rows = rows.with_columns(able.alias(f"able {side}"), shared.alias(f"shared {side}"))
        rows = rows.with_columns(held.alias(f"held fcr {side}"))
    if not plants.run.services:
        symmetric = pl.min_horizontal("held fcr up", "held fcr down")
        rows = rows.with_columns(symmetric.alias(f"held fcr {side}") for side in _SIDES)
    for side in _SIDES:
        response = pl.col(f"held fcr {side}")
        able = pl.col(f"able {side}")
        first = pl.min_horizontal(response * pl.col(f"share fcr_{side}"), able)
        rows = rows.with_columns(first=first, left=able - first)
        used = (response - pl.col("first").sum().over(_STEP)) / pl.col("left").sum().over(_STEP).clip(1e-12)
        taken = pl.col("first") + used.clip(upper_bound=1) * pl.col("left")
        own = pl.min_horizontal(pl.col(f"power {side}") - taken, f"most {side}")
        if hours := _afrr_hours(plants):
            own = pl.min_horizontal(own, (pl.col(f"energy {side}") - taken * pl.col(f"hours {side}")) / hours)
        rows = rows.with_columns(own=own.clip(0))
        held = pl.min_horizontal(pl.col("own").sum().over(_STEP), pl.col(f"shared {side}") - response)
        rows = rows.with_columns(held.alias(f"held afrr {side}"))
    return meter.join(rows.group_by(_STEP).agg(pl.col("^held .*$").first()), on=_STEP, maintain_order="left")


def _rooms(plants: Plants, asset: Keys, rows: pl.DataFrame) -> pl.DataFrame:
    """An asset's free power and energy on each side. Energy that served the reserve counts."""
    run = plants.run
    served = {side: pl.col(f"delivered {side}") * pl.col(f"share {side}") for side in _SIDES}
    baseline = STEADY_MW - served["up"] + served["down"]
    columns = {}
    for side, sign in (("up", 1), ("down", -1)):
        power = sign * (pl.col("max_mw" if sign > 0 else "min_mw") - baseline)
        energy = pl.lit(inf)
        rating = pl.lit(rating_mw(asset, side), pl.Float64)
        if asset["kind"] in STORES:
            served_mwh = (served[side] + (sign * pl.col("response_mw")).clip(0)) * run.hours
            energy = _movable_mwh(asset, side, served_mwh, run)
            rating = rating * ~IS_OUT
        else:
            power = pl.min_horizontal(power, pl.col("max_mw") - pl.col("min_mw"))
        most = pl.lit((asset["ramp_mw_per_min"] or inf) * _AFRR_MINUTES if asset["afrr"] else 0.0)
        most = pl.when(rating > 0).then(most).otherwise(0.0)
        if run.rules["prequalification"]:
            most = pl.min_horizontal(most, run.rules["afrr_rating_share"] * rating)
        figures = {"power": power, "energy": energy, "rating": rating, "most": most}
        columns |= {f"{name} {side}": value for name, value in figures.items()}
    return rows.with_columns(**columns)


def _movable_mwh(store: Keys, side: str, served_mwh: pl.Expr, run: Run) -> pl.Expr:
    """The least that a store could give or take throughout a step."""
    low = store["soc_min"] * store["energy_mwh"]
    high = ceiling_mwh(store, pl.col("discharge_mw"), run)
    end = pl.col("energy_mwh")
    start = pl.min_horizontal(before(end, first_mwh(store)), high)
    if side == "down":
        taken = store["charge_efficiency"]
        return pl.min_horizontal((high - start) / taken, (high - end) / taken + served_mwh)
    given = store["discharge_efficiency"]
    mwh = pl.min_horizontal((start - low) * given, (end - low) * given + served_mwh)
    if cycles := store.get("max_cycles_per_day"):
        given_mwh = pl.col("discharge_mw") * run.hours
        earlier_mwh = (given_mwh.cum_sum() - given_mwh).over("agent", run.day)
        mwh = pl.min_horizontal(mwh, cycles * store["energy_mwh"] * given - earlier_mwh)
    return mwh


def _missing(plants: Plants) -> Iterator[Rule]:
    source = "the free power and the stored energy of each asset"
    due = sum(sold * pl.col(f"due_{side}_share") for side, sold in _SIDES.items())
    missed = pl.col("assets missed_response_mw")
    unanswered = pl.when(missed > 0).then((missed / due).clip(0, 1)).otherwise(0)
    low, high = (
        pl.max_horizontal(sold - pl.col(f"held fcr {side}"), unanswered * sold)
        for side, sold in _SIDES.items()
    )
    for name, missing in zip(
        ("fcr", "fcr_low", "fcr_high"), (0, low, high) if plants.run.services else (low, 0, 0), strict=True
    ):
        yield equals(f"missing_{name}_mw", missing, source, _OVERLOOKED_MW)
    for side in _SIDES:
        missing = (pl.col(f"{side}_mw") - pl.col(f"held afrr {side}").clip(0)).clip(0)
        yield equals(f"missing_{side}_mw", missing, source, _OVERLOOKED_MW)
