"""Expands a Pyomo expression into terms that NumPy can evaluate again for new parameter values."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import numeric_expr

from ...data.core.arrays import Floats, sum_by

NO_COLUMN = -1
Summand = tuple[int, float, tuple[int, ...]]
"""The entry of `Polynomials` that it adds to, a factor, and the places of the inputs that it multiplies."""


class Term(NamedTuple):
    """factor × the product of some parameters × at most one variable."""

    factor: float
    parameters: tuple[int, ...]
    column: int


class Expander:
    """Multiplies out expressions that are linear in the variables and polynomial in the parameters."""

    def __init__(self, columns: Mapping[int, int], parameters: Mapping[int, int]) -> None:
        """Both map the `id` of a Pyomo object to its place in the vector of variables or parameters."""
        self._leaves = {key: [Term(1.0, (), column)] for key, column in columns.items()}
        self._leaves |= {key: [Term(1.0, (place,), NO_COLUMN)] for key, place in parameters.items()}

    def expand(self, node: Any) -> list[Term]:
        if isinstance(node, int | float | np.number):
            return [Term(float(node), (), NO_COLUMN)] if node else []
        if (leaf := self._leaves.get(id(node))) is not None:
            return leaf
        if isinstance(node, numeric_expr.SumExpression):
            return [term for part in node.args for term in self.expand(part)]
        if isinstance(node, numeric_expr.ProductExpression):
            return list(_products(*map(self.expand, node.args)))
        if isinstance(node, numeric_expr.NegationExpression):
            return self._scaled(node.args[0], -1)
        if node.is_named_expression_type():
            return self.expand(node.expr)
        if node.is_constant():
            return self.expand(node())
        if isinstance(node, numeric_expr.DivisionExpression) and isinstance(node.args[1], int | float):
            return self._scaled(node.args[0], 1 / node.args[1])
        raise TypeError(f"{node} is not a sum of products of parameters and variables")

    def _scaled(self, node: Any, scale: float) -> list[Term]:
        return [Term(scale * factor, parameters, column) for factor, parameters, column in self.expand(node)]


def _products(left: list[Term], right: list[Term]) -> Iterator[Term]:
    for a in left:
        for b in right:
            if a.column != NO_COLUMN and b.column != NO_COLUMN:
                raise TypeError("a product of two variables is not linear")
            yield Term(a.factor * b.factor, a.parameters + b.parameters, max(a.column, b.column))


class Polynomials:
    """A vector whose entries are polynomials in one vector of inputs. The last input must be 1."""

    def __init__(self, size: int, terms: Iterable[Summand]) -> None:

        constant = [0.0] * size
        varying = []
        for term in terms:
            if term[2]:
                varying.append(term)
            else:
                constant[term[0]] += term[1]
        degree = max((len(places) for _, _, places in varying), default=1)
        padded = [places + (-1,) * (degree - len(places)) for _, _, places in varying]
        self._constant = np.array(constant)
        self._entries = np.array([entry for entry, _, _ in varying], dtype=np.intp)
        self._factors = np.array([factor for _, factor, _ in varying], dtype=float)
        self._places = list(np.array(padded, dtype=np.intp).reshape(-1, degree).T.copy())

    def at(self, inputs: Floats) -> Floats:
        products = self._factors
        for places in self._places:
            products = products * inputs[places]
        return self._constant + sum_by(self._entries, products, len(self._constant))
