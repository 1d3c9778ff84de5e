"""The robust term, which the model holds as a dual, against enumeration of the worst steps."""

from itertools import combinations, product

import numpy as np
import pytest

from vppsim.models.assets.renewable.renewable import Wind
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.edm import Edm
from vppsim.models.inputs import ModelInputs, Volume
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings

HOURS = 0.5


def solve(asset, steps, inputs):
    shape = Shape(steps, HOURS, real_time=True, robust=True)
    model = Edm("mpc", Portfolio((asset,)), shape, SolverSettings.model_validate({}))
    return model, model.solve({asset.name: asset.initial_state()}, inputs)


def worst(extra_costs, budget):
    """The dearest choice of whole steps, with one more step for a budget's fraction."""
    steps, whole = range(len(extra_costs)), min(int(budget), len(extra_costs))
    return max(
        sum(extra_costs[t] for t in chosen)
        + (budget - whole) * max((extra_costs[t] for t in steps if t not in chosen), default=0)
        for chosen in combinations(steps, whole)
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("budget", [0, 1, 2, 2.5, 3, 6, 9])
def test_unavoidable_deviations_cost_their_worst_steps(budget, seed):
    rng = np.random.default_rng(seed)
    # With no wind, a sale is a shortfall and a purchase a surplus.
    sold_mw, discount, premium = rng.uniform(-1, 1, 6), rng.uniform(0, 50, 6), rng.uniform(0, 200, 6)
    inputs = ModelInputs(50, 40, 60, Volume(sold_mw, sold_mw), {"wind_pu": 0.0}, robust_budget=budget)
    inputs.worst_long_discount, inputs.worst_short_premium = discount, premium
    _, solution = solve(Wind(name="wind", power_mw=1), 6, inputs)
    extra_costs = HOURS * np.abs(sold_mw) * np.where(sold_mw > 0, premium, discount)
    assert solution.objective == pytest.approx(
        -10 * HOURS * np.abs(sold_mw).sum() - worst(extra_costs, budget)
    )


@pytest.mark.parametrize("budget", [0, 1, 2, 3])
def test_a_battery_spreads_a_shortfall_as_the_best_of_all_ways_does(budget):
    """1 MW is sold for three steps, and the battery holds enough for two."""
    short_price, premium = np.array([60.0, 62, 75]), np.array([120.0, 60, 40])
    battery = Battery(name="b", power_mw=1, energy_mwh=1, soc_initial=1, discharge_efficiency=1)
    inputs = ModelInputs(0, -1, short_price, Volume(1, 1), worst_short_premium=premium, robust_budget=budget)
    model, solution = solve(battery, 3, inputs)

    # The premiums are equal at shares of 1 : 2 : 3, so sixtieths hold every corner of the problem.
    splits = [np.array([a, b, 60 - a - b]) / 60 for a, b in product(range(61), repeat=2) if a + b <= 60]
    costs = [HOURS * (short_price @ mw + worst(premium * mw, budget)) for mw in splits]
    assert solution.objective == pytest.approx(-min(costs))
    assert solution[model.trading.short_mw][0] == pytest.approx(splits[int(np.argmin(costs))], abs=1e-9)
