"""Works out the interval of each row of a user's table."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...core.arrays import Bools, Ints
from ...core.series import DAY, HOUR, MINUTE, edges_of
from ...tables.sources import DataSettings, how_to_set
from ..cells.dates import parse_length
from ..cells.headings import words_of
from ..cells.intervals import Intervals, placed_intervals
from ..cells.local_time import bounds_of, require_zone
from ..cells.numbers import read_numbers
from ..cells.periods import read_periods
from ..cells.reading import Reading
from ..cells.stamps import Stamps, clock_lengths, parse_each, read_stamps
from ..cells.table import Table
from ..cells.time_columns import TimeColumns, is_offset
from ..cells.time_zones import StatedZone, clock_change_in, is_fixed, stated_zone, zone_in, zone_of

_LABEL = r"(?i)\s*[(\[]?\b(cet|mez|eet|wet|[a-z]+/[a-z_]+)[)\]]?$"
"""After a stamp, these zone names need the rest of the table to give an offset."""


def own_intervals(
    table: Table, time: TimeColumns, filled: Bools, settings: DataSettings, reading: Reading
) -> tuple[Table, Intervals]:
    """The rows that exist, and their intervals. `filled` tells the rows that have any value."""
    if time.clock is not None and not _has_only_dates(table, time.start, settings):
        time = replace(time, clock=None, end=None)
    at_end = (time.edge or settings.stamps) == "end"
    main = time.start if time.clock is None else time.clock
    table, stated, zone_column = _zone_of_cells(table, time, main)
    parts = [part for part in (time.clock, zone_column) if part is not None]
    stamps = read_stamps(table, time.start, *parts, date_order=settings.date_order)
    zone = None
    if not stamps.has_offset.all():
        stated = stated or stated_zone(table, time.clock, time.period, time.start)
        zone = require_zone(table, time.start, stamps, zone_of(table, stamps, stated, settings.time_zone))
        _tell_zone(zone, stated, settings, reading)
    if zone and time.period is not None and time.clock is None and not (stamps.times % DAY).any():
        numbered = read_periods(table, time.period, stamps.times, filled, zone)
        if not isinstance(numbered, Stamps):
            return numbered
        stamps = replace(numbered, times=numbered.times + _minutes(table, time))
    if stamps.lengths is not None:
        at_end = False
    elif at_end:
        stamps = _with_midnights_last(stamps)
    elif time.edge is None:
        _check_start_stamps(table, main, stamps, reading)
    if zone and is_fixed(zone):
        _refuse_clock_change(table, main, stamps, stated)
    elif zone and not at_end:
        _warn_of_repeated_hour(table, stamps, zone, reading)
    ends = _ends(table, time, stamps, settings)
    if ends is not None and not ends.has_offset.all():
        zone = zone or zone_of(table, ends, stated_zone(table, time.end), settings.time_zone)
    table, when = placed_intervals(table, time.start, stamps, zone, filled, at_end=at_end, ends=ends)
    if time.length is not None and ends is None:
        lengths = _lengths(table, time.length)
        start = when.end - lengths if at_end else when.start
        when = Intervals(start, start + lengths, when.rows)
    return table, when


def _has_only_dates(table: Table, column: int, settings: DataSettings) -> bool:
    stamps = read_stamps(table, column, date_order=settings.date_order)
    return not stamps.has_offset.any() and not (stamps.times % DAY).any()


def _zone_of_cells(table: Table, time: TimeColumns, main: int) -> tuple[Table, StatedZone | None, int | None]:
    """One label on every row is a statement like a heading's. Labels that differ are each row's offset."""
    label = None
    if time.zone is not None:
        label = str(table[time.zone][0])
        cells = table[time.zone].cast(pl.String)
        if is_offset(label) or cells.n_unique() > 1 or zone_in(label) is None:
            return table.with_cells(time.zone, cells.str.replace(r"^(\d)", "+$1")), None, time.zone
    elif (cells := table[main]).dtype == pl.String and cells.head(1).str.contains(_LABEL).any():
        labels = cells.str.extract(_LABEL)
        if labels.n_unique() == 1 and zone_in(labels[0]):
            table = table.with_cells(main, cells.str.replace(_LABEL, ""))
            label = labels[0]
    stated = zone_in(label) if label else None
    return table, stated and replace(stated, has_default=False), None


def _tell_zone(zone: str, stated: StatedZone | None, settings: DataSettings, reading: Reading) -> None:
    if stated and zone != settings.time_zone:
        reading.notes.append(f"times were read in the zone that it states: {stated.text[:60]}")
    elif not stated and zone != "UTC" and "utc" in words_of(reading.file.rpartition("/")[2]):
        reading.warnings.append(
            f"{reading.file} has UTC in its name, but its times were read in {zone}; if they are in UTC, "
            'say so in their heading, as in "time (UTC)"'
        )


def _minutes(table: Table, time: TimeColumns) -> Ints | int:
    if time.minute is None:
        return 0
    minutes = read_numbers(table, time.minute)
    table.refuse(~((minutes >= 0) & (minutes < 60)), time.minute, "is not a minute from 0 to 59; correct it")
    return np.rint(minutes * MINUTE).astype(np.int64)


def _ends(table: Table, time: TimeColumns, starts: Stamps, settings: DataSettings) -> Stamps | None:
    if time.end is None or table[time.end].has_nulls():
        return None
    if time.clock is not None:
        return replace(starts, lengths=clock_lengths(table[time.clock], table[time.end])).ends
    ends = read_stamps(table, time.end, date_order=settings.date_order)
    # Whole days "from 1 to 31 January" include the last, as the next row's start shows.
    if not ((starts.times % DAY).any() or (ends.times % DAY).any() or ends.has_offset.any()):
        is_last_day = (
            np.isin(ends.times + DAY, starts.times).any() and not np.isin(ends.times, starts.times).any()
        )
        return replace(ends, times=ends.times + DAY * is_last_day)
    return ends


def _lengths(table: Table, column: int) -> Ints:
    cells = table[column].cast(pl.String).fill_null("")
    lengths = parse_each(cells, lambda cell: parse_length(f"{cell} min" if cell.isdigit() else cell))
    table.refuse(lengths.is_null(), column, 'is not a length of time; write it as "PT15M" or "15 min"')
    return lengths.to_numpy()


def _with_midnights_last(stamps: Stamps) -> Stamps:
    """Meters write the end of a day's last interval as 00:00 of that same date."""
    times = stamps.times
    wraps = np.append(False, (times[1:] % DAY == 0) & (times[:-1] - times[1:] >= 23 * HOUR))
    wraps[1:] &= (times[:-1] - times[1:] < DAY) & ~stamps.has_offset[1:]
    return replace(stamps, times=times + wraps * DAY)


def _refuse_clock_change(table: Table, column: int, stamps: Stamps, stated: StatedZone | None) -> None:
    if (change := clock_change_in(stamps.times)) is None:
        return
    rows = stamps.times == change
    is_repeated = rows.sum() > 1
    if not is_repeated and stated and stated.zones == ("UTC",):
        return  # an hour may simply be missing
    remedy = (
        f"correct {stated.text[:60]!r} to the local zone, such as CET/CEST"
        if stated
        else f"{how_to_set('time_zone', 'Europe/Berlin')} or the local zone that it is in"
    )
    table.refuse(
        rows & (np.cumsum(rows) == rows.sum()),
        column,
        f"{'comes twice' if is_repeated else 'follows a missing hour'} just as clocks change, so the times "
        f"follow summer time and have no fixed offset; {remedy}"
        + ("" if is_repeated else ", or if that hour is only missing, add it as an empty row"),
    )


def _check_start_stamps(table: Table, column: int, stamps: Stamps, reading: Reading) -> None:
    remedy = how_to_set("stamps", "end")
    if stamps.has_hour_24:
        is_24 = table[column].str.contains(r"(^|[^:\d])24[:.h]?00|^1900-01-01").fill_null(False)
        table.refuse(is_24, column, f"can only be the end of an interval; {remedy}")
    times = edges_of(_with_midnights_last(stamps).times)
    if len(times) > 23 and not stamps.has_offset.any():
        step = times[1] - times[0]
        if step <= HOUR and times[0] % DAY == step and times[-1] % DAY == 0:
            reading.warnings.append(
                f"{table.file}: the times run from one step after midnight to midnight, and were read "
                f"as starts; if they mark the end of each interval, {remedy}"
            )


def _warn_of_repeated_hour(table: Table, stamps: Stamps, zone: str, reading: Reading) -> None:
    early, late, _ = bounds_of(stamps, zone)
    repeated = np.flatnonzero(early != late)
    _, first, counts = np.unique(early[repeated], return_index=True, return_counts=True)
    if (counts == 1).any():
        reading.warnings.append(
            f"{table.file}, row {table.rows[repeated[first[counts == 1][0]]]}: clocks in {zone} show this "
            "time twice, but the file has it once; it was read as the first (summer time)"
        )
