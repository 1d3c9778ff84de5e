"""The stretch of time that each row of a table stands for."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ..arrays import Floats, Ints
from ..series import HOUR
from .local_time import place_in_time
from .stamps import read_stamps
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
    table: Table, zone: str | None, column: int | str, *more: int | str
) -> tuple[Table, Intervals]:
    """The rows of a publisher's table that exist, and their intervals, from a column of start times.

    Publishers' end times are wrong around clock changes, so the starts alone give the lengths.
    """
    stamps = read_stamps(table, column, *more, date_order="day-first")
    # The skipped spring hour is a row without values, if it is there at all.
    has_number = pl.all().str.contains(r"^-?[0-9][0-9.,]*$").fill_null(False)
    filled = table.cells.select(pl.any_horizontal(has_number)).to_series().to_numpy()
    table, starts = place_in_time(table, column, stamps, zone, np.asarray(filled, bool))
    return table, Intervals(*intervals_of(starts), table.rows)
