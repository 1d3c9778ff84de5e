"""Recorded day-ahead supply and demand curves, indexed by the step they cover."""

import numpy as np
import polars as pl

from .arrays import Bools, Floats, side_by_side
from .books import StandingOrders
from .calendar import Calendar


class Curves:
    """Looks up the orders that stand at the start of each step."""

    def __init__(self, orders: pl.DataFrame, calendar: Calendar) -> None:
        """`orders` has the columns start, end, side (`sell` or `buy`), volume_mw and price."""
        signed = pl.when(pl.col("side") == "buy").then(-pl.col("volume_mw")).otherwise("volume_mw")
        self._orders = StandingOrders(orders.with_columns(signed), ("volume_mw", "price"), calendar)

    def covers(self, steps: range) -> Bools:
        """Whether each step has any order."""
        return np.array([self._orders.at(step) is not None for step in steps])

    def orders(self, steps: range) -> tuple[Floats, Floats]:
        """Volumes (purchases negative) and limits, with a row per step."""
        rows = [found[1] if (found := self._orders.at(step)) else [np.empty(0)] * 2 for step in steps]
        return side_by_side([row[0] for row in rows]), side_by_side([row[1] for row in rows])
