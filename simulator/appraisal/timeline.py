"""Which days of the data stand for each year of a life."""

from datetime import date, timedelta
from itertools import count, pairwise, takewhile
from typing import NamedTuple

YEAR_DAYS = 365
"""Every year of a life has this many, whatever its data has."""


class DataYear(NamedTuple):
    """The days that stand for one year."""

    start: date
    end: date

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def repeats(self) -> float:
        """How many times these days go into a year."""
        return YEAR_DAYS / self.days


def data_years(start: date, end: date) -> list[DataYear]:
    """The whole years from `start` on or, if there is none, the days that there are."""
    firsts = takewhile(lambda day: day <= end + timedelta(1), (_anniversary(start, n) for n in count()))
    whole = [DataYear(first, following - timedelta(1)) for first, following in pairwise(firsts)]
    return whole or [DataYear(start, end)]


def _anniversary(day: date, years: int) -> date:
    # 29 February recurs as 1 March.
    return date(day.year + years, day.month, 1) + timedelta(day.day - 1)
