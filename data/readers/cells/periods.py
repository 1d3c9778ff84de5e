"""Reads the hours or periods of a day as they are numbered: 1, H01, 3B, Hour 3A Q2 or 00 - 01."""

import re

import numpy as np
import polars as pl

from ...core.arrays import Bools, Ints
from ...core.series import DAY, HOUR, MINUTE
from .intervals import Intervals
from .local_time import on_wall_clock
from .stamps import Stamps
from .table import Table

PERIOD_WORDS = frozenset(
    {"hour", "hours", "hr", "he", "h", "hora", "heure", "heures", "ora", "stunde", "uur", "godzina", "godz"}
    | {"hodina", "time", "timme", "tunti", "óra", "ura", "sat", "saat", "ώρα", "valanda", "stunda", "tund"}
    | {"period", "periodo", "período", "période", "periode", "perioda", "okres", "interval", "sp", "isp"}
    | {"ptu", "pte", "mtu", "quarter", "qh", "viertelstunde", "kwartier"}
)
_LABEL = (
    r"^(?P<word>[^\W\d_]*)[\s_]*(?P<number>\d{1,3})(?:\.0)?\s*(?P<letter>[ab*]?)[\s_]*"
    r"(?:q(?P<part>[1-4]))?(?:[-–]\s*(?P<until>\d\d?))?\s*h?$"
)


def is_period(text: str) -> bool:
    """Whether a cell or a heading is the number of an hour or a period."""
    match = re.match(_LABEL, text.lower())
    return match is not None and (not match["word"] or match["word"] in PERIOD_WORDS | {"q", "p"})


def read_periods(
    table: Table, column: int, days: Ints, filled: Bools, zone: str
) -> Stamps | tuple[Table, Intervals]:
    """Hours from 0 are times on the wall clock. Other periods count from midnight, and give intervals."""
    labels = table[column].cast(pl.String).str.to_lowercase().str.extract_groups(_LABEL).struct.unnest()
    table.refuse(labels["number"].is_null(), column, "is not the number of an hour or a period; correct it")
    numbers, parts, until = (labels[name].cast(pl.Int64) for name in ("number", "part", "until"))
    periods = numbers.to_numpy()
    lowest = numbers.min()
    if not until.has_nulls() or (lowest == 0 and periods.max() < 24 and parts.is_null().all()):
        table.refuse(periods > 23, column, "is not an hour from 0 to 23; correct it")
        lengths = None if until.has_nulls() else (until.to_numpy() - periods) % 24 * HOUR
        return Stamps(days + periods * HOUR, np.zeros(len(table), bool), lengths=lengths)
    periods = periods + (lowest == 0)
    length = None
    if not parts.has_nulls():
        per_hour = 4 if parts.to_numpy().max() > 2 else 2
        periods = (periods - 1) * per_hour + parts.to_numpy()
        length = 60 // per_hour * MINUTE
    letters = labels["letter"].replace_strict({"a": 1, "b": 2, "*": 2}, default=0).to_numpy()
    kept, periods = _counted_from_midnight(days, periods, letters, filled, zone)
    table = table.where(kept)
    return table, period_intervals(table, column, days[kept], periods[kept], zone, length)


def period_intervals(
    table: Table, column: int | str, days: Ints, periods: Ints, zone: str, length: Ints | int | None = None
) -> Intervals:
    """The intervals of periods that count from 1 at the local midnight of `days`.

    Without a `length`, each day's highest period shows the length. A day that is cut short has the length
    of the days before it.
    """
    midnight = on_wall_clock(days, zone)
    next_midnight = on_wall_clock(days + DAY, zone)
    if length is None:
        day, highest = _highest_by_day(days, periods)
        spans = np.zeros_like(highest)
        spans[day] = next_midnight - midnight
        is_whole = np.isin(spans / highest, [HOUR, 30 * MINUTE, 15 * MINUTE, 5 * MINUTE])
        # Markets only move to shorter periods, so 24 periods after days of 48 are half a day.
        lengths = np.minimum.accumulate(np.where(is_whole, spans // highest, DAY))
        lengths = np.minimum(lengths, lengths[is_whole.argmax()])
        length = lengths[day]
        table.refuse(
            (~is_whole & ((spans != DAY) | (lengths == DAY)))[day] & (periods == highest[day]),
            column,
            f"is the day's last period, but that many hours, half-hours or quarter-hours do not fill the day "
            f"in {zone}; add the missing rows",
        )
    end = midnight + periods * length
    table.refuse(
        (periods < 1) | (end > next_midnight), column, f"is not a period of that day in {zone}; correct it"
    )
    return Intervals(end - length, end, table.rows)


def _highest_by_day(days: Ints, periods: Ints) -> tuple[Ints, Ints]:
    """The number of each row's day, and each day's highest period."""
    distinct, day = np.unique(days, return_inverse=True)
    highest = np.ones_like(distinct)
    np.maximum.at(highest, day, periods)
    return day, highest


def _counted_from_midnight(
    days: Ints, periods: Ints, letters: Ints, filled: Bools, zone: str
) -> tuple[Bools, Ints]:
    """Which rows exist, and their places in the day. Many tables number them by the wall clock."""
    day_hours = (on_wall_clock(days + DAY, zone) - on_wall_clock(days, zone)) // HOUR
    day, highest = _highest_by_day(days, periods)
    per_hour = np.select([highest <= 25, highest <= 50], [1, 2], 4)[day]
    kept = filled | (day_hours == 25) | ((letters < 2) & (periods <= 24 * per_hour))
    periods = periods.copy()
    for changing in np.unique(day[day_hours != 24]):
        rows = np.flatnonzero((day == changing) & kept)
        if not rows.size:
            continue
        size = int(per_hour[rows][0])
        count = int(day_hours[rows][0]) * size
        hour = (periods - 1) // size
        empty = rows[~filled[rows]]
        if len(rows) == count + size:
            # The row of the hour that does not exist is empty: where clocks skip it, or else the last.
            spare = next((h for h in (2, 1, 3, 23) if np.count_nonzero(hour[empty] == h) == size), -1)
            kept[rows[hour[rows] == spare]] = False
            rows = rows[kept[rows]]
        if len(rows) == count:
            rows = rows[::-1] if periods[rows[0]] > periods[rows[-1]] else rows
            again = np.ones(count, bool)
            again[np.unique(periods[rows], return_index=True)[1]] = False
            order = np.lexsort((periods[rows], again, letters[rows], hour[rows]))
            is_whole = len(np.unique(periods[rows])) >= min(count, 24 * size)
            if is_whole and (count > 24 * size or not np.isin([1, 2, 3], hour[rows]).all()):
                periods[rows[order]] = np.arange(1, count + 1)
    return kept, periods
