"""A warm start for a horizon that has moved on by one step."""

from typing import Any

import highspy
import numpy as np

from ...data.arrays import Ints
from .matrix import Matrix
from .reduction import Lp


class RollingBasis:
    """Gives each variable and constraint the status that its successor in time had in the last LP."""

    def __init__(self, matrix: Matrix) -> None:
        self._successors = _successors(matrix.variables), _successors(matrix.constraints)
        self._statuses: list[Any] = []

    def take(self, basis: Any, lp: Lp) -> None:
        """Remember the basis that solved `lp`. What `lp` left out was a fixed column or a slack row."""
        columns, rows = (np.empty(len(successors), dtype=object) for successors in self._successors)
        columns.fill(highspy.HighsBasisStatus.kLower)
        rows.fill(highspy.HighsBasisStatus.kBasic)
        for whole, part, statuses in (
            (columns, lp.columns, basis.col_status),
            (rows, lp.rows, basis.row_status),
        ):
            whole[part] = np.fromiter(statuses, dtype=object, count=len(statuses))
        self._statuses = [columns[self._successors[0]], rows[self._successors[1]]]

    def start_for(self, lp: Lp) -> Any:
        basis = highspy.HighsBasis()
        basis.col_status = self._statuses[0][lp.columns].tolist()
        basis.row_status = self._statuses[1][lp.rows].tolist()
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
