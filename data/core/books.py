"""Recorded aFRR bids, indexed by the step they cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from .arrays import Floats, read_only
from .calendar import Calendar
from .series import MINUTE

Direction = Literal["up", "down"]
DIRECTIONS: tuple[Direction, Direction] = ("up", "down")


@dataclass(frozen=True)
class Book:
    """The bids of one product and direction."""

    steps: range
    """The steps for which exactly these bids stand."""
    volume_mw: Floats
    capacity_price: Floats
    energy_price: Floats
    """Per MWh: the provider sells up energy and buys down energy at it."""


class ReserveBooks:
    """Looks up the book that stands in a step. Where products overlap, their bids are joined."""

    def __init__(self, bids: pl.DataFrame, calendar: Calendar) -> None:
        """`bids` has the columns start, end, direction, volume_mw, capacity_price and energy_price."""
        columns = "volume_mw", "capacity_price", "energy_price"
        self._sides = {
            direction: StandingOrders(bids.filter(direction=direction), columns, calendar)
            for direction in DIRECTIONS
        }

    def at(self, step: int, direction: Direction) -> Book | None:
        """The book in force at the start of `step`, or None where no bid was recorded."""
        found = self._sides[direction].at(step)
        return found and Book(found[0], *found[1])


class StandingOrders:
    """Orders with a start and an end, sorted so that each product is one slice."""

    def __init__(self, orders: pl.DataFrame, columns: Sequence[str], calendar: Calendar) -> None:
        step_us = calendar.step_minutes * MINUTE
        # Rounding up gives a step the orders that stand at its start.
        orders = orders.with_columns(
            (pl.col("start", "end").dt.epoch("us") - calendar.instant(0) + step_us - 1) // step_us
        ).sort("start", "end", maintain_order=True)
        products = orders.group_by("start", "end", maintain_order=True).len()
        self._starts = products["start"].to_numpy()
        self._ends = products["end"].to_numpy()
        self._rows = [0, *products["len"].cum_sum().to_list()]
        self._edges = np.union1d(self._starts, self._ends)
        self._columns = [orders[name].cast(pl.Float64).to_numpy() for name in columns]
        self._latest: tuple[range, list[Floats]] | None = None

    def at(self, step: int) -> tuple[range, list[Floats]] | None:
        """The steps in which the same orders stand as in `step`, and their columns; or None."""
        if self._latest is not None and step in self._latest[0]:
            return self._latest
        products = np.flatnonzero((self._starts <= step) & (step < self._ends))
        if not products.size:
            return None
        rows = np.concatenate([np.arange(self._rows[n], self._rows[n + 1]) for n in products])
        edge = np.searchsorted(self._edges, step, side="right")
        columns = [read_only(column[rows]) for column in self._columns]
        self._latest = range(self._edges[edge - 1], self._edges[edge]), columns
        return self._latest
