"""Each asset's rows obey its keys: energy and heat balances, limits and running costs."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from math import exp, inf

import polars as pl

from ...data.evidence.findings import NOISE, Rule, Tally, equals, within
from ...data.evidence.run import STORES, UP_TIME, Keys, Plants, among, before
from ...models.assets.store.audit.availability import IS_OUT, outage_rules
from ...models.assets.store.audit.degradation import ENERGY_BEFORE, STEADY_MW, with_degradation

_POWER = pl.col("power_mw")
_ENERGY = pl.col("energy_mwh")
_HEAT = pl.col("heat_mw")
_CHARGE = pl.col("charge_mw")
_DISCHARGE = pl.col("discharge_mw")
_PLANT_TOLERANCE = 1e-6
"""The plant overlooks this much, in MW or K, so that a solver's noise has no cost."""
_NO_FLOWS = (
    "charge_mw discharge_mw response_mw missed_response_mw heat_mw gas_mw discomfort_k "
    "degradation_cost operation_cost swing_mw"
)
_AT_REST: Mapping[str, float | None] = {
    "energy_mwh": None,
    "temperature_c": None,
    **dict.fromkeys(_NO_FLOWS.split(), 0.0),
}
"""What a column holds for an asset that has no rule on it."""


def check_assets(plants: Plants, tally: Tally) -> None:
    dispatch = _with_surroundings(plants).partition_by("asset", as_dict=True)
    for asset in plants.keys["assets"]:
        if (rules_of := _RULES.get(asset["kind"])) is None:
            tally.notes.append(f"The physics of {asset['name']}, a {asset['kind']}, was not checked.")
            continue
        rows = dispatch[asset["name"],]
        if asset["kind"] in STORES:
            rows = with_degradation(rows, asset, plants.run)
        rules = list(rules_of(asset, plants))
        unused = [column for column in _AT_REST if column not in {rule.column for rule in rules}]
        rules += [equals(column, _AT_REST[column], f"its kind, {asset['kind']}") for column in unused]
        tally.check("dispatch", rows, rules)


def _with_surroundings(plants: Plants) -> pl.DataFrame:
    """Adds the weather, the plant's export, each zone's CHP heat, and each battery's part of the FCR."""
    step = ["time", "agent"]
    steerable = [asset for asset in plants.keys["assets"] if asset.get("curtailable", True)]
    made_heat = (_HEAT * among(plants.assets("chp"))).sum().over(step)
    sold = {
        side: pl.col("fcr_mw") + pl.col(f"fcr_{name}_mw") for side, name in (("up", "low"), ("down", "high"))
    }
    shares = (pl.col(f"due_{side}_share") for side in sold)
    meter = plants.with_due_shares().select(
        *step,
        *shares,
        "activated_up_mw",
        "activated_down_mw",
        up_time=UP_TIME,
        **{f"sold {side}": mw for side, mw in sold.items()},
    )
    rows = plants.with_shares(plants.dispatch).join(meter, on=step, maintain_order="left")
    return plants.run.with_inputs(rows).with_columns(
        *((pl.col(f"share fcr_{side}") * pl.col(f"sold {side}")).alias(f"fcr_{side}_mw") for side in sold),
        shared_heat_mw=made_heat / max(len(plants.assets("zone")), 1),
        exported_mw=_POWER.sum().over(step),
        steerable_mw=(_POWER.clip(lower_bound=0) * among(steerable)).sum().over(step),
    )


def _adjustable(asset: Keys, plants: Plants) -> Iterator[Rule]:
    """Off or at its minimum power, and within its ramp. Only a physical limit stops it faster."""
    least_mw = asset["min_power_mw"]
    response = pl.col("response_mw")
    up_time, up, down = (
        pl.col("up_time"),
        *(pl.col(f"share {s}") * pl.col(f"activated_{s}_mw") for s in ("up", "down")),
    )
    most_mw = pl.min_horizontal(
        (1 - up_time) * up + up_time * down,
        up_time * (pl.col("max_mw") - STEADY_MW),
        (1 - up_time) * (STEADY_MW - pl.col("min_mw")),
    )
    yield within("swing_mw", 0, most_mw.clip(0), "its part of the activation and its range")
    # A full grid connection overrules the ramp, to make room for frequency response.
    unforced = (pl.col("fcr_up_mw") + pl.col("fcr_down_mw") == 0) | pl.lit(
        min(plants.line_mw("up"), plants.line_mw("down")) == inf
    )
    if least_mw:
        source = "min_power_mw"
        tolerance = 2 * _PLANT_TOLERANCE
        yield within("power_mw", response + least_mw, inf, source, tolerance).where(STEADY_MW > NOISE)
        yield within("power_mw", -inf, response - least_mw, source, tolerance).where(STEADY_MW < -NOISE)
    if asset["ramp_mw_per_min"] is not None:
        ramp_mw = max(asset["ramp_mw_per_min"] * 60 * plants.run.hours, least_mw)
        low = (before(STEADY_MW, 0) - ramp_mw).clip(upper_bound=0)
        high = (before(STEADY_MW, 0) + ramp_mw).clip(lower_bound=0)
        yield within("power_mw", response + low, response + high, "ramp_mw_per_min").where(unforced)


def _renewable(asset: Keys, plants: Plants) -> Iterator[Rule]:
    column = asset["column"]
    least_mw = asset["min_power_mw"]
    share = plants.run.input(column) / (1_000 if column.endswith("_w_per_m2") else 1)
    offered_mw = asset["power_mw"] * share.clip(upper_bound=1)
    weather = f"{column} in inputs.parquet"
    yield within("power_mw", 0, offered_mw, weather)
    # Standing still, a plant with a minimum power has no range to move in.
    yield equals("max_mw", offered_mw * (_POWER != 0) if least_mw else offered_mw, weather)
    if asset.get("curtailable", True):
        yield equals("min_mw", least_mw * (_POWER != 0), "min_power_mw")
    else:
        yield equals("min_mw", _POWER, "curtailable = false")
        has_room = pl.col("exported_mw") < plants.line_mw("up") - _PLANT_TOLERANCE
        yield equals("power_mw", offered_mw, f"curtailable = false and {weather}").where(
            has_room | (pl.col("steerable_mw") > _PLANT_TOLERANCE)
        )
    cost = asset["running_cost_per_mwh"] * _POWER * plants.run.hours
    yield equals("operation_cost", cost, "running_cost_per_mwh")
    yield from _adjustable(asset, plants)


def _store(asset: Keys, plants: Plants) -> Iterator[Rule]:
    """E = E_min + (E_before − E_min)·(1 − loss)^h + (η_c·charge − discharge ÷ η_d)·h"""
    hours = plants.run.hours
    rating_mw = asset["power_mw"]
    low_mwh = asset["soc_min"] * asset["energy_mwh"]
    high_mwh = pl.col("ceiling_mwh")
    kept = low_mwh + (ENERGY_BEFORE - low_mwh) * (1 - asset["self_discharge_per_hour"]) ** hours
    gain = (asset["charge_efficiency"] * _CHARGE - _DISCHARGE / asset["discharge_efficiency"]) * hours
    yield equals("energy_mwh", kept + gain, "the energy balance")
    yield within("energy_mwh", low_mwh, high_mwh, "soc_min and soc_max, after any fade")
    yield equals("power_mw", _DISCHARGE - _CHARGE, "discharge_mw less charge_mw")

    charge_rating_mw = asset.get("charge_power_mw") or rating_mw
    most_charge_mw = charge_rating_mw * _charging_share(asset)
    yield within("charge_mw", 0, most_charge_mw, "its rating and charging curve")
    yield within("discharge_mw", 0, rating_mw * (1 - _CHARGE / charge_rating_mw), "its rating")
    left_mw = pl.lit(inf)
    if cycles := asset.get("max_cycles_per_day"):
        per_mw = hours / asset["discharge_efficiency"]
        earlier_mw = (_DISCHARGE.cum_sum() - _DISCHARGE).over("agent", plants.run.day)
        left_mw = cycles * asset["energy_mwh"] / per_mw - earlier_mw
        yield within("discharge_mw", 0, left_mw, "max_cycles_per_day", 1e-6)
    yield equals("min_mw", -most_charge_mw * ~IS_OUT, "its rating and charging curve")
    yield from outage_rules(asset, plants.run)
    yield from _adjustable(asset, plants)

    up_mw = pl.col("fcr_up_mw")
    down_mw = pl.col("fcr_down_mw")
    due_up_mw = up_mw * pl.col("due_up_share")
    due_down_mw = down_mw * pl.col("due_down_share")
    steady = due_up_mw + due_down_mw == 0
    one_way_mw = pl.max_horizontal((1 - pl.col("up_time")) * STEADY_MW, -pl.col("up_time") * STEADY_MW)
    least_mw = (-_POWER).clip(0) + (pl.col("swing_mw") - one_way_mw).clip(0)
    most_mw = pl.when(steady).then(least_mw).otherwise(inf)
    yield within("charge_mw", least_mw, most_mw, "discharge_mw and swing_mw in the same step")
    yield within("missed_response_mw", 0, due_up_mw + due_down_mw, "the response that was due")
    # Only a store that ran empty, full or out of cycles in the step departs from its response any further.
    unhindered = (kept - _DISCHARGE / asset["discharge_efficiency"] * hours > low_mwh + NOISE) & (
        kept + _CHARGE * asset["charge_efficiency"] * hours < high_mwh - NOISE
    )
    unhindered &= left_mw - NOISE > _DISCHARGE
    due_mw = due_up_mw - due_down_mw
    missed_mw = pl.col("missed_response_mw")
    yield within("response_mw", due_mw - missed_mw, due_mw + missed_mw, "frequency.parquet").where(
        steady | unhindered
    )
    standby = asset.get("fcr_cost_per_mw_hour", 0) * (up_mw + down_mw) * hours
    yield equals("operation_cost", standby, "fcr_cost_per_mw_hour")
    yield within("degradation_cost", pl.col("least_cost"), pl.col("most_cost"), "its degradation keys", 1e-6)


def _charging_share(asset: Keys) -> pl.Expr:
    """The curve is concave, so it is the lowest of its lines."""
    if asset["charging_curve"] is None:
        return pl.lit(1.0)
    soc = ENERGY_BEFORE / asset["energy_mwh"]
    return pl.min_horizontal(
        y0 + (soc - x0) * (y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(asset["charging_curve"])
    )


def _chp(asset: Keys, plants: Plants) -> Iterator[Rule]:
    yield within("power_mw", 0, asset["power_mw"], "its rating")
    yield equals("min_mw", 0, "its rating")
    yield equals("max_mw", asset["power_mw"], "its rating")
    yield equals("gas_mw", _POWER / asset["electric_efficiency"], "electric_efficiency")
    yield equals("heat_mw", pl.col("gas_mw") * asset["thermal_efficiency"], "thermal_efficiency")


def _auxiliary(asset: Keys, plants: Plants) -> Iterator[Rule]:
    for column in ("power_mw", "min_mw", "max_mw"):
        yield equals(column, -asset["power_mw"], "its steady load")


def _zone(asset: Keys, plants: Plants) -> Iterator[Rule]:
    """θ = θ∞ + (θ_before − θ∞)·exp(−G·h ÷ C), where θ∞ = θ_outside + all heat ÷ G"""
    run = plants.run
    temperature = pl.col("temperature_c")
    low_c, high_c, first_c = (asset[f"temperature_{key}_c"] for key in ("min", "max", "initial"))
    conductance = asset["conductance_mw_per_k"]
    decay_per_hour = conductance * 3_600 / asset["capacitance_mj_per_k"]
    heat_mw = _HEAT + pl.col("shared_heat_mw")
    for key, column in (
        ("solar_aperture_m2", "irradiance_w_per_m2"),
        ("occupant_gain_w", asset["occupancy_column"]),
    ):
        if asset[key]:
            heat_mw += asset[key] * run.input(column) / 1e6
    settled = run.input("temperature_c") + heat_mw / conductance
    start = before(temperature, (low_c + high_c) / 2 if first_c is None else first_c)
    yield equals(
        "temperature_c",
        settled + (start - settled) * exp(-decay_per_hour * run.hours),
        "the heat balance",
        1e-7,
    )

    heating_cop = asset["heating_cop"]
    cooling_cop = asset["cooling_cop"]
    yield within("heat_mw", -asset["cooling_mw"], asset["heating_mw"], "heating_mw and cooling_mw")
    used_mw = pl.max_horizontal(_HEAT / heating_cop, -_HEAT / cooling_cop)
    yield equals("power_mw", -used_mw, "heat_mw and the pump's COP")
    most_mw = max(asset["heating_mw"] / heating_cop, asset["cooling_mw"] / cooling_cop)
    yield equals("min_mw", -most_mw, "the pump's size")
    yield equals("max_mw", 0, "the pump's size")

    outside_k = pl.max_horizontal(low_c - temperature, temperature - high_c, 0)
    yield equals("discomfort_k", outside_k, "the comfort limits", _PLANT_TOLERANCE + NOISE)
    if (price := asset["discomfort_cost_per_k_hour"]) is None:
        price = 5_000 * conductance / (1 - exp(-decay_per_hour))
    yield equals("operation_cost", price * pl.col("discomfort_k") * run.hours, "the price of discomfort")


_RULES: Mapping[str, Callable[[Keys, Plants], Iterator[Rule]]] = {
    "wind": _renewable,
    "solar": _renewable,
    "battery": _store,
    "thermal-store": _store,
    "chp": _chp,
    "auxiliary": _auxiliary,
    "zone": _zone,
}
