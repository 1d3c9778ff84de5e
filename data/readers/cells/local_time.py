"""Turns wall-clock times into instants, also on the days of a clock change."""

from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ...core.arrays import Bools, Ints
from ...core.series import DAY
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
    """The instants of local times such as midnights. A time that the clock shows twice is the first."""
    return bounds_of(Stamps(wall, np.zeros(len(wall), bool)), zone)[0]


def local_hours(instants: Ints, zone: str) -> Ints:
    """The hour that the wall clock shows at each instant."""
    return pl.Series(instants).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone).dt.hour().to_numpy()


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
