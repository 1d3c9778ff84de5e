"""A Pyomo model in matrix form, whose numbers follow its mutable parameters."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from math import inf
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Constraint, Objective, Param, Var, maximize

from ...data.core.arrays import Floats
from .terms import NO_COLUMN, Expander, Polynomials, Summand

_LARGE_COLUMNS = 600


class Numbers(NamedTuple):
    """Maximise profit·x + offset, with row_lower ≤ A·x ≤ row_upper and lower ≤ x ≤ upper."""

    profit: Floats
    offset: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    entries: Floats
    """The entries of A, row by row."""


class Matrix:
    """Reads a model once. After that, new parameter values cost a few NumPy calls and no Pyomo."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self._spans: dict[int, tuple[slice, tuple[int, ...]]] = {}
        self.variables = self._lay_out(model.component_objects(Var))
        self.is_large = len(self.variables) >= _LARGE_COLUMNS
        """Whether presolve and a warm start save more time than they take."""
        self.constraints = self._lay_out(model.component_objects(Constraint, active=True))
        self.parameters = self._lay_out(p for p in model.component_objects(Param) if p.mutable)
        self.values = np.array([p(exception=False) or 0 for p in self.parameters] + [1], dtype=float)
        """The parameters' current values, followed by a 1."""
        self.binaries = np.flatnonzero([variable.is_binary() for variable in self.variables])
        self._expander = Expander(
            {id(variable): n for n, variable in enumerate(self.variables)},
            {id(parameter): n for n, parameter in enumerate(self.parameters)},
        )
        self._expressions: dict[int, Polynomials] = {}

        (self.objective,) = model.component_data_objects(Objective, active=True)
        if self.objective.sense != maximize:
            raise ValueError("the objective must be a profit to maximise")
        columns = len(self.variables)
        rows = len(self.constraints)
        self.all_columns = np.ones(columns, bool)
        self.all_rows = np.ones(rows, bool)
        self._starts = [0, *accumulate((columns, 1, columns, columns, rows, rows))]
        self._cells: dict[tuple[int, int], int] = {}
        terms = [*self._objective_terms(), *self._bound_terms(), *self._constraint_terms()]
        self._parts = [slice(*ends) for ends in pairwise([*self._starts, None])]
        self._polynomials = Polynomials(self._starts[-1] + len(self._cells), terms)
        self.entry_rows, self.entry_columns = np.array([*self._cells], dtype=np.int32).reshape(-1, 2).T.copy()
        self.row_starts = np.searchsorted(self.entry_rows, np.arange(rows)).astype(np.int32)

    def numbers(self) -> Numbers:
        """The problem for the parameters' current values."""
        vector = self._polynomials.at(self.values)
        return Numbers(*[vector[part] for part in self._parts])

    def part(self, vector: Floats, component: Any) -> Floats:
        """A component's share of a vector over all variables, parameters or rows, shaped like its index."""
        span, shape = self._spans[id(component)]
        return vector[span].reshape(shape)

    def evaluate(self, component: Any, columns: Floats, values: Floats) -> Floats:
        """A `Var` or an `Expression`, for the given values of all variables and parameters."""
        if component.ctype is Var:
            return self.part(columns, component)
        if id(component) not in self._expressions:
            self._lay_out([component])
            terms = [
                (n, factor, (*(len(columns) + p for p in places), *([column] * (column != NO_COLUMN))))
                for n, expression in enumerate(component.values())
                for factor, places, column in self._expander.expand(expression)
            ]
            self._expressions[id(component)] = Polynomials(len(component), terms)
        return self.part(self._expressions[id(component)].at(np.concatenate([columns, values])), component)

    def _lay_out(self, components: Iterable[Any]) -> list[Any]:
        members: list[Any] = []
        for component in components:
            shape: tuple[int, ...] = ()
            if component.is_indexed():
                shape = tuple(len(axis) for axis in component.index_set().subsets())
                if np.prod(shape) != len(component):
                    shape = (len(component),)
            self._spans[id(component)] = slice(len(members), len(members) + len(component)), shape
            members.extend(component.values())
        return members

    def _objective_terms(self) -> Iterator[Summand]:
        for factor, places, column in self._expander.expand(self.objective.expr):
            yield (self._starts[1] if column == NO_COLUMN else column), factor, places

    def _bound_terms(self) -> Iterator[Summand]:
        lower_start, upper_start = self._starts[2:4]
        for column, variable in enumerate(self.variables):
            bounds = (variable.value,) * 2 if variable.fixed else (variable.lower, variable.upper)
            yield from self._limit_terms(lower_start + column, upper_start + column, *bounds)

    def _constraint_terms(self) -> Iterator[Summand]:
        cells = self._cells
        (lower_start, upper_start, entry_start) = self._starts[4:]
        for row, constraint in enumerate(self.constraints):
            lower, body, upper = constraint.to_bounded_expression()
            yield from self._limit_terms(lower_start + row, upper_start + row, lower, upper)
            for factor, places, column in self._expander.expand(body):
                if column == NO_COLUMN:
                    yield lower_start + row, -factor, places
                    yield upper_start + row, -factor, places
                else:
                    yield entry_start + cells.setdefault((row, column), len(cells)), factor, places

    def _limit_terms(self, lower_entry: int, upper_entry: int, lower: Any, upper: Any) -> Iterator[Summand]:
        for entry, limit, no_limit in ((lower_entry, lower, -inf), (upper_entry, upper, inf)):
            for factor, places, _ in self._expander.expand(no_limit if limit is None else limit):
                yield entry, factor, places
