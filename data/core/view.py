"""What a strategy may know: the market data as published by the clock's current time."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import cache
from math import isnan, nan

import numpy as np

from .arrays import Floats
from .books import Book, Direction
from .market_data import MarketData
from .publication import AfterDelivery, Publication
from .quotes import LatestQuotes

BOOKS = "afrr_bids"
"""The name under which the recorded aFRR bids are published."""
BOOK_ENERGY_PRICES = "afrr_bids_energy_price"
"""Where energy has a gate of its own, its prices in those bids come out later."""


class MarketView:
    """A window on the data that opens as the clock runs. docs/reference/markets.md gives the times."""

    def __init__(
        self,
        data: MarketData,
        publication_of: Callable[[str], Publication],
        minute: Callable[[], int],
        *,
        foresight: bool = False,
    ) -> None:
        self.calendar = data.calendar
        self.columns = frozenset(data.columns)
        self.has_books = data.books is not None
        self.has_quotes = data.quotes is not None
        self.columns_read: set[str] = set()
        self.history_ran_out = False
        """Whether anything was read back to the start of the data, or to a gap."""
        self._data = data
        self._publication_of = cache(publication_of)
        self._minute = minute
        self._foresight = foresight

    @property
    def now(self) -> datetime:
        """The simulated time, in the market's zone."""
        return self.calendar.local_time(self._minute())

    @property
    def minute(self) -> int:
        """The simulated time, in minutes since the start of step 0."""
        return self._minute()

    def history(self, column: str) -> Floats:
        """All published values of a column.

        Args:
            column: A column of the data, such as `day_ahead_price`.

        Returns:
            A copy, from step 0 on. NaN is missing.

        Raises:
            KeyError: The data has no such column.
        """
        return self.values(column, range(self.published_steps(column)))

    def values(self, column: str, steps: range) -> Floats:
        """A column's values in some steps.

        Args:
            column: A column of the data, such as `day_ahead_price`.
            steps: Step numbers, such as `gate.steps`.

        Returns:
            A copy, with NaN where a value is missing or not yet published.

        Raises:
            KeyError: The data has no such column.
        """
        if column not in self.columns:
            raise KeyError(f"the data has no column {column!r}; it has {', '.join(sorted(self.columns))}")
        self.columns_read.add(column)
        # A copy, because a NumPy slice would lead back to the unpublished rest.
        values = np.full(len(steps), np.nan)
        start = max(steps.start, 0)
        stop = min(steps.stop, self.published_steps(column))
        if start < stop:
            values[start - steps.start : stop - steps.start] = self._data.columns[column][start:stop]
        if steps.start <= 0 or (start < stop and isnan(values[0])):
            self.history_ran_out = True
        return values

    def value(self, column: str, step: int) -> float:
        """A column's value in one step.

        Args:
            column: A column of the data, such as `day_ahead_price`.
            step: Its number.

        Returns:
            The value, or NaN if it is missing or not yet published.
        """
        self.columns_read.add(column)
        return self._data.columns[column].item(step) if 0 <= step < self.published_steps(column) else nan

    def book(self, step: int, direction: Direction) -> Book | None:
        """The recorded aFRR bids for a step.

        Args:
            step: Its number.
            direction: `up` or `down`.

        Returns:
            The bids, or None if there are none or they are not yet published. Their energy prices are NaN
                until those are published too.
        """
        if self._data.books is None or step >= self.published_steps(BOOKS):
            return None
        book = self._data.books.at(step, direction)
        if book is None or step < self.published_steps(BOOK_ENERGY_PRICES):
            return book
        return replace(book, energy_price=np.full(len(book.energy_price), np.nan))

    def quotes(self, steps: range) -> LatestQuotes | None:
        """The continuous market's quotes that stand now.

        Args:
            steps: Step numbers, such as `gate.steps`.

        Returns:
            `bid_price`, `ask_price`, `bid_mw` and `ask_mw` for each step, or None if the data has no quotes.
        """
        return None if self._data.quotes is None else self._data.quotes.latest(self._minute(), steps)

    def published_steps(self, column: str) -> int:
        """How far a column is published.

        Args:
            column: A column of the data, such as `day_ahead_price`.

        Returns:
            The number of the first step that is not.
        """
        if self._foresight:
            return self.calendar.size
        publication = self._publication_of(column)
        steps = publication.steps_out(self._minute())
        return self._data.steps_whole(column, steps) if isinstance(publication, AfterDelivery) else steps
