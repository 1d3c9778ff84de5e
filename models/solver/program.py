"""A Pyomo model that is built once and solved many times."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from ...data.core.arrays import Floats, Ints
from .backend import STRICT_TOLERANCE, TOLERANCE, Backend, Result
from .basis import Basis
from .highs import Highs
from .matrix import Matrix, Numbers
from .rounding import Rounder
from .settings import SolveRecord, SolverError, SolverSettings, Status

Guess = Sequence[tuple[Any, Floats]]
"""Values at which to hold some binary `Var`s. NaN leaves one open."""
_NO_POINT = (
    "it found no feasible point; raise solver.time_limit or, if a plug-in's block has hard limits, let them "
    "be broken at a penalty"
)


@dataclass(frozen=True, slots=True)
class Solution:
    """An answer. Index it with a `Var` or an `Expression` for an array shaped like that one's index."""

    matrix: Matrix
    parameters: Floats
    result: Result
    status: Status
    bound: float | None = None

    def __getitem__(self, component: Any) -> Floats:
        return self.matrix.evaluate(component, self.result.columns, self.parameters)

    @property
    def objective(self) -> float:
        return self.result.objective

    def duals(self, constraint: Any) -> Floats:
        """What one more unit on a constraint's right side would earn, with the binaries held."""
        if self.result.duals is None:
            raise ValueError("this solution has no duals")
        return self.matrix.part(self.result.duals, constraint)

    def record(self, model: str, started: float) -> SolveRecord:
        """The row for `solves.parquet`, for work that began at `perf_counter()` = `started`."""
        return SolveRecord(model, self.status, self.objective, self.bound, perf_counter() - started)


class Program:
    """Solves a linear model with binaries that maximises a profit. Only its mutable `Param`s may change."""

    def __init__(
        self,
        model: Any,
        settings: SolverSettings,
        repairs: Callable[[Solution], Iterable[Guess]] | None = None,
    ) -> None:
        """Where rounding an LP's answer leads nowhere, `repairs` gives the guesses to try for that answer."""
        self._repairs = repairs
        self.matrix = Matrix(model)
        self._settings = settings
        self._rounder = Rounder(self.matrix)
        self._views: dict[int, Floats] = {}
        self._backend: Backend
        if settings.name == "highs":
            self._backend = Highs(self.matrix, settings)
        else:
            from .external import External

            self._backend = External(self.matrix, settings)

    def __setitem__(self, parameter: Any, values: Any) -> None:
        """Give a `Param` new values, broadcast over its index."""
        if (view := self._views.get(id(parameter))) is None:
            view = self._views[id(parameter)] = self.matrix.part(self.matrix.values, parameter)
        view[...] = values

    def keep(self, basis: Basis) -> None:
        """Have HiGHS start each LP from `basis`, and leave its own there."""
        if isinstance(self._backend, Highs):
            self._backend.basis = basis

    def solve(self, *, branch: bool = False) -> Solution:
        """Solve in the mode of the settings, with no guess."""
        return self.finish(self.attempt(branch=branch))

    def relax(self) -> Solution | None:
        """The LP relaxation, whose binaries may be fractional."""
        result = self._backend.solve_lp(self._numbers())
        return result and self._solution(result, "feasible", result.objective)

    def attempt(self, guess: Guess = (), *, branch: bool = False) -> Solution | None:
        """The fast way: an LP around the guess, with a binary enforced only where the LP violates it.

        A violated binary is rounded, or with `branch` decided by branch and bound. If rounding leads nowhere,
        the repairs are tried, or else it branches. None means that this led to no feasible point.
        """
        if (relaxed := self._backend.solve_lp(numbers := self._numbers(guess))) is None:
            return None
        solution = self._settle(numbers, relaxed, is_guess=bool(guess), branch=branch)
        if solution is not None or branch:
            return solution
        repairs = list(self._repairs(self._solution(relaxed, "feasible", None))) if self._repairs else []
        for repair in repairs:
            result = self._backend.solve_lp(numbers := self._numbers([*repair, *guess]))
            if solution := result and self._settle(numbers, result, is_guess=True, branch=False):
                return replace(solution, bound=None if guess else relaxed.objective)
        return None if repairs else self.attempt(guess, branch=True)

    def finish(self, fast: Solution | None) -> Solution:
        """Branch and bound on every binary, in exact mode or where the fast way found nothing."""
        if fast is not None and (self._settings.mode == "fast" or fast.status == "optimal"):
            return fast
        numbers = self._numbers()
        searched, result = self._search(numbers, fast and fast.result.columns)
        if searched and searched.bound is None and (relaxed := self._backend.solve_lp(numbers)):
            # A search that is stopped early may report no bound. The relaxation always gives one.
            searched = searched._replace(bound=relaxed.objective)
        if searched is None or result is None:
            status = "time_limit" if searched is None or searched.timed_out else "feasible"
            return replace(fast, status=status) if fast else self._fail(numbers)
        if fast is not None and fast.objective > result.objective:
            result = fast.result
        bound = searched.bound and max(searched.bound, result.objective)
        return self._solution(result, "time_limit" if searched.timed_out else "optimal", bound)

    def _search(self, numbers: Numbers, start: Floats | None) -> tuple[Result | None, Result | None]:
        """Branch and bound, then an LP that gives duals and clears what the search's tolerance let through.

        If the binaries fit only within that tolerance, the LP has no answer, and a stricter search follows.
        """
        binaries = self.matrix.binaries
        searched = None
        result = None
        for tolerance in (TOLERANCE, STRICT_TOLERANCE):
            searched = self._backend.solve_milp(numbers, binaries, start, tolerance)
            result = searched and self._backend.solve_lp(_held(numbers, binaries, searched.columns))
            if searched is None or searched.timed_out or result is not None:
                break
        return searched, result

    def _settle(self, numbers: Numbers, result: Result, *, is_guess: bool, branch: bool) -> Solution | None:
        """Enforce the binaries that an LP's answer violates, until none is left."""
        bound = None if is_guess else result.objective
        open_numbers = numbers
        enforced = self.matrix.binaries[:0]
        timed_out = False
        while len((rounding := self._rounder.round(numbers, result.columns)).conflicts):
            if branch and not timed_out:  # Each further search would take the whole time limit again.
                enforced = np.union1d(enforced, rounding.conflicts)
                if (searched := self._backend.solve_milp(open_numbers, enforced)) is None:
                    return None
                bound = None if is_guess else searched.bound
                timed_out = searched.timed_out
                numbers = _held(open_numbers, enforced, searched.columns)
            else:
                numbers = _held(numbers, rounding.conflicts, rounding.columns)
            if (again := self._backend.solve_lp(numbers, again=True)) is None:
                return None
            result = again
        proven = bound is not None and bound - result.objective <= self._settings.gap * abs(bound) + 1e-9
        result = result._replace(columns=rounding.columns)
        status = "time_limit" if timed_out else "optimal" if proven else "feasible"
        return self._solution(result, status, bound)

    def _numbers(self, guess: Guess = ()) -> Numbers:
        numbers = self.matrix.numbers()
        if np.isnan(self.matrix.values).any():
            missing = self.matrix.parameters[int(np.isnan(self.matrix.values).argmax())]
            self._fail(numbers, f"its input {missing.name} is missing, or was never set by its block's load")
        for variable, values in guess:
            for bounds in (numbers.lower, numbers.upper):
                np.copyto(self.matrix.part(bounds, variable), values, where=~np.isnan(values))
        return numbers

    def _solution(self, result: Result, status: Status, bound: float | None) -> Solution:
        return Solution(self.matrix, self.matrix.values.copy(), result, status, bound)

    def _fail(self, numbers: Numbers, reason: str = _NO_POINT) -> Any:
        from .external import model_text

        message = f"{self._settings.name} could not solve the model {self.matrix.model.name}: {reason}"
        raise SolverError(message, model_text(self.matrix, numbers))


def _held(numbers: Numbers, columns: Ints, values: Floats) -> Numbers:
    lower = numbers.lower.copy()
    upper = numbers.upper.copy()
    lower[columns] = upper[columns] = np.round(values[columns])
    return numbers._replace(lower=lower, upper=upper)
