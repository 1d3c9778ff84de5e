"""A plant's supply curve for one step, and the limit orders that follow it."""

from math import ceil, floor
from typing import NamedTuple

from ...data.core.fees import Fees
from ...markets.orders.orders import EnergyOrder

_TICK = 0.01
"""A trade has to gain something."""
_FINEST_MW = 1e-9


class SupplyCurve(NamedTuple):
    """The plant's power at the lowest prices, and what it adds as they rise."""

    base_mw: float
    stores_mw: dict[str, float]
    """Each store's part of `base_mw`."""
    bids: list[tuple[float, float, str]]
    """The price, the MW and the store of each, from the cheapest. Wind and sun have no name."""

    def stores_at(self, position_mw: float) -> dict[str, float]:
        """Each store's power when the plant has sold `position_mw`."""
        stores_mw = self.stores_mw.copy()
        rest_mw = position_mw - self.base_mw
        for _, size_mw, store in self.bids:
            if store and rest_mw > 0:
                stores_mw[store] += min(size_mw, rest_mw)
            rest_mw -= size_mw
        return stores_mw

    def position_at(self, price: float) -> float:
        return self.base_mw + sum(size_mw for limit, size_mw, _ in self.bids if limit < price)

    def orders(
        self, held_mw: float, least_mw: float, most_mw: float, lot_mw: float, fees: Fees
    ) -> list[EnergyOrder]:
        """From the position held onto the curve, in whole lots. What it cannot keep goes at any price.

        More power saves the import fee until the meter reads zero, and pays the export fee from there.
        """
        lot_mw = lot_mw or _FINEST_MW
        top_mw = self.base_mw + sum([size_mw for _, size_mw, _ in self.bids])
        lowest = ceil((min(max(self.base_mw, least_mw), most_mw) - held_mw) / lot_mw - 1e-6)
        highest = floor((min(max(top_mw, least_mw), most_mw) - held_mw) / lot_mw + 1e-6)
        forced = min(max(0, lowest), highest)
        idle = round(-held_mw / lot_mw) if fees.import_per_mwh or fees.export_per_mwh else forced
        orders = [EnergyOrder(forced * lot_mw)] if forced else []
        edge_mw = self.base_mw - held_mw
        start = lowest
        for price, size_mw, _ in self.bids:
            edge_mw += size_mw
            stop = min(round(edge_mw / lot_mw), highest)
            while start < stop:
                end = min(stop, forced if start < forced else stop, idle if start < idle else stop)
                sign = 1 if end > forced else -1
                grid_fee = fees.export_per_mwh if end > idle else -fees.import_per_mwh
                limit = price + grid_fee + sign * (fees.exchange_per_mwh + _TICK)
                orders.append(EnergyOrder(sign * (end - start) * lot_mw, limit))
                start = end
        return orders
