"""Reads a column of time stamps as they are written, before any time zone is applied."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...core.arrays import Bools, Ints
from ...core.limits import FIRST_YEAR, LAST_YEAR
from ...core.series import DAY, SECOND
from ...tables.sources import how_to_set
from .dates import day_and_month, parse_clock, parse_date, parse_offset
from .table import Table

_CLOCK = r"\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap][. ]*m\.?)?|\d\d?\s*[ap]m"
_STAMP = (
    rf"^(?P<date>.+?)(?:[t\s,_]+(?P<clock>{_CLOCK})\s*(?:uhr|h\b)?\s*\(?(?P<zone>[^()\[]*?)\)?(?:\[.*\])?)?$"
)
_INTERVAL = r"(\d:\d\d.*?)(?:\s+(?:[-–]|to|bis)\s+|\s*–\s*|/\d{4}-)(.*)$"
# Each pattern rewrites a rarer spelling as a common one.
_REWRITES = {
    _INTERVAL: "$1",
    r"^((?:19|20)\d{6}):(\d\d)(\d\d)$": "$1 $2:$3",
    r"^((?:19|20)\d{6})[t _]?(\d\d)(\d\d)(\d\d)": "$1 $2:$3:$4",
    r"^((?:19|20)\d{6})[t _]?(\d\d)(\d\d)": "$1 $2:$3",
    r"^((?:19|20)\d{6}|\d+[-./]\d+[-./]\d+)[t ](\d\d?)(z?)$": "$1 $2:00$3",
    r"^((?:19|20)\d{6})(\d\d)$": "$1 $2:00",
    r"^(\S+) (\d\d?)\.(\d\d)(?:\.00)?$": "$1 $2:$3",
}
_BEGINS_AS_DATE = re.compile(r"\d{1,4}([-/.]) ?\d\d?\1 ?\d|(19|20)\d\d[01]\d[0-3]\d")
_EXCEL_DAYS_TO_1970 = 25_569
_NOT_A_TIME = f"is not a time between {FIRST_YEAR} and {LAST_YEAR}; write it as 2024-01-31T23:00:00+01:00"


@dataclass(frozen=True)
class Stamps:
    """Times in microseconds since 1970: in UTC where the stamp has an offset, and else on the wall clock."""

    times: Ints
    has_offset: Bools
    has_hour_24: bool = False
    lengths: Ints | None = None
    """Each row's length on the wall clock, where cells are intervals such as 00:00 - 00:15. 0 is unknown."""

    @property
    def ends(self) -> "Stamps | None":
        """The ends of such intervals."""
        return None if self.lengths is None else Stamps(self.times + self.lengths, self.has_offset)


def looks_like_date(cell: str) -> bool:
    """Whether a cell begins like a date, as a time stamp does and a number or a heading does not."""
    if _BEGINS_AS_DATE.match(cell) and not re.fullmatch(r"\d{1,3}(\.\d{3})+(,\d+)?", cell):
        return True
    match = re.match(_STAMP, cell.lower()[:80])
    return bool(match) and parse_date(match["date"], day_first=True) is not None


def looks_like_clock(cell: str) -> bool:
    """Whether a cell is a time of day without a date. Excel dates those in 1899."""
    return bool(re.match(rf"(1899-12-3\d )?({_CLOCK})", cell.lower()))


def read_stamps(
    table: Table, column: int | str, *more: int | str, date_order: str | None = "day-first"
) -> Stamps:
    """Read the stamps in a column, to which `more` columns add the clock time and the zone.

    `date_order` holds where the dates do not show their order. With None, such dates are refused.
    """
    cells = table[column]
    for part in (column, *more):
        table.refuse(table[part].is_null(), part, "is not a time; fill it in, or delete the row")
    stamps = None if more else _machine_stamps(cells)
    if stamps is None:
        if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration, pl.Object):
            table.refuse(np.ones(len(table), bool), column, _NOT_A_TIME)
        text = cells.cast(pl.String)
        if more and _is_clock(table[more[0]]):
            text = text.str.replace(r"[ T]00:00(:00(\.0+)?)?$", "")
        for part in more:
            clock = table[part].cast(pl.String).str.replace(r"^1899-12-3\d ", "")
            text = text + " " + clock.str.replace(r"^1900-01-01 00:00:00$", "24:00")
        table = table.with_cells(table.index(column), text)
        stamps = _written_stamps(table, column, text, date_order)
    years = 1970 + stamps.times / (365.2425 * DAY)
    table.refuse((years < FIRST_YEAR) | (years > LAST_YEAR + 1), column, _NOT_A_TIME)
    return stamps


def _is_clock(cells: pl.Series) -> bool:
    return not re.match(r"[+-]|[^\W\d]", str(cells.first() or ""))


def _machine_stamps(cells: pl.Series) -> Stamps | None:
    """The quick cases: typed times, ISO 8601 with an offset, Unix time and Excel's day numbers."""
    if cells.dtype == pl.String:
        iso = cells.str.to_datetime("%Y-%m-%dT%H:%M:%S%#z", time_unit="us", strict=False, cache=False)
        cells = next((c for c in (iso, cells.cast(pl.Float64, strict=False)) if not c.has_nulls()), cells)
    if isinstance(cells.dtype, pl.Datetime):
        return Stamps(cells.dt.epoch("us").to_numpy(), np.full(len(cells), cells.dtype.time_zone is not None))
    if cells.dtype.is_numeric():
        values = cells.cast(pl.Float64).to_numpy()
        if ((values > 30_000) & (values < 80_000)).all():
            seconds = np.rint((values - _EXCEL_DAYS_TO_1970) * 86_400).astype(np.int64)
            return Stamps(seconds * SECOND, np.zeros(len(cells), bool))
        # Up to 2030, since 2024013123 is an hour of a day.
        for per_second in (1, 1_000):
            if ((values > 6e8 * per_second) & (values < 1.9e9 * per_second)).all():
                return Stamps(np.rint(values * (SECOND // per_second)).astype(np.int64), values > 0)
    return None


def _written_stamps(table: Table, column: int | str, text: pl.Series, date_order: str | None) -> Stamps:
    text = text.str.strip_chars().str.to_lowercase()
    until = text.str.extract(_INTERVAL, 2) if text.head(1).str.contains(_INTERVAL).any() else None
    for pattern, plain in _REWRITES.items():
        if text.str.contains(pattern).any():
            text = text.str.replace(pattern, plain)
    dates, clocks, zones = text.str.extract_groups(_STAMP).struct.unnest().fill_null("")
    # 00:00-00:15 is an interval, not an offset: it changes from row to row.
    if zones.str.contains(r"^-\s?\d\d?:\d\d$").all() and zones.n_unique() > 4:
        until = zones
        zones = zones.str.head(0)
    day_first = _is_day_first(table, column, dates, date_order)
    midnights = parse_each(dates, lambda date: parse_date(date, day_first=day_first))
    times = parse_each(clocks, lambda clock: parse_clock(clock or "0"))
    offsets = parse_each(zones, lambda zone: parse_offset(zone or "z"))
    instants = midnights + times - offsets
    table.refuse(instants.is_null(), column, _NOT_A_TIME)
    whole = instants.to_numpy()
    if table.separator is None:
        whole = (whole + SECOND // 2) // SECOND * SECOND  # Excel's sums of hours are off by a millisecond
    lengths = None if until is None else clock_lengths(clocks, until)
    return Stamps(whole, (zones != "").to_numpy(), bool((times == DAY).any()), lengths)


def clock_lengths(starts: pl.Series, ends: pl.Series) -> Ints:
    """The time from the first time of day in each cell to that in the other, or 0 where that is unclear."""
    first, last = (
        parse_each(cells.cast(pl.String).str.to_lowercase().str.extract(_CLOCK, 0).fill_null(""), parse_clock)
        for cells in (starts, ends)
    )
    lengths = (last - first).fill_null(0).to_numpy() % DAY
    return np.where(lengths > DAY // 2, 0, lengths)  # as from 02:45 to 02:00 when clocks go back


def parse_each(parts: pl.Series, parse: Callable[[str], int | None]) -> pl.Series:
    """Parse each distinct text once: a year has only 365 dates and 96 clock times."""
    distinct = parts.unique()
    parsed = pl.Series([parse(part) for part in distinct], dtype=pl.Int64)
    return parts.replace_strict(distinct, parsed, return_dtype=pl.Int64).cast(pl.Int64)


def _is_day_first(table: Table, column: int | str, dates: pl.Series, stated: str | None) -> bool:
    pairs = {date: pair for date in dates.unique() if (pair := day_and_month(date)) and pair[0] != pair[1]}
    day_first = sum(first > 12 for first, _ in pairs.values())
    month_first = sum(second > 12 for _, second in pairs.values())
    if day_first or month_first:
        return day_first >= month_first
    # Nobody puts the month first in a date with dots.
    if stated is None and (ambiguous := [date for date in pairs if "." not in date]):
        remedy = f'{how_to_set("date_order", "day-first")} or "month-first"'
        table.refuse(dates.is_in(ambiguous), column, f"may have the day or the month first; {remedy}")
    return stated != "month-first"
