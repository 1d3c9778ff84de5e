"""Solves a model with HiGHS, through Pyomo's own interface."""

from time import process_time
from typing import Any, NamedTuple

from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs


class Answer(NamedTuple):
    objective: float | None
    """Of the best plan, or None if the time ran out before one was found."""
    bound: float | None
    proven: bool
    """Whether the search came to its end."""
    cpu_seconds: float
    """Of the search alone."""


def solve(model: Any, seconds: float | None = None) -> Answer:
    """Search to a gap of zero, or for `seconds`. The model's variables then hold the best plan."""
    solver: Any = Highs()
    solver.config.load_solution, solver.config.mip_gap, solver.config.time_limit = False, 0, seconds
    solver.highs_options = {"threads": 1, "output_flag": False}
    solver.set_instance(model)
    started = process_time()
    results = solver.solve(model)
    cpu_seconds = process_time() - started
    if results.best_feasible_objective is not None:
        results.solution_loader.load_vars()
    proven = results.termination_condition != TerminationCondition.maxTimeLimit
    return Answer(results.best_feasible_objective, results.best_objective_bound, proven, cpu_seconds)
