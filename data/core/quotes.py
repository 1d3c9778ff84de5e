"""Recorded quotes of the continuous intraday market: the best bid and ask for each product, over time."""

from typing import NamedTuple

import numpy as np
import polars as pl

from .arrays import Bools, Floats, Ints
from .calendar import Calendar
from .series import MINUTE

FIGURES = ("bid_price", "ask_price", "bid_mw", "ask_mw")


class LatestQuotes(NamedTuple):
    """A value for each step. A price is NaN where there is no quote, and a volume is then zero."""

    minute: Floats
    """When it was quoted."""
    bid_price: Floats
    ask_price: Floats
    bid_mw: Floats
    """What can be sold at the bid. It is infinite where the record gives no volume."""
    ask_mw: Floats

    def side(self, sign: int) -> tuple[Floats, Floats]:
        """The price and the volume for a sale (1) or a purchase (-1)."""
        return (self.bid_price, self.bid_mw) if sign > 0 else (self.ask_price, self.ask_mw)


class Quotes:
    """A product lasts one step. A quote stands until the next for its product, or for `max_age_minutes`."""

    def __init__(self, table: pl.DataFrame, calendar: Calendar, max_age_minutes: float) -> None:
        """`table` has `quoted_at` and `time` in UTC, and the `FIGURES` as floats or nulls."""
        table = table.sort("time", "quoted_at")
        origin = calendar.instant(0)
        delivery, quoted = (
            (table[name].dt.epoch("us").to_numpy() - origin) / MINUTE for name in ("time", "quoted_at")
        )
        prices = table.select("bid_price", "ask_price").to_numpy()
        depths_mw = table.select("bid_mw", "ask_mw").fill_null(np.inf).to_numpy()
        volumes_mw = np.where(np.isnan(prices), 0, depths_mw)
        self.has_volumes = bool(np.isfinite(volumes_mw).all())
        self._rows = np.column_stack([quoted, prices, volumes_mw])
        self._steps = (delivery // calendar.step_minutes).astype(np.int64)
        self._max_age = max_age_minutes
        self._keys = _key(self._steps, np.ceil(quoted).astype(np.int64))

    def covers(self, steps: range) -> Bools:
        """Whether each step's product is ever quoted."""
        return np.isin(np.arange(steps.start, steps.stop), self._steps)

    def has_gone(self, step: int, sign: int, price: float, since_minute: int, minute: int) -> bool:
        """Whether the bid (1) or ask (-1) at a price left the book between two minutes.

        It has once the best quote was worse, or its side was empty. A better quote only hides it.
        """
        first, stop = self._keys.searchsorted(_key(step, np.array([since_minute, minute])), side="right")
        return not np.all(sign * self._rows[first:stop, 1 if sign > 0 else 2] >= sign * price)

    def latest(self, minute: int, steps: range) -> LatestQuotes:
        wanted = np.arange(steps.start, steps.stop)
        at = self._keys.searchsorted(_key(wanted, minute), side="right") - 1
        rows = self._rows[at]
        stands = (at >= 0) & (self._steps[at] == wanted) & (minute - rows[:, 0] <= self._max_age)
        rows[~stands] = np.nan, np.nan, np.nan, 0, 0
        return LatestQuotes(*rows.T)


def _key(steps: Ints | int, minutes: Ints | int) -> Ints:
    """Sorts by product, and then by the time of the quote."""
    return np.add(steps * 2**32, minutes) + 2**31
