"""Trades, and all that settlement knows of an agent's day."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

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


class Meter(NamedTuple):
    """What a plant did: a value for each settled step, or one for all. Powers are means over the step."""

    power_mw: Floats | float
    """Into the grid."""
    missing_up_mw: Floats | float = 0.0
    """Capacity that was sold but not held."""
    missing_down_mw: Floats | float = 0.0
    missing_fcr_mw: Floats | float = 0.0
    missing_fcr_low_mw: Floats | float = 0.0
    missing_fcr_high_mw: Floats | float = 0.0
    undelivered_up_mw: Floats | float = 0.0
    """Activation that was not delivered."""
    undelivered_down_mw: Floats | float = 0.0
    response_mw: Floats | float = 0.0
    """The frequency response within `power_mw`."""
    two_way_mw: Floats | float = 0.0
    """What went both into the grid and out of it within the step, and so does not show in `power_mw`."""
    gas_mw: Floats | float = 0.0
    """Gas burnt."""
    degradation_cost: Floats | float = 0.0
    """Money per step; positive is a cost."""
    operation_cost: Floats | float = 0.0


class Statement(NamedTuple):
    """One agent's trades and meter readings for a delivery day."""

    steps: range
    step_hours: float
    trades: Sequence[Trade]
    meter: Meter
    reference_price: Floats
    """The day-ahead price as cleared."""

    def trades_in(self, market: str) -> list[Trade]:
        """One trade over the whole day for each product: the sum of its volumes, at their mean price."""
        by_product: dict[Product, list[Trade]] = {}
        for trade in (trade for trade in self.trades if trade.market == market):
            by_product.setdefault(trade.product, []).append(trade)
        return [
            own[0] if len(own) == 1 and own[0].steps == self.steps else self._joined(own)
            for own in by_product.values()
        ]

    def total_mw(self, obligation: str) -> Floats:
        """The sum of the trades that add to one part of the obligation."""
        own = [trade for trade in self.trades if trade.product.obligation == obligation]
        return (
            self._by_step(own, np.concatenate([trade.volume_mw for trade in own]))
            if own
            else np.zeros(len(self.steps))
        )

    def turnover_mw(self) -> Floats:
        """The energy that was bought plus the energy that was sold."""
        own = [trade for trade in self.trades if trade.product.kind == "energy"]
        if not own:
            return np.zeros(len(self.steps))
        return self._by_step(own, np.abs(np.concatenate([trade.volume_mw for trade in own])))

    def _joined(self, trades: Sequence[Trade]) -> Trade:
        volume_mw, *prices = (np.concatenate(parts) for parts in list(zip(*trades, strict=True))[3:])
        size_mw = np.abs(volume_mw)
        total_mw = self._by_step(trades, np.abs(volume_mw))
        share = size_mw / np.where(total_mw > 0, total_mw, 1)[self._rows(trades)]
        means = (self._by_step(trades, np.where(size_mw > 0, share * price, 0)) for price in prices)
        return Trade(
            trades[0].market, trades[0].product, self.steps, self._by_step(trades, volume_mw), *means
        )

    def _by_step(self, trades: Sequence[Trade], values: Floats) -> Floats:
        return sum_by(self._rows(trades), values, len(self.steps))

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
        activated_mw = self.total_mw("activated_up_mw"), self.total_mw("activated_down_mw")
        metered_mw = self.meter.power_mw - (0 if with_response else self.meter.response_mw)
        return metered_mw - self.total_mw("sold_mw") - activated_mw[0] + activated_mw[1]
