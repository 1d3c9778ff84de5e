"""Trades, and all that settlement knows of an agent's day."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats, Ints, sum_by
from ...data.core.products import Product
from .ledger import Entry


class Trade(NamedTuple):
    """An award, never changed once made. Arrays have a value for each of `steps`."""

    market: str
    product: Product
    steps: range
    volume_mw: Floats
    price: Floats
    """The marginal price, or under pay-as-bid the mean of the agent's own."""
    marginal_price: Floats
    blocks_mw: Floats | None = None
    """The part of the volume that came from block orders, if the agent sent any."""


class Meter(dict[str, Any]):
    """What a plant did in each settled step, by column of `meter.parquet`. What was not metered is 0."""

    def __missing__(self, column: str) -> float:
        return 0.0

    def __getattr__(self, column: str) -> Any:
        if not column.endswith(("_mw", "_cost")):
            raise AttributeError(column)
        return self[column]


class Statement(NamedTuple):
    """One agent's trades and meter readings for a delivery day."""

    steps: range
    step_hours: float
    trades: Sequence[Trade]
    meter: Meter
    reference_price: Floats
    """The day-ahead price as cleared."""
    assets_mw: Mapping[str, Floats] = {}
    """Each asset's power into the grid, by its name."""
    costs: Mapping[str, Floats] = {}
    """The plant's own costs in each step, by ledger item."""

    def trades_in(self, *markets: str) -> list[Trade]:
        """One trade over the whole day for each product: the sum of its volumes, at their mean price."""
        by_product: dict[Product, list[Trade]] = {}
        for trade in self.trades:
            if trade.market in markets:
                by_product.setdefault(trade.product, []).append(trade)
        return [
            own[0] if len(own) == 1 and own[0].steps == self.steps else self._joined(own)
            for own in by_product.values()
        ]

    def total_mw(self, column: str) -> Floats:
        """The sum of the trades that add to one column of the meter."""
        own = [trade for trade in self.trades if trade.product.meter_column() == column]
        return self._summed(own, lambda trade: trade.volume_mw)

    def turnover_mw(self) -> Floats:
        """The energy that was bought plus the energy that was sold."""
        own = [trade for trade in self.trades if trade.product.kind == "energy"]
        return self._summed(own, lambda trade: np.abs(trade.volume_mw))

    def _summed(self, trades: Sequence[Trade], values_of: Callable[[Trade], Floats]) -> Floats:
        if not trades:
            return np.zeros(len(self.steps))
        return sum_by(self._rows(trades), np.concatenate(list(map(values_of, trades))), len(self.steps))

    def _joined(self, trades: Sequence[Trade]) -> Trade:
        volume_mw, *prices = (np.concatenate(parts) for parts in list(zip(*trades, strict=True))[3:6])
        rows = self._rows(trades)
        by_step = partial(sum_by, rows, size=len(self.steps))
        size_mw = np.abs(volume_mw)
        total_mw = by_step(size_mw)
        share = size_mw / np.where(total_mw > 0, total_mw, 1)[rows]
        means = (by_step(np.where(size_mw > 0, share * price, 0)) for price in prices)
        return Trade(trades[0].market, trades[0].product, self.steps, by_step(volume_mw), *means)

    def _rows(self, trades: Sequence[Trade]) -> Ints:
        return np.fromiter(chain.from_iterable(trade.steps for trade in trades), np.int64) - self.steps.start

    def payment(self, trade: Trade) -> Entry:
        """amount = ±volume × hours × price"""
        product = trade.product
        return Entry(
            product.name, product.detail, product.sign * trade.volume_mw * self.step_hours, trade.price
        )

    def surplus_mw(self, *, with_response: bool = True) -> Floats:
        """The metered power less all energy that was sold or activated."""
        own = [trade for trade in self.trades if trade.product.kind == "activation"]
        activated_mw = self._summed(own, lambda trade: trade.product.sign * trade.volume_mw)
        metered_mw = self.meter["power_mw"] - (0 if with_response else self.meter["response_mw"])
        return metered_mw - self.total_mw("sold_mw") - activated_mw
