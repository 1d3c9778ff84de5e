"""What a strategy may know: the market data as published by the clock's current time."""

from collections.abc import Callable, Mapping
from datetime import datetime, time, timedelta

import numpy as np

from .arrays import Floats
from .books import Book, Direction
from .market_data import MarketData

_PUBLISHED_BY_AUCTION = {
    "day_ahead_price": "day_ahead",
    "afrr_up_capacity_price": "afrr",
    "afrr_down_capacity_price": "afrr",
    "fcr_price": "fcr",
}
_ANNOUNCED_AHEAD = frozenset({"afrr_up_demand_mw", "afrr_down_demand_mw", "gas_price"})


class MarketView:
    """A window on the data that opens as the clock runs.

    Auction prices and reserve bids appear for a whole delivery day just after their gate. Forecast
    columns, reserve demand and the gas price appear for a delivery day at its first gate.
    Everything else is a measurement and appears when its step has ended.
    """

    def __init__(
        self,
        data: MarketData,
        gates: Mapping[str, time],
        minute: Callable[[], float],
        *,
        foresight: bool = False,
    ) -> None:
        """`gates` gives the local closing time, on the day before delivery, of each market that runs."""
        self.calendar = data.calendar
        self.columns = frozenset(data.columns)
        self.has_books = data.books is not None
        self._data = data
        self._gates = gates
        self._minute = minute
        self._foresight = foresight

    @property
    def now(self) -> datetime:
        """The simulated time, in the market's zone."""
        return self.calendar.local_time(self._minute())

    def history(self, column: str) -> Floats:
        """All published values of a column, from step 0 on. NaN is missing."""
        return self.values(column, range(self.published_steps(column)))

    def values(self, column: str, steps: range) -> Floats:
        """A column's values in `steps`, with NaN where one is missing or not yet published."""
        if column not in self.columns:
            raise KeyError(f"the data has no column {column!r}; it has {', '.join(sorted(self.columns))}")
        # A copy, because a NumPy slice would lead back to the unpublished rest.
        values = np.full(len(steps), np.nan)
        start, stop = max(steps.start, 0), min(steps.stop, self.published_steps(column))
        if start < stop:
            values[start - steps.start : stop - steps.start] = self._data.columns[column][start:stop]
        return values

    def book(self, step: int, direction: Direction) -> Book | None:
        """The recorded aFRR bids for a step, or None if there are none or they are not yet published."""
        if self._data.books is None or step >= self.published_steps("afrr_up_capacity_price"):
            return None
        return self._data.books.at(step, direction)

    def published_steps(self, column: str) -> int:
        """How many steps of a column, counted from step 0, are published."""
        if self._foresight:
            return self.calendar.size
        if column in _PUBLISHED_BY_AUCTION:
            gate = self._gates.get(_PUBLISHED_BY_AUCTION[column], max(self._gates.values()))
            return self._steps_released(gate, delay_minutes=1)
        if column in _ANNOUNCED_AHEAD or column.endswith("_forecast"):
            return self._steps_released(min(self._gates.values()), delay_minutes=0)
        return int(self._minute() // self.calendar.step_minutes)

    def _steps_released(self, gate: time, delay_minutes: int) -> int:
        calendar, minute = self.calendar, self._minute()
        today = calendar.day_of(min(int(minute // calendar.step_minutes), calendar.size - 1))
        is_out = minute >= calendar.minute_at(today, gate) + delay_minutes
        return calendar.steps_of(min(today + timedelta(is_out), calendar.last_day)).stop
