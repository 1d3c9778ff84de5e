"""The merit order under every market, and the two-sided auction built on it.

Each array has a row per auction and a column per order, so a day's auctions clear together.
"""

from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats

_NOISE = 1e-12
"""Sums of volumes that differ by less than this share are equal."""


class Outcome(NamedTuple):
    """The result of a batch of auctions."""

    price: Floats
    """The marginal price of each auction."""
    awarded_mw: Floats
    """What each order got."""


def take_cheapest(volume_mw: Floats, price: Floats, demand_mw: Floats) -> Outcome:
    """Take offers, cheapest first, until the demand is met or none is left. Ties share pro rata.

    The price is that of the last offer taken; without demand, that of the first that would be;
    without offers, NaN. Offers of no volume are ignored, whatever their price.
    """
    price = np.where(volume_mw > 0, price, np.inf)
    rows = np.arange(len(price))
    order = np.argsort(price, axis=1)
    supply_mw = np.cumsum(volume_mw[rows[:, None], order], axis=1)
    taken_mw = np.minimum(demand_mw, supply_mw[:, -1])
    noise_mw = _NOISE * taken_mw
    last = np.argmax(supply_mw >= (taken_mw - noise_mw)[:, None], axis=1)
    marginal = price[rows, order[rows, last]]

    cheaper_mw = volume_mw * (price < marginal[:, None])
    tied_mw = volume_mw * (price == marginal[:, None])
    rest_mw = taken_mw - cheaper_mw.sum(axis=1)
    tie_mw = tied_mw.sum(axis=1)
    share = np.divide(rest_mw, tie_mw, out=np.ones(len(price)), where=rest_mw < tie_mw - noise_mw)
    return Outcome(np.where(supply_mw[:, -1] > 0, marginal, np.nan), cheaper_mw + share[:, None] * tied_mw)


def cross(volume_mw: Floats, limit: Floats) -> Outcome:
    """Clear sales (positive) against purchases (negative) at the lowest price that balances them."""
    # A purchase is a firm demand together with an offer to give it up at its limit.
    demand_mw = np.maximum(-volume_mw, 0).sum(axis=1)
    price = take_cheapest(np.abs(volume_mw), limit, demand_mw).price
    return Outcome(price, match(volume_mw, limit, price))


def willing_mw(volume_mw: Floats, limit: Floats, price: Floats) -> tuple[Floats, Floats]:
    """The sales and the purchases whose limits accept `price`, both as positive volumes."""
    return (
        np.maximum(volume_mw, 0) * (limit <= price[:, None]),
        np.maximum(-volume_mw, 0) * (limit >= price[:, None]),
    )


def match(volume_mw: Floats, limit: Floats, price: Floats) -> Floats:
    """Trade as much as possible among the orders that accept `price`, the keenest first."""
    sales_mw, purchases_mw = willing_mw(volume_mw, limit, price)
    traded_mw = np.minimum(sales_mw.sum(axis=1), purchases_mw.sum(axis=1))
    sold_mw = take_cheapest(sales_mw, limit, traded_mw).awarded_mw
    return sold_mw - take_cheapest(purchases_mw, -limit, traded_mw).awarded_mw
