"""A column as a file gives it: values over intervals, which need be neither even nor complete."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from .arrays import Bools, Floats, Ints

# Instants are whole microseconds since 1970, in UTC.
SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Series:
    """Values that each hold from `start` to `end`. NaN is an empty cell."""

    column: str
    start: Ints
    end: Ints
    values: Floats
    files: "np.ndarray[tuple[int, ...], np.dtype[np.object_]]"
    """The file that each value comes from, and `rows` its row there, for messages."""
    rows: Ints
    currency: str = ""
    """That of a price, where the file states it."""

    @classmethod
    def from_file(
        cls, file: str, column: str, start: Ints, end: Ints, values: Floats, rows: Ints
    ) -> "Series":
        """A series whose values all come from one file."""
        return cls(column, start, end, values, np.broadcast_to(np.array(file, object), len(rows)), rows)

    @classmethod
    def joined(cls, parts: Sequence["Series"]) -> "Series":
        """The parts of one column, one after the other."""
        if len(parts) == 1:
            return parts[0]
        arrays = zip(*(part._arrays() for part in parts), strict=True)
        start, end, values, files, rows = map(np.concatenate, arrays)
        currency = max((part.currency for part in parts), key=len)
        return cls(parts[0].column, start, end, values, files, rows, currency)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def length(self) -> Ints:
        """The length of each interval."""
        return self.end - self.start

    def take(self, which: Ints | Bools) -> "Series":
        """Some of the intervals."""
        start, end, values, files, rows = (array[which] for array in self._arrays())
        return Series(self.column, start, end, values, files, rows, self.currency)

    def in_order(self) -> "Series":
        """The intervals by their start. Those that start together keep their order."""
        return self.take(np.argsort(self.start, kind="stable"))

    def present(self) -> "Series":
        """The intervals that have a value."""
        empty = np.isnan(self.values)
        return self.take(~empty) if empty.any() else self

    def with_values(self, values: Floats) -> "Series":
        """The same intervals with other values."""
        return replace(self, values=values)

    def place(self, index: int | np.integer) -> str:
        """The file and row of a value."""
        return f"{self.files[index]}, row {self.rows[index]}"

    def at(self, instants: Ints) -> Floats:
        """The value in force at each instant, or NaN. The intervals must be sorted and apart."""
        if not len(self):
            return np.full(len(instants), np.nan)
        index = np.searchsorted(self.start, instants, side="right") - 1
        return np.where((index >= 0) & (instants < self.end[index]), self.values[index], np.nan)

    def cut(self, edges: Ints) -> Ints:
        """`edges`, and each instant between them at which an interval starts or ends."""
        cuts = edges_of(edges, self.start, self.end)
        return cuts[(cuts >= edges[0]) & (cuts <= edges[-1])]

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.start, self.end, self.values, self.files, self.rows


def edges_of(*instants: Ints) -> Ints:
    """The distinct instants, in order."""
    edges = np.sort(np.concatenate(instants), kind="stable")  # stable sorting merges sorted runs quickly
    return edges[np.diff(edges, prepend=edges[:1] - 1) != 0]


def runs_of(flags: Bools) -> tuple[Ints, Ints]:
    """Where each run of true flags starts and stops."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]


def to_instant(moment: datetime) -> int:
    """A moment with a zone, as an instant."""
    return (moment - _EPOCH) // timedelta(microseconds=1)


def show_time(instant: int | np.integer, time_zone: str = "UTC") -> str:
    """An instant for messages, with its offset."""
    moment = (_EPOCH + timedelta(microseconds=int(instant))).astimezone(ZoneInfo(time_zone))
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def show_length(length: int | np.integer) -> str:
    """A length of time for messages."""
    if length >= 3 * DAY:
        return f"{length / DAY:.0f} days"
    if length >= HOUR:
        return f"{length / HOUR:.4g} h"
    return f"{length / MINUTE:.4g} min" if length >= MINUTE else f"{length / SECOND:.4g} s"
