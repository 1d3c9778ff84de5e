"""What the plant charges for wear, and that plans expect the same."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vppsim.models.assets.base import Request
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Volume
from vppsim.models.obligation import Setpoint
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings

# 10 MWh at 100 per kWh is 1,000,000. Over 1,000 full cycles, one of depth d MWh costs 10·d².
LAW = {"cost_per_kwh": 100, "cycle_life": 1_000, "cycle_depth": 1}
CURVES = [{"soc": 0, "fixed_cost": 30, "slope": 200}, {"soc": 0.5, "fixed_cost": 10, "slope": 100}]


def battery(degradation, **keys):
    sizes = {
        "power_mw": 10,
        "energy_mwh": 10,
        "soc_initial": 0,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    }
    return Battery(name="b", degradation=degradation, **sizes | keys)


def costs(store, powers_mw, hours=1.0, steps_a_day=24):
    state, charged = store.initial_state(), []
    for step, power_mw in enumerate(powers_mw):
        state, reading = store.run(state, Request(power_mw, Setpoint(), {}, hours, step % steps_a_day == 0))
        assert reading.power_mw == pytest.approx(power_mw, abs=1e-6)
        charged.append(reading.degradation_cost)
    return charged


def rainflow_depths(levels):
    """The full cycles of a path that starts and ends at its lowest level, by the three-point rule."""
    stack, depths = [], []
    for level in levels:
        if len(stack) > 1 and (stack[-1] - stack[-2]) * (level - stack[-1]) >= 0:
            stack.pop()
        stack.append(level)
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= (depth := abs(stack[-2] - stack[-3])):
            depths.append(depth)
            del stack[-3:-1]
    return depths


def test_the_rainflow_count_itself():
    assert sorted(rainflow_depths([0, 3, 6, 2, 9, 4, 5, 1, 7, 0])) == [1, 4, 6, 9]


def test_no_degradation_is_free():
    assert costs(battery("none"), [-10, 10]) == [0, 0]


def test_throughput_prices_what_is_delivered():
    store = battery({"model": "throughput", "cost_per_mwh": 3}, discharge_efficiency=0.8)
    assert costs(store, [-10, 4, 0], hours=0.5) == pytest.approx([0, 4 * 0.5 * 3, 0])


def test_throughput_spreads_the_price_over_the_life():
    store = battery({"model": "throughput", "cost_per_kwh": 280})
    assert costs(store, [-8, 8])[1] == pytest.approx(280 * 10_000 / 3_500)


def test_the_peak_is_paid_as_it_rises_and_anew_each_day():
    store = battery({"model": "throughput", "cost_per_mwh": 0, "peak_cost_per_mw": 7})
    assert costs(store, [-2, -5, 3, 1, -1, 2], steps_a_day=3) == pytest.approx([14, 21, 0, 7, 0, 7])


@given(st.lists(st.integers(0, 10), max_size=30), st.sampled_from([1, 1.5, 2, 3]))
def test_cycle_depth_equals_rainflow_on_the_edges_of_its_layers(levels, exponent):
    path = [0, *levels, 0]
    store = battery({"model": "cycle-depth", "layers": 10, "depth_exponent": exponent} | LAW)
    expected = sum(1_000 * (depth / 10) ** exponent for depth in rainflow_depths(path))
    assert sum(costs(store, -np.diff(path))) == pytest.approx(expected, abs=1e-6)


@given(st.lists(st.integers(0, 10_000).map(lambda kwh: kwh / 1_000), max_size=30))
def test_between_the_edges_cycle_depth_is_above_rainflow_by_no_more_than_a_chord(levels):
    path, layer_mwh = [0, *levels, 0], 10 / 8
    depths = rainflow_depths(path)
    excess = sum(costs(battery({"model": "cycle-depth"} | LAW), -np.diff(path))) - sum(
        10 * d**2 for d in depths
    )
    assert -1e-6 <= excess <= len(depths) * 10 * layer_mwh**2 / 4 + 1e-6


def test_self_discharge_is_no_wear():
    store = battery({"model": "cycle-depth"} | LAW, soc_initial=1, self_discharge_per_hour=0.2)
    assert costs(store, [0, 0, 0]) == pytest.approx([0, 0, 0])


def test_own_curves_go_by_the_state_of_charge_at_the_start():
    store = battery({"model": "depth-and-rate", "curves": CURVES}, soc_initial=0.7)
    assert costs(store, [2, 0, 1, 3, -4]) == pytest.approx([10 + 20, 0, 10 + 10, 30 + 60, 0])


def test_derived_lines_are_chords_of_the_law():
    """Bands of 2 MWh. From the middle of the top one, a full step of 2 MWh goes from depth 1 to depth 3."""
    store = battery({"model": "depth-and-rate", "bands": 5} | LAW, power_mw=2, soc_initial=0.9)
    expected = [10 * (deep**2 - shallow**2) for shallow, deep in pairwise([1, 3, 5, 7, 9])]
    assert costs(store, [2, 2, 2, 2]) == pytest.approx(expected)


@pytest.mark.parametrize("self_discharge", [0, 0.01])
@pytest.mark.parametrize(
    "degradation",
    [
        {"model": "throughput", "cost_per_mwh": 12, "peak_cost_per_mw": 9},
        {"model": "cycle-depth"} | LAW,
        {"model": "depth-and-rate"} | LAW,
        {"model": "depth-and-rate", "curves": CURVES},
    ],
    ids=["throughput", "cycle-depth", "derived lines", "own lines"],
)
def test_a_plan_expects_the_wear_that_the_plant_then_charges(degradation, self_discharge):
    losses = {
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.85,
        "self_discharge_per_hour": self_discharge,
    }
    store = battery(degradation, power_mw=3, soc_min=0.1, soc_initial=0.6, **losses)
    model = Grm("grm", Portfolio((store,)), Shape(16, 0.5), SolverSettings())
    for seed in range(4):
        price = np.random.default_rng(seed).uniform(0, 400, 16)
        inputs = ModelInputs(price, price - 50, price + 50, Volume(-3, 3), new_day=np.arange(16) % 8 == 0)
        solution = model.solve({"b": store.initial_state()}, inputs)
        charged = sum(costs(store, solution[model.units[0].power_mw][0], hours=0.5, steps_a_day=8))
        assert charged > 20
        # With self-discharge, a plan can gain a little by choosing the layers that leak.
        tolerance = 0.01 if self_discharge and degradation["model"] == "cycle-depth" else 1e-6
        assert -solution[model.amounts["degradation"]].sum() == pytest.approx(charged, rel=tolerance)
