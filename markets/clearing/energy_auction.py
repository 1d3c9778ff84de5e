"""An auction of energy: one price per step, limit orders on both sides."""

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import Product
from ..orders.bids import ends_mw
from .clearing import Clearing, Stack
from .merit_order import cross, match, willing_mw

_DEPTH_MW = 1_000.0
"""What others trade among themselves at a recorded price. Any positive volume pins the price."""


def against_orders(
    own: Stack, others_mw: Floats, others_limit: Floats, steps: range, product: Product
) -> Clearing:
    """Clear the agents' orders with the others' own."""
    floor, cap = _price_range(np.where(others_mw != 0, others_limit, product.limits.floor), product)
    offered_mw = np.hstack([own.volume_mw, others_mw])
    limit = np.hstack([np.clip(own.price, floor, cap), others_limit])
    price, awarded_mw = cross(offered_mw, limit)
    volume_mw = np.maximum(awarded_mw, 0).sum(axis=1)
    return Clearing(product, steps, price, volume_mw, own.columns, limit, offered_mw, awarded_mw)


def around_price(
    own: Stack, recorded_price: Floats, slope: float, steps: range, product: Product
) -> Clearing:
    """Clear against others who hold the recorded price, or give way by `slope` for each MW of net sale."""
    floor, cap = _price_range(recorded_price[:, None], product)
    own = own._replace(price=np.clip(own.price, floor, cap))
    if slope:
        price = np.clip(_price_on_line(own, recorded_price, slope), floor[:, 0], cap[:, 0])
        others_mw = _net_sale_on_line(own, price, (price - recorded_price) / slope)[:, None]
        offered_mw = np.hstack([own.volume_mw, others_mw])
        # The others' volume is what they want at this very price, so it goes before any tie.
        firm = np.where(others_mw > 0, floor - 1, cap + 1)
        awarded_mw = match(offered_mw, np.hstack([own.price, firm]), price)
        limit = np.hstack([own.price, price[:, None]])
    else:
        # Others take the opposite side of every order that accepts the price, so even a tie is filled.
        sales_mw, purchases_mw = _willing_mw(own, recorded_price)
        offered_mw = np.column_stack([own.volume_mw, _DEPTH_MW + purchases_mw, -_DEPTH_MW - sales_mw])
        limit = np.column_stack([own.price, recorded_price, recorded_price])
        price, awarded_mw = cross(offered_mw, limit)
    # The whole market's volume is not recorded, so the agents' stands for it.
    own_mw = awarded_mw[:, : own.price.shape[1]]
    volume_mw = np.maximum(np.maximum(own_mw, 0).sum(axis=1), np.maximum(-own_mw, 0).sum(axis=1))
    return Clearing(product, steps, price, volume_mw, own.columns, limit, offered_mw, awarded_mw)


def _price_range(others_limit: Floats, product: Product) -> tuple[Floats, Floats]:
    """Floor and cap, widened to the recorded prices so that an order at any price still trades."""
    return (
        np.minimum(others_limit.min(axis=1, keepdims=True), product.limits.floor),
        np.maximum(others_limit.max(axis=1, keepdims=True), product.limits.cap),
    )


def _willing_mw(own: Stack, price: Floats) -> tuple[Floats, Floats]:
    """The agents' sales and purchases that accept `price`, each in all."""
    sales_mw, purchases_mw = willing_mw(own.volume_mw, own.price, price)
    return sales_mw.sum(axis=1), purchases_mw.sum(axis=1)


def _price_on_line(own: Stack, recorded_price: Floats, slope: float) -> Floats:
    """The lowest p with p ≥ recorded − slope × (the agents' net sale at p)."""
    least_mw = np.minimum(own.volume_mw, 0).sum(axis=1)
    net_sale_mw = least_mw[:, None] + ends_mw(np.abs(own.volume_mw), own.price)
    candidates = np.maximum(own.price, recorded_price[:, None] - slope * net_sale_mw)
    return np.minimum(recorded_price - slope * least_mw, candidates.min(axis=1, initial=np.inf))


def _net_sale_on_line(own: Stack, price: Floats, line_mw: Floats) -> Floats:
    """The others' net sale, freed of the noise that dividing by a small slope leaves in `line_mw`."""
    sales_mw, purchases_mw = _willing_mw(own, price)
    tied_mw = own.volume_mw * (own.price == price[:, None])
    least_mw = purchases_mw - sales_mw + np.minimum(tied_mw, 0).sum(axis=1)
    return np.clip(line_mw, least_mw, least_mw + np.abs(tied_mw).sum(axis=1))
