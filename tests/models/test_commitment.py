"""A store with a minimum power is planned without branch and bound, and nearly as well."""

import numpy as np
import pytest

import vppsim
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Reserve, Volume
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.highs import Highs
from vppsim.models.solver.settings import SolverSettings
from vppsim.tests.products import AFRR

STEPS = 16


def solve(stores, seed, mode="fast", line_mw=None):
    price = 50 + 40 * np.sin(np.arange(STEPS) / 2) + np.random.default_rng(seed).normal(0, 10, STEPS)
    reserve = Reserve(Volume(0, 100), 10.0, 15.0)
    inputs = ModelInputs(
        price, price - 20, price + 20, Volume(-100, 100), reserves={"up": reserve, "down": reserve}
    )
    shape, solver = Shape(STEPS, 1.0, reserves=AFRR), SolverSettings(mode=mode, gap=0.01)
    model = Grm("grm", Portfolio(tuple(stores), line_mw), shape, solver)
    solution = model.solve({store.name: store.initial_state() for store in stores}, inputs)
    return solution.objective, np.array([solution[unit.power_mw][0] for unit in model.units])


def battery(name="battery", **keys):
    return Battery(name=name, **{"power_mw": 1, "energy_mwh": 1.5, "min_power_mw": 0.6} | keys)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("least_mw", [0.1, 0.6])
def test_it_keeps_the_minimum_without_branching(monkeypatch, seed, least_mw):
    stores = [battery(min_power_mw=least_mw)]
    best, _ = solve(stores, seed, "exact")
    monkeypatch.delattr(Highs, "solve_milp")
    profit, power_mw = solve(stores, seed)
    assert ((np.abs(power_mw) < 1e-7) | (np.abs(power_mw) > least_mw - 1e-7)).all()
    assert profit > 0.8 * best


def test_stores_whose_minimums_overload_the_line_together_still_get_a_plan(monkeypatch):
    monkeypatch.delattr(Highs, "solve_milp")
    _, power_mw = solve([battery("a"), battery("b")], 0, line_mw=1)
    assert np.abs(power_mw.sum(axis=0)).max() <= 1 + 1e-7


@pytest.mark.parametrize(
    ("key", "value"),
    [("min_power_mw", 10), ("degradation", {"model": "depth-and-rate", "cost_per_kwh": 100})],
)
def test_a_price_maker_does_not_branch_either(monkeypatch, key, value):
    def only_one_step(self, numbers, *arguments):
        assert len(numbers.profit) < 100, "a plan went to branch and bound"
        return solve_milp(self, numbers, *arguments)

    solve_milp = Highs.solve_milp
    monkeypatch.setattr(Highs, "solve_milp", only_one_step)
    overrides = {"end": "2025-03-04", "agents.vpp.settings.scenarios": 2}
    results = vppsim.run("price-maker", overrides=overrides | {f"agents.vpp.assets.battery.{key}": value})
    assert results.summary["afrr_up_capacity"].item() + results.summary["afrr_down_capacity"].item() > 0
