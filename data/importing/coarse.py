"""Finds where a column is coarser than the step, so that no part of an interval shows before its end."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.calendar import Calendar
from ..core.series import Series

_FEWEST_CHANGES = 6
"""A day with fewer changes of value may be a made-up shape, and says nothing of its intervals."""


def whole_steps(series: Series, values: Floats, calendar: Calendar) -> Ints | None:
    """For each count of steps, the largest count up to it that ends where an interval of the data ends.

    None if every step is an interval of its own. `values` are the series laid on the steps.
    """
    if not len(series):
        return None
    edges = calendar.edges
    row = np.searchsorted(series.start, edges) - 1
    is_inside = (row >= 0) & (edges < series.end[row])
    for minutes in (30, 60):
        if minutes > calendar.step_minutes:
            is_inside[:-1] |= _repeats(values, minutes // calendar.step_minutes, calendar)
    if not is_inside.any():
        return None
    return np.maximum.accumulate(np.where(is_inside, 0, np.arange(len(edges))))


def _repeats(values: Floats, length: int, calendar: Calendar) -> Bools:
    """The steps that repeat the one before, on days when a finer table only repeats coarser values."""
    is_later = calendar.slot % length > 0
    changes = np.diff(np.nan_to_num(values), prepend=0) != 0
    within, in_all = (np.bincount(calendar.day_number, flags) for flags in (changes & is_later, changes))
    return is_later & ((within == 0) & (in_all >= _FEWEST_CHANGES))[calendar.day_number]
