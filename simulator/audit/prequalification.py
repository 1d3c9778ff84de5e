"""An agent sold no more than its plant qualifies for, in the lots and products that the rules allow."""

from collections.abc import Iterator
from math import inf

import polars as pl

from ...data.core.settings import parse_duration
from ...data.evidence.findings import Rule, Tally, equals, within
from ...data.evidence.run import INTRADAY, STORES, Keys, Plants, among, before, first_mwh, rating_mw

_SLACK_MW = 1e-5
_SIDES = {"up": "low", "down": "high"}
_OFFERED = pl.col("offered_mw")
_MARKET = pl.col("market")


def check_prequalification(plants: Plants, tally: Tally) -> None:
    if not plants.run.rules["prequalification"]:
        return
    _check_products(plants, tally)
    if any(service.get("headroom") for service in plants.run.services):
        _check_headroom(plants, tally)
    meter = plants.response_mwh("down", plants.response_mwh("up", plants.meter))
    meter = meter.join(_runnable(plants), on=["time", "agent"], maintain_order="left")
    tally.check("meter", meter, [*_nomination(plants)])
    tally.check("meter", _with_energy_bids(plants, meter), [*_power(plants), *_energy(plants)])
    if plants.run.rules["day_ahead"]["model"] == "recorded":
        # In the other models even an order at any price may be filled only in part.
        _check_position(plants, tally)


def _with_energy_bids(plants: Plants, meter: pl.DataFrame) -> pl.DataFrame:
    """Energy that is bid beyond the capacity must qualify as if it were capacity."""
    bids = plants.orders.group_by("time", "agent").agg(
        _OFFERED.filter(_MARKET.eq(f"afrr_{side}_energy")).sum().alias(f"bid {side}") for side in _SIDES
    )
    return meter.join(bids, on=["time", "agent"], how="left", maintain_order="left").with_columns(
        pl.max_horizontal(f"{side}_mw", f"bid {side}").alias(f"{side}_mw") for side in _SIDES
    )


def _check_products(plants: Plants, tally: Tally) -> None:
    run = plants.run
    lot = run.by_period(
        lambda rules: (
            rules["volume_step_mw"] if rules["reserve_step_mw"] is None else rules["reserve_step_mw"]
        )
    )
    in_lots = _MARKET.eq("fcr_capacity") | (
        _MARKET.str.ends_with("_capacity") & (run.rules["afrr_ratio"] is None)
    )
    least = run.by_period(lambda rules: rules["min_reserve_bid_mw"])
    rules = [
        equals("offered_mw", (_OFFERED / lot).round() * lot, "reserve_step_mw", _SLACK_MW).where(
            in_lots & (lot > 0)
        ),
        within("offered_mw", least, inf, "min_reserve_bid_mw", _SLACK_MW).where(in_lots),
    ]
    tally.check("orders", plants.orders, rules)
    sums = (
        plants.orders.filter(market="day_ahead")
        .group_by("time", "agent")
        .agg(day_ahead=pl.col("awarded_mw").sum())
    )
    meter = plants.meter.join(sums, on=["time", "agent"], how="left", maintain_order="left").fill_null(0)
    levels = [
        equals(
            column,
            run.by_period(lambda rules, c=column, k=key: pl.col(c).mean().over("agent", run.block(rules[k]))),
            key,
            _SLACK_MW,
        )
        for column, key in (
            ("day_ahead", "day_ahead_block"),
            ("up_mw", "afrr_block"),
            ("down_mw", "afrr_block"),
            ("fcr_mw", "fcr_block"),
        )
    ]
    tally.check("meter", meter, levels)


def _check_headroom(plants: Plants, tally: Tally) -> None:
    """One side's services, and the headroom that the other side's need, fit in the ratings."""
    run = plants.run
    awards = plants.orders.filter(market="fcr_capacity")
    applies = run.by_period(lambda rules: float(rules["fcr_headroom"]))
    for (side, own), other in zip(_SIDES.items(), ("high", "low"), strict=True):
        weights = {f"{s['name']}_{other}": s["headroom"] for s in run.services}
        kept = pl.col("detail").replace_strict(weights, default=0.0, return_dtype=pl.Float64) * applies
        weight = kept + pl.col("detail").str.ends_with(own) / run.rules["fcr_rating_share"]
        rows = awards.with_columns(needed_mw=(pl.col("awarded_mw") * weight).sum().over("time", "agent"))
        most_mw = min(sum(rating_mw(a, side) for a in plants.assets("battery")), plants.line_mw(side))
        tally.check("orders", rows, [within("needed_mw", 0, most_mw, "each service's headroom", _SLACK_MW)])


def _check_position(plants: Plants, tally: Tally) -> None:
    """After each gate."""
    low_mw, high_mw = _range_mw(plants.keys["assets"])
    gates = plants.orders.filter(_MARKET.is_in(["day_ahead", *INTRADAY])).group_by(
        "time", "agent", "closed_at"
    )
    gates = gates.agg(pl.col("awarded_mw").sum(), pl.col("row", "market").first()).sort("time", "closed_at")
    gates = gates.with_columns(position_mw=pl.col("awarded_mw").cum_sum().over("time", "agent"))
    rule = within(
        "position_mw",
        max(low_mw, -plants.line_mw("down")),
        min(high_mw, plants.line_mw("up")),
        "what the plant can take and give",
        _SLACK_MW,
    )
    tally.check("orders", gates, [rule])


def _runnable(plants: Plants) -> pl.DataFrame:
    """The least and the most power that the aFRR assets could keep up through each step."""
    least = most = pl.lit(0.0)
    stored = []
    for asset in (asset for asset in plants.keys["assets"] if asset.get("afrr")):
        if asset["kind"] not in STORES:
            most += asset["power_mw"]
            continue
        stored.append(pl.col("energy_mwh").filter(among([asset])).first().alias(f"stored {asset['name']}"))
        start = before(pl.col(f"stored {asset['name']}"), first_mwh(asset))
        hours = plants.run.hours
        low, high = (asset[key] * asset["energy_mwh"] for key in ("soc_min", "soc_max"))
        least -= pl.min_horizontal(
            (high - start) / asset["charge_efficiency"] / hours, rating_mw(asset, "down")
        )
        most += pl.min_horizontal(
            (start - low) * asset["discharge_efficiency"] / hours, rating_mw(asset, "up")
        )
    steps = plants.dispatch.group_by("time", "agent", maintain_order=True).agg(stored)
    return steps.select("time", "agent", least_mw=least, most_mw=most)


def _nomination(plants: Plants) -> Iterator[Rule]:
    """It lies beyond what the aFRR assets can run at only as far as the position forces it to."""
    low_mw, high_mw = _range_mw([asset for asset in plants.keys["assets"] if not asset.get("afrr")])
    sold = pl.col("sold_mw")
    slack = plants.run.rules["volume_step_mw"] / 2 + _SLACK_MW
    counts = pl.col("reserve_schedule_mw").is_not_null() & (
        pl.sum_horizontal("up_mw", "down_mw", "activated_up_mw", "activated_down_mw") > 0
    )
    yield within(
        "reserve_schedule_mw", sold - high_mw, sold - low_mw, "the position and the other assets", slack
    ).where(counts)
    least = pl.min_horizontal("least_mw", sold - low_mw)
    most = pl.max_horizontal("most_mw", sold - high_mw)
    yield within("reserve_schedule_mw", least, most, "what the aFRR assets can run at", slack).where(counts)


def _range_mw(assets: list[Keys]) -> tuple[float, float]:
    low_mw = high_mw = 0.0
    for asset in assets:
        if asset["kind"] == "zone":
            low_mw -= max(
                asset["heating_mw"] / asset["heating_cop"], asset["cooling_mw"] / asset["cooling_cop"]
            )
        elif asset["kind"] == "auxiliary":
            low_mw -= asset["power_mw"]
        else:
            low_mw -= rating_mw(asset, "down") * (asset["kind"] in STORES)
            high_mw += asset["power_mw"]
    return low_mw, high_mw


def _power(plants: Plants) -> Iterator[Rule]:
    """aFRR ÷ its share + FCR ÷ its share ≤ the ratings, and each is within what the ramps reach in time."""
    run = plants.run
    groups = {"afrr": [a for a in plants.keys["assets"] if a.get("afrr")], "fcr": plants.assets("battery")}
    for side, name in _SIDES.items():
        line_mw = plants.line_mw(side)
        sold = {"afrr": f"{side}_mw", "fcr": f"fcr_{name}_mw" if run.services else "fcr_mw"}
        shares = {market: run.rules[f"{market}_rating_share"] for market in groups}
        for market, assets in groups.items():
            own = [
                parse_duration(s["ramp_time"]) for s in run.services if market == "fcr" and s.get("ramp_time")
            ]
            minutes = max(
                [60 * run.hours_of(f"{market}_ramp_time"), *(time.total_seconds() / 60 for time in own)]
            )
            most_mw = sum(
                min(shares[market] * rating_mw(a, side), minutes * (a["ramp_mw_per_min"] or inf))
                for a in assets
            )
            yield within(
                sold[market], 0, min(most_mw, shares[market] * line_mw), "the ratings and ramps", _SLACK_MW
            )
        together_mw = min(sum(rating_mw(a, side) for a in plants.providers), line_mw)
        left_mw = shares["afrr"] * (together_mw - pl.col(sold["fcr"]) / shares["fcr"])
        yield within(sold["afrr"], 0, left_mw, "the ratings, less what FCR takes", _SLACK_MW)


def _energy(plants: Plants) -> Iterator[Rule]:
    """What generators do not cover, the usable energy must sustain in both directions at once."""
    run = plants.run
    stores = [asset for asset in plants.providers if asset["kind"] in STORES]
    generators_mw = sum(asset["power_mw"] for asset in plants.providers if asset not in stores)
    can_recharge = "intraday_continuous" in plants.keys["markets"]
    hours = run.hours_of(*["afrr_unsecured_duration"] * (not can_recharge), "afrr_duration")
    usable_mwh = sum((a["soc_max"] - a["soc_min"]) * a["energy_mwh"] for a in stores)
    up, down = (
        hours * (pl.col(f"{side}_mw") - generators_mw).clip(0) + pl.col(f"needed {side}") for side in _SIDES
    )
    if stores and hours:
        # With several stores this takes the best efficiencies, so it is exact for one and lenient for more.
        given = max(a["discharge_efficiency"] for a in stores)
        taken = min(a["charge_efficiency"] for a in stores)
        excess_mwh = up / given + down * taken - usable_mwh
        yield within(
            "up_mw", 0, pl.col("up_mw") - excess_mwh / hours, "the usable energy", 10 * _SLACK_MW
        ).where(pl.lit(generators_mw == 0) | (pl.col("needed up") + pl.col("needed down") == 0))
