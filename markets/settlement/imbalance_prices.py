"""The prices of a deviation, which both the imbalance and the penalty for missed activation go by."""

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.market_data import MarketData
from ..rules.rules import Rules

COLUMNS = ("imbalance_long_price", "imbalance_short_price")


def imbalance_prices(
    day_ahead_price: Floats, steps: range, rules: Rules, data: MarketData
) -> tuple[Floats, Floats]:
    """What a surplus receives and what a shortfall pays, per MWh, before the agent moves those prices."""
    long, short = (data.recorded(name, steps) if name in data.columns else None for name in COLUMNS)
    if rules.imbalance == "single" and (given := [price for price in (long, short) if price is not None]):
        price = (given[0] + given[-1]) / 2
        return price, price
    if long is None:
        long = day_ahead_price - rules.imbalance_margin
    if short is None:
        short = day_ahead_price + rules.imbalance_margin
    if rules.imbalance == "recorded":
        return long, short
    return np.minimum(long, day_ahead_price), np.maximum(short, day_ahead_price)
