"""Names for the NumPy array types that every part passes around."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def sum_by(groups: NDArray[np.integer[Any]], values: Floats, size: int) -> Floats:
    """The sum of the values in each group, for the groups 0 to `size` − 1."""
    return np.asarray(np.bincount(groups, values, size), dtype=np.float64)


def side_by_side(rows: Sequence[Floats]) -> Floats:
    """Books of unequal length as one table, padded with zeros."""
    table = np.zeros((len(rows), max(1, *map(len, rows))))
    for number, row in enumerate(rows):
        table[number, : len(row)] = row
    return table


def typical(values: Floats, otherwise: float) -> float:
    """The median of the positive values, if there are any."""
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else otherwise


def read_only(values: Floats) -> Floats:
    """A view that cannot change the values."""
    view = values.view()
    view.flags.writeable = False
    return view
