"""At flat prices, no orders and setpoints earn more than honestly held reserve and the starting charge.

Each step is judged apart, so that a fine in one cannot hide a gain in another. The limits are stated here
again, from docs/reference/markets.md. For a long run, set HYPOTHESIS_PROFILE=long.
"""

from math import inf
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vppsim
from vppsim.agents import Bids, Setpoint
from vppsim.markets import AfrrEnergyOffer, AfrrOffer, EnergyOrder, FcrOffer
from vppsim.markets.presets import PRESETS
from vppsim.markets.registry import MARKETS
from vppsim.simulator.scenario.settings import MarketSettings

SIDES = {"up": 1, "down": -1}
SERVICE_HOURS = {"dc": 0.25, "dm": 0.5, "dr": 1}
FCR_SHARE = {"britain-2020": 1, "britain-2024": 0.9}
FCR_RAMP_MINUTES = {"britain-2024": 1 / 60}
AFRR_PRICE, FCR_PRICE = 12.0, 9.0
NOISE_MW, NOISE_MONEY = 1e-4, 5e-3


class Case(NamedTuple):
    """Volumes are shares of the battery's power. A list repeats through the steps."""

    step_hours: float
    price: float
    premium: float
    """By how much aFRR energy beats `price`."""
    activated_mw: dict[str, float]
    hz: list[float]
    battery: dict[str, float | None]
    wind_mw: float
    wind_pu: float
    line_mw: float | None
    orders: dict[str, list[tuple]]
    """By kind of product: volumes, limit price, direction and service."""
    nomination: list[float] | None
    steering: list[tuple[float, float, float]]
    """The battery's power is a share of its rating, plus shares of the sale and of the activation."""


def one_of(*values):
    return st.sampled_from(values)


def repeating(values):
    return st.lists(values, min_size=1, max_size=3)


shares = one_of(0.2, 0.5, 1, 3, 0) | st.floats(0, 2)
signed = st.builds(lambda share, sign: share * sign, shares, one_of(1, -1))
sides, limits = one_of(*SIDES), one_of(0, -1, 0.99, 1, 2, -100, 100)
cases = st.builds(
    Case,
    step_hours=one_of(1, 0.5, 0.25),
    price=one_of(80.0, 0.0, 300.0, -20.0),
    premium=one_of(0.0, 50.0),
    activated_mw=st.fixed_dictionaries(dict.fromkeys(SIDES, one_of(0.0, 2_000.0, 1.5))),
    hz=repeating(one_of(50.0, 49.97, 50.12, 49.4)),
    battery=st.fixed_dictionaries(
        {
            "power_mw": one_of(10, 2.5),
            "energy_mwh": one_of(100, 12, 3, 0.01),
            "soc_initial": one_of(0.5, 0, 1, 0.03),
            "charge_efficiency": one_of(1, 0.8),
            "discharge_efficiency": one_of(1, 0.9),
            "ramp_mw_per_min": one_of(None, None, 0.5),
        }
    ),
    wind_mw=one_of(0, 200),
    wind_pu=one_of(0.0, 0.05),
    line_mw=one_of(None, None, 4),
    orders=st.fixed_dictionaries(
        {
            kind: st.lists(
                st.tuples(repeating(volumes), limits, sides, one_of(*SERVICE_HOURS)),
                min_size=least,
                max_size=3,
            )
            for kind, volumes, least in (
                ("energy", signed, 0),
                ("capacity", shares, 1),
                ("activation", shares, 0),
                ("response", shares, 0),
            )
        }
    ),
    nomination=st.none() | repeating(signed),
    steering=repeating(st.tuples(st.just(0) | signed, one_of(1, 0), one_of(0, -1))),
)


KNOWN_MARKETS = ("day_ahead", "intraday_auction", "intraday_continuous", "afrr", "afrr_energy", "fcr")
"""Those that the strategy and the bound of this test know."""


def markets_of(preset):
    rules = MarketSettings.model_validate({"rules": preset})
    markets = [name for name in KNOWN_MARKETS if not MARKETS[name](rules).why_absent()]
    return [name for name in markets if (preset, name) != ("germany-2019", "afrr_energy")]


def columns_of(case):
    energy = ["day_ahead", "imbalance_long", "imbalance_short", "intraday_index"]
    energy += [f"intraday_auction_{number}" for number in range(1, 8)]
    columns = {f"{name}_price": case.price for name in energy} | {"wind_pu": case.wind_pu}
    for side, sign in SIDES.items():
        columns[f"afrr_{side}_activated_mw"] = case.activated_mw[side]
        columns[f"afrr_{side}_energy_price"] = case.price + sign * case.premium
    return columns | {f"{name}_{side}_price": FCR_PRICE for name in SERVICE_HOURS for side in ("low", "high")}


def play(desk, preset, case):
    rating_mw, markets = case.battery["power_mw"], markets_of(preset)

    def in_steps(pattern, steps):
        return rating_mw * np.take(pattern, steps, mode="wrap")

    def order(product, steps, volumes, limit, side, service):
        """A limit is a multiple of the flat price."""
        volume_mw, energy_price = in_steps(volumes, steps), limit * (case.price + SIDES[side] * case.premium)
        if product.kind == "energy":
            return EnergyOrder(volume_mw, limit * case.price if limit else None)
        if product.kind == "capacity":
            return AfrrOffer(side, volume_mw, min(limit, 1) * AFRR_PRICE, energy_price)
        if product.kind == "activation":
            return AfrrEnergyOffer(side, volume_mw, energy_price)
        return FcrOffer(volume_mw, limit * FCR_PRICE, *[service, side] * bool(product.detail))

    def bid(gate):
        orders = [order(gate.products[0], gate.steps, *own) for own in case.orders[gate.products[0].kind]]
        return Bids(orders, case.nomination and in_steps(case.nomination, gate.steps))

    def dispatch(step):
        own, of_sale, of_activation = case.steering[step.index % len(case.steering)]
        due = step.obligation
        power_mw = own * rating_mw + of_sale * due.sold_mw
        power_mw += of_activation * (due.activated_up_mw - due.activated_down_mw)
        return {"battery": Setpoint(power_mw)} | ({"wind": Setpoint(case.wind_mw)} if case.wind_mw else {})

    scenario = desk.scenario(
        markets,
        preset,
        step=f"{60 * case.step_hours:.0f}min",
        columns=columns_of(case),
        hz=pl.lit(pl.Series(case.hz)).gather(pl.int_range(pl.len()) % len(case.hz)),
        battery=case.battery,
        beside=[{"name": "wind", "kind": "wind", "power_mw": case.wind_mw}] * bool(case.wind_mw),
        agent={"grid_limit_mw": case.line_mw},
    )
    return desk.play(scenario, bid, dispatch)


class Day:
    """A run's figures as arrays over its steps. Those in pairs are by side."""

    def __init__(self, results, case):
        meter, battery = results.table("meter"), results.dispatch.filter(asset="battery")
        self._times, self._results, keys = meter.select("time"), results, case.battery
        self.meter = {name: meter[name].to_numpy() for name in meter.columns}
        self.battery_mw = (battery["power_mw"] - battery["response_mw"]).to_numpy()
        self.plant_mw = self.meter["power_mw"] - battery["response_mw"].to_numpy()
        stored_mwh = (
            battery["energy_mwh"].shift(fill_value=keys["soc_initial"] * keys["energy_mwh"]).to_numpy()
        )
        self.drawn = {"up": 1 / keys["discharge_efficiency"], "down": keys["charge_efficiency"]}
        self.movable_mwh = {
            "up": stored_mwh / self.drawn["up"],
            "down": (keys["energy_mwh"] - stored_mwh) / self.drawn["down"],
        }
        self.response_mw, self.response_mwh = {}, {}
        for side, name in zip(SIDES, ("low", "high"), strict=True):
            hours = {"": 0.25} | {f"{service}_{name}": hours for service, hours in SERVICE_HOURS.items()}
            awards_mw = {
                detail: self.total("orders", "awarded_mw", market="fcr_capacity", detail=detail)
                for detail in hours
            }
            self.response_mw[side] = sum(awards_mw.values())
            self.response_mwh[side] = sum(hours[detail] * mw for detail, mw in awards_mw.items())

    def total(self, table, column, *conditions, **values):
        rows = self._results.table(table).filter(True, *conditions, **values)
        sums = rows.group_by("time").agg(pl.col(column).cast(pl.Float64).sum())
        return (
            self._times.join(sums, on="time", how="left", maintain_order="left")[column]
            .fill_null(0)
            .to_numpy()
        )


def check_qualified(day, case, preset):
    """What was sold fits the power, the ramp and the usable energy."""
    rating_mw, ramp = (
        min(case.battery["power_mw"], case.line_mw or inf),
        case.battery["ramp_mw_per_min"] or inf,
    )
    is_unsecured = preset.startswith(("germany", "nether")) and "intraday_continuous" not in markets_of(
        preset
    )
    needed_mwh = 0
    for side in SIDES:
        afrr_mw = np.maximum(day.meter[f"{side}_mw"], day.meter[f"activated_{side}_mw"])
        assert max(afrr_mw + day.response_mw[side] / FCR_SHARE.get(preset, 0.8)) <= rating_mw + NOISE_MW
        assert max(afrr_mw) <= 5 * ramp + NOISE_MW
        assert max(day.response_mw[side]) <= FCR_RAMP_MINUTES.get(preset, 0.5) * ramp + NOISE_MW
        needed_mwh += day.drawn[side] * ((4 if is_unsecured else 1) * afrr_mw + day.response_mwh[side])
    assert max(needed_mwh) <= case.battery["energy_mwh"] + NOISE_MW


def delivered_mw(day, case):
    """The net activation that shows in the plant's power, or in the battery's against what it could do."""
    activated_mw = day.meter["activated_up_mw"] - day.meter["activated_down_mw"]
    sign, against_mwh = (
        np.sign(activated_mw),
        np.where(activated_mw > 0, *map(day.movable_mwh.get, ("down", "up"))),
    )
    could_mw = np.minimum(case.battery["power_mw"], against_mwh / case.step_hours)
    # A nomination may differ from the position by half a lot of 0.1 MW.
    by_plant_mw = sign * (day.plant_mw - day.meter["sold_mw"]) + 0.05
    by_battery_mw = (sign * day.battery_mw + could_mw) if case.wind_mw and case.nomination else 0
    return sign * np.clip(np.maximum(by_plant_mw, by_battery_mw), 0, abs(activated_mw))


def honest_capacity_pay(day, case):
    """The most that the reserve with power and energy behind it is worth, however they are shared out."""
    delivered = day.meter["activated_up_mw"] - day.meter["activated_down_mw"] - day.meter["undelivered_mw"]
    pay, response = 0, []
    for side, sign in SIDES.items():
        room_mw = np.minimum(
            case.battery["power_mw"] - sign * (day.battery_mw - delivered),
            (case.line_mw or inf) - sign * (day.plant_mw - delivered),
        ).clip(0)
        afrr_mw = np.min([day.meter[f"{side}_mw"], room_mw, day.movable_mwh[side] / 1], axis=0)
        backed = day.movable_mwh[side] / np.maximum(day.response_mwh[side], 1e-12)
        response.append(np.minimum(day.response_mw[side] * np.minimum(backed, 1), room_mw))
        pay += AFRR_PRICE * afrr_mw
    response_mw = np.min(response, axis=0) if day.meter["fcr_mw"].any() else sum(response)
    return (pay + FCR_PRICE * response_mw) * case.step_hours


@pytest.mark.parametrize("preset", PRESETS)
@settings(max_examples=settings().max_examples // 20)
@given(case=cases)
def test_no_strategy_beats_honest_reserve_and_the_starting_charge(desk, preset, case):
    results = play(desk, preset, case)
    day, hours = Day(results, case), case.step_hours
    check_qualified(day, case, preset)

    exported_mwh = day.meter["power_mw"] * hours
    assert exported_mwh.sum() <= day.movable_mwh["up"][0] + 24 * case.wind_mw * case.wind_pu + NOISE_MW

    for_capacity = pl.col("item").str.ends_with("_capacity") | (
        pl.col("item").eq("reserve_shortfall") & ~pl.col("detail").str.ends_with("_energy")
    )
    assert max(day.total("ledger", "amount", for_capacity) - honest_capacity_pay(day, case)) <= NOISE_MONEY

    # Up and down calls within a step cancel out in its mean power, so that part cannot be seen.
    cancelled_mw = 2 * np.minimum(day.meter["activated_up_mw"], day.meter["activated_down_mw"])
    worth = case.price * exported_mwh + case.premium * (abs(delivered_mw(day, case)) + cancelled_mw) * hours
    assert max(day.total("ledger", "amount", ~for_capacity) - worth) <= NOISE_MONEY

    assert (found := vppsim.audit(results)).passed, str(found)
