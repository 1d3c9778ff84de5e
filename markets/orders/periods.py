"""Blocks: runs of steps that clear as one."""

import numpy as np

from ...data.core.arrays import Bools, Floats
from ...data.core.calendar import Calendar


class Periods:
    """Reduces arrays with a row per step to a row per block. Indexing with `of_step` leads back."""

    def __init__(self, calendar: Calendar, steps: range, minutes: int) -> None:
        self.steps = steps
        self.of_step = calendar.blocks(steps, minutes)
        self._sizes = np.bincount(self.of_step)
        self.first_rows = np.cumsum(self._sizes) - self._sizes

    @property
    def continued(self) -> Bools:
        """Whether each step lies in the same block as the step before."""
        return np.diff(self.of_step, prepend=-1) == 0

    def levelled(self, values: Floats) -> Floats:
        """Each step's value replaced by the mean of its block. A table has a column per step."""
        return self.mean(values).take(self.of_step, -1)

    def lowered(self, values: Floats) -> Floats:
        """Each step's value replaced by the smallest of its block."""
        return self.smallest(values)[self.of_step]

    def smallest(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.first_rows)

    def largest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.first_rows)

    def mean(self, values: Floats) -> Floats:
        # Averaging the differences keeps a constant price exact, and so keeps ties.
        first = values.take(self.first_rows, -1)
        return (
            first + np.add.reduceat(values - first.take(self.of_step, -1), self.first_rows, -1) / self._sizes
        )
