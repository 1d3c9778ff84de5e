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
from vppsim.models.heuristics.energy_value import RestOfPlant, StoreFigures, energy_values, within_cycles
from vppsim.models.heuristics.limit_prices import limit_prices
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
START = StoreFigures.of(STORE, HOURS, 2, FINAL)


def alone(prices, store):
    steps = np.zeros(len(prices), STEP)
    steps["low_mw"], steps["high_mw"] = steps["least_mw"], steps["most_mw"] = store.power_range_mw
    steps["floor_mwh"], steps["ceiling_mwh"] = store.min_mwh, store.max_mwh
    return steps, np.array([prices], float), RestOfPlant.none(len(prices))


def drawn_case(seed, mean_price):
    """A store beside wind behind a narrow line, with earlier trades and a spread."""
    rng = np.random.default_rng(seed)
    price, held_mw, wind_pu = (
        mean_price + rng.uniform(-55, 55, SIZE),
        rng.uniform(-3, 6, SIZE),
        rng.random(SIZE),
    )
    steps, prices, _ = alone(price, STORE)
    steps["sell_gap"], steps["buy_gap"], steps["position_mw"] = -2, 2, held_mw
    steps["least_mw"], steps["most_mw"], steps["discharge_cost"] = -LINE_MW, LINE_MW, COST
    inputs = ModelInputs(
        *(price, price - 500, price + 500, Volume(-LINE_MW, LINE_MW), {"wind_pu": wind_pu}),
        held_mw=held_mw,
        trading_cost=2.0,
        stores={"battery": StoreInputs(final_values=FINAL)},
    )
    return (steps, prices, RestOfPlant(np.zeros(SIZE), 9 * wind_pu[:, None], np.array([4.0]))), inputs


def earned(steps, prices, others):
    """What the path really earns, with the wind at its best power in each step."""
    total, energy_mwh = 0.0, START.energy_mwh
    (path_mw,) = energy_values(START, steps, prices, others).power_mw
    for step, price, (wind_mw,), mw in zip(steps, prices[0], others.curtailable_mw, path_mw, strict=True):
        assert -4 - 1e-9 <= mw <= 5 + 1e-9
        energy_mwh = STORE.after_mwh(energy_mwh, max(-mw, 0), max(mw, 0), HOURS)
        assert 0.6 - 1e-9 <= energy_mwh <= 6 + 1e-9
        held_mw = step["position_mw"]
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
    case, inputs = drawn_case(seed, 60)
    assert earned(*case) == approx(optimum(inputs), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_at_negative_prices_its_path_is_possible_and_near_the_optimum(optimum, seed):
    case, inputs = drawn_case(seed, -60)
    best = optimum(inputs)
    assert best - 0.01 * abs(best) <= earned(*case) <= best + 1e-5


def test_the_slopes_are_the_prices_at_which_the_energy_will_be_sold():
    store = Battery(name="b", power_mw=1, energy_mwh=3, charge_efficiency=0.01, discharge_efficiency=1)
    steps, *market = alone([50, 90, 70], store)
    steps["low_mw"] = 0
    slopes, widths_mwh = energy_values(StoreFigures.of(store, 1, 0, 20), steps, *market).after(0)
    assert (slopes.tolist(), widths_mwh.tolist()) == (approx([90, 70, 20]), approx([1, 1, 1]))


def test_a_floor_is_filled_in_the_cheapest_step_before_it():
    store = Battery(name="b", power_mw=2, energy_mwh=4, round_trip_efficiency=1)
    steps, *market = alone([50, 49, 51, 50], store)
    steps["high_mw"] = 0
    steps["floor_mwh"][2] = 1.5
    assert energy_values(StoreFigures.of(store, 1), steps, *market).power_mw[0] == approx([0, -1.5, 0, 0])


def test_few_cycles_go_to_the_widest_spread():
    store = Battery(name="b", power_mw=1, energy_mwh=1, round_trip_efficiency=1)
    steps, *market = alone([10, 40, 10, 90], store)
    values = within_cycles(StoreFigures.of(store, 1), steps, *market, today=4, left_mwh=1)
    assert np.maximum(values.power_mw[0], 0).tolist() == approx([0, 0, 0, 1])
    assert values.store.cycle_price == approx(30, abs=0.2)


def test_compiled_and_plain_give_the_same_digits():
    (steps, prices, others), _ = drawn_case(0, 0)
    arguments = steps, prices, *others, START
    assert energy_value._RECURSE.compiled(*arguments)[0].tolist() == recurse(*arguments)[0].tolist()


@pytest.mark.parametrize(("carried_share", "limit"), [(0, 60), (0.5, 70)])
def test_a_limit_price_allows_for_what_a_surprise_does_to_later_prices(carried_share, limit):
    """50 is forecast now and 60 later. With half a surprise carried on, p = 60 + (p − 50) ÷ 2 gives 70."""
    store = Battery(name="b", power_mw=1, energy_mwh=1, round_trip_efficiency=1)
    steps, forecast, nothing = alone([50, 60], store)
    prices = forecast + np.outer([-40, 40, 0], [1, carried_share])
    values = energy_values(StoreFigures.of(store, 1, energy_mwh=1), steps, prices, nothing)
    least_mw, bids = limit_prices(1, values.first, values.store, -1.0, 1.0, 0.0, 50.0, 40.0)
    assert (least_mw, *bids.ravel()) == approx((0, limit, 1))


def test_the_manuals_worked_day():
    store = Battery(name="b", power_mw=10, energy_mwh=20, round_trip_efficiency=1)
    steps, forecast, nothing = alone([80, 140, 110, 60], store)
    steps["discharge_cost"] = 10
    prices = forecast + np.outer([-80, 80, 0], [1, 0.7, 0.5, 0.3])
    values = energy_values(StoreFigures.of(store, 1, 20, 40), steps, prices, nothing)
    assert values.after(0) == approx(np.array([[130, 100], [10, 10]]))
    _, bids = limit_prices(1, values.first, values.store, -10.0, 10.0, 10.0, 80.0, 80.0)
    assert bids.ravel() == approx([140, 10])
