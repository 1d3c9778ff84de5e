"""The stretch of time that each row of a table stands for."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...core.arrays import Bools, Floats, Ints
from ...core.series import HOUR, MINUTE, SECOND, edges_of
from .local_time import bounds_of, place_in_time, require_zone
from .stamps import Stamps, read_stamps
from .steps import intervals_of
from .table import Table


class Intervals(NamedTuple):
    """Instants, with the number of each row in its file."""

    start: Ints
    end: Ints
    rows: Ints

    @property
    def hours(self) -> Floats:
        """The length of each interval."""
        return (self.end - self.start) / HOUR

    def frame(self, **columns: pl.Series | Floats) -> pl.DataFrame:
        """A list of offers: `start` and `end` in UTC, then `columns`, in which NaN becomes null."""
        frame = pl.DataFrame({"start": self.start, "end": self.end, **columns}, nan_to_null=True)
        return frame.with_columns(pl.col("start", "end").cast(pl.Datetime("us", "UTC")))


def published_intervals(
    table: Table, zone: str | None, column: int | str, *more: int | str, ends: int | None = None
) -> tuple[Table, Intervals]:
    """The rows of a publisher's table that exist, and their intervals, from a column of start times."""
    stamps = read_stamps(table, column, *more)
    # The skipped spring hour is a row without values, if it is there at all.
    has_number = pl.all().str.contains(r"^-?[0-9][0-9.,]*$").fill_null(False)
    filled = table.cells.select(pl.any_horizontal(has_number)).to_series().to_numpy()
    stated = None if ends is None else read_stamps(table, ends)
    return placed_intervals(table, column, stamps, zone, np.asarray(filled, bool), ends=stated)


def placed_intervals(
    table: Table,
    column: int | str,
    stamps: Stamps,
    zone: str | None,
    filled: Bools,
    *,
    at_end: bool = False,
    ends: Stamps | None = None,
) -> tuple[Table, Intervals]:
    """The rows that exist, and their intervals. A row lasts until its stated end, or else for a step."""
    kept, instants = place_in_time(table, column, stamps, zone, filled, at_end=at_end)
    start, end = intervals_of(instants[kept], at_end=at_end)
    if (ends := ends or stamps.ends) is not None:
        stated = start + _rounded_up(first_ends(table, column, ends, instants, zone)[kept] - start)
        # Ends are often wrong at a clock change, and must not reach into the next row. An hour and its
        # first quarter, though, do overlap.
        starts = edges_of(start)
        place = np.searchsorted(starts, start)
        shortest = np.full(len(starts), np.iinfo(np.int64).max)
        following = np.append(starts[1:], shortest[:1])[place]
        np.minimum.at(shortest, place, stated)
        clipped = np.where(stated > shortest[place], stated, np.minimum(stated, following))
        end = np.where(stated > start, clipped, end)
    table = table.where(kept)
    return table, Intervals(start, end, table.rows)


def first_ends(table: Table, column: int | str, ends: Stamps, starts: Ints, zone: str | None) -> Ints:
    """The instants of end times. In the repeated hour, each is the first after its start."""
    if ends.has_offset.all():
        return ends.times
    early, late, _ = bounds_of(ends, require_zone(table, column, ends, zone))
    return np.where(early > starts, early, late)


def _rounded_up(lengths: Ints) -> Ints:
    """An interval that is written as 00:00 to 00:14 or to 00:14:59 lasts 15 minutes."""
    short = -lengths % (5 * MINUTE)
    return np.where((short == MINUTE) | (short <= SECOND), lengths + short, lengths)
