"""When the values of a series become known."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple, Protocol

from .calendar import Calendar


class Publication(Protocol):
    """A series is published in the order of its steps."""

    def steps_out(self, minute: int) -> int:
        """How many steps, counted from step 0, are published by a minute."""
        ...


class AfterDelivery(NamedTuple):
    """A measurement: each value comes out once its step has ended, or some time later."""

    calendar: Calendar
    delay_minutes: int = 0

    def steps_out(self, minute: int) -> int:
        return min(max((minute - self.delay_minutes) // self.calendar.step_minutes, 0), self.calendar.size)


class ByDay:
    """A delivery day's values come out together."""

    def __init__(self, calendar: Calendar, minute_of: Callable[[date], int]) -> None:
        """`minute_of` gives the minute at which a day comes out: on the day before at the earliest."""
        self._calendar = calendar
        self._minute_of = minute_of
        self._valid = range(0)
        self._steps = 0

    def steps_out(self, minute: int) -> int:
        if minute not in self._valid:
            calendar = self._calendar
            today = calendar.day_of(min(minute // calendar.step_minutes, calendar.size - 1))
            day = min(today + timedelta(1), calendar.last_day)
            until = calendar.end_minute(today)
            while day >= calendar.first_day and (due := self._minute_of(day)) > minute:
                day = day - timedelta(1)
                until = min(until, due)
            self._valid = range(minute, until)
            self._steps = calendar.steps_of(day).stop if day >= calendar.first_day else 0
        return self._steps
