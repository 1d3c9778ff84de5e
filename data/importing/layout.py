"""Lays merged series on a run's calendar, and refuses data that the run cannot rely on."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from difflib import get_close_matches

import numpy as np
import polars as pl

from ..core.arrays import Bools, Floats, Ints, read_only
from ..core.books import DIRECTIONS
from ..core.calendar import Calendar
from ..core.columns import describe, is_known
from ..core.series import HOUR, Series, runs_of, show_length, show_time
from ..tables.column_warnings import ColumnWarning
from .coarse import whole_steps
from .coverage import instants_of
from .gaps import Gaps, filled, find_gaps
from .resample import resample

_LONGEST_ADVISED_GAP_HOURS = 6
"""An older value says too little about the present for an error to advise carrying it."""


class Layout:
    """Collects the `warnings` and `problems` of one run's data, so that all are told together."""

    def __init__(self, calendar: Calendar, start: date, end: date, warnings: list[str]) -> None:
        self.calendar = calendar
        self.warnings = list(warnings)
        self.problems: list[str] = []
        self.whole_steps: dict[str, Ints] = {}
        """What `coarse.whole_steps` gives for each column that is coarser than the step."""
        self._days = f"from {start} to {end}"
        self._steps = calendar.steps_of(start, end)
        self._edges = calendar.edges
        self.run = int(self._edges[self._steps.start]), int(self._edges[self._steps.stop])

    def columns(
        self, merged: Mapping[str, Series], needed: Mapping[str, str], max_gap: timedelta
    ) -> dict[str, Floats]:
        """A read-only array for each series, with short gaps filled."""
        self.problems += _lacks(needed, merged)
        whole: dict[str, Series] = {}
        arrays = {}
        # Volumes come first, because they decide where their energy prices have gaps.
        for name in sorted(merged, key=lambda name: describe(name).weight is not None):
            series = merged[name]
            column = describe(name)
            weight = whole.get(column.weight or "")
            if (weight is not None or column.weight is None) and not column.may_lapse:
                gaps = find_gaps(series, *self.run, weight)
                is_short = gaps.closable(series, max_gap)
                if name in needed:
                    self._refuse(series, gaps.take(~is_short).within(*self.run), needed[name])
                self._report(series, gaps.take(is_short).within(self._edges[0], self.run[1]))
                series = filled(series, gaps.take(is_short))
            whole[name] = series
            arrays[name] = read_only(resample(series, self._edges, weight, sparse=column.weight is not None))
            if (counts := whole_steps(merged[name], arrays[name], self.calendar)) is not None:
                self.whole_steps[name] = counts
        # A column with no value in reach must not make a market seem to have data.
        return {
            name: arrays[name]
            for name in merged
            if name in needed or describe(name).weight in merged or not np.isnan(arrays[name]).all()
        }

    def require_bids(self, bids: pl.DataFrame) -> None:
        """Bids must stand, in both directions, in every step of the run."""
        for direction in DIRECTIONS:
            products = bids.lazy().filter(direction=direction).select("start", "end").unique()
            if hole := self._first_hole(self.covered_by(products.collect())):
                self.problems.append(
                    f"data.afrr_bids has no {direction} bids {hole}; add the bid lists of that time, "
                    "or move start and end"
                )

    def note_holes(self, key: str, covered: Bools) -> None:
        """Warn where optional records leave steps of the run uncovered."""
        if hole := self._first_hole(covered):
            lacking = np.count_nonzero(~covered[self._steps])
            self.warnings.append(
                f"data.{key} lacks {lacking:,} of the run's {len(self._steps):,} steps, first {hole}"
            )

    def covered_by(self, intervals: pl.DataFrame) -> Bools:
        """Whether the start of each step lies in one of the intervals."""
        opened, closed = (
            np.searchsorted(np.sort(edge), self._edges[:-1], side="right") for edge in instants_of(intervals)
        )
        return opened > closed

    def _first_hole(self, covered: Bools) -> str | None:
        first, stop = runs_of(~covered[self._steps])
        if not first.size:
            return None
        edges = self._edges[self._steps.start :]
        return self._period(int(edges[first[0]]), int(edges[stop[0]]))

    def _period(self, start: int, end: int) -> str:
        zone = self.calendar.time_zone
        return f"from {show_time(start, zone)} to {show_time(end, zone)}"

    def _report(self, series: Series, gaps: Gaps) -> None:
        if len(gaps):
            text = (
                f"{series.files[gaps.last[0]]}: {series.column} took the last value in {len(gaps):,} "
                f"gap(s) of {show_length(gaps.length.sum())} in all, "
                f"first {self._period(gaps.start[0], gaps.end[0])}"
            )
            self.warnings.append(ColumnWarning(text, series.column))

    def _refuse(self, series: Series, gaps: Gaps, who: str) -> None:
        if not len(gaps):
            return
        name = series.column
        last = gaps.last[0]
        if not len(series):
            self.problems.append(f"{name} is empty in every row, but is needed by {who}; add its values")
            return
        is_weighted = describe(name).weight is not None
        if last < 0 or last == len(series) - 1:
            self.problems.append(
                f"{series.files[max(last, 0)]}: {name} has values "
                f"{self._period(series.start[0], series.end[-1])}, but is needed by {who} {self._days}; "
                "add data, or move start and end"
            )
            return
        remedy = "add the values, or move start and end"
        if (hours := -(-gaps.reach(series).max() // HOUR)) <= _LONGEST_ADVISED_GAP_HOURS:
            remedy = (
                f'add the values, move start and end, or set data.max_gap = "{hours}h" to take the last one'
            )
        self.problems.append(
            f"{series.place(last)}: {name} has a gap of "
            f"{show_length(gaps.length[0])} {self._period(gaps.start[0], gaps.end[0])}"
            + (", while reserve was activated," if is_weighted else "")
            + (f" and {len(gaps) - 1} more" if len(gaps) > 1 else "")
            + f" but is needed by {who}; {remedy}"
        )


def _lacks(needed: Mapping[str, str], merged: Mapping[str, Series]) -> Iterator[str]:
    """One problem for each market or asset, however many of its columns are missing."""
    lacking: dict[str, list[str]] = {}
    for name, who in needed.items():
        if name in merged:
            continue
        if "_pu" in name and (power := name.replace("_pu", "_mw")) in merged:
            yield (
                f"the data has no column {name}, which is needed by {who}; it has {power}, "
                f"so give the installed capacity as data.capacity_mw.{name.partition('_pu')[0]}"
            )
        else:
            lacking.setdefault(who, []).append(name)
    unused = [name for name in merged if name not in needed and not is_known(name)]
    for who, names in lacking.items():
        close = dict.fromkeys(near for name in names for near in get_close_matches(name, unused, 1, 0.88))
        what, are, them = ("column", "is", "it") if len(names) == 1 else ("columns", "are", "them")
        yield (
            f"the data has no {what} {', '.join(names)}, which {are} needed by {who}"
            + "".join(f" (is it {near}?)" for near in close)
            + f"; add a file that has {them} to data.files, name a heading in data.columns, or leave out "
            f"what needs {them}. The data has: {', '.join(merged) or 'no columns'}"
        )
