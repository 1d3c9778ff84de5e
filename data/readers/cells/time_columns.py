"""Finds the columns that tell the time in a user's table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from ...core.columns import is_known
from ...core.errors import InputError
from ...tables.sources import DataSettings
from .dates import parse_length
from .headings import TIME_NAMES, words_of
from .periods import PERIOD_WORDS, is_period
from .stamps import looks_like_clock, looks_like_date
from .table import Table
from .time_zones import zone_in

_START = set(
    words_of(
        "start from begin beginning starting von ab beginn anfang startzeit inicio desde "
        "début debut inizio van fra från od alku"
    )
)
_END = set(
    words_of(
        "end to until till ending stop bis ende endzeit intervallende fin hasta fine fim tot "
        "eind einde til slut do loppu"
    )
)
_DELIVERY = set(words_of("delivery valid target period interval settlement mtu isp liefertag"))
_TIME = set(words_of("time date stamp timestamp day datum zeit fecha data unix epoch utc"))
_FILLERS = set(words_of("of the number no nr id local trading gmt cet cest mez mesz eet eest wet west bst"))
_LENGTH = set(words_of("duration resolution length dauer auflösung granularity step"))
_MINUTE = set(words_of("minute minutes min minuto minuten"))
_DATE_PARTS = [words_of(part) for part in ("year jahr año anno", "month monat mes mese", "day tag día dia")]
_PUBLICATION = re.compile(
    r"publi|creat|update|modif|issue|insert|ingest|download|export|retriev|receiv|revis|generated|as.?of\b"
    r"|veröffentl|erstell|aktualis|actualiz|(forecast|model).?run|reference.?time|init"
)
_TRADE = re.compile(r"trad(e|ing)|auction|gate|handels")
_SAYS_END = re.compile(
    r"(?i)(time|stamp|label)[^.;]*\b(ends?|ending)\b[^.;]*(interval|period|hour|step)|intervallende"
    r"|\b(hour|period|interval)[ -]ending|stamps?[^.;]*(interval|period)[ -]end"
    r"|ende de[sr] (intervall|viertel|stunde)"
)
_AFTER_MIDNIGHT = re.compile(r"(?i)[ t_,](?!0?0:00|12:00(:00)? ?am)\d\d?[:h]\d\d|^\d{8}[t:_ ](?!0000)\d{4}")
_SAYS_START = re.compile(r"(?i)\b(start|begin)")


@dataclass(frozen=True)
class TimeColumns:
    """The positions of a table's columns of times."""

    start: int
    clock: int | None
    """The time of day, for dates without one."""
    period: int | None
    """The number of the hour or period, for dates without a time of day."""
    minute: int | None
    end: int | None
    """Stamps like those of `start`, or times of day like those of `clock`."""
    length: int | None
    zone: int | None
    edge: Literal["start", "end"] | None
    """Which edge of its interval a time marks, if the file says so."""
    all: frozenset[int]
    """The columns above, and any other column of times."""


def is_publication(heading: str) -> bool:
    """Whether a heading is that of the time at which a row was written, not of the time that it is about."""
    return bool(_PUBLICATION.search(heading.casefold()))


def with_joined_dates(table: Table) -> Table:
    """Make one column of dates from those of the year, the month and the day, if the table has such."""
    found = [
        [n for n, heading in enumerate(table.headings) if heading.casefold() in words]
        for words in _DATE_PARTS
    ]
    if not all(found) or any(map(_is_dated, table.cells, _samples(table))):
        return table
    parts = [columns[0] for columns in found]
    year, month, day = (table[part].cast(pl.String).str.strip_suffix(".0") for part in parts)
    named = ["date" if n == parts[2] else "" if n in parts else h for n, h in enumerate(table.headings)]
    return replace(table.with_cells(parts[2], year + "-" + month + "-" + day), headings=named)


def time_columns(table: Table, names: Sequence[str], settings: DataSettings) -> TimeColumns:
    """Find the times by content, and tell them apart by heading."""
    samples = _samples(table)
    words = [set(words_of(heading)) for heading in table.headings]
    firsts = [cells[0] if cells else "" for cells in samples]
    free = [n for n, name in enumerate(names) if not is_known(name)]
    chosen = {
        key: names.index(key) for key in ("time", "end", "period") if key in settings.columns and key in names
    }

    length = next((n for n in free if _is_length(firsts[n], words[n])), None)
    zone = next((n for n in free if _is_zone_column(firsts[n], words[n])), None)
    dated = [n for n, cells in enumerate(samples) if _is_dated(table[n], cells)]
    clocks = [n for n, first in enumerate(firsts) if looks_like_clock(first) and n != length]
    periods = [n for n in free if n != length and _is_period_column(firsts[n], words[n])]
    period = chosen.get("period", max(periods, key=lambda n: table[n].n_unique(), default=None))
    ends = [
        n for n in range(len(names)) if n == chosen.get("end") or (words[n] & _END and not words[n] & _START)
    ]

    published = [n for n, heading in enumerate(table.headings) if is_publication(heading)]
    of_delivery = [n for n in clocks if n not in published]
    clock = min(of_delivery, key=lambda n: (n != chosen.get("time"), n in ends), default=None)
    has_hours = clock is not None or period is not None
    timed = [n for n in dated if any(_AFTER_MIDNIGHT.search(cell) for cell in samples[n])]

    def rank(n: int) -> tuple[bool | int, ...]:
        places_itself = bool(
            zone_in(table.headings[n]) or re.search(r"\d(z|[+-]\d\d:?\d\d)$", firsts[n].lower())
        )
        return (
            n == chosen.get("time"),
            not _TRADE.search(table.headings[n].casefold()),
            n in timed or has_hours,
            n not in ends,
            bool(words[n] & _START),
            bool(words[n] & _DELIVERY),
            places_itself and n in timed,
            -TIME_NAMES.index(names[n]) if names[n] in TIME_NAMES else -len(TIME_NAMES),
        )

    # Unix time and dates such as 20240131 pass for any number, so they need a heading.
    numbered = [n for n in free if words[n] & (_TIME | _START | _END) and re.match(r"\d{5}", firsts[n])]
    named = [n for n, name in enumerate(names) if name in TIME_NAMES and n not in (*clocks, *periods)]
    choices = [chosen["time"]] if chosen.get("time") in named else []
    for group in (dated, numbered, named):
        choices = choices or [n for n in group if n not in published]
    if not choices:
        raise _no_time_column(table, dated)
    start = max(choices, key=rank)
    _refuse_rivals(table, start, [n for n in choices if rank(n)[:6] == rank(start)[:6]], words)
    if start in timed:
        clock = period = None
    elif not has_hours:
        period = _counter(table, start, [n for n in free if n != start and names[n] not in settings.columns])

    main = start if clock is None else clock
    like = (
        clocks if clock is not None else [n for n in (*dated, *numbered) if (n in timed) >= (start in timed)]
    )
    end = next((n for n in sorted(like, key=rank, reverse=True) if n in ends and n != main), None)
    if main in ends or (period is not None and clock is None):
        end = None
    edge = None
    if main in ends or (clock is None and period in ends):
        edge = "end"
    elif words[main] & _START or end is not None:
        edge = "start"
    elif any(_SAYS_END.search(note) and not _SAYS_START.search(note) for note in table.notes):
        edge = "end"
    minute = next((n for n in free if words[n] and words[n] <= _MINUTE and n != length), None)
    minute = minute if period is not None else None
    found = (start, period, minute, end, length, zone, *dated, *clocks, *periods)
    found += tuple(n for n in numbered if n in published)
    return TimeColumns(
        start, clock, period, minute, end, length, zone, edge, frozenset(n for n in found if n is not None)
    )


def _samples(table: Table) -> list[list[str]]:
    """The first cells of each column, and some from further down."""
    rows = pl.concat([table.cells.head(20), table.cells.gather_every(len(table) // 11 + 1)])
    return [[str(cell) for cell in cells.drop_nulls()] for cells in rows]


def _is_dated(cells: pl.Series, sample: Sequence[str]) -> bool:
    if not sample or cells.dtype.is_numeric() or not looks_like_date(first := sample[0]):
        return False
    is_number = bool(re.fullmatch(r"[\d.]*", first)) and first.count(".") < 2
    return not is_number and not looks_like_clock(first)


def _is_length(first: str, words: set[str]) -> bool:
    if first.isdigit():
        is_in_minutes = words & _MINUTE or (words <= _LENGTH and first in ("15", "30", "60"))
        return bool(words & (_LENGTH | _DELIVERY) and is_in_minutes)
    is_headed = words & _LENGTH or (words & _DELIVERY and ":" not in first and not is_period(first))
    return bool(is_headed or first.startswith("PT")) and parse_length(first) is not None


def _is_zone_column(first: str, words: set[str]) -> bool:
    is_headed = words & {"timezone", "tz", "zeitzone"} or {"time", "zone"} <= words
    if "offset" in words and words <= {"offset", "utc", "gmt", "tz", "time", "zone", "hours", "h"}:
        return bool(first)
    return bool(is_headed) and (zone_in(first) is not None or is_offset(first))


def is_offset(cell: str) -> bool:
    """Whether a cell of a column of zones is a number, such as +0100 or 2."""
    return bool(re.match(r"[+-]?\d", cell))


def _is_period_column(first: str, words: set[str]) -> bool:
    rest = words - _FILLERS - _START - _END - {"delivery", "settlement", "day", "utc"}
    is_labelled = bool(re.fullmatch(r"(?i)0?0\s*[-–]\s*0?1|h0?1(q1)?", first))
    return is_period(first) and (is_labelled or (bool(rest) and rest <= PERIOD_WORDS))


def _counter(table: Table, dates: int, columns: Sequence[int]) -> int | None:
    """The one column that counts through the hours or periods of each date, whatever its heading."""
    found = []
    for column in columns:
        if not (table[column].dtype == pl.String or table[column].dtype.is_integer()):
            continue
        numbers = table[column].cast(pl.Int64, strict=False)
        distinct = sorted(numbers.drop_nulls().unique())
        counts_up = len(distinct) in (23, 24, 25, 48, 50, 96, 100) and distinct[-1] - distinct[0] < len(
            distinct
        )
        if counts_up and distinct[0] in (0, 1) and not numbers.has_nulls():
            pairs = pl.DataFrame({"date": table[dates], "number": numbers}).n_unique()
            found += [column] * (pairs > 0.9 * len(distinct) * table[dates].n_unique())
    return found[0] if len(found) == 1 else None


def _refuse_rivals(table: Table, start: int, equals: Sequence[int], words: Sequence[set[str]]) -> None:
    """HourUTC and HourDK are one time in two zones; columns with unlike headings may be anything."""

    def subject(n: int) -> set[str]:
        return {word for word in words[n] - _TIME - _FILLERS - PERIOD_WORDS if len(word) > 2}

    rivals = [n for n in equals if subject(n) != subject(start) and not table[n].equals(table[start])]
    rivals = [n for n in rivals if "local" not in words[n] | words[start]]
    if rivals and subject(start) and not subject(start) <= _START | _END | _DELIVERY:
        raise InputError(
            f"{table.file} has several columns of times: {', '.join(table.headings[n] for n in equals)}; set "
            "data.columns.time to the heading of the one at which delivery starts (--column in vppsim import)"
        )


def _no_time_column(table: Table, published: Sequence[int]) -> InputError:
    if published:
        return InputError(
            f"{table.file}: {table.headings[published[0]]!r} reads as the time of publication, and no column "
            "has the time of delivery; add one, or if this is it, set data.columns.time to its heading "
            "(--column in vppsim import)"
        )
    return InputError(
        f"{table.file} has no time column among {', '.join(filter(None, table.headings[:12]))}; head it "
        '"time", or set data.columns.time to its heading (--column in vppsim import)'
    )
