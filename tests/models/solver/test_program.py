"""The solver layer on problems small enough to work out by hand, with every solver at hand."""

from datetime import timedelta
from itertools import product

import highspy
import numpy as np
import pytest
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Param, Var, maximize

from vppsim.models.solver.program import Program
from vppsim.models.solver.settings import SolverError, SolverSettings


def machine(name="highs", mode="fast", fixed_cost=30.0, demand=4.0):
    """Up to 10 units at a margin of 5, once a fixed cost is paid. A grant of 100 comes on top."""
    m = ConcreteModel(name="machine")
    m.fixed_cost, m.demand, m.owed = (Param(mutable=True, initialize=0.0) for _ in range(3))
    m.output, m.on, m.unused = Var(bounds=(m.owed, None)), Var(domain=Binary), Var(bounds=(2, 3))
    m.capacity = Constraint(expr=m.output <= 10 * m.on)
    m.market = Constraint(expr=m.output <= m.demand)
    m.profit = Objective(expr=100 + 5 * m.output - m.fixed_cost * m.on, sense=maximize)
    program = Program(m, SolverSettings(name=name, mode=mode, gap=0))
    program[m.fixed_cost], program[m.demand] = fixed_cost, demand
    return m, program


def knapsack(settings, weights, values):
    m = ConcreteModel(name="knapsack")
    m.take = Var(range(len(values)), domain=Binary)

    def total(numbers):
        return sum(float(number) * take for number, take in zip(numbers, m.take.values(), strict=True))

    m.fits = Constraint(range(len(weights)), rule=lambda _, n: total(weights[n]) <= weights[n].sum() // 2)
    m.profit = Objective(expr=1_000 + total(values), sense=maximize)
    return m, Program(m, settings)


def test_the_relaxation_pays_only_part_of_a_fixed_cost(solver_name):
    m, program = machine(solver_name)
    relaxed = program.relax()
    assert (relaxed.objective, relaxed[m.on]) == pytest.approx((100 + 20 - 12, 0.4))
    assert 2 <= relaxed[m.unused] <= 3


def test_the_fast_mode_rounds_to_a_feasible_plan_and_claims_no_more(solver_name):
    m, program = machine(solver_name)
    fast = program.solve()
    assert fast.objective == pytest.approx(100 + 20 - 30 if fast[m.on] else 100)
    assert fast[m.output] <= 10 * fast[m.on]
    assert (fast.status, fast.bound) == ("feasible", pytest.approx(108))


@pytest.mark.parametrize(("mode", "branch"), [("exact", False), ("fast", True)])
def test_a_minimum_power_that_fits_only_within_the_tolerance_stays_off(mode, branch):
    """HiGHS's search lets half a watt through, and its LP does not."""
    m = ConcreteModel(name="narrow")
    m.power, m.on, m.limit = Var(bounds=(0, None)), Var(domain=Binary), Param(mutable=True, initialize=0.0)
    m.least = Constraint(expr=m.power >= 0.6 * m.on)
    m.most = Constraint(expr=m.power <= m.on)
    m.room = Constraint(expr=m.power <= m.limit)
    m.profit = Objective(expr=50 * m.power, sense=maximize)
    program = Program(m, SolverSettings(mode=mode, gap=0))
    program[m.limit] = 0.6 - 5e-7
    best = program.solve(branch=branch)
    assert (best[m.on], best[m.power]) == pytest.approx((0, 0), abs=1e-9)


def test_a_binary_that_costs_nothing_is_rounded_at_no_loss(solver_name):
    m, program = machine(solver_name, fixed_cost=0)
    fast = program.solve()
    assert (fast.objective, fast[m.on], fast.status) == (pytest.approx(120), 1, "optimal")


@pytest.mark.parametrize(("mode", "branch"), [("exact", False), ("fast", True)])
def test_branching_finds_the_optimum_and_its_duals(solver_name, mode, branch):
    m, program = machine(solver_name, mode)
    for demand, profit, worth_of_demand in [(4, 100, 0), (8, 110, 5), (12, 120, 0), (4, 100, 0)]:
        program[m.demand] = demand
        best = program.solve(branch=branch)
        assert (best.objective, best.bound) == pytest.approx((profit, profit))
        assert (best.status, best.duals(m.market)) == ("optimal", pytest.approx(worth_of_demand))


def test_a_guess_is_kept_in_fast_mode_and_overruled_in_exact_mode(solver_name):
    for mode, profit in [("fast", 100), ("exact", 110)]:
        m, program = machine(solver_name, mode, demand=8)
        assert program.finish(program.attempt([(m.on, np.array(0.0))])).objective == pytest.approx(profit)


def test_an_infeasible_guess_falls_back_on_branching(solver_name):
    m, program = machine(solver_name)
    program[m.owed] = 1
    attempt = program.attempt([(m.on, np.array(0.0))])
    assert attempt is None
    assert program.finish(attempt).objective == pytest.approx(90)


@pytest.mark.parametrize("gap", [0, 0.02])
def test_the_bound_lies_between_the_optimum_and_the_gap(solver_name, gap):
    rng = np.random.default_rng(0)
    weights, values = rng.integers(1, 100, (3, 12)), rng.integers(1, 100, 12)
    choices = np.array(list(product((0, 1), repeat=12)))
    optimum = 1_000 + (choices @ values)[(choices @ weights.T <= weights.sum(axis=1) // 2).all(axis=1)].max()
    best = knapsack(SolverSettings(name=solver_name, mode="exact", gap=gap), weights, values)[1].solve()
    assert best.status == "optimal"
    assert best.objective - 1e-6 <= optimum <= best.bound + 1e-6
    assert best.bound * (1 - gap) <= best.objective + 1e-6


def test_a_search_that_runs_out_of_time_keeps_a_plan_and_a_bound(solver_name):
    """Filling 10 knapsacks at once to the last unit takes any solver hours."""
    weights = np.random.default_rng(0).integers(1, 1_000, (10, 60))
    settings = SolverSettings(name=solver_name, mode="exact", gap=0, time_limit=timedelta(seconds=1))
    m, program = knapsack(settings, weights, weights.sum(axis=0))
    fast = program.attempt([(m.take, (np.arange(60) < 20).astype(float))])
    best = program.finish(fast)
    assert best.status == "time_limit"
    assert (weights @ best[m.take].round() <= weights.sum(axis=1) // 2).all()
    assert fast.objective <= best.objective < best.bound <= 1_000 + weights.sum() / 2


def test_a_failure_comes_with_a_model_file_that_shows_it(solver_name, tmp_path):
    m, program = machine(solver_name)
    program[m.owed] = 7.25
    with pytest.raises(SolverError, match=f"{solver_name} could not solve the model machine") as failure:
        program.solve()
    text = failure.value.model_text
    assert "market" in text
    assert "7.25 <= output" in text
    (tmp_path / "model.lp").write_text(text)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible

    program[m.owed] = 0
    assert program.solve(branch=True).objective == pytest.approx(100)


def test_a_missing_input_is_named():
    _, program = machine(demand=np.nan)
    with pytest.raises(SolverError, match="its input demand is missing"):
        program.solve()


def test_a_solution_outlives_the_next_solve():
    m, program = machine(mode="exact", demand=8)
    first = program.solve()
    program[m.demand] = 9
    assert (program.solve()[m.output], first[m.output]) == (9, 8)
