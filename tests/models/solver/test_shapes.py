"""Every shape of the planning model: solvers agree on it, and it remembers nothing."""

from typing import NamedTuple

import numpy as np
import pytest

from vppsim.models.assets.chp.chp import Chp
from vppsim.models.assets.renewable.renewable import Solar, Wind
from vppsim.models.assets.store.store import Battery, ThermalStore
from vppsim.models.assets.zone.zone import ThermalZone
from vppsim.models.blocks.part import Shape
from vppsim.models.edm import Edm
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Reserve, StoreInputs, Volume
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.highs import Highs
from vppsim.models.solver.settings import SolverSettings
from vppsim.tests.products import AFRR, FCR

BANDS = {"model": "depth-and-rate", "cost_per_kwh": 100, "bands": 4}
FIXED_COSTS = {
    "model": "depth-and-rate",
    "curves": [{"soc": 0, "fixed_cost": 5, "slope": 40}, {"soc": 0.6, "fixed_cost": 12, "slope": 90}],
}
LAYERS = {"model": "cycle-depth", "cost_per_kwh": 100, "layers": 3}
PEAK = {"model": "throughput", "cost_per_mwh": 3, "peak_cost_per_mw": 8}
WIND = Wind(name="wind", power_mw=10)
ZONE = ThermalZone(
    name="zone", capacitance_mj_per_k=900, conductance_mw_per_k=0.03, heating_mw=1, cooling_mw=0.5
)


def battery(**keys):
    return Battery(**{"name": "battery", "power_mw": 2, "energy_mwh": 7, "soc_min": 0.2} | keys)


class Case(NamedTuple):
    portfolio: Portfolio
    shape: Shape


BUILDING = Portfolio(
    (
        battery(degradation=PEAK),
        ThermalStore(name="tank", power_mw=1, energy_mwh=3, self_discharge_per_hour=0.01),
        ZONE,
        Chp(name="chp", power_mw=0.5),
    )
)
CASES = {
    "arbitrage": Case(Portfolio((battery(),)), Shape(8, 1.0)),
    "grm": Case(Portfolio((WIND, battery(degradation=BANDS))), Shape(4, 1.0, 2, reserves=AFRR)),
    "fixed costs": Case(Portfolio((battery(degradation=FIXED_COSTS, min_power_mw=0.5),)), Shape(5, 1.0)),
    "edm": Case(
        Portfolio((WIND, battery(degradation=FIXED_COSTS))), Shape(1, 1.0, reserves=AFRR, real_time=True)
    ),
    "duration backing": Case(
        Portfolio(
            (battery(degradation=LAYERS, backing="duration", charging_curve=[[0, 1], [0.5, 1], [1, 0]]),)
        ),
        Shape(6, 0.25, reserves=AFRR + FCR, value_slices=3),
    ),
    "whole-day backing": Case(
        Portfolio(
            (
                Solar(name="solar", power_mw=5, afrr=True, running_cost_per_mwh=5),
                battery(backing="whole-day", ramp_mw_per_min=0.05, soc_end_min=0.5),
            ),
            grid_limit_mw=5,
        ),
        Shape(5, 1.0, reserves=AFRR, one_direction=True),
    ),
    "stacking": Case(BUILDING, Shape(6, 0.5, reserves=FCR)),
    "robust mpc": Case(BUILDING, Shape(6, 0.5, reserves=FCR, real_time=True, robust=True)),
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def draw(case, seed, lowest_price=-40):
    """A state and the model inputs. In real time the bids are awards."""
    rng, (portfolio, shape) = np.random.default_rng(seed), case

    def series(low, high):
        return rng.uniform(low, high, shape.steps)

    def volume(low_mw, high_mw):
        awarded_mw = series(low_mw / 3, high_mw / 3)
        return Volume(awarded_mw, awarded_mw) if shape.real_time else Volume(low_mw, high_mw)

    def reserve():
        return Reserve(volume(0, 2), series(0, 20), series(30, 40), series(0, 0.5), price + series(-9, 9))

    price, by_scenario = series(lowest_price, 120), (shape.scenarios, shape.steps)
    inputs = ModelInputs(
        price,
        price - series(1, 10),
        price + series(1, 20),
        volume(*portfolio.power_range_mw),
        {name: rng.random(by_scenario) for name in ("wind_pu", "solar_pu", "temperature_c")},
        rng.dirichlet(np.full(shape.scenarios, 5)),
        first_stage=np.arange(shape.steps) < 3,
        day_end=np.arange(shape.steps) == shape.steps - 1,
        reserves={
            "up": reserve(),
            "down": reserve(),
            "fcr": Reserve(volume(0, 1), series(0, 20), series(30, 40)),
        },
        gas=volume(0, 2),
        gas_price=20.0,
        extra_gas_price=25.0,
        stores={"battery": StoreInputs(final_values=-np.sort(-rng.uniform(20, 60, shape.value_slices)))},
        worst_long_discount=series(0, 10),
        worst_short_premium=series(0, 10),
        robust_budget=2,
    )
    return {asset.name: asset.initial_state() for asset in portfolio.assets}, inputs


def build(case, name="highs", mode="fast"):
    return (Edm if case.shape.real_time else Grm)("case", *case, SolverSettings(name=name, mode=mode, gap=0))


@every_case
def test_solvers_reach_the_same_optimum_in_exact_mode(case, other_solver_name):
    ours, theirs = build(case, mode="exact"), build(case, other_solver_name, "exact")
    for seed in range(2):
        expected, found = ours.solve(*draw(case, seed)), theirs.solve(*draw(case, seed))
        assert found.status == expected.status == "optimal"
        assert (found.objective, found.bound) == pytest.approx((expected.objective,) * 2, abs=1e-3)


@every_case
def test_solvers_reach_the_same_plan_in_fast_mode(case, other_solver_name):
    ours, theirs = build(case), build(case, other_solver_name)
    for seed in range(2):
        expected, found = ours.solve(*draw(case, seed)), theirs.solve(*draw(case, seed))
        assert found.objective == pytest.approx(expected.objective, abs=1e-3)


@pytest.mark.parametrize("mode", ["fast", "exact"])
def test_stored_energy_is_worth_the_price_that_it_will_fetch(solver_name, mode):
    """It sells 2 MW at 90 and the rest at 70, so until then one more MWh adds 0.95 × 70."""
    case = Case(Portfolio((battery(),)), Shape(4, 1.0))
    model, price = build(case, solver_name, mode), np.array([65.0, 90.0, 70.0, 10.0])
    state, _ = draw(case, 0)
    solution = model.solve(state, ModelInputs(price, price - 5, price + 5, Volume(-2, 2)))
    assert solution.objective == pytest.approx(2 * 90 + (2.8 * 0.95 - 2) * 70)
    assert model.units[0].energy_value(solution)[:2] == pytest.approx([0.95 * 70] * 2)


def slopes(model, solution):
    """What a little more, and a little less, in each energy balance does with the binaries held."""
    matrix, nudge_mwh = model.program.matrix, 1e-4
    numbers, highs = matrix.numbers(), Highs(matrix, SolverSettings())
    for bounds in (numbers.lower, numbers.upper):
        bounds[matrix.binaries] = solution.result.columns[matrix.binaries].round()

    def optimum(nudges_mwh):
        rows = {"row_lower": numbers.row_lower + nudges_mwh, "row_upper": numbers.row_upper + nudges_mwh}
        result = highs.solve_lp(numbers._replace(**rows))
        return result.objective if result else -np.inf

    rows = np.arange(len(numbers.row_lower))
    nudges = [nudge_mwh * (rows == row) for row in matrix.part(rows, balance(model)).ravel()]
    more, less = (np.array([optimum(sign * nudge) for nudge in nudges]) - optimum(0) for sign in (1, -1))
    return more / nudge_mwh, -less / nudge_mwh


def balance(model):
    return next(unit for unit in model.units if unit.asset.name == "battery").block.energy_balance


@pytest.mark.parametrize("name", ["arbitrage", "grm", "edm", "duration backing", "stacking"])
def test_every_solver_prices_stored_energy_at_the_slope_of_the_optimum(name, solver_name):
    """So solvers agree where the slope is unique. At a kink, any value between its two sides is right."""
    model, unique = build(CASES[name], solver_name), []
    for seed in range(3):
        solution = model.solve(*draw(CASES[name], seed, lowest_price=20))
        duals, (above, below) = solution.duals(balance(model)).ravel(), slopes(model, solution)
        assert (above - 1e-3 <= duals).all()
        assert (duals <= below + 1e-3).all()
        unique.extend(below - above < 1e-3)
    assert any(unique)


@pytest.mark.parametrize(("scale", "min_power_mw"), [(30, 0), (300, 0), (300, 150)])
def test_tolerances_do_not_trip_a_large_battery(scale, min_power_mw):
    """Its rows multiply a binary's rounding error by hundreds of MWh."""
    curves = [c | {key: scale * c[key] for key in ("fixed_cost", "slope")} for c in FIXED_COSTS["curves"]]
    sizes = {"power_mw": 2 * scale, "energy_mwh": 7 * scale, "min_power_mw": min_power_mw}
    large = Case(Portfolio((battery(degradation=FIXED_COSTS | {"curves": curves}, **sizes),)), Shape(5, 1.0))
    small = Case(
        Portfolio((battery(degradation=FIXED_COSTS, min_power_mw=min_power_mw / scale),)), large.shape
    )
    large_model, small_model = build(large, mode="exact"), build(small, mode="exact")
    for seed in range(20):
        found, expected = large_model.solve(*draw(large, seed)), small_model.solve(*draw(small, seed))
        assert (found.status, found.objective / scale) == (
            "optimal",
            pytest.approx(expected.objective, abs=0.01),
        )


@every_case
@pytest.mark.parametrize("mode", ["fast", "exact"])
def test_a_reused_model_answers_as_a_fresh_one(case, mode):
    reused = build(case, mode=mode)
    for seed in range(3):
        again = reused.solve(*draw(case, seed))
    fresh = build(case, mode=mode).solve(*draw(case, 2))
    assert np.array_equal(again.result.columns, fresh.result.columns)
    assert np.array_equal(again.result.duals, fresh.result.duals)
    assert (again.objective, again.bound, again.status) == (fresh.objective, fresh.bound, fresh.status)
