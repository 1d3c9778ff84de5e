"""An agent sold no more than its plant qualifies for, in all markets together."""

from collections.abc import Iterator
from math import inf

import polars as pl

from ...data.evidence.checks import SLACK_MW
from ...data.evidence.findings import Rule, Tally, within
from ...data.evidence.plants import Plants, total
from ...data.evidence.run import AWARDED, SIGNS, STEP, Keys


def check_prequalification(plants: Plants, tally: Tally) -> None:
    if not plants.run.prequalifies:
        return
    tally.check("meter", plants.steps, _nomination(plants))
    _check_power(plants, tally)
    _check_energy(plants, tally)
    if plants.run.rules["day_ahead"]["model"] == "recorded":
        # In the other models even an order at any price may be filled only in part.
        _check_position(plants, tally)


def _check_position(plants: Plants, tally: Tally) -> None:
    """After each gate."""
    low_mw, high_mw = _range_mw(plants.keys["assets"])
    gates = plants.orders.filter(pl.col("market").is_in(plants.run.energy_items)).group_by(*STEP, "closed_at")
    gates = gates.agg(AWARDED.sum(), pl.col("row", "market").first()).sort("time", "closed_at")
    gates = gates.with_columns(position_mw=AWARDED.cum_sum().over(STEP))
    rule = within(
        "position_mw",
        max(low_mw, -plants.line_mw("down")),
        min(high_mw, plants.line_mw("up")),
        "what the plant can take and give",
        SLACK_MW,
    )
    tally.check("orders", gates, [rule])


def _nomination(plants: Plants) -> Iterator[Rule]:
    """It lies beyond what the reserve assets can run at only as far as the position forces it to."""
    run = plants.run
    providers = plants.giving("capacity")
    low_mw, high_mw = _range_mw([asset for asset in plants.keys["assets"] if asset not in providers])
    runnable = [
        [plants.by_step(plants.dispatch.filter(asset=check.keys["name"]), mw) for mw in check.runnable_mw()]
        for check in plants.asset_checks
        if check.keys in providers
    ]
    sold = pl.col("sold_mw")
    slack = run.rules["volume_step_mw"] / 2 + SLACK_MW
    owed = total(r.sold(side) + r.activated(side) for r in run.activated_reserves for side in SIGNS)
    counts = pl.col("reserve_schedule_mw").is_not_null() & (owed > 0)
    yield within(
        "reserve_schedule_mw", sold - high_mw, sold - low_mw, "the position and the other assets", slack
    ).where(counts)
    least = pl.min_horizontal(total(mw for mw, _ in runnable), sold - low_mw)
    most = pl.max_horizontal(total(mw for _, mw in runnable), sold - high_mw)
    yield within("reserve_schedule_mw", least, most, "what the reserve assets can run at", slack).where(
        counts
    )


def _range_mw(assets: list[Keys]) -> tuple[float, float]:
    return sum(asset["range_mw"][0] for asset in assets), sum(asset["range_mw"][1] for asset in assets)


def _check_power(plants: Plants, tally: Tally) -> None:
    """Σ each market's MW ÷ its share ≤ the ratings, and each is within what the ramps reach in time."""
    for side in SIGNS:
        line_mw = plants.line_mw(side)
        left_mw = pl.lit(
            min(sum(asset["rating_mw"][side] for asset in plants.providers), line_mw), pl.Float64
        )
        for reserve in plants.run.reserves:
            if side not in reserve.sides:
                continue
            column = reserve.column(side)
            share = reserve.rule("rating_share")
            committed = reserve.committed(plants, side)
            most_mw = sum(
                min(
                    share * asset["rating_mw"][side],
                    reserve.ramp_minutes() * (asset.get("ramp_mw_per_min") or inf),
                )
                for asset in plants.giving(reserve.kind)
            )
            rules = [
                within(column, 0, min(most_mw, share * line_mw), "the ratings and ramps", SLACK_MW),
                within(column, 0, share * left_mw, "the ratings, less what other reserve takes", SLACK_MW),
            ]
            tally.check("meter", plants.steps.with_columns(committed.alias(column)), rules)
            left_mw -= committed / share


def _check_energy(plants: Plants, tally: Tally) -> None:
    """What other assets do not cover, the usable energy must sustain in both directions at once."""
    stores = [asset for asset in plants.providers if asset["stores_energy"]]
    reserves = plants.run.reserves
    if not stores:
        return
    # With several stores this takes the best efficiencies, so it is exact for one and lenient for more.
    per_mwh = {
        "up": 1 / max(store["discharge_efficiency"] for store in stores),
        "down": min(store["charge_efficiency"] for store in stores),
    }
    needed_mwh = total(r.qualifying_mwh(plants, side) * per_mwh[side] for r in reserves for side in SIGNS)
    usable_mwh = sum((store["soc_max"] - store["soc_min"]) * store["energy_mwh"] for store in stores)
    response_mw = total(r.sold(side) for r in reserves if r.kind == "response" for side in SIGNS)
    rule = within("needed_mwh", 0, usable_mwh, "the usable energy", 10 * SLACK_MW)
    is_exact = (response_mw == 0) | (stores == plants.providers)
    tally.check("meter", plants.steps.with_columns(needed_mwh=needed_mwh), [rule.where(is_exact)])
