"""Finds the binaries that an LP's answer really needs, and rounds the rest."""

from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats, Ints, sum_by
from .matrix import Matrix, Numbers

_TOLERANCE = 1e-7


class Rounding(NamedTuple):
    columns: Floats
    """The answer with each binary at its less harmful value."""
    conflicts: Ints
    """The binaries for which that value breaks a row or loses profit."""


class Rounder:
    """Tries each binary at 0 and at 1 with all else as the LP left it."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._cells = np.flatnonzero(np.isin(matrix.entry_columns, matrix.binaries))
        self._rows = matrix.entry_rows[self._cells]
        self._owners = np.searchsorted(matrix.binaries, matrix.entry_columns[self._cells])

    def round(self, numbers: Numbers, columns: Floats) -> Rounding:
        binaries = self._matrix.binaries
        relaxed = columns[binaries]
        nearest = np.rint(relaxed)
        # A held binary can come back a tolerance off its value, and holding it again would never end.
        fractional = (np.abs(relaxed - nearest) > 1e-9) & (numbers.lower[binaries] < numbers.upper[binaries])
        if not fractional.any():
            return Rounding(columns, binaries[:0])
        activity = self._activity(numbers, columns)
        entries = numbers.entries[self._cells]
        without = activity - entries * relaxed[self._owners]
        harm_at_0 = self._harm(numbers, without)
        harm_at_1 = self._harm(numbers, without + entries)
        chosen = np.where(fractional, harm_at_1 < harm_at_0, nearest)
        rounded = columns.copy()
        rounded[binaries] = chosen
        # Checked together, because binaries that share a row may each fit and still clash.
        harm = self._harm(numbers, self._activity(numbers, rounded))
        loss = numbers.profit[binaries] * (relaxed - chosen)
        return Rounding(rounded, binaries[fractional & ((harm > _TOLERANCE) | (loss > _TOLERANCE))])

    def _activity(self, numbers: Numbers, columns: Floats) -> Floats:
        products = numbers.entries * columns[self._matrix.entry_columns]
        return sum_by(self._matrix.entry_rows, products, len(numbers.row_lower))[self._rows]

    def _harm(self, numbers: Numbers, activity: Floats) -> Floats:
        """For each binary, how far its rows are broken in all."""
        excess = np.maximum(
            activity - numbers.row_upper[self._rows], numbers.row_lower[self._rows] - activity
        )
        return sum_by(self._owners, np.maximum(excess, 0), len(self._matrix.binaries))
