"""A warm start for a horizon that has moved on by one step."""

from typing import Any

import highspy
import numpy as np

from ...data.arrays import Ints
from .matrix import Matrix
from .reduction import Lp

_STATUSES = np.array([highspy.HighsBasisStatus.kNonbasic, highspy.HighsBasisStatus.kBasic], dtype=object)


class RollingBasis:
    """Makes a variable or constraint basic if its successor in time was basic in the last LP."""

    def __init__(self, matrix: Matrix) -> None:
        self._next_column, self._next_row = _successors(matrix.variables), _successors(matrix.constraints)
        self._columns, self._rows = np.zeros_like(self._next_column), np.ones_like(self._next_row)

    def take(self, basic: Ints, lp: Lp) -> None:
        """Remember the basis of `lp`, in which HiGHS writes row r as −1 − r. Rows left out were slack."""
        columns, rows = np.zeros_like(self._columns), np.ones_like(self._rows)
        rows[lp.rows] = 0
        columns[np.arange(len(columns))[lp.columns][basic[basic >= 0]]] = 1
        rows[np.arange(len(rows))[lp.rows][-1 - basic[basic < 0]]] = 1
        self._columns, self._rows = columns[self._next_column], rows[self._next_row]

    def start_for(self, lp: Lp) -> Any:
        basis = highspy.HighsBasis()
        basis.col_status = _STATUSES[self._columns[lp.columns]].tolist()
        basis.row_status = _STATUSES[self._rows[lp.rows]].tolist()
        # The first step has gone and the last is doubled, so HiGHS must mend the count and the rank.
        basis.alien = True
        return basis


def _successors(members: list[Any]) -> Ints:
    """The place of the member with index (s, t + 1, ...) for that with (s, t, ...), or else its own."""
    places = {(id(member.parent_component()), member.index()): n for n, member in enumerate(members)}
    return np.array(
        [
            places.get((component, (at[0], at[1] + 1, *at[2:])), n) if isinstance(at, tuple) else n
            for (component, at), n in places.items()
        ]
    )
