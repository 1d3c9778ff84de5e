"""Turns wall-clock times and numbered periods into instants, also on the days of a clock change."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ...core.arrays import Bools, Ints
from ...core.series import DAY, HOUR, MINUTE, to_instant
from ...tables.sources import how_to_set
from .stamps import Stamps
from .table import Table


def place_in_time(
    table: Table, column: int | str, stamps: Stamps, zone: str | None, filled: Bools, *, at_end: bool = False
) -> tuple[Bools, Ints]:
    """Which rows exist, and the instant of each. Empty ones (not `filled`) in the skipped spring hour do not.

    The repeated autumn hour is told apart by the order of the rows.
    """
    if stamps.has_offset.all():
        return stamps.has_offset, stamps.times
    zone = require_zone(table, column, stamps, zone)
    options = [_localised(stamps, zone)]
    if at_end:
        # The hour that ends at a clock change may be stamped by the old clock or by the new.
        instants, skipped, repeated = _localised(replace(stamps, times=stamps.times - 1), zone)
        options.append((instants + 1, skipped, repeated))
    instants, skipped, repeated = min(
        options, key=lambda o: (o[1] & filled).sum() - len(np.unique(o[0][~o[1]]))
    )
    winter = min(
        datetime(2024, month, 1, tzinfo=ZoneInfo(zone)).utcoffset() or timedelta() for month in (1, 7)
    )
    remedy = "if the row only fills the gap, delete it; if the whole file ignores summer time, " + how_to_set(
        "time_zone", f"UTC{winter / timedelta(hours=1):+g}"
    )
    table.refuse(skipped & filled, column, f"does not exist in {zone}, where clocks skip it; {remedy}")
    if not _direction(stamps.times):
        table.refuse(
            repeated,
            column,
            f"comes twice in {zone}, and the rows are in no order that tells which is which; "
            "add UTC offsets, or have its source sort the rows by their time in UTC",
        )
    return ~skipped, instants


def require_zone(table: Table, column: int | str, stamps: Stamps, zone: str | None) -> str:
    """The zone for stamps without an offset, which is never assumed."""
    if zone is None:
        remedy = f'{how_to_set("time_zone", "Europe/Berlin")}, "UTC" or the zone that it is in'
        table.refuse(~stamps.has_offset, column, f"has no UTC offset; {remedy}")
    return zone or "UTC"


def bounds_of(stamps: Stamps, zone: str) -> tuple[Ints, Ints, Bools]:
    """The earlier and later instant that each stamp can mean, and whether clocks skip it.

    A skipped time is read by the clock of the day before.
    """
    wall = pl.Series(stamps.times).cast(pl.Datetime("us"))
    early, late = (
        wall.dt.replace_time_zone(zone, ambiguous=which, non_existent="null").dt.epoch("us")
        for which in ("earliest", "latest")
    )
    skipped = early.is_null().to_numpy() & ~stamps.has_offset
    if early.has_nulls():
        before = (wall - timedelta(1)).dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        early, late = (bound.fill_null(before.dt.epoch("us").fill_null(0) + DAY) for bound in (early, late))
    first, last = (np.where(stamps.has_offset, stamps.times, bound.to_numpy()) for bound in (early, late))
    return first, last, skipped


def on_wall_clock(wall: Ints, zone: str) -> Ints:
    """The instants of a few distinct local times that are never ambiguous, such as midnights."""
    distinct, which = np.unique(wall, return_inverse=True)
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    local = ZoneInfo(zone)
    moments = ((epoch + timedelta(microseconds=int(time))).replace(tzinfo=local) for time in distinct)
    return np.array([to_instant(moment) for moment in moments], dtype=np.int64)[which]


def period_intervals(
    table: Table, column: int | str, days: Ints, periods: Ints, zone: str, length: Ints | int | None = None
) -> tuple[Ints, Ints]:
    """The start and end of periods that count from 1 at the local midnight of `days`.

    Without a `length`, each day's highest period shows it. A day that is cut short has that of the days
    before it.
    """
    midnight = on_wall_clock(days, zone)
    next_midnight = on_wall_clock(days + DAY, zone)
    if length is None:
        distinct, day = np.unique(days, return_inverse=True)
        highest = np.ones(len(distinct), np.int64)
        np.maximum.at(highest, day, periods)
        spans = np.zeros(len(distinct), np.int64)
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
    return end - length, end


def _localised(stamps: Stamps, zone: str) -> tuple[Ints, Bools, Bools]:
    """The instants, and which stamps are skipped by the clock or are the second of a repeated time."""
    early, late, skipped = bounds_of(stamps, zone)
    second = np.zeros(len(early), bool)
    seen = set()
    for index in np.flatnonzero(early != late)[:: _direction(stamps.times) or 1]:
        second[index] = int(early[index]) in seen
        seen ^= {int(early[index])}
    return np.where(second, late, early), skipped, second


def _direction(times: Ints) -> int:
    """1 if nearly all rows run forwards, -1 if they run backwards, and 0 otherwise."""
    steps = np.diff(times)
    forwards = np.count_nonzero(steps > 0)
    backwards = np.count_nonzero(steps < 0)
    if min(forwards, backwards) > max(1, len(steps) // 20):
        return 0
    return 1 if forwards >= backwards else -1
