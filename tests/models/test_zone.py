"""A zone follows the closed-form solution of its heat equation, in the plant and in the plan."""

from math import exp

import numpy as np
import pytest

from vppsim.models.assets.zone.zone import ThermalZone
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Volume
from vppsim.models.obligation import Obligation, Setpoint
from vppsim.models.plant import Plant
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings

# The paper's third zone. Its time constant, 2,000 s, makes a forward-Euler step of an hour overshoot.
C_J_PER_K, G_W_PER_K = 5e6, 2_500
WINTER = {"temperature_c": 5.0, "irradiance_w_per_m2": 0.0, "occupancy": 0.0}


def zone(**keys):
    paper = {"capacitance_mj_per_k": 5, "conductance_kw_per_k": 2.5, "heating_kw": 75, "cooling_kw": 40}
    return ThermalZone.model_validate(
        {"name": "zone", "solar_aperture_m2": 0.2, "occupant_gain_w": 90} | paper | keys
    )


def closed_form_c(start_c, outside_c, heat_w, hours):
    settled_c = outside_c + heat_w / G_W_PER_K
    return settled_c + (start_c - settled_c) * exp(-G_W_PER_K / C_J_PER_K * 3_600 * hours)


def one_step(asset, setpoint, conditions, hours=0.5, **portfolio):
    return (
        Plant(Portfolio((asset,), **portfolio), hours)
        .step({"zone": setpoint}, Obligation(), conditions)
        .assets["zone"]
    )


def plan(asset, prices, conditions):
    prices, portfolio = np.array(prices, dtype=float), Portfolio((asset,))
    model = Grm("zone", portfolio, Shape(len(prices), 0.5), SolverSettings.model_validate({}))
    inputs = ModelInputs(prices, prices, prices, Volume(*portfolio.power_range_mw), conditions)
    solution, unit = model.solve({"zone": asset.initial_state()}, inputs), model.units[0]
    return solution[unit.heat_mw][0], solution[unit.temperature_c][0], solution[unit.power_mw][0]


@pytest.mark.parametrize("hours", [0.25, 0.5, 1])
@pytest.mark.parametrize("heat_kw", [-20, 0, 30])
def test_every_step_length_follows_the_closed_form(hours, heat_kw):
    plant = Plant(Portfolio((zone(temperature_initial_c=21),)), hours)
    conditions = {"temperature_c": 5.0, "irradiance_w_per_m2": 500.0, "occupancy": 10.0}
    for n in range(1, int(3 / hours) + 1):
        reading = plant.step({"zone": Setpoint(heat_mw=heat_kw / 1_000)}, Obligation(), conditions)
        expected_c = closed_form_c(21, 5, 1_000 * heat_kw + 0.2 * 500 + 90 * 10, n * hours)
        assert reading.assets["zone"].temperature_c == pytest.approx(expected_c, abs=1e-9)


@pytest.mark.parametrize(
    ("asked_kw", "heat_kw", "power_kw"),
    [(30, 30, -12), (-30, -30, -20), (500, 75, -30), (-500, -40, -40 / 1.5)],
)
def test_the_pump_draws_heat_over_its_cop_within_its_ratings(asked_kw, heat_kw, power_kw):
    reading = one_step(zone(), Setpoint(heat_mw=asked_kw / 1_000), WINTER)
    assert (1_000 * reading.heat_mw, 1_000 * reading.power_mw) == pytest.approx((heat_kw, power_kw))


@pytest.mark.parametrize(("start_c", "outside_c", "heat_kw"), [(19, 5, 35), (22, 30, -20), (20, 20, 0)])
def test_the_thermostat_makes_up_for_the_losses_at_a_limit(start_c, outside_c, heat_kw):
    reading = one_step(zone(temperature_initial_c=start_c), Setpoint(), WINTER | {"temperature_c": outside_c})
    assert (1_000 * reading.heat_mw, reading.temperature_c) == pytest.approx((heat_kw, start_c))


@pytest.mark.parametrize(("asked_kw", "end_c"), [(0, 19), (37.5, 20), (75, 22)])
def test_keep_comfort_corrects_only_a_heat_flow_that_would_leave_the_limits(asked_kw, end_c):
    setpoint = Setpoint(heat_mw=asked_kw / 1_000, keep_comfort=True)
    assert one_step(zone(temperature_initial_c=20), setpoint, WINTER).temperature_c == pytest.approx(end_c)


def test_the_grid_limit_overrules_the_thermostat():
    reading = one_step(zone(), Setpoint(heat_mw=0.035, keep_comfort=True), WINTER, grid_limit_mw=0.004)
    assert reading.power_mw == pytest.approx(-0.004)
    assert reading.temperature_c == pytest.approx(closed_form_c(20.5, 5, 10_000, 0.5))


def test_a_pump_too_weak_for_the_cold_runs_flat_out_and_the_discomfort_is_priced():
    weak = zone(heating_kw=10, discomfort_cost_per_k_hour=4)
    heat_mw, _, _ = plan(weak, [50] * 4, WINTER)
    assert heat_mw == pytest.approx([0.01] * 4)
    reading = one_step(weak, Setpoint(), WINTER)
    lack_k = 19 - closed_form_c(20.5, 5, 10_000, 0.5)
    assert (reading.discomfort_k, reading.operation_cost) == pytest.approx((lack_k, 4 * lack_k * 0.5))


@pytest.mark.parametrize("size", [1, 1_000])
def test_a_zone_of_any_size_is_kept_warm_at_a_high_price(size):
    sized = zone(capacitance_mj_per_k=5 * size, conductance_kw_per_k=2.5 * size, heating_kw=75 * size)
    _, temperature_c, _ = plan(sized, [3_000] * 4, WINTER)
    assert temperature_c == pytest.approx([19] * 4)


def test_the_plan_heats_ahead_of_a_price_peak_and_its_path_is_the_closed_form():
    heat_mw, temperature_c, _ = plan(zone(temperature_initial_c=19), [20, 20, 200, 200], WINTER)
    assert temperature_c == pytest.approx([19, 22, 19, 19])
    ends_c = [closed_form_c(c, 5, 1e6 * mw, 0.5) for c, mw in zip([19, 19, 22, 19], heat_mw, strict=True)]
    assert temperature_c == pytest.approx(ends_c)


def test_the_plan_never_heats_and_cools_at_once_to_waste_power():
    heat_mw, _, power_mw = plan(zone(), [-100] * 6, WINTER | {"temperature_c": 18.0})
    assert power_mw.sum() < 0
    assert power_mw == pytest.approx(np.where(heat_mw > 0, -heat_mw / 2.5, heat_mw / 1.5))
