"""Turns an agent's day into ledger lines."""

from collections.abc import Iterable

import numpy as np

from ..data.core.market_data import MarketData
from .contracts.contract import Contract
from .market import Market
from .settlement.ledger import Entry, Lines, to_lines
from .settlement.trades import Statement


def settle(
    markets: Iterable[Market], statement: Statement, data: MarketData, contracts: Iterable[Contract]
) -> Lines:
    """Each market's lines, then each contract's, and then the plant's own costs."""
    entries = [entry for market in markets for entry in market.settle(statement, data)]
    for contract in contracts:
        entries += contract.lines(statement, data, tuple(entries))
    for item, cost in statement.costs.items():
        # A cost has no natural quantity, so it is one unit bought at that price.
        entries.append(Entry(item, "", np.where(np.abs(cost) < 1e-9, 0.0, -1.0), cost))
    return to_lines(entries, statement.steps)
