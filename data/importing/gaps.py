"""Finds where a series lacks values, and lets short gaps take the last value."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from ..core.arrays import Bools, Ints
from ..core.series import Series, edges_of, runs_of


@dataclass(frozen=True)
class Gaps:
    """Stretches of time without a value."""

    start: Ints
    end: Ints
    last: Ints
    """The index of the series' last value before each gap, or -1."""

    def __len__(self) -> int:
        return len(self.start)

    @property
    def length(self) -> Ints:
        """The length of each gap."""
        return self.end - self.start

    def reach(self, series: Series) -> Ints:
        """How far the last value of `series` must be carried to close each gap, if it has one before."""
        return self.end - np.append(series.end, 0)[self.last]

    def closable(self, series: Series, max_gap: timedelta) -> Bools:
        """Which gaps the last value reaches across. For an energy price, idle time counts as well."""
        return (self.last >= 0) & (self.reach(series) <= max_gap // timedelta(microseconds=1))

    def take(self, which: Bools) -> "Gaps":
        """Some of the gaps."""
        return Gaps(self.start[which], self.end[which], self.last[which])

    def within(self, start: int, end: int) -> "Gaps":
        """The gaps that reach into a period."""
        return self.take((self.end > start) & (self.start < end))


def find_gaps(series: Series, start: int, end: int, weight: Series | None = None) -> Gaps:
    """The gaps of a merged series, extended to cover `start` to `end`.

    With a `weight`, only times at which that is positive count.
    """
    if weight is None:
        opens = np.append(start, series.end)
        closes = np.append(series.start, end)
        return Gaps(opens, closes, np.arange(-1, len(series))).take(closes > opens)
    cuts = edges_of(series.start, series.end, weight.start, weight.end)
    first, stop = runs_of(np.isnan(series.at(cuts[:-1])) & (weight.at(cuts[:-1]) > 0))
    return Gaps(cuts[first], cuts[stop], np.searchsorted(series.start, cuts[first]) - 1)


def overlapping(series: Series, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """The range of a merged series' intervals that reach into each period, as its first and its stop."""
    return np.searchsorted(series.end, start, side="right"), np.searchsorted(series.start, end)


def filled(series: Series, gaps: Gaps) -> Series:
    """The series with each of `gaps` holding the last value before it."""
    if not len(gaps):
        return series
    return Series.joined([series, replace(series.take(gaps.last), start=gaps.start, end=gaps.end)]).in_order()
