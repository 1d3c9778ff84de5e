"""The recursion on linear pieces, against arithmetic and against the Pyomo model."""

import numpy as np
import pytest
from pytest import approx

from vppsim.models.assets.base import AssetState
from vppsim.models.assets.renewable.renewable import Wind
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.heuristics import energy_value
from vppsim.models.heuristics.energy_value import Generation, energy_values, within_cycles
from vppsim.models.heuristics.value_recursion import STEP, recurse
from vppsim.models.inputs import ModelInputs, StoreInputs, Volume
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings

HOURS, SIZE, LINE_MW, COST, FINAL = 0.25, 32, 7.0, 8.0, 30.0
WIND = Wind(name="wind", power_mw=9, running_cost_per_mwh=4)
STORE = Battery(
    name="battery",
    power_mw=5,
    charge_power_mw=4,
    energy_mwh=6,
    soc_min=0.1,
    charge_efficiency=0.9,
    discharge_efficiency=0.85,
    self_discharge_per_hour=0.02,
    degradation={"model": "throughput", "cost_per_mwh": COST},
)


def alone(prices, store):
    steps = np.zeros(len(prices), STEP)
    steps["sell_price"] = steps["buy_price"] = prices
    steps["low_mw"], steps["high_mw"] = steps["least_mw"], steps["most_mw"] = store.power_range_mw
    return steps, Generation(np.empty((len(prices), 0)), np.empty(0))


def drawn_case(seed, mean_price):
    """A store beside wind behind a narrow line, with earlier trades and a spread."""
    rng = np.random.default_rng(seed)
    price, held_mw, wind_pu = (
        mean_price + rng.uniform(-55, 55, SIZE),
        rng.uniform(-3, 6, SIZE),
        rng.random(SIZE),
    )
    steps, _ = alone(price, STORE)
    steps["sell_price"], steps["buy_price"], steps["position_mw"] = price - 2, price + 2, held_mw
    steps["least_mw"], steps["most_mw"], steps["discharge_cost"] = -LINE_MW, LINE_MW, COST
    inputs = ModelInputs(
        *(price, price - 500, price + 500, Volume(-LINE_MW, LINE_MW), {"wind_pu": wind_pu}),
        held_mw=held_mw,
        trading_cost=2.0,
        stores={"battery": StoreInputs(final_values=FINAL)},
    )
    return steps, Generation(9 * wind_pu[:, None], np.array([4.0])), inputs


def earned(steps, generation, values, start_mwh):
    """What the path really earns, with the wind at its best power in each step."""
    total, energy_mwh = 0.0, start_mwh
    for step, (wind_mw,), mw in zip(
        steps, generation.available_mw, STORE.power_for_mw(-values.drawn_mwh, HOURS), strict=True
    ):
        assert -4 - 1e-9 <= mw <= 5 + 1e-9
        energy_mwh = STORE.after_mwh(energy_mwh, max(-mw, 0), max(mw, 0), HOURS)
        assert 0.6 - 1e-9 <= energy_mwh <= 6 + 1e-9
        held_mw, price = step["position_mw"], step["sell_price"] + 2
        net_mw = np.clip([mw, held_mw, mw + wind_mw], mw, min(mw + wind_mw, LINE_MW))
        total += HOURS * (
            max(price * net_mw - 2 * abs(net_mw - held_mw) - 4 * (net_mw - mw)) - COST * max(mw, 0)
        )
    return total + FINAL * (energy_mwh - 0.6)


@pytest.fixture(scope="module")
def optimum():
    portfolio, shape = Portfolio((WIND, STORE), LINE_MW), Shape(SIZE, HOURS, trading_costs=True)
    model = Grm("grm", portfolio, shape, SolverSettings(mode="exact", gap=0))
    return lambda inputs: (
        model.solve({"wind": AssetState(), "battery": AssetState(energy_mwh=2)}, inputs).objective
    )


@pytest.mark.parametrize("seed", range(8))
def test_at_positive_prices_it_finds_the_optimum_of_the_pyomo_model(optimum, seed):
    steps, generation, inputs = drawn_case(seed, 60)
    values = energy_values(STORE, HOURS, steps, generation, 2, FINAL)
    assert earned(steps, generation, values, 2) == approx(optimum(inputs), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_at_negative_prices_its_path_is_possible_and_near_the_optimum(optimum, seed):
    steps, generation, inputs = drawn_case(seed, -60)
    values, best = energy_values(STORE, HOURS, steps, generation, 2, FINAL), optimum(inputs)
    assert best - 0.01 * abs(best) <= earned(steps, generation, values, 2) <= best + 1e-5


def test_the_slopes_are_the_prices_at_which_the_energy_will_be_sold():
    store = Battery(name="b", power_mw=1, energy_mwh=3, charge_efficiency=0.01, discharge_efficiency=1)
    steps, nothing = alone([50, 90, 70], store)
    steps["low_mw"] = 0
    slopes, widths_mwh = energy_values(store, 1, steps, nothing, 0, 20).after(0)
    assert (slopes.tolist(), widths_mwh.tolist()) == (approx([90, 70, 20]), approx([1, 1, 1]))


def test_a_floor_is_filled_in_the_cheapest_step_before_it():
    store = Battery(name="b", power_mw=2, energy_mwh=4, round_trip_efficiency=1)
    steps, nothing = alone([50, 49, 51, 50], store)
    steps["high_mw"], steps["ceiling_mwh"], steps["breach_price"] = 0, 4, 1e4
    steps["floor_mwh"][2] = 1.5
    assert energy_values(store, 1, steps, nothing, 0, 0).drawn_mwh.tolist() == approx([0, -1.5, 0, 0])


def test_few_cycles_go_to_the_widest_spread():
    store = Battery(name="b", power_mw=1, energy_mwh=1, round_trip_efficiency=1)
    steps, nothing = alone([10, 40, 10, 90], store)
    values = within_cycles(lambda own: energy_values(store, 1, own, nothing, 0, 0), steps, 4, 1)
    assert np.maximum(values.drawn_mwh, 0).tolist() == approx([0, 0, 0, 1])
    assert values.cycle_price == approx(30, abs=0.2)


def test_compiled_and_plain_give_the_same_digits():
    steps, generation, _ = drawn_case(0, 0)
    arguments = steps, *generation, np.array([5.4, 1.4, FINAL, 0.995, 0.225, 0.3, HOURS])
    assert energy_value.compiled()(*arguments)[3].tolist() == recurse(*arguments)[3].tolist()
