"""Reserve products: runs of steps that clear as one."""

from datetime import timedelta

import numpy as np

from ..data.arrays import Floats
from ..data.calendar import Calendar


class Blocks:
    """Reduces arrays with a row per step to a row per block. Indexing with `of_step` leads back."""

    def __init__(self, calendar: Calendar, steps: range, length: timedelta) -> None:
        self.steps = steps
        self.of_step = calendar.blocks(steps, length // timedelta(minutes=1))
        self._sizes = np.bincount(self.of_step)
        self.first_rows = np.cumsum(self._sizes) - self._sizes

    def smallest(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.first_rows)

    def mean(self, values: Floats) -> Floats:
        # Averaging the differences keeps a constant price exact, and so keeps ties.
        first = values[self.first_rows]
        return first + np.add.reduceat(values - first[self.of_step], self.first_rows) / self._sizes
