"""Warm starts. A plan's LP is much like the last one, so that one's basis saves most of the pivots."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from ...data.core.arrays import Bools, Ints
from .matrix import Matrix
from .reduction import Lp

_STATUSES = {str(int(status)): status for status in highspy.HighsBasisStatus.__members__.values()}
_LEFT_OUT = "-"


class Basis:
    """The status of each variable and row in a model's last LP. It decides between equal optima."""

    def __init__(self) -> None:
        self._statuses: Any = None
        self._columns: Bools = np.zeros(0, bool)
        self._rows: Bools = np.zeros(0, bool)
        """Like `_columns`, which of the model's the LP had."""
        self._successors: Ints | None = None
        self._written: tuple[Any, list[str]] = None, []

    def checkpoint(self) -> list[str]:
        """A character for each variable, and one for each row."""
        if self._statuses is self._written[0]:
            return self._written[1]
        texts = []
        for is_in, statuses in self._parts():
            characters = np.full(len(is_in), ord(_LEFT_OUT), np.uint8)
            characters[is_in] = np.frombuffer(bytes(statuses), np.uint8) + ord("0")
            texts.append(characters.tobytes().decode())
        self._written = self._statuses, texts
        return texts

    def restore(self, checkpoint: list[str]) -> None:
        if checkpoint:
            self._columns, self._rows = (np.array(list(text)) != _LEFT_OUT for text in checkpoint)
            statuses = ([_STATUSES[c] for c in text.replace(_LEFT_OUT, "")] for text in checkpoint)
            self._statuses = _basis(*statuses, is_exact=True)

    def take(self, highs: Any, lp: Lp) -> None:
        self._statuses = highs.getBasis()
        self._columns = lp.columns
        self._rows = lp.rows

    def roll(self, matrix: Matrix) -> None:
        """The horizon has moved on a step, so each takes the status of its successor in time."""
        if self._statuses is None:
            return
        if self._successors is None:
            self._successors = _successors([*matrix.variables, *matrix.constraints])
        columns, rows = np.split(np.concatenate(self._for_model())[self._successors], [len(self._columns)])
        self._statuses = _basis(columns.tolist(), rows.tolist(), is_exact=False)
        self._columns = np.ones_like(self._columns)
        self._rows = np.ones_like(self._rows)

    def start_for(self, lp: Lp) -> Any:
        """None if it has no basis of this model."""
        if self._statuses is None or (len(self._columns), len(self._rows)) != (len(lp.columns), len(lp.rows)):
            return None
        if (self._columns.sum(), self._rows.sum()) == (lp.columns.sum(), lp.rows.sum()):
            # Where a step has another degradation line, that one's column stands in the same place.
            return self._statuses
        columns, rows = self._for_model()
        return _basis(columns[lp.columns].tolist(), rows[lp.rows].tolist(), is_exact=False)

    def _parts(self) -> list[tuple[Bools, list[Any]]]:
        return [(self._columns, self._statuses.col_status), (self._rows, self._statuses.row_status)]

    def _for_model(self) -> list[NDArray[Any]]:
        """The columns that were left out were fixed, and the rows were slack."""
        parts = []
        defaults = (highspy.HighsBasisStatus.kNonbasic, highspy.HighsBasisStatus.kBasic)
        for (is_in, statuses), default in zip(self._parts(), defaults, strict=True):
            parts.append(np.full(len(is_in), default, object))
            parts[-1][is_in] = np.fromiter(statuses, object)
        return parts


def _basis(columns: list[Any], rows: list[Any], *, is_exact: bool) -> Any:
    """Unless it is exact, HiGHS mends the count and the rank."""
    basis = highspy.HighsBasis()
    basis.col_status = columns
    basis.row_status = rows
    basis.alien = basis.was_alien = not is_exact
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
