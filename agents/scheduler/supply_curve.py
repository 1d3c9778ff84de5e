"""A plant's supply curve for one step, and the limit orders that follow it."""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from math import ceil, floor
from typing import NamedTuple

from ...data.core.fees import Fees
from ...markets.orders.orders import EnergyOrder

_BIDS_EACH_WAY = 3
_TICK = 0.01
"""A trade has to gain something."""
_TINY_MW = 1e-9
_FREE = Fees()


class CurveBid(NamedTuple):
    """More power into the grid, worth it from a price on."""

    price: float
    size_mw: float
    store: str | None
    """None for wind and sun."""


class SupplyCurve(NamedTuple):
    """The plant's power at the lowest prices, and what it adds as they rise."""

    base_mw: float
    stores_mw: dict[str, float]
    """Each store's part of `base_mw`."""
    bids: list[CurveBid]
    """From the cheapest."""

    def stores_at(self, position_mw: float) -> dict[str, float]:
        """Each store's power when the plant has sold `position_mw`."""
        stores_mw = dict(self.stores_mw)
        rest_mw = position_mw - self.base_mw
        for _, size_mw, store in self.bids:
            if rest_mw <= 0:
                break
            if store is not None:
                stores_mw[store] += size_mw if size_mw < rest_mw else rest_mw
            rest_mw -= size_mw
        return stores_mw

    def position_at(self, price: float) -> float:
        return self.base_mw + sum(bid.size_mw for bid in self.bids if bid.price < price)

    def orders(
        self,
        held_mw: float,
        range_mw: tuple[float, float],
        lot_mw: float,
        fees: Fees = _FREE,
        stretch: float = 1,
    ) -> list[EnergyOrder]:
        """From the position held onto the curve, within `range_mw`. What it cannot keep goes at any price.

        `stretch` is the factor by which the stores' limits were moved out. Their fees move with them.
        """
        bids = (
            self._after_grid_fees(fees, stretch) if fees.import_per_mwh or fees.export_per_mwh else self.bids
        )
        edges_mw = _within(accumulate([bid.size_mw for bid in bids], initial=self.base_mw), *range_mw)
        edges_mw = [mw - held_mw for mw in edges_mw]
        if lot_mw:
            lowest = ceil(edges_mw[0] / lot_mw - 1e-6)
            highest = floor(edges_mw[-1] / lot_mw + 1e-6)
            if lowest > highest:
                lowest = highest = round(edges_mw[0] / lot_mw)
            edges_mw = [lot_mw * n for n in _within([round(mw / lot_mw) for mw in edges_mw], lowest, highest)]
        forced_mw = min(max(0.0, edges_mw[0]), edges_mw[-1])
        sales = []
        purchases = []
        for (price, _, store), (low_mw, high_mw) in zip(bids, pairwise(edges_mw), strict=True):
            fee = fees.exchange_per_mwh * (stretch if store else 1)
            split_mw = low_mw if forced_mw < low_mw else high_mw if forced_mw > high_mw else forced_mw
            if high_mw - split_mw > _TINY_MW:
                sales.append((price + fee, high_mw - split_mw))
            if split_mw - low_mw > _TINY_MW:
                purchases.append((price - fee, split_mw - low_mw))
        return [
            *([EnergyOrder(forced_mw)] if abs(forced_mw) > _TINY_MW else []),
            *(EnergyOrder(size_mw, price + _TICK) for price, size_mw in _few(sales)),
            *(EnergyOrder(-size_mw, price - _TICK) for price, size_mw in _few(purchases)),
        ]

    def _after_grid_fees(self, fees: Fees, stretch: float) -> list[CurveBid]:
        """More power saves the import fee until the meter reads zero, and pays the export fee from there."""
        bids = []
        at_mw = self.base_mw
        for price, size_mw, store in self.bids:
            importing_mw = min(max(-at_mw, 0), size_mw)
            scale = stretch if store else 1
            bids.append(CurveBid(price - scale * fees.import_per_mwh, importing_mw, store))
            bids.append(CurveBid(price + scale * fees.export_per_mwh, size_mw - importing_mw, store))
            at_mw += size_mw
        return bids


def _within(values: Iterable[float], low: float, high: float) -> list[float]:
    return [high if value > high else low if value < low else value for value in values]


def _few(orders: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Orders of (price, size), with those nearest in price joined until few are left."""
    while len(orders) > _BIDS_EACH_WAY:
        losses = [(b[0] - a[0]) * min(a[1], b[1]) for a, b in pairwise(orders)]
        n = losses.index(min(losses))
        (price, size_mw), (other, other_mw) = orders[n : n + 2]
        orders[n : n + 2] = [(price + (other - price) * other_mw / (size_mw + other_mw), size_mw + other_mw)]
    return orders
