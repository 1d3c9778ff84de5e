"""HiGHS, fed with arrays through its own interface."""

from typing import Any

import highspy
import numpy as np

from ...data.core.arrays import Floats, Ints
from .backend import TOLERANCE, Result
from .basis import Basis
from .matrix import Matrix, Numbers
from .reduction import Lp, reduced, whole
from .settings import SolverSettings

_ROW_WISE = 2
_MAXIMISE = -1
_FEASIBLE = 2
_DEVEX = 1
_UNSCALED = 0
_EQUILIBRATED = 2
_FIXED_SHARE = 0.35
_OPTIMAL = highspy.HighsModelStatus.kOptimal
_TIME_LIMIT = highspy.HighsModelStatus.kTimeLimit


class Highs:
    """Without a `basis` to keep, every new problem starts cold, so that no answer depends on earlier ones."""

    def __init__(self, matrix: Matrix, settings: SolverSettings) -> None:
        self._matrix = matrix
        self._settings = settings
        self._is_large = matrix.is_large
        presolve = "on" if self._is_large else "off"
        self._highs = _solver(presolve=presolve, simplex_dual_edge_weight_strategy=_DEVEX)
        self._lp: Lp | None = None
        self.basis: Basis | None = None

    def solve_lp(self, numbers: Numbers, *, again: bool = False) -> Result | None:
        highs = self._highs
        if again and (lp := self._lp) is not None:
            lower = np.maximum(lp.numbers.lower, numbers.lower[lp.columns])
            upper = np.minimum(lp.numbers.upper, numbers.upper[lp.columns])
            highs.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        else:
            lp = self._lp = (reduced if self._is_worth_reducing(numbers) else whole)(self._matrix, numbers)
            if lp is None:
                return None
            _pass(highs, lp)
            start = self.basis and self.basis.start_for(lp)
            if start is not None:
                highs.setBasis(start)
            if self._is_large:
                # From a near basis, scaling costs more pivots than it saves.
                highs.setOptionValue("simplex_scale_strategy", _EQUILIBRATED if start is None else _UNSCALED)
        if _run(highs) != _OPTIMAL:
            # Now and then the simplex stalls after presolve, and a plainer way gets through.
            highs = _solver(presolve="off")
            _pass(highs, lp := whole(self._matrix, numbers))
            if _run(highs) != _OPTIMAL:
                return None
        if self.basis:
            self.basis.take(highs, lp)
        solution = highs.getSolution()
        columns = lp.fixed_values.copy()
        duals = np.zeros(len(numbers.row_lower))
        columns[lp.columns] = solution.col_value
        duals[lp.rows] = solution.row_dual
        return Result(columns, highs.getObjectiveValue(), duals)

    def _is_worth_reducing(self, numbers: Numbers) -> bool:
        """The whole LP always has the same shape, so its last basis can be handed back as it is."""
        if not self._is_large or self.basis is None:
            return self._is_large
        return bool(np.mean(numbers.lower >= numbers.upper) > _FIXED_SHARE)

    def solve_milp(
        self, numbers: Numbers, integers: Ints, start: Floats | None = None, tolerance: float = TOLERANCE
    ) -> Result | None:
        highs = _solver(
            mip_rel_gap=self._settings.gap,
            mip_feasibility_tolerance=tolerance,
            time_limit=self._settings.time_limit.total_seconds(),
            # This heuristic has a fixed cost several times that of a whole redispatch.
            mip_heuristic_run_feasibility_jump=False,
        )
        _pass(highs, whole(self._matrix, numbers), integers)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        status = _run(highs)
        info = highs.getInfo()
        if status not in (_OPTIMAL, _TIME_LIMIT) or info.primal_solution_status != _FEASIBLE:
            return None
        objective = info.objective_function_value
        bound = info.mip_dual_bound if len(integers) else objective
        columns = np.array(highs.getSolution().col_value)
        return Result(columns, objective, None, bound if np.isfinite(bound) else None, status == _TIME_LIMIT)


def _run(highs: Any) -> Any:
    """Solve, and give the model's status.

    HiGHS keeps a pool of threads for each calling thread, and refuses a model that asks for another size.
    So this solve takes over no pool and leaves none. A pool of one starts no thread, and costs a microsecond.
    """
    _drop_pool()
    try:
        highs.run()
    finally:
        _drop_pool()
    return highs.getModelStatus()


def _drop_pool() -> None:
    # Waiting for the pool's threads to end would hang in a forked process, which has none of them.
    highspy.Highs.resetGlobalScheduler(False)


def _pass(highs: Any, lp: Lp, integers: Ints | None = None) -> None:
    numbers = lp.numbers
    integrality = np.zeros(len(numbers.profit), dtype=np.int32)
    if integers is not None:
        integrality[integers] = 1
    highs.passModel(
        len(numbers.profit),
        len(numbers.row_lower),
        len(numbers.entries),
        _ROW_WISE,
        _MAXIMISE,
        numbers.offset[0],
        numbers.profit,
        numbers.lower,
        numbers.upper,
        numbers.row_lower,
        numbers.row_upper,
        lp.row_starts,
        lp.entry_columns,
        numbers.entries,
        integrality,
    )


def _solver(**options: Any) -> Any:
    highs = highspy.Highs()
    # One thread gives the same answer on every machine; parallel work uses processes.
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs
