"""The run's time axis: even UTC steps, grouped into local delivery days."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from .arrays import Bools, Ints
from .series import MINUTE


class Calendar:
    """Numbers the steps from local midnight of `first_day` to the end of `last_day`.

    Every series of a run is an array over these steps, so a step's number is its index everywhere.
    A *minute* is the time since the start of step 0.
    """

    def __init__(self, time_zone: str, step_minutes: int, first_day: date, last_day: date) -> None:
        self.time_zone = time_zone
        self.step_minutes = step_minutes
        self.step_hours = step_minutes / 60
        self.steps_per_hour = 60 // step_minutes
        self.first_day = first_day
        self.last_day = last_day
        self._zone = ZoneInfo(time_zone)
        self.start = datetime.combine(first_day, time(), self._zone).astimezone(UTC)

        days = days_from(first_day, last_day + timedelta(1))
        self._day_starts = [self.minute_at(day, time()) // step_minutes for day in days]
        self.size = self._day_starts[-1]
        self.edges: Ints = self.instant(0) + np.arange(self.size + 1) * step_minutes * MINUTE
        """The instant at which each step starts, and that at which the last ends."""
        self.times = self.edges[:-1].astype("datetime64[us]")
        """The start of each step, in UTC."""

        local = pl.Series(self.times).dt.replace_time_zone("UTC").dt.convert_time_zone(time_zone)
        self.hour: Ints = local.dt.hour().to_numpy().astype(np.int64)
        """The local hour of each step, 0 to 23."""
        self.slot: Ints = self.hour * self.steps_per_hour + local.dt.minute().to_numpy() // step_minutes
        """Each step's place on the wall clock. A 25-hour day repeats some; a 23-hour day skips some."""
        self.weekday: Ints = local.dt.weekday().to_numpy().astype(np.int64) - 1
        """The local weekday of each step; Monday is 0."""
        self.day_number: Ints = np.repeat(np.arange(len(days) - 1), np.diff(self._day_starts))
        """Each step's delivery day, counted from `first_day`."""
        self.begins_day: Bools = np.diff(self.day_number, prepend=-1, append=-1) != 0
        """Whether each step, and the one after the last, is the first of a day."""

    def steps_of(self, day: date, last_day: date | None = None) -> range:
        """The steps of one or more delivery days.

        Args:
            day: The first.
            last_day: The last, included; by default the same.

        Returns:
            Their numbers.

        Raises:
            IndexError: A day lies outside the calendar.
        """
        last_day = last_day or day
        if day < self.first_day or last_day > self.last_day:
            raise IndexError(f"{day} to {last_day} is outside {self.first_day} to {self.last_day}")
        first = (day - self.first_day).days
        last = (last_day - self.first_day).days
        return range(self._day_starts[first], self._day_starts[last + 1])

    def day_of(self, step: int) -> date:
        """The delivery day that a step belongs to."""
        return self.first_day + timedelta(int(self.day_number[step]))

    def days_of(self, steps: range) -> list[date]:
        """The delivery days that any of `steps` belongs to."""
        return days_from(self.day_of(steps[0]), self.day_of(steps[-1]))

    def minute_at(self, day: date, clock: time) -> int:
        """The minute at which the local wall clock shows `clock` on `day`."""
        moment = datetime.combine(day, clock, self._zone).astimezone(UTC)
        return (moment - self.start) // timedelta(minutes=1)

    def minute_before(self, day: date, clock: time) -> int:
        """The same on the day before `day`."""
        return self.minute_at(day - timedelta(1), clock)

    def end_minute(self, day: date) -> int:
        """The minute at which `day` ends."""
        return self.steps_of(day).stop * self.step_minutes

    def instant(self, minute: int) -> int:
        """A minute in microseconds since 1970."""
        return (int(self.start.timestamp()) + 60 * minute) * 1_000_000

    def spell(self, minute: int) -> str:
        """A minute as text, for messages."""
        return self.local_time(minute).isoformat(" ", "minutes")

    def local_time(self, minute: float) -> datetime:
        """A minute as a local time with its offset, for messages."""
        return (self.start + timedelta(minutes=minute)).astimezone(self._zone)

    def blocks(self, steps: range, block_minutes: int) -> Ints:
        """Number, from 0, the wall-clock block (a reserve product) that each of `steps` lies in.

        A block that spans a clock change is an hour shorter or longer. Blocks of an hour or less
        keep their length, so the repeated autumn hour is a product of its own.
        """
        span = slice(steps.start, steps.stop)
        if block_minutes <= 60:
            key = np.arange(steps.start, steps.stop) * self.step_minutes // block_minutes
        else:
            key = self.day_number[span] * 1_440 + self.slot[span] * self.step_minutes // block_minutes
        return np.cumsum(np.diff(key, prepend=key[:1]) != 0)


def days_from(first: date, last: date) -> list[date]:
    """The days from the first to the last, both included."""
    return [first + timedelta(n) for n in range((last - first).days + 1)]
