"""Published data on a wall clock of 24 hours a day, so that "a day earlier" is always 24 back."""

import numpy as np

from ...data.core.arrays import Floats, Ints
from ...data.core.columns import MARKET_COLUMNS, describe
from ...data.core.view import MarketView
from .means import mean_of_present
from .trailing import Trailing, without_spikes

DAY_AHEAD = "day_ahead_price"
_KEPT_SERIES = 32


class HourlyHistory:
    """Hourly means of the published columns. Prices that follow the day-ahead price are spreads over it.

    Hours count from the calendar's first midnight. The hour that spring skips repeats the next one,
    and the hour that autumn repeats counts once.
    """

    def __init__(self, view: MarketView) -> None:
        self._view = view
        calendar = view.calendar
        self._hour_of_step = np.maximum.accumulate(24 * calendar.day_number + calendar.hour)
        self._first_steps = np.searchsorted(self._hour_of_step, np.arange(self._hour_of_step[-1] + 1))
        self._means: dict[str, tuple[Floats, int]] = {}
        self._first_hours: dict[str, int] = {}
        self._trailing: dict[tuple[str, int, int], Trailing] = {}
        self.first_hour_of_week = 24 * calendar.first_day.weekday()

    def has(self, column: str) -> bool:
        """Whether the data has a column."""
        return column in self._view.columns

    def is_spread(self, column: str) -> bool:
        """Whether a column is held as its difference from the day-ahead price."""
        follows = column in MARKET_COLUMNS["imbalance"] or column.startswith("intraday_")
        return bool(follows or describe(column).weight) and self.has(DAY_AHEAD)

    def by_step(self, column: str, steps: range) -> Floats:
        """The published values, or spreads, at the calendar's own step."""
        values = self._view.values(column, steps)
        return values - self._view.values(DAY_AHEAD, steps) if self.is_spread(column) else values

    def hours_of(self, steps: range) -> Ints:
        """The hour of each step. Outside the calendar the clock runs on evenly."""
        if steps.start >= 0 and steps.stop <= len(self._hour_of_step):
            return self._hour_of_step[steps.start : steps.stop]
        wanted = np.arange(steps.start, steps.stop)
        inside = wanted.clip(0, len(self._hour_of_step) - 1)
        per_hour = self._view.calendar.steps_per_hour
        return self._hour_of_step[inside] + wanted // per_hour - inside // per_hour

    def published_hours(self, column: str) -> int:
        """How many whole hours of a column are published."""
        last_start = self._view.published_steps(column) - self._view.calendar.steps_per_hour
        return int(self._first_steps.searchsorted(last_start, side="right"))

    def first_hour(self, column: str) -> int | None:
        """The first published hour with a value."""
        if column not in self._first_hours:
            present = np.flatnonzero(~np.isnan(self.between(column, 0, self.published_hours(column))))
            if not present.size:
                return None
            self._first_hours[column] = int(present[0])
        return self._first_hours[column]

    def between(self, column: str, start: int, stop: int) -> Floats:
        """The means of the hours from `start` up to `stop`, which must be published. NaN before hour 0."""
        self._view.columns_read.add(column)  # A column counts as read even if its means are at hand.
        means, done = self._means.get(column) or (np.empty(len(self._first_steps)), 0)
        if stop > done:
            per_hour = self._view.calendar.steps_per_hour
            firsts = self._first_steps[done:stop]
            values = self.by_step(column, range(firsts[0], firsts[-1] + per_hour))
            means[done:stop] = mean_of_present(values[firsts[:, None] - firsts[0] + range(per_hour)], 1)
            self._means[column] = means, stop
        if start >= 0:
            return means[start:stop]
        return np.concatenate([np.full(min(stop, 0) - start, np.nan), means[: max(stop, 0)]])

    def trailing(self, column: str, start: int, stop: int) -> Trailing:
        """The same hours with their trailing means, and prices without their spikes."""
        key = column, start, stop
        if key not in self._trailing:
            if len(self._trailing) == _KEPT_SERIES:
                del self._trailing[next(iter(self._trailing))]
            values = self.between(column, start, stop)
            self._trailing[key] = Trailing(without_spikes(values) if "_price" in column else values)
        return self._trailing[key]
