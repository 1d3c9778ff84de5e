"""What one agent has been awarded, over the whole calendar."""

from collections.abc import Collection, Iterable

import numpy as np

from ...agents.strategy import Position
from ...data.core.arrays import Floats
from ...data.core.products import Product
from ...markets.settlement.trades import Trade
from ...models.obligation import NOMINATION, Obligation


class Account:
    """The sum of its trades, by product. The strategy reads all but the activation through `position`."""

    def __init__(
        self, reference_price: Floats, products: Iterable[Product], own: Collection[Product]
    ) -> None:
        """`products` are those of the whole run, and `own` those that this agent trades.

        `reference_price` is the array, shared by all agents, that takes the cleared day-ahead prices.
        """
        size = len(reference_price)
        self.products = {p.key: p for product in products for p in (product, product.activation) if p}
        self.awards_mw = {key: np.zeros(size) for key in self.products}
        self.nominated_mw = np.full(size, np.nan)
        keys = {"sold", *(p.key for product in own for p in (product, product.activation) if p)}
        self._owed_mw = [(key, values.item) for key, values in self.awards_mw.items() if key in keys]
        reserves = [key for key, product in self.products.items() if product.is_reserve]
        self.position = Position.of(self.awards_mw, reserves, reference_price)

    def book(self, trade: Trade) -> None:
        self.awards_mw[trade.product.key][trade.steps.start : trade.steps.stop] += trade.volume_mw

    def during(self, steps: range) -> dict[str, Floats]:
        """By column of `meter.parquet`."""
        columns = {f"{NOMINATION}_mw": self.nominated_mw[steps]}
        for key, product in self.products.items():
            column = product.meter_column()
            columns[column] = columns.get(column, 0) + self.awards_mw[key][steps]
        return columns

    def obligation(self, step: int) -> Obligation:
        obligation = Obligation()
        for key, awarded_mw in self._owed_mw:
            obligation[key] = awarded_mw(step)
        return obligation
