"""Finds the columns that tell the time in a user's table, and the interval of each row."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..arrays import Bools, Ints
from ..errors import InputError
from ..series import DAY, HOUR, edges_of
from ..sources import DataSettings, how_to_set
from .headings import TIME_NAMES
from .intervals import Intervals
from .local_time import bounds_of, period_intervals, place_in_time, require_zone
from .numbers import read_numbers
from .reading import Reading
from .stamps import Stamps, looks_like_clock, looks_like_date, read_stamps
from .steps import intervals_of
from .table import Table

_END_NAMES = ("end", "end_time", "to", "bis", "datum_bis", "end_date")
_PERIOD_NAMES = ("hour", "hora", "stunde", "period", "periodo", "settlement_period", "hour_ending", "he")


@dataclass(frozen=True)
class TimeColumns:
    """Positions in the table."""

    start: int
    clock: int | None
    """The time of day, for dates without one."""
    period: int | None
    """The number of the hour or period, likewise."""
    end: int | None
    all: frozenset[int]
    """These, and any other column of times."""


def time_columns(table: Table, names: list[str]) -> TimeColumns:
    """Find the time by heading, or else by content."""
    firsts = [str(cells.drop_nulls().first() or "") for cells in table.cells.head(20)]
    dated = [n for n, first in enumerate(firsts) if looks_like_date(first) and not looks_like_clock(first)]
    dated = [n for n in dated if not _is_number_column(table[n], firsts[n])]
    clocks = [n for n, first in enumerate(firsts) if looks_like_clock(first)]
    named = [names.index(name) for name in TIME_NAMES if name in names and names.index(name) not in clocks]
    start = next(iter([n for n in named if n in dated] or named or dated), None)
    if start is None:
        raise InputError(
            f"{table.file} has no time column among {', '.join(filter(None, table.headings[:12]))}; head it "
            '"time", or set data.columns.time to its heading (--column in vppsim import)'
        )
    clock = next(iter(clocks), None)
    period = next((names.index(name) for name in _PERIOD_NAMES if name in names), None)
    end = next((n for n in dated if names[n] in _END_NAMES and n != start), None)
    return TimeColumns(
        start, clock, period, end, frozenset(n for n in (start, period, *dated, *clocks) if n is not None)
    )


def _is_number_column(cells: pl.Series, first: str) -> bool:
    """Whether a column is of numbers, some of which can pass for a date such as 20240131."""
    return cells.dtype.is_numeric() or bool(re.fullmatch(r"[\d.]*", first) and first.count(".") < 2)


def own_intervals(
    table: Table, time: TimeColumns, filled: Bools, settings: DataSettings, reading: Reading
) -> tuple[Table, Intervals]:
    """The rows that exist, and their intervals. `filled` tells the rows that have any value."""
    zone, at_end = zone_of(table, time.start, settings), settings.stamps == "end" and time.end is None
    stamps = read_stamps(table, time.start, date_order=settings.date_order)
    only_dates = not stamps.has_offset.any() and not (stamps.times % DAY).any()
    if only_dates and time.clock is not None:
        stamps = read_stamps(table, time.start, time.clock, date_order=settings.date_order)
    elif only_dates and time.period is not None:
        periods = np.nan_to_num(read_numbers(table, time.period), nan=-1).clip(-1, 999).astype(np.int64)
        if periods.min() != 0:
            zone = require_zone(table, time.start, stamps, zone)
            return table, Intervals(
                *period_intervals(table, time.period, stamps.times, periods, zone), table.rows
            )
        table.refuse(periods > 23, time.period, "is not an hour from 0 to 23; number the periods from 1")
        stamps = replace(stamps, times=stamps.times + periods * HOUR)
    if not at_end and time.end is None:
        _doubt_start_stamps(table, time, stamps, reading)
    if zone and not at_end and not stamps.has_offset.all():
        _doubt_repeated_hour(table, stamps, zone, reading)
    table, instants = place_in_time(table, time.start, stamps, zone, filled, at_end=at_end)
    if time.end is None:
        return table, Intervals(*intervals_of(instants, at_end=at_end), table.rows)
    # An end time that is wrong at a clock change must not reach into the next row.
    end, starts = stated_ends(table, time.end, instants, zone, settings), edges_of(instants)
    following = np.append(starts[1:], np.iinfo(np.int64).max)[np.searchsorted(starts, instants)]
    end = np.where(end > instants, np.minimum(end, following), intervals_of(instants)[1])
    return table, Intervals(instants, end, table.rows)


def zone_of(table: Table, column: int, settings: DataSettings) -> str | None:
    """The zone of stamps without an offset: that of the heading, if it says UTC, or the stated one."""
    says_utc = re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-])", table.headings[column])
    return "UTC" if says_utc else settings.time_zone


def stated_ends(table: Table, column: int, starts: Ints, zone: str | None, settings: DataSettings) -> Ints:
    """The instants in a column of end times. In the repeated hour, each is the first after its start."""
    stamps = read_stamps(table, column, date_order=settings.date_order)
    if stamps.has_offset.all():
        return stamps.times
    early, late, _ = bounds_of(stamps, require_zone(table, column, stamps, zone))
    return np.where(early > starts, early, late)


def _doubt_start_stamps(table: Table, time: TimeColumns, stamps: Stamps, reading: Reading) -> None:
    remedy = how_to_set("stamps", "end")
    if stamps.has_hour_24:
        column = time.start if time.clock is None else time.clock
        is_24 = table[column].str.contains(r"(^|[^:\d])24[:.h]?00|^1900-01-01").fill_null(False)
        table.refuse(is_24, column, f"can only be the end of an interval; {remedy}")
    times = edges_of(stamps.times)
    if len(times) > 23 and not stamps.has_offset.any():
        step = times[1] - times[0]
        if step <= HOUR and times[0] % DAY == step and times[-1] % DAY == 0:
            reading.warnings.append(
                f"{table.file}: the times run from one step after midnight to midnight, and were read "
                f"as starts; if they mark the end of each interval, {remedy}"
            )


def _doubt_repeated_hour(table: Table, stamps: Stamps, zone: str, reading: Reading) -> None:
    early, late, _ = bounds_of(stamps, zone)
    doubtful = np.flatnonzero(early != late)
    _, first, counts = np.unique(early[doubtful], return_index=True, return_counts=True)
    if (counts == 1).any():
        reading.warnings.append(
            f"{table.file}, row {table.rows[doubtful[first[counts == 1][0]]]}: clocks in {zone} show this "
            "time twice, but the file has it once; it was read as the first (summer time)"
        )
