"""Recorded day-ahead supply and demand curves, indexed by the step they cover."""

import numpy as np
import polars as pl

from ..data.arrays import Bools, Floats
from ..data.calendar import Calendar
from ..data.errors import InputError
from .clearing import side_by_side

_COLUMNS = ("start", "end", "side", "volume_mw", "price")


class Curves:
    """Looks up the orders that stand at the start of each step."""

    def __init__(self, orders: pl.DataFrame, calendar: Calendar) -> None:
        """`orders` has the columns start, end, side (`sell` or `buy`), volume_mw and price."""
        _check(orders)
        step_us = calendar.step_minutes * 60_000_000
        origin_us = int(calendar.times[0].astype(np.int64))
        orders = orders.select(
            (pl.col("start", "end").dt.epoch("us") - origin_us + step_us - 1) // step_us,
            pl.when(pl.col("side") == "buy").then(-pl.col("volume_mw")).otherwise("volume_mw"),
            "price",
        ).sort("start", "end", maintain_order=True)
        products = orders.group_by("start", "end", maintain_order=True).len()
        self._starts, self._ends = products["start"].to_numpy(), products["end"].to_numpy()
        self._rows = [0, *products["len"].cum_sum().to_list()]
        self._volume_mw = orders["volume_mw"].cast(pl.Float64).to_numpy()
        self._price = orders["price"].cast(pl.Float64).to_numpy()

    def covers(self, steps: range) -> Bools:
        """Whether each step has any order."""
        begun = np.searchsorted(self._starts, steps, side="right")
        return begun > np.searchsorted(np.sort(self._ends), steps, side="right")

    def orders(self, steps: range) -> tuple[Floats, Floats]:
        """Volumes (purchases negative) and limits, with a row per step."""
        near = np.flatnonzero((self._starts < steps.stop) & (steps.start < self._ends))
        rows = []
        for step in steps:
            products = near[(self._starts[near] <= step) & (step < self._ends[near])]
            spans = [np.arange(self._rows[n], self._rows[n + 1]) for n in products]
            rows.append(np.concatenate([np.arange(0), *spans]))
        return side_by_side([self._volume_mw[r] for r in rows]), side_by_side([self._price[r] for r in rows])


def _check(orders: pl.DataFrame) -> None:
    if absent := [name for name in _COLUMNS if name not in orders.columns]:
        raise InputError(f"the day-ahead curves lack {', '.join(absent)}; they need {', '.join(_COLUMNS)}")
    if not all(orders[name].dtype == pl.Datetime for name in ("start", "end")):
        raise InputError("the day-ahead curves' start and end are not times; write 2024-01-31T23:00:00Z")
    if not all(orders[name].dtype.is_numeric() for name in ("volume_mw", "price")):
        raise InputError("the day-ahead curves' volume_mw and price are not numbers; use decimal points")
    demands = {
        "side must be sell or buy": pl.col("side").cast(pl.String).is_in(["sell", "buy"]),
        "volume_mw must be 0 or more": pl.col("volume_mw").is_finite() & (pl.col("volume_mw") >= 0),
        "price must be a number": pl.col("price").is_finite(),
        "end must lie after start": pl.col("end").dt.epoch("us") > pl.col("start").dt.epoch("us"),
    }
    problems = [
        f"day-ahead curves, row {wrong[0] + 1}: {demand}"
        for demand, holds in demands.items()
        if len(wrong := orders.select(~holds.fill_null(False)).to_series().arg_true())
    ]
    if problems:
        raise InputError(*problems)
