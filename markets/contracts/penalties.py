"""What it costs not to hold reserve or not to deliver it. Plans and the ledger take the price from here."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import SkipValidation

from ...data.core.arrays import Floats
from ...data.core.market_data import MarketData
from ..rules.rules import Rules
from ..settlement.imbalance_prices import imbalance_prices
from ..settlement.ledger import Entry
from ..settlement.trades import Statement, Trade
from .contract import Contract

_INTRADAY_PRICES = ("intraday_index_price", "intraday_id_aep_price")
"""The last of these that a step has is its intraday price. With neither, the day-ahead price stands in."""


class Penalty(Contract):
    """Every provider of reserve is bound to it by the market's rules."""

    item = "reserve_shortfall"

    name: str = "penalty"
    rules: SkipValidation[Rules]

    @staticmethod
    def _trades(statement: Statement, *kinds: str) -> list[Trade]:
        markets = {trade.market for trade in statement.trades if trade.product.kind in kinds}
        return [trade for trade in statement.trades_in(*markets) if trade.product.kind in kinds]


class Shortfall(Penalty):
    """The penalty for missing capacity, per MW and hour."""

    @property
    def optional_columns(self) -> tuple[str, ...]:
        return _INTRADAY_PRICES if self.rules.shortfall_pricing == "energy" else ()

    def price(self, marginal_price: Floats, paid_price: Floats, intraday_price: Floats) -> Floats:
        """factor × |marginal|, the pay taken back, or that + max(|marginal|, intraday + surcharge)"""
        rules = self.rules
        if rules.shortfall_pricing == "capacity":
            return rules.shortfall_factor * np.abs(marginal_price)
        if rules.shortfall_pricing == "pay":
            return np.maximum(paid_price, 0)
        fine = np.maximum(np.abs(marginal_price), intraday_price + rules.shortfall_surcharge_per_mwh)
        return np.maximum(paid_price, 0) + fine

    def lines(self, statement: Statement, data: MarketData, earned: Sequence[Entry]) -> Iterator[Entry]:
        """amount = −missing × hours × price. Products that are metered together share what is missing."""
        intraday_price = statement.reference_price
        for values in (data.optional(column, statement.steps) for column in self.optional_columns):
            intraday_price = np.where(np.isnan(values), intraday_price, values)
        for trade in self._trades(statement, "capacity", "response"):
            product = trade.product
            total_mw = statement.total_mw(product.meter_column())
            missing_mw = np.minimum(statement.meter[product.meter_column("missing")], total_mw)
            missing_mw *= trade.volume_mw / np.where(total_mw > 0, total_mw, 1)
            price = self.price(trade.marginal_price, trade.price, intraday_price)
            yield Entry(self.item, product.detail or product.name, -missing_mw * statement.step_hours, price)


class Undelivered(Penalty):
    """The penalty for activation that is not delivered, per MWh. It is paid, and settled as imbalance too."""

    def price(self, marginal_price: Floats, gain: Floats) -> Floats:
        """max(gain, 0) + factor × |marginal|, where `gain` is what the pay leaves after the imbalance"""
        return np.maximum(gain, 0) + self.rules.undelivered_factor * np.abs(marginal_price)

    def lines(self, statement: Statement, data: MarketData, earned: Sequence[Entry]) -> Iterator[Entry]:
        if not (trades := self._trades(statement, "activation")):
            return
        missed_mw = [statement.meter[trade.product.meter_column("undelivered")] for trade in trades]
        up_mw, down_mw = (
            sum(mw for mw, trade in zip(missed_mw, trades, strict=True) if trade.product.sign == sign)
            for sign in (1, -1)
        )
        long, short = self._imbalance_prices(statement, data, up_mw, down_mw)
        for trade, mw in zip(trades, missed_mw, strict=True):
            gain = trade.price - short if trade.product.sign > 0 else long - trade.price
            price = self.price(trade.marginal_price, gain)
            missed_mwh = np.minimum(mw, trade.volume_mw) * statement.step_hours
            yield Entry(self.item, trade.product.name, -missed_mwh * (price > 0), price)

    def _imbalance_prices(
        self, statement: Statement, data: MarketData, up_mw: Floats | float, down_mw: Floats | float
    ) -> Iterator[Floats]:
        """What each MWh of undelivered activation moved the imbalance's amount by, long and short.

        Delivering u more would have made the surplus d + u, and (d + u)² − d² = u·(2d + u). Misses in both
        directions cancel before they reach the imbalance, so that part is valued at the day-ahead price.
        """
        rules = self.rules
        prices = imbalance_prices(statement.reference_price, statement.steps, rules, data)
        surplus_mw = statement.surplus_mw(with_response=rules.fcr_energy_in_imbalance)
        fall = rules.imbalance_slope_per_mw * (2 * surplus_mw + up_mw - down_mw)
        for price, missed_mw in zip(prices, (down_mw, up_mw), strict=True):
            cancelled = np.minimum(up_mw, down_mw) / np.maximum(missed_mw, 1e-12)
            yield price - fall + cancelled * (statement.reference_price - price + fall)
