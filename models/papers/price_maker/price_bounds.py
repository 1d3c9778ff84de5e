"""The range of every price of a tender, whatever the plant offers. The big-Ms follow from it."""

from typing import NamedTuple

import numpy as np

from ....data.core.arrays import Floats
from .tender import Tender, price_at

_NOISE_MW = 1e-9


class PriceBounds(NamedTuple):
    """Each holds the least and the most along its first axis."""

    capacity_price: Floats
    energy_cost: Floats
    """By activation: the scenarios' steps laid end to end."""
    net_price: Floats
    """By bid: its capacity price less the mean rent that its energy earns."""


def price_bounds(tender: Tender) -> PriceBounds:
    """A price is lowest with every bid present, and highest with the cheapest bids left out."""
    volume_mw = tender.volume_mw
    cost = tender.energy_cost
    calls_mw = tender.activated_mw.ravel()
    # The plant's bid may be absent, or take the place of a bid with cheaper energy.
    unawarded_mw = volume_mw.sum() - tender.demand_mw
    energy_cost = np.array(
        [
            price_at(calls_mw - _NOISE_MW, volume_mw, cost),
            price_at(calls_mw + unawarded_mw + _NOISE_MW, volume_mw, cost),
        ]
    )
    rent = np.maximum(energy_cost[:, None, :] - cost[:, None], 0).mean(axis=2)
    net_price = tender.capacity_price - rent[::-1]
    capacity_price = [
        price_at(tender.demand_mw - _NOISE_MW, volume_mw, net_price[0]),
        price_at(tender.demand_mw + _NOISE_MW, np.append(volume_mw[:-1], 0), net_price[1]),
    ]
    return PriceBounds(np.maximum(capacity_price, 0), energy_cost, net_price)
