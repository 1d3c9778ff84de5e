"""Takes out of an LP what its fixed variables have made pointless."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...data.core.arrays import Bools, Floats, sum_by
from .matrix import Matrix, Numbers


class Lp(NamedTuple):
    """An LP with its own pattern, and which of the whole model's columns and rows it has."""

    numbers: Numbers
    row_starts: NDArray[np.integer]
    entry_columns: NDArray[np.integer]
    columns: Bools
    rows: Bools
    fixed_values: Floats
    """For all columns of the whole model; zero for those that are still in."""


def whole(matrix: Matrix, numbers: Numbers) -> Lp:
    """The LP as it stands."""
    return Lp(
        numbers,
        matrix.row_starts,
        matrix.entry_columns,
        matrix.all_columns,
        matrix.all_rows,
        np.zeros(len(numbers.profit)),
    )


def reduced(matrix: Matrix, numbers: Numbers) -> Lp | None:
    """Drop fixed columns, and turn rows with one column left into bounds. None if that shows no solution.

    Holding the degradation lines fixes most of a plan's columns. This finds them many times faster
    than a general presolve. The duals of the dropped rows are given up.
    """
    lower = numbers.lower.copy()
    upper = numbers.upper.copy()
    row_lower = numbers.row_lower
    row_upper = numbers.row_upper
    size = len(row_lower)
    present = numbers.entries != 0
    rows = matrix.entry_rows[present]
    columns = matrix.entry_columns[present]
    entries = numbers.entries[present]
    kept_rows = np.ones(size, dtype=bool)
    for is_last in (False, False, True):
        fixed = lower >= upper
        gone = fixed[columns]
        shift = sum_by(rows[gone], entries[gone] * lower[columns[gone]], size)
        row_lower = row_lower - shift
        row_upper = row_upper - shift
        rows = rows[~gone]
        columns = columns[~gone]
        entries = entries[~gone]
        counts = np.bincount(rows, minlength=size)
        emptied = kept_rows & (counts == 0)
        if (lower > upper + 1e-7).any() or (np.maximum(row_lower, -row_upper)[emptied] > 1e-7).any():
            return None
        kept_rows = counts > (0 if is_last else 1)
        single = ~kept_rows[rows]
        ends = np.array([row_lower[rows[single]], row_upper[rows[single]]]) / entries[single]
        np.maximum.at(lower, columns[single], ends.min(axis=0))
        np.minimum.at(upper, columns[single], ends.max(axis=0))
        rows = rows[~single]
        columns = columns[~single]
        entries = entries[~single]

    free = ~(lower >= upper)
    fixed_values = np.where(free, 0.0, lower)
    left = Numbers(
        numbers.profit[free],
        numbers.offset + numbers.profit @ fixed_values,
        lower[free],
        upper[free],
        row_lower[kept_rows],
        row_upper[kept_rows],
        entries,
    )
    row_numbers = np.flatnonzero(kept_rows)
    new_columns = (np.cumsum(free) - 1)[columns]
    return Lp(left, np.searchsorted(rows, row_numbers), new_columns, free, kept_rows, fixed_values)
