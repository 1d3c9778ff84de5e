"""The fast way to the degradation lines, against enumeration."""

from itertools import product
from math import inf

import numpy as np
import pytest

from vppsim.models.assets.base import Request
from vppsim.models.assets.store.store import Battery
from vppsim.models.heuristics.move_rewards import move_rewards
from vppsim.models.heuristics.recursion import Recursion
from vppsim.models.inputs import ModelInputs, Reserve, Volume
from vppsim.models.obligation import Setpoint
from vppsim.tests.products import band

CURVES = [{"soc": 0, "slope": 240, "fixed_cost": 5}, {"soc": 0.5, "slope": 40, "fixed_cost": 2}]
STORE = Battery(
    name="battery",
    power_mw=1,
    energy_mwh=4,
    charge_efficiency=1,
    discharge_efficiency=1,
    degradation={"model": "depth-and-rate", "curves": CURVES},
)


def profit(prices, powers_mw):
    state, total = STORE.initial_state(), 0.0
    for price, power_mw in zip(prices, powers_mw, strict=True):
        state, reading = STORE.run(state, Request(power_mw, Setpoint(), {}, 1.0))
        total += price * reading.power_mw - reading.degradation_cost
    return total


@pytest.mark.parametrize("seed", range(5))
def test_the_path_earns_as_much_as_the_best_of_all_full_power_schedules(seed):
    prices = np.random.default_rng(seed).uniform(0, 120, 6)
    recursion = Recursion(STORE, 1.0, STORE.degradation.lines(STORE.cell(1.0)), inf)
    flat = np.zeros((6, len(recursion.levels_mwh)))
    path_mwh = recursion.best_path_mwh(2.0, prices[:, None] * recursion.moves_mw, flat)
    best = max(profit(prices, powers_mw) for powers_mw in product((-1, 0, 1), repeat=6))
    assert profit(prices, -np.diff(path_mwh, prepend=2.0)) == pytest.approx(best)


def test_no_move_is_below_the_minimum_power():
    # Only 0.25 MWh is stored above the minimum, and a step at the least power takes 0.5.
    store = STORE.model_copy(update={"min_power_mw": 0.5})
    recursion = Recursion(store, 1.0, store.degradation.lines(store.cell(1.0)), inf)
    flat = np.zeros((1, len(recursion.levels_mwh)))
    assert recursion.best_path_mwh(0.25, 1_000 * recursion.moves_mw[None], flat) == pytest.approx([0.25])


@pytest.mark.parametrize("ratio", [None, 1.5])
@pytest.mark.parametrize("seed", range(4))
def test_each_power_takes_the_best_reserve_on_a_fine_grid(seed, ratio):
    rng = np.random.default_rng(seed)
    price, (up_share, down_share) = rng.uniform(20, 60, 1), rng.uniform(0, 0.45, 2)
    up = Reserve(Volume(0, 2), rng.uniform(0, 30), 0, up_share, 70)
    down = Reserve(Volume(0, 2), rng.uniform(0, 30), 0, down_share, 25)
    inputs = ModelInputs(price, price - 5, price + 5, Volume(-9, 9), reserves=band(up, down, ratio))
    powers_mw = np.array([-0.7, 0.0, 0.4])

    down_mw = np.linspace(0, 2, 801)
    up_mw = down_mw[:, None] if ratio is None else ratio * down_mw
    income = (up.capacity_price + 70 * up_share) * up_mw + (down.capacity_price - 25 * down_share) * down_mw
    for power_mw, reward in zip(
        powers_mw,
        move_rewards(powers_mw, (-1.0, 1.0), inputs, 0.0, tuple(inputs.reserves.values()))[0],
        strict=True,
    ):
        baseline_mw = power_mw - up_share * up_mw + down_share * down_mw
        fits = (baseline_mw + up_mw <= 1) & (baseline_mw - down_mw >= -1)
        assert reward == pytest.approx((income + price * baseline_mw)[fits].max(), abs=0.3)
