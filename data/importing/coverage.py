"""The delivery days on which data is whole enough for a market to run."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ..core.arrays import Ints
from ..core.calendar import days_from
from ..core.columns import describe
from ..core.series import SECOND, Series, to_instant
from .gaps import filled, find_gaps

_SHOWN_SPANS = 4


def whole_days(name: str, merged: Mapping[str, Series], time_zone: str, max_gap: timedelta) -> set[date]:
    """The days on which a run finds a column whole. An intraday price needs only one value in a day."""
    series = merged.get(name)
    column = describe(name)
    weight = merged.get(column.weight or "")
    if not series:
        return set()
    span = weight or series
    days = days_from(day_of(span.start[0], time_zone), day_of(span.end[-1] - 1, time_zone))
    midnights = np.array([_midnight(day, time_zone) for day in (*days, days[-1] + timedelta(1))])
    if column.may_lapse:
        return {days[n] for n in np.unique(np.searchsorted(midnights, series.start, side="right") - 1)}
    if weight is not None:
        holes = find_gaps(weight, midnights[0], midnights[-1])
        weight = filled(weight, holes.take(holes.closable(weight, max_gap)))
    gaps = find_gaps(series, midnights[0], midnights[-1], weight)
    gaps = gaps.take(~gaps.closable(series, max_gap))
    broken = np.searchsorted(gaps.start, midnights[1:]) > np.searchsorted(
        gaps.end, midnights[:-1], side="right"
    )
    return {day for day, is_broken in zip(days, broken, strict=True) if not is_broken}


def instants_of(offers: pl.DataFrame) -> list[Ints]:
    """When each of a list's offers starts, and when it ends."""
    return [offers[edge].dt.epoch("us").to_numpy() for edge in ("start", "end")]


def days_of_bids(bids: pl.DataFrame, time_zone: str) -> set[date]:
    """The days on which bids stand throughout, in both directions."""
    sides = []
    for direction in ("up", "down"):
        products = bids.filter(direction=direction).group_by("start").agg(pl.col("end").max()).sort("start")
        start, end = instants_of(products)
        standing = Series.from_file("", "", start, np.maximum.accumulate(end), np.zeros(len(end)), start)
        sides.append(whole_days("", {"": standing}, time_zone, timedelta()))
    return sides[0] & sides[1]


def spans_of(days: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last day of each unbroken stretch."""
    spans: list[tuple[date, date]] = []
    for day in sorted(days):
        joins = bool(spans) and spans[-1][1] + timedelta(1) == day
        spans.append((spans.pop()[0] if joins else day, day))
    return spans


def show_days(days: Iterable[date]) -> str:
    """Days for messages. Of many stretches, the longest are named."""
    spans = spans_of(days)
    shown = sorted(sorted(spans, key=lambda span: span[0] - span[1])[:_SHOWN_SPANS])
    text = ", ".join(str(first) if first == last else f"{first} to {last}" for first, last in shown)
    if more := len(spans) - len(shown):
        text += f", and {more:,} shorter stretch(es) between {spans[0][0]} and {spans[-1][1]}"
    return text or "no whole day"


def day_of(instant: int, time_zone: str) -> date:
    """The delivery day in which an instant lies."""
    return datetime.fromtimestamp(instant // SECOND, ZoneInfo(time_zone)).date()


def day_bounds(first: date, last: date, time_zone: str) -> tuple[int, int]:
    """The instants at which some delivery days begin and end."""
    return _midnight(first, time_zone), _midnight(last + timedelta(1), time_zone)


def _midnight(day: date, time_zone: str) -> int:
    return to_instant(datetime.combine(day, time(), ZoneInfo(time_zone)))
