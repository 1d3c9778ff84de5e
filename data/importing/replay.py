"""Reads `data.replay`: a user's own orders and setpoints, a column for each and a row for each step."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import Calendar
from ..core.errors import InputError
from ..core.series import Series, show_time
from ..readers.files import read_files
from ..tables.checks import checked
from ..tables.currencies import exchanged, refuse_foreign_prices
from ..tables.sources import DataSettings, find_files
from .resample import resample


@dataclass(frozen=True)
class ReplayTable:
    """A user's orders and setpoints. No value is ever carried into a gap: nobody sent such an order."""

    series: Mapping[str, Series]
    unreadable: Mapping[str, str]
    """Why a column holds no numbers. It matters only if an agent replays that column."""

    @property
    def columns(self) -> Collection[str]:
        return list({**self.series, **self.unreadable})

    def on(self, calendar: Calendar, column: str, empty: float = np.nan) -> Floats:
        """A column's mean in each step. `empty` stands for time that has no value."""
        if column in self.unreadable:
            raise InputError(self.unreadable[column])
        return resample(self.series[column], calendar.edges, empty=empty)


def read_replay(settings: DataSettings, base_dir: Path, currency: str) -> ReplayTable:
    """The tables are read as the user's other ones are, with the same keys of `[data]`."""
    readings = read_files(find_files(settings.replay, base_dir), settings, {})
    parts = defaultdict(list)
    unreadable = {}
    for reading in readings:
        unreadable |= reading.unreadable
        for series in reading.series:
            parts[series.column].append(exchanged(series.present(), settings.exchange_rates))
    joined = {}
    for column, group in parts.items():
        try:
            series = _in_order(checked(Series.joined(group), []))
            refuse_foreign_prices([series], currency)
            joined[column] = series
        except InputError as error:
            unreadable[column] = str(error)
    return ReplayTable(joined, unreadable)


def _in_order(series: Series) -> Series:
    """Two rows for one time may be two trades, so not even equal ones are taken for one."""
    series = series.in_order()
    if (twice := np.flatnonzero(series.start[1:] < series.end[:-1])).size:
        first = int(twice[0])
        raise InputError(
            f"{series.place(first)} and {series.place(first + 1)} both give {series.column} for "
            f"{show_time(series.start[first + 1])}; add the two up, or give each order a column of its own"
        )
    return series
