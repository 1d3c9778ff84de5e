"""A store's limit prices for one step: the slopes of its value function, on three paths of later prices.

A price that turns out x above its forecast raises the later ones, and so the value v of stored energy. So
the limit p solves p = η_ch·v(p − forecast) to buy, and p = v(p − forecast)/η_dis + cost to sell.
"""

from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from .compiling import Kernel
from .value_recursion import BREACH_PRICE

_MOST_BIDS = 4
_TINY_MW = 1e-9


def _limit_prices(
    values: Floats, store: Any, low_mw: float, high_mw: float, cost: float, forecast: float, surprise: float
) -> tuple[float, Floats]:
    """The power that it must run at whatever the price, and a row of price and MW for each bid above that.

    `values` are for prices that lie `surprise` below the forecast, as far above it, and on it.
    """
    rest_mwh = (store.energy_mwh - store.min_mwh) * store.retention
    usable_mwh = store.max_mwh - store.min_mwh
    low_mw = min(max(low_mw, (rest_mwh - usable_mwh) / store.stored_per_mw), high_mw)
    bids = np.empty((3 * values.shape[2], 2))
    count = 0
    pieces = np.zeros(3, np.int64)
    edges_mwh = values[:, 1, 0].copy()
    limits = np.empty(3)
    to_mw = min(high_mw, rest_mwh / store.drawn_per_mw)
    # From the highest power down, which is from the emptiest store up.
    while to_mw > low_mw + _TINY_MW:
        path = edges_mwh.argmin()
        drawn_mwh = rest_mwh - edges_mwh[path]
        edge_mw = drawn_mwh / (store.drawn_per_mw if drawn_mwh > 0 else store.stored_per_mw)
        if edge_mw >= to_mw - _TINY_MW:
            pieces[path] += 1
            edges_mwh[path] += values[path, 1, pieces[path]] or np.inf
            continue
        is_sale = to_mw > _TINY_MW
        from_mw = max(edge_mw, low_mw, 0.0 if is_sale else low_mw)
        per_mw = store.drawn_per_mw if is_sale else store.stored_per_mw
        for path in range(3):
            limits[path] = values[path, 0, pieces[path]] * per_mw / store.hours + cost * is_sale - forecast
        outer = limits[1] if limits[2] > 0 else limits[0]
        # The limit lies where the line through these two meets the price. Beyond them it is level.
        rise = (outer - limits[2]) / surprise * np.sign(limits[2])
        price = forecast + (outer if abs(outer) >= surprise else limits[2] / (1 - rise))
        if price < -BREACH_PRICE / 10:
            low_mw = to_mw
        elif price < BREACH_PRICE / 10:
            bids[count, 0] = price
            bids[count, 1] = to_mw - from_mw
            count += 1
        to_mw = from_mw
    return low_mw, bids[: _joined(bids, count)]


def _joined(bids: Floats, count: int) -> int:
    """Join the neighbours that lose least by it, until few are left. Returns how many."""
    while count > 1:
        first = 0
        least = np.inf
        for n in range(count - 1):
            loss = abs(bids[n, 0] - bids[n + 1, 0]) * min(bids[n, 1], bids[n + 1, 1])
            if loss < least:
                first = n
                least = loss
        if count <= _MOST_BIDS and least > _TINY_MW:
            break
        bids[first, 1] += bids[first + 1, 1]
        bids[first, 0] += (bids[first + 1, 0] - bids[first, 0]) * bids[first + 1, 1] / bids[first, 1]
        count -= 1
        for n in range(first + 1, count):
            bids[n, 0] = bids[n + 1, 0]
            bids[n, 1] = bids[n + 1, 1]
    return count


limit_prices = Kernel(_limit_prices, _joined)
