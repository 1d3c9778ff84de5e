"""HiGHS, fed with arrays through its own interface."""

from typing import Any

import highspy
import numpy as np

from ...data.arrays import Floats, Ints
from .backend import Result
from .matrix import Matrix, Numbers
from .settings import SolverSettings

# Below this size, presolve takes longer than the solve it would shorten.
_PRESOLVE_FROM_COLUMNS = 600
_ROW_WISE, _MAXIMISE, _FEASIBLE = 2, -1, 2
_OPTIMAL, _TIME_LIMIT = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit


class Highs:
    """Every new problem starts cold, so that an answer never depends on what was solved before."""

    def __init__(self, matrix: Matrix, settings: SolverSettings) -> None:
        self._matrix = matrix
        self._settings = settings
        self._continuous = np.zeros(len(matrix.variables), dtype=np.int32)
        self._lp = _solver(presolve="on" if len(matrix.variables) >= _PRESOLVE_FROM_COLUMNS else "off")

    def solve_lp(self, numbers: Numbers, *, again: bool = False) -> Result | None:
        highs, binaries = self._lp, self._matrix.binaries
        if again:
            highs.changeColsBounds(len(binaries), binaries, numbers.lower[binaries], numbers.upper[binaries])
        else:
            self._pass(highs, numbers, self._continuous)
        highs.run()
        if highs.getModelStatus() != _OPTIMAL:
            return self.solve_lp(numbers) if again else None
        solution = highs.getSolution()
        return Result(np.array(solution.col_value), highs.getObjectiveValue(), np.array(solution.row_dual))

    def solve_milp(self, numbers: Numbers, integers: Ints, start: Floats | None = None) -> Result | None:
        highs = _solver(
            mip_rel_gap=self._settings.gap,
            time_limit=self._settings.time_limit.total_seconds(),
            # This heuristic has a fixed cost several times that of a whole redispatch.
            mip_heuristic_run_feasibility_jump=False,
        )
        integrality = self._continuous.copy()
        integrality[integers] = 1
        self._pass(highs, numbers, integrality)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        if status not in (_OPTIMAL, _TIME_LIMIT) or info.primal_solution_status != _FEASIBLE:
            return None
        objective = info.objective_function_value
        bound = info.mip_dual_bound if len(integers) else objective
        columns = np.array(highs.getSolution().col_value)
        return Result(columns, objective, None, bound if np.isfinite(bound) else None, status == _TIME_LIMIT)

    def _pass(self, highs: Any, numbers: Numbers, integrality: Any) -> None:
        matrix = self._matrix
        highs.passModel(
            *(len(numbers.profit), len(numbers.row_lower), len(numbers.entries), _ROW_WISE, _MAXIMISE),
            *(numbers.offset[0], numbers.profit, numbers.lower, numbers.upper),
            *(numbers.row_lower, numbers.row_upper),
            *(matrix.row_starts, matrix.entry_columns, numbers.entries, integrality),
        )


def _solver(**options: Any) -> Any:
    highs = highspy.Highs()
    # The first solve fixes the thread count for the process; parallel work uses processes.
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs
