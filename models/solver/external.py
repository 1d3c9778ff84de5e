"""CBC and any other solver that Pyomo can drive."""

from io import StringIO
from typing import Any

import numpy as np
from pyomo.core import Objective, Suffix
from pyomo.opt import TerminationCondition

from ...data.core.arrays import Floats, Ints
from .availability import pyomo_solver, quiet_pyomo, solver_family
from .backend import TOLERANCE, Result
from .domains import BINARY, UNIT_INTERVAL
from .matrix import Matrix, Numbers
from .settings import SolverError, SolverSettings

# What each solver calls the relative gap, the time limit and the integer tolerance.
_SEARCH_OPTIONS = {
    "cbc": ("ratioGap", "seconds", "integerTolerance"),
    "cplex": ("mip_tolerances_mipgap", "timelimit", "mip_tolerances_integrality"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit", "IntFeasTol"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime", "miptol"),
}
# Newer CBC turns rows into bounds before an LP, and then reports their duals as zero. Older CBC skips these.
_LP_OPTIONS = {"cbc": {"boundPropLevel": "off", "singletonBounds": "off"}}
_STOPPED = (TerminationCondition.maxTimeLimit, TerminationCondition.maxIterations)


class External:
    """Writes the current numbers back into the Pyomo model and hands that over."""

    def __init__(self, matrix: Matrix, settings: SolverSettings) -> None:
        self._matrix = matrix
        self._settings = settings
        self._solver = pyomo_solver(settings.name)
        self._family = solver_family(settings.name)
        # Some measure the gap from the plan and some from the bound. Half of it is within it either way.
        self._gap = settings.gap / 2
        # Solvers disagree on the signs of duals and bounds when they maximise, but not when they minimise.
        matrix.objective.deactivate()
        matrix.model.negated_profit = Objective(expr=-matrix.objective.expr)
        matrix.model.dual = Suffix(direction=Suffix.IMPORT)

    def solve_lp(self, numbers: Numbers, *, again: bool = False) -> Result | None:
        return self.solve_milp(numbers, np.array([], dtype=np.int64))

    def solve_milp(
        self, numbers: Numbers, integers: Ints, start: Floats | None = None, tolerance: float = TOLERANCE
    ) -> Result | None:
        """With no `integers` this is an LP, whose result has duals."""
        matrix = self._matrix
        model = matrix.model
        write_back(matrix, numbers, integers)
        # A variable that no row uses is not sent to the solver, and keeps this value.
        first = np.clip(0, numbers.lower, numbers.upper) if start is None else start
        for variable, number in zip(matrix.variables, first.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        model.dual.clear()
        model.dual.direction = Suffix.LOCAL if len(integers) else Suffix.IMPORT
        warm = {"warmstart": True} if start is not None and self._solver.warm_start_capable() else {}
        options = self._search_options(tolerance) if len(integers) else _LP_OPTIONS.get(self._family, {})
        with quiet_pyomo():
            try:
                outcome = self._solver.solve(model, load_solutions=False, options=options, **warm)
            except Exception as error:  # a crash or a refused licence: each solver has its own class
                message = f"{self._settings.name} failed on the model {model.name}: {error}"
                raise SolverError(message, model_text(matrix, numbers)) from error
            ending = outcome.solver.termination_condition
            if ending not in (TerminationCondition.optimal, *_STOPPED) or not len(outcome.solution):
                return None
            model.solutions.load_from(outcome)
        columns = np.array([variable.value for variable in matrix.variables], dtype=float)
        objective = float(numbers.profit @ columns + numbers.offset[0])
        if not len(integers):
            duals = -np.array([model.dual.get(row, 0.0) for row in matrix.constraints], dtype=float)
            return Result(columns, objective, duals, objective)
        if np.abs(columns[integers] - np.round(columns[integers])).max() > 1e-4:
            return None
        timed_out = ending in _STOPPED
        return Result(columns, objective, None, self._bound(outcome, objective, timed_out), timed_out)

    def _search_options(self, tolerance: float) -> dict[str, float]:
        seconds = max(1, round(self._settings.time_limit.total_seconds()))
        values = (self._gap, seconds, tolerance)
        return dict(zip(_SEARCH_OPTIONS.get(self._family, ()), values, strict=False))

    def _bound(self, outcome: Any, objective: float, timed_out: bool) -> float | None:
        if not timed_out:
            return objective + self._gap / (1 - self._gap) * abs(objective)
        reported = outcome.problem.lower_bound
        # A search that ran out of time has a gap, so a bound that equals its plan is no bound.
        is_usable = isinstance(reported, float) and objective + 1e-6 * abs(objective) < -reported < 1e20
        return -reported if is_usable else None


def write_back(matrix: Matrix, numbers: Numbers, integers: Ints) -> None:
    """Make the Pyomo model state the problem that is being solved."""
    for parameter, number in zip(matrix.parameters, matrix.values.tolist(), strict=False):
        parameter.set_value(number)
    whole = set(integers.tolist())
    for column in matrix.binaries.tolist():
        variable = matrix.variables[column]
        variable.domain = BINARY if column in whole else UNIT_INTERVAL
        variable.bounds = float(numbers.lower[column]), float(numbers.upper[column])


def model_text(matrix: Matrix, numbers: Numbers) -> str:
    """The problem in LP format, with the model's own names."""
    from pyomo.repn.plugins.lp_writer import LPWriter

    text = StringIO()
    try:
        with quiet_pyomo():
            write_back(matrix, numbers, matrix.binaries)
            LPWriter().write(matrix.model, text, symbolic_solver_labels=True)
    except (ValueError, RuntimeError) as error:
        text.write(f"\\* The model could not be written: {error} *\\\n")
    return text.getvalue()
