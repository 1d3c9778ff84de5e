"""Each asset key, by arithmetic."""

import pytest
from pydantic import TypeAdapter, ValidationError

from vppsim.models.assets.base import AssetState, Request
from vppsim.models.assets.registry import AnyAsset
from vppsim.models.assets.renewable.renewable import Solar, Wind
from vppsim.models.assets.store.store import Battery
from vppsim.models.obligation import Setpoint

ASSET = TypeAdapter(AnyAsset)
KEYS = {"name": "b", "power_mw": 4, "energy_mwh": 10, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}


def battery(**keys):
    return Battery(**KEYS | keys)


def step(asset, power_mw, *, before_mw=0.0, energy_mwh=5.0, hours=1.0, **conditions):
    request = Request(power_mw, Setpoint(), conditions, hours)
    return asset.run(AssetState(before_mw, energy_mwh), request)[1]


@pytest.mark.parametrize(
    ("asked_mw", "start_mwh", "hours", "power_mw", "end_mwh"),
    [
        (2, 5, 1, 2, 5 - 2 / 0.8),
        (-2, 5, 1, -2, 5 + 2 * 0.9),
        (-2, 5, 0.25, -2, 5 + 0.5 * 0.9),
        (9, 9, 1, 4, 9 - 4 / 0.8),
        (-9, 2, 1, -4, 2 + 4 * 0.9),
        (4, 3, 1, (3 - 1) * 0.8, 1),
        (-4, 8.1, 0.5, -(9 - 8.1) / 0.9 / 0.5, 9),
        (4, 1, 1, 0, 1),
    ],
)
def test_a_battery_stops_at_its_rating_and_its_energy_limits(asked_mw, start_mwh, hours, power_mw, end_mwh):
    reading = step(battery(soc_min=0.1, soc_max=0.9), asked_mw, energy_mwh=start_mwh, hours=hours)
    assert (reading.power_mw, reading.energy_mwh) == pytest.approx((power_mw, end_mwh))


def test_self_discharge_takes_from_the_energy_above_the_minimum_whatever_the_step():
    leaky = battery(soc_min=0.2, self_discharge_per_hour=0.1)
    assert step(leaky, 0, energy_mwh=7).energy_mwh == pytest.approx(2 + 5 * 0.9)
    energy_mwh = 7
    for _ in range(4):
        energy_mwh = step(leaky, 0, energy_mwh=energy_mwh, hours=0.25).energy_mwh
    assert energy_mwh == pytest.approx(6.5)
    assert step(leaky, 4, energy_mwh=4).power_mw == pytest.approx(2 * 0.9 * 0.8)


def test_a_battery_starts_midway_unless_told():
    assert battery(soc_min=0.2).initial_state().energy_mwh == pytest.approx(6)
    assert battery(soc_initial=0.3).initial_state().energy_mwh == pytest.approx(3)


@pytest.mark.parametrize(("start_mwh", "charge_mw"), [(2, 4), (5, 4), (7, 4 * 0.6), (9, 4 * 0.2)])
def test_the_charging_curve_goes_by_the_energy_at_the_start(start_mwh, charge_mw):
    curved = battery(charging_curve=[[0, 1], [0.5, 1], [1, 0]])
    reading = step(curved, -4, energy_mwh=start_mwh, hours=0.25)
    assert (reading.power_mw, reading.min_mw) == pytest.approx((-charge_mw, -charge_mw))
    assert curved.emptiest_to_reach_mwh(reading.energy_mwh, 0.25) == pytest.approx(start_mwh)


@pytest.mark.parametrize(("asked_mw", "power_mw"), [(0.9, 0), (1.1, 2), (-0.9, 0), (-1.1, -2), (2.5, 2.5)])
def test_below_its_minimum_a_battery_takes_the_nearer_of_rest_and_minimum(asked_mw, power_mw):
    assert step(battery(min_power_mw=2), asked_mw).power_mw == power_mw


def test_a_battery_rests_if_its_energy_cannot_carry_its_minimum():
    assert step(battery(min_power_mw=2), 4, energy_mwh=2).power_mw == 0


@pytest.mark.parametrize(
    ("before_mw", "asked_mw", "hours", "power_mw"),
    [(0, 4, 1, 3), (0, 4, 0.25, 0.75), (2, -4, 1, -1), (-4, 0, 0.5, -2.5), (1, 2, 1, 2)],
)
def test_the_ramp_limits_the_change_between_steps(before_mw, asked_mw, hours, power_mw):
    reading = step(battery(ramp_mw_per_min=0.05), asked_mw, before_mw=before_mw, hours=hours)
    assert reading.power_mw == pytest.approx(power_mw)


def test_the_minimum_power_is_no_excuse_to_break_the_ramp():
    slow = battery(ramp_mw_per_min=0.05, min_power_mw=1.5)
    assert step(slow, -4, before_mw=2).power_mw == 0
    assert step(slow, 0, before_mw=4).power_mw == 1.5


def test_an_empty_battery_and_a_lull_overrule_the_ramp():
    assert step(battery(ramp_mw_per_min=0.01), 4, before_mw=4, energy_mwh=0).power_mw == 0
    wind = Wind(name="w", power_mw=50, ramp_mw_per_min=0.1)
    assert step(wind, 50, before_mw=40, wind_pu=0.1).power_mw == 5


@pytest.mark.parametrize(
    ("asked_mw", "wind_pu", "power_mw"),
    [(99, 0.6, 30), (20, 0.6, 20), (-5, 0.6, 0), (99, 1.2, 50), (99, 0.1, 0), (7, 0.6, 10), (3, 0.6, 0)],
)
def test_wind_runs_between_its_minimum_and_the_weather_and_pays_for_what_it_makes(
    asked_mw, wind_pu, power_mw
):
    wind = Wind(name="w", power_mw=50, min_power_mw=10, running_cost_per_mwh=8)
    reading = step(wind, asked_mw, wind_pu=wind_pu, hours=0.5)
    assert (reading.power_mw, reading.operation_cost) == pytest.approx((power_mw, power_mw * 0.5 * 8))


def test_solar_reads_its_own_column_or_irradiance():
    assert step(Solar(name="s", power_mw=10), 99, solar_pu=0.3).power_mw == pytest.approx(3)
    roof = Solar(name="s", power_mw=10, column="irradiance_w_per_m2")
    assert step(roof, 99, irradiance_w_per_m2=450).power_mw == pytest.approx(4.5)


def test_keys_may_be_written_in_kilowatts():
    kilo = {"power_kw": 500, "energy_kwh": 2_000, "min_power_kw": 50, "ramp_kw_per_min": 250}
    mega = {"power_mw": 0.5, "energy_mwh": 2, "min_power_mw": 0.05, "ramp_mw_per_min": 0.25}
    assert Battery(name="b", **kilo) == Battery(name="b", **mega)
    assert Wind(name="w", power_mw=1, running_cost_per_kwh=0.01).running_cost_per_mwh == 10


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"power_kw": 4_000}, "power_kw and power_mw are the same setting"),
        ({"min_power_kw": "1"}, "write a number"),
        ({"power_mw": 0}, "greater than 0"),
        ({"energy_mwh": float("nan")}, "finite"),
        ({"min_power_mw": 5}, "above the rating of 4 MW"),
        ({"ramp_mw_per_min": 0}, "greater than 0"),
        ({"charge_efficiency": 95}, "less than or equal to 1"),
        ({"self_discharge_per_hour": 1}, "less than 1"),
        ({"soc_min": 0.6, "soc_max": 0.6}, "must be below soc_max"),
        ({"soc_min": 0.2, "soc_initial": 0.1}, "soc_initial is 0.1"),
        ({"soc_max": 0.8, "soc_end_min": 0.9}, "soc_end_min is 0.9"),
        ({"soc_end_min": 0.6, "soc_end_max": 0.4}, "swap them"),
        ({"charging_curve": [[0, 1], [0.9, 0]]}, "from soc 0 to soc 1"),
        ({"charging_curve": [[0, 1], [0.5, 0.2], [1, 0]]}, "ever more steeply"),
        ({"backing": "all-day"}, "whole-day"),
        ({"backing": {"model": "duration", "duration": 4}}, "not a duration"),
        ({"backing": {"model": "whole-day", "up_share": 0.6, "down_share": 0.5}}, "more than 1"),
        ({"degradation": "throughput"}, "either cost_per_kwh"),
        ({"degradation": {"model": "throughput", "cost_per_kwh": 1, "cost_per_mwh": 1}}, "not both"),
        ({"degradation": "cycle-depth"}, "cost_per_kwh is missing"),
        (
            {"degradation": {"model": "depth-and-rate", "curves": [{"soc": 0, "slope": 1}] * 2}},
            "rising order",
        ),
        ({"efficiency": 0.9}, "Extra inputs"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        ASSET.validate_python(KEYS | {"kind": "battery"} | keys)
