"""Shortens a book by merging bids that the plant's offer cannot tell apart."""

from dataclasses import replace

import numpy as np

from ....data.core.arrays import Bools, Floats, Ints
from ....models.papers.price_maker.tender import Tender, price_at


def clustered(tender: Tender, tolerance: float) -> Tender:
    """Merge bids whose two prices both lie within about `tolerance` (a share), at their mean by volume.

    A price that cannot matter does not keep bids apart: the capacity price of bids that the plant is too
    small to push out, and the energy price of bids that no scenario reaches. So a tolerance of 0 shortens
    the book and changes no outcome of the merit order.
    """
    volume_mw = tender.volume_mw[:-1]
    reach_mw = tender.volume_mw[-1]
    capacity_price = tender.capacity_price[:-1]
    energy_cost = tender.energy_cost[:-1]
    safe = capacity_price < price_at(tender.demand_mw - reach_mw, volume_mw, capacity_price)
    unawarded_mw = volume_mw.sum() - tender.demand_mw + reach_mw
    idle = energy_cost > price_at(tender.activated_mw.max() + unawarded_mw, volume_mw, energy_cost)

    capacity_bin = _bins(tender.capacity_price, tolerance, safe)
    energy_bin = _bins(tender.energy_cost, tolerance, idle)
    _, first, cluster = np.unique(
        capacity_bin * (energy_bin.max() + 1) + energy_bin, return_index=True, return_inverse=True
    )
    merged_mw = np.bincount(cluster, volume_mw)

    def mean(price: Floats) -> Floats:
        # Averaging the differences keeps equal prices exact, and so keeps ties.
        offset = np.bincount(cluster, volume_mw * (price[:-1] - price[first][cluster])) / merged_mw
        return np.append(price[first] + offset, price[-1])

    return replace(
        tender,
        volume_mw=np.append(merged_mw, reach_mw),
        capacity_price=mean(tender.capacity_price),
        energy_cost=mean(tender.energy_cost),
    )


def _bins(prices: Floats, tolerance: float, irrelevant: Bools) -> Ints:
    """Number the others' bids by price. No bin reaches across the plant's own price."""
    others = prices[:-1]
    own = prices[-1]
    # asinh is a logarithm that also serves around zero and below it.
    rounded = np.rint(np.arcsinh(others) / tolerance) if tolerance else others
    level = np.where(irrelevant, 0, 1 + np.unique(rounded, return_inverse=True)[1])
    return 3 * level + (others > own) + (others >= own)
