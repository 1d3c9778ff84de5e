"""Imbalance: whatever a plant delivers beyond its trades, or short of them. It has no gate."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from ...data.core.calendar import Calendar
from ...data.core.market_data import MarketData
from ...data.core.products import REFERENCE_PRICE, GateClosure
from ..clearing.clearing import Clearing
from ..market import Needs
from ..settlement.imbalance_prices import COLUMNS, imbalance_prices
from ..settlement.ledger import Entry
from ..settlement.trades import Statement
from .audit.imbalance import ImbalanceCheck
from .base import EnergyMarket
from .rules import ImbalanceRules


class Imbalance(EnergyMarket):
    name = "imbalance"
    label = "Imbalance"
    Rules = ImbalanceRules
    Check = ImbalanceCheck
    trades_energy = False
    always_runs = True

    def pricing(self) -> str:
        slope = self.rules.imbalance_slope_per_mw
        moved = f", which each MW of an agent's deviation moves by {slope:g}" * bool(slope)
        return f"Imbalance: {self.rules.imbalance} price{moved}."

    def needs(self) -> Needs:
        return Needs(if_present=COLUMNS)

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        return ()

    def clear(self, *_: object, **__: object) -> Sequence[Clearing]:
        return ()

    def settle(self, statement: Statement, data: MarketData) -> Iterator[Entry]:
        long, short = imbalance_prices(statement.reference_price, statement.steps, self.rules, data)
        surplus_mw = statement.surplus_mw(with_response=self.rules.fcr_energy_in_imbalance)
        surplus_mwh = surplus_mw * statement.step_hours
        fall = self.rules.imbalance_slope_per_mw * surplus_mw
        yield Entry("imbalance", "long", np.maximum(surplus_mwh, 0), long - fall)
        yield Entry("imbalance", "short", np.minimum(surplus_mwh, 0), short - fall)

    def warnings(self, data: MarketData, steps: range) -> Iterator[str]:
        rules = self.rules
        price = data.optional(REFERENCE_PRICE, steps)
        long, short = (data.optional(column, steps) for column in COLUMNS)
        absent = [column for column in COLUMNS if column not in data.columns]
        if len(absent) == 2 or (absent and rules.imbalance != "single"):
            yield (
                f"The data has no {' or '.join(absent)}: deviations settle {rules.imbalance_margin:g} "
                "per MWh "
                "worse than the day-ahead price (market.imbalance_margin)."
            )
        if rules.imbalance == "single" and (count := np.count_nonzero(np.abs(long - short) > 1e-9)):
            yield (
                f"The long and short imbalance prices differ in {count:,} steps, and their mean is used; "
                'set market.imbalance = "recorded" to keep them apart.'
            )
        lucky = (long > price + 1e-9) | (short < price - 1e-9)
        if rules.imbalance == "dual" and (count := np.count_nonzero(lucky)):
            yield (
                f"An imbalance price beats the day-ahead price in {count:,} steps. Dual pricing settles "
                "those at "
                'the day-ahead price; set market.imbalance = "single" if the market has one imbalance price.'
            )
