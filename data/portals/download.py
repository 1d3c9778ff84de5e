"""What a portal's module offers: downloads that each get some columns for some days."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Any, Protocol

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import days_from
from ..readers.cells.intervals import Intervals
from ..readers.cells.reading import Reading
from ..readers.cells.steps import intervals_of
from ..tables.sources import DataSettings

MONTH = "%m"
WEEK = "%V"
"""Formats that write the days of one month, or of one week from Monday, alike."""


@dataclass(frozen=True)
class Portal:
    """A publisher's server."""

    name: str
    licence: str
    pause_s: float
    """The least time between two requests."""


@dataclass(frozen=True)
class Query:
    """One request. It holds no token, so it can be shown and stored."""

    portal: Portal
    name: str
    """The file name of the reply."""
    url: str
    params: Mapping[str, str] = field(default_factory=dict)
    body: Mapping[str, Any] | None = None
    """JSON to post."""
    token_param: str | None = None
    """The parameter that takes the token."""


class Get(Protocol):
    """Gives the body of a request's reply, which is empty if the portal has no such data."""

    def __call__(self, request: Query, *, fresh: bool = False) -> bytes: ...


@dataclass(frozen=True)
class Wish:
    """What is to be fetched."""

    zone: str
    first: date
    last: date
    settings: DataSettings
    bids: bool

    def days(self) -> list[date]:
        return days_from(self.first, self.last)

    def spans(self, period: str) -> Iterator[tuple[date, date]]:
        """The first and last wanted day of each `MONTH` or `WEEK`."""
        for _, group in groupby(self.days(), lambda day: day.strftime(period)):
            days = list(group)
            yield days[0], days[-1]


@dataclass(frozen=True)
class Download:
    """A piece of work that succeeds or fails as a whole."""

    portal: Portal
    subject: str
    first: date
    last: date
    columns: tuple[str, ...]
    """The columns that should come. Where one does not, that is a gap."""
    run: Callable[[Get], list[Reading]]
    extras: tuple[str, ...] = ()
    """The columns that are taken if they come."""

    @property
    def days(self) -> set[date]:
        return set(days_from(self.first, self.last))

    def __str__(self) -> str:
        days = str(self.first) if self.first == self.last else f"{self.first} to {self.last}"
        return f"{self.portal.name}: {self.subject}, {days}"


def intervals_at(instants: Sequence[int], unit: int) -> Intervals:
    """The intervals that start at Unix times, counted in `unit` microseconds."""
    starts = np.array(instants, np.int64) * unit
    return Intervals(*intervals_of(starts), np.arange(1, len(starts) + 1))


def values_for(when: Intervals, cells: Sequence[float | None]) -> Floats:
    """A reply's list of values, with NaN for null."""
    values = np.array(cells, np.float64)
    if values.shape != when.start.shape:
        raise ValueError(f"{values.size} values for {when.start.size} times")
    return values
