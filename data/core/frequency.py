"""Recorded grid frequency, by step."""

import numpy as np

from .arrays import Bools, Floats, Ints, read_only
from .calendar import Calendar


class Frequency:
    """Looks up the frequency samples of a step."""

    def __init__(self, instants: Ints, hz: Floats, calendar: Calendar) -> None:
        """`instants` are the samples' times, in order, in microseconds since 1970."""
        self._first = np.searchsorted(instants, calendar.edges)
        self._hz = read_only(np.array(hz, dtype=np.float64))
        self.recorded: Bools = np.diff(self._first) > 0
        """Whether each step has samples."""

    def at(self, step: int) -> Floats | None:
        """The samples within a step, in Hz and in order, or None where none was recorded."""
        return self._hz[self._first[step] : self._first[step + 1]] if self.recorded[step] else None
