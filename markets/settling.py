"""Turns an agent's day into ledger lines."""

from collections.abc import Iterable

import numpy as np

from ..data.core.fees import Fees
from ..data.core.market_data import MarketData
from .contracts.fees import fee_entries
from .market import Market
from .settlement.ledger import Entry, Lines, to_lines
from .settlement.trades import Statement

_FREE = Fees()


def settle(markets: Iterable[Market], statement: Statement, data: MarketData, fees: Fees = _FREE) -> Lines:
    """Each market's lines, the fees, and then the plant's own costs."""
    entries = [entry for market in markets for entry in market.settle(statement, data)]
    entries += fee_entries(fees, statement, entries)
    for item in ("degradation", "operation"):
        # A cost has no natural quantity, so it is one unit bought at that price.
        cost = np.zeros(len(statement.steps)) + getattr(statement.meter, f"{item}_cost")
        entries.append(Entry(item, "", np.where(np.abs(cost) < 1e-9, 0.0, -1.0), cost))
    return to_lines(entries, statement.steps)
