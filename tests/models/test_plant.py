"""The plant: how it shares a call, keeps to its line, judges a shortfall, and survives any request."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vppsim.models.assets.renewable.renewable import Solar, Wind
from vppsim.models.assets.store.store import Battery
from vppsim.models.obligation import Obligation, Setpoint
from vppsim.models.plant import Plant
from vppsim.models.portfolio import Portfolio
from vppsim.tests.products import AFRR, missed_mw

WEATHER = {"wind_pu": 0.6, "solar_pu": 0.5}


def wind(**keys):
    return Wind(**{"name": "wind", "power_mw": 50, "running_cost_per_mwh": 10} | keys)


def solar(**keys):
    return Solar(**{"name": "solar", "power_mw": 50, "running_cost_per_mwh": 5} | keys)


def battery(**keys):
    sizes = {"power_mw": 5, "energy_mwh": 20, "charge_efficiency": 1, "discharge_efficiency": 1}
    return Battery(**{"name": "battery"} | sizes | keys)


def step(assets, setpoints, obligation=None, limit_mw=None, **weather):
    points = {asset.name: point for asset, point in zip(assets, setpoints, strict=True)}
    return Plant(Portfolio(tuple(assets), limit_mw), 1.0, AFRR).step(
        points, obligation or Obligation(), WEATHER | weather
    )


def powers(reading):
    return pytest.approx([asset.power_mw for asset in reading.assets.values()])


def undelivered_mw_of(reading):
    """Positive for up, and negative for down."""
    return missed_mw(reading, "undelivered_up_mw") - missed_mw(reading, "undelivered_down_mw")


def shortfalls(reading):
    return pytest.approx(
        (
            missed_mw(reading, "missing_up_mw"),
            missed_mw(reading, "missing_down_mw"),
            undelivered_mw_of(reading),
        )
    )


def test_a_call_is_shared_by_the_parts_of_the_reserve():
    assets = [wind(afrr=True), solar(afrr=True), battery()]
    setpoints = [Setpoint(20, up_mw=6), Setpoint(25, down_mw=3), Setpoint(0, up_mw=2, down_mw=1)]
    up = step(assets, setpoints, Obligation(45, up_mw=8, down_mw=4, activated_up_mw=4))
    down = step(assets, setpoints, Obligation(45, up_mw=8, down_mw=4, activated_down_mw=4))
    assert (powers(up), shortfalls(up)) == ([23, 25, 1], (0, 0, 0))
    assert (powers(down), shortfalls(down)) == ([20, 22, -1], (0, 0, 0))


def test_without_parts_a_call_is_shared_by_rating_among_those_that_give_reserve():
    assets = [wind(), battery(), battery(name="small", power_mw=1)]
    reading = step(assets, [Setpoint(20), Setpoint(), Setpoint()], Obligation(20, up_mw=6, activated_up_mw=3))
    assert powers(reading) == [20, 2.5, 0.5]


@pytest.mark.parametrize(
    ("wind_pu", "called_mw", "expected"),
    [
        (0.6, 10, (0, 0, 0)),
        (0.52, 0, (4, 0, 0)),
        (0.52, 5, (4, 0, 0)),
        (0.52, 10, (4, 0, 4)),
        (0.06, 10, (10, 2, 10)),
    ],
)
def test_less_wind_than_forecast_is_a_shortfall(wind_pu, called_mw, expected):
    """Forecast at 30 MW, it sold 20 with 10 up and 5 down."""
    obligation = Obligation(20, up_mw=10, down_mw=5, activated_up_mw=called_mw)
    assert shortfalls(step([wind(afrr=True)], [Setpoint(20)], obligation, wind_pu=wind_pu)) == expected


def test_an_empty_battery_holds_its_capacity_but_misses_the_call():
    obligation = Obligation(up_mw=5, down_mw=5, activated_up_mw=4)
    assert shortfalls(step([battery(soc_initial=0.05)], [Setpoint()], obligation)) == (0, 0, 3)
    obligation = Obligation(up_mw=5, down_mw=5, activated_down_mw=4)
    assert shortfalls(step([battery(soc_initial=0.95)], [Setpoint()], obligation)) == (0, 0, -3)


@pytest.mark.parametrize(
    ("keys", "baseline_mw", "limit_mw", "expected"),
    [
        ({}, 2, None, (1, 0, 0)),
        ({}, -3, None, (0, 2, 0)),
        ({"ramp_mw_per_min": 0.2}, 0, None, (1, 1, 0)),
        ({}, 1, 2.5, (2.5, 0.5, 0)),
        ({"charging_curve": [[0, 1], [1, 0]]}, 0, None, (0, 1.5, 0)),
    ],
)
def test_capacity_needs_free_power_a_ramp_and_room_on_the_line(keys, baseline_mw, limit_mw, expected):
    obligation = Obligation(baseline_mw, up_mw=4, down_mw=4)
    assert shortfalls(step([battery(**keys)], [Setpoint(baseline_mw)], obligation, limit_mw)) == expected


@pytest.mark.parametrize(
    ("wind_mw", "battery_mw", "nominated_mw", "undelivered_mw"),
    [(10, 0, 0, 0), (10, 0, np.nan, 3), (23, -3, 0, 0), (21, -3, 0, 2), (10, -1, 0, 1)],
)
def test_a_call_is_missed_only_if_both_plant_and_reserve_assets_lag(
    wind_mw, battery_mw, nominated_mw, undelivered_mw
):
    obligation = Obligation(20, up_mw=3, activated_up_mw=3, reserve_schedule_mw=nominated_mw)
    reading = step([wind(), battery()], [Setpoint(wind_mw), Setpoint(battery_mw)], obligation)
    assert undelivered_mw_of(reading) == pytest.approx(undelivered_mw)


@pytest.mark.parametrize(
    ("limit_mw", "expected"), [(60, [30, 25, 5]), (50, [20, 25, 5]), (20, [0, 15, 5]), (3, [0, 0, 3])]
)
def test_the_dearest_unit_gives_way_first_on_a_full_line(limit_mw, expected):
    assert powers(step([wind(), solar(), battery()], [Setpoint(99)] * 3, limit_mw=limit_mw)) == expected


def test_the_line_also_limits_charging_but_not_from_the_plants_own_wind():
    setpoints = [Setpoint(99), Setpoint(-5)]
    assert powers(step([wind(), battery()], setpoints, limit_mw=2, wind_pu=0)) == [0, -2]
    assert powers(step([wind(), battery()], setpoints, limit_mw=2)) == [7, -5]


def test_the_line_overrules_a_ramp_and_a_minimum_power():
    plant = Plant(Portfolio((wind(ramp_mw_per_min=1 / 30), battery(soc_initial=0.5)), 1), 1.0)
    setpoints = {"wind": Setpoint(99), "battery": Setpoint(-5)}
    readings = [plant.step(setpoints, Obligation(), WEATHER) for _ in range(5)]
    assert [reading.assets["wind"].power_mw for reading in readings] == pytest.approx([2, 4, 3, 1, 1])
    assert powers(step([wind(min_power_mw=10)], [Setpoint(99)], limit_mw=9)) == [0]


def test_a_restored_plant_goes_on_alike():
    worn = battery(degradation={"model": "cycle-depth", "cost_per_kwh": 100}, ramp_mw_per_min=0.05)
    first, second = (Plant(Portfolio((worn,)), 1.0) for _ in range(2))
    first.step({"battery": Setpoint(4)}, Obligation(), {})
    second.restore(json.loads(json.dumps(first.checkpoint())))
    assert second.state == first.state != {"battery": worn.initial_state()}


def maybe(**choices):
    return st.fixed_dictionaries(
        {}, optional={key: st.sampled_from(values) for key, values in choices.items()}
    )


renewable_keys = maybe(min_power_mw=[4, 20], ramp_mw_per_min=[0.1, 10], afrr=[True])
battery_keys = maybe(
    charge_efficiency=[0.5, 0.9],
    discharge_efficiency=[0.8],
    energy_mwh=[1, 6],
    soc_min=[0.2],
    soc_max=[0.9],
    min_power_mw=[1, 5],
    ramp_mw_per_min=[0.02, 0.1],
    self_discharge_per_hour=[0.05],
    charging_curve=[[[0, 1], [0.5, 0.9], [1, 0]]],
    degradation=[{"model": model, "cost_per_kwh": 100} for model in ("cycle-depth", "depth-and-rate")],
)


@given(
    keys=st.tuples(renewable_keys, renewable_keys, battery_keys, battery_keys),
    limit_mw=st.sampled_from([None, 0.5, 3, 30]),
    hours=st.sampled_from([1, 0.25]),
    seed=st.integers(0, 2**32),
)
def test_whatever_is_asked_energy_is_conserved_and_limits_hold(keys, limit_mw, hours, seed):
    assets = wind(**keys[0]), solar(**keys[1]), battery(**keys[2]), battery(name="other", **keys[3])
    plant, rng = Plant(Portfolio(assets, limit_mw), hours, AFRR), np.random.default_rng(seed)
    for _ in range(20):
        before = plant.state
        setpoints = {
            a.name: Setpoint(*rng.normal(size=3) * rng.choice([0, 1, 5, 50, 1e9], 3)) for a in assets
        }
        awards_mw = rng.choice([0, 3, 40], 2)
        obligation = Obligation(rng.normal() * 20, *awards_mw, 0, *awards_mw * rng.choice([0, 0.3, 1], 2))
        weather = {"wind_pu": rng.uniform(), "solar_pu": rng.choice([0, rng.uniform()])}
        reading = plant.step(setpoints, obligation, weather)

        assert reading.power_mw == pytest.approx(sum(own.power_mw for own in reading.assets.values()))
        assert abs(reading.power_mw) <= (limit_mw or np.inf) + 1e-6
        assert 0 <= missed_mw(reading, "missing_up_mw") <= obligation.up_mw
        assert 0 <= missed_mw(reading, "missing_down_mw") <= obligation.down_mw
        assert -obligation.activated_down_mw <= undelivered_mw_of(reading) <= obligation.activated_up_mw
        for asset, own in zip(assets, reading.assets.values(), strict=True):
            last = before[asset.name]
            assert own.power_mw == 0 or asset.min_power_mw - 1e-6 <= abs(own.power_mw) <= asset.power_mw
            # Weather, stored energy and the line can force power towards zero at any speed, but never up.
            rise_mw = abs(own.power_mw) - np.sign(own.power_mw) * last.power_mw
            assert rise_mw <= max((asset.ramp_mw_per_min or np.inf) * 60 * hours, asset.min_power_mw) + 1e-9
            if not isinstance(asset, Battery):
                assert 0 <= own.power_mw <= 50 * weather[asset.column] + 1e-9
                continue
            assert min(own.charge_mw, own.discharge_mw) <= own.swing_mw + 1e-12
            assert own.power_mw == own.discharge_mw - own.charge_mw
            assert own.degradation_cost >= -1e-9
            empty_mwh = asset.soc_min * asset.energy_mwh
            lost_mwh = (last.energy_mwh - empty_mwh) * (1 - (1 - asset.self_discharge_per_hour) ** hours)
            flow_mw = own.charge_mw * asset.charge_efficiency - own.discharge_mw / asset.discharge_efficiency
            assert abs(last.energy_mwh + flow_mw * hours - lost_mwh - own.energy_mwh) < 1e-9
            assert empty_mwh <= own.energy_mwh <= asset.soc_max * asset.energy_mwh
