"""What it costs not to hold reserve or not to deliver it. Plans and the ledger take the price from here."""

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.market_data import MarketData
from ..rules.rules import Rules
from ..settlement.ledger import Entry
from ..settlement.trades import Statement, Trade

_INTRADAY_PRICES = ("intraday_index_price", "intraday_id_aep_price")
"""The last of these that a step has is its intraday price. With neither, the day-ahead price stands in."""


class Shortfall:
    """The penalty for missing capacity, per MW and hour."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.columns = _INTRADAY_PRICES if rules.shortfall_pricing == "energy" else ()

    def price(self, marginal_price: Floats, paid_price: Floats, intraday_price: Floats) -> Floats:
        """factor × |marginal|, the pay taken back, or that + max(|marginal|, intraday + surcharge)"""
        rules = self._rules
        if rules.shortfall_pricing == "capacity":
            return rules.shortfall_factor * np.abs(marginal_price)
        if rules.shortfall_pricing == "pay":
            return np.maximum(paid_price, 0)
        fine = np.maximum(np.abs(marginal_price), intraday_price + rules.shortfall_surcharge_per_mwh)
        return np.maximum(paid_price, 0) + fine

    def entry(self, trade: Trade, statement: Statement, data: MarketData) -> Entry:
        """amount = −missing × hours × price. Products that add to one obligation share what is missing."""
        product = trade.product
        intraday_price = statement.reference_price
        for values in (data.optional(column, statement.steps) for column in self.columns):
            intraday_price = np.where(np.isnan(values), intraday_price, values)
        total_mw = statement.total_mw(product.obligation)
        missing_mw = np.minimum(getattr(statement.meter, f"missing_{product.obligation}"), total_mw)
        missing_mw *= trade.volume_mw / np.where(total_mw > 0, total_mw, 1)
        price = self.price(trade.marginal_price, trade.price, intraday_price)
        return Entry(
            "reserve_shortfall", product.detail or product.name, -missing_mw * statement.step_hours, price
        )


class Undelivered:
    """The penalty for activation that is not delivered, per MWh. It is paid, and settled as imbalance too."""

    def __init__(self, rules: Rules) -> None:
        self._factor = rules.undelivered_factor

    def price(self, marginal_price: Floats, gain: Floats) -> Floats:
        """max(gain, 0) + factor × |marginal|, where `gain` is what the pay leaves after the imbalance"""
        return np.maximum(gain, 0) + self._factor * np.abs(marginal_price)

    def entry(self, trade: Trade, statement: Statement, long_price: Floats, short_price: Floats) -> Entry:
        sign = trade.product.sign
        missed_mw = getattr(statement.meter, f"undelivered_{trade.product.direction}_mw")
        missed_mwh = np.minimum(missed_mw, trade.volume_mw) * statement.step_hours
        price = self.price(
            trade.marginal_price, trade.price - short_price if sign > 0 else long_price - trade.price
        )
        return Entry("reserve_shortfall", trade.product.name, -missed_mwh * (price > 0), price)
