"""Imbalance: whatever a plant delivers beyond its trades, or short of them. It has no gate."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.calendar import Calendar
from ...data.core.market_data import MarketData
from ...data.core.products import REFERENCE_PRICE, GateClosure
from ..clearing.clearing import Clearing
from ..market import Market, Needs
from ..rules.rules import Rules
from ..settlement.ledger import Entry
from ..settlement.trades import Statement

COLUMNS = ("imbalance_long_price", "imbalance_short_price")


class Imbalance(Market):
    name = "imbalance"
    always_runs = True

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


def prices_of_missed_activation(
    statement: Statement, rules: Rules, data: MarketData
) -> tuple[Floats, Floats]:
    """What each MWh of undelivered activation moved the imbalance's amount by, long and short.

    Delivering u more would have made the surplus d + u, and (d + u)² − d² = u·(2d + u). Misses in both
    directions cancel before they reach the imbalance, so that part is valued at the day-ahead price.
    """
    long, short = imbalance_prices(statement.reference_price, statement.steps, rules, data)
    up_mw = statement.meter.undelivered_up_mw
    down_mw = statement.meter.undelivered_down_mw
    surplus_mw = statement.surplus_mw(with_response=rules.fcr_energy_in_imbalance)
    fall = rules.imbalance_slope_per_mw * (2 * surplus_mw + up_mw - down_mw)
    long, short = (
        price + np.minimum(up_mw, down_mw) / np.maximum(mw, 1e-12) * (statement.reference_price - price)
        for price, mw in ((long - fall, down_mw), (short - fall, up_mw))
    )
    return long, short


def imbalance_prices(
    day_ahead_price: Floats, steps: range, rules: Rules, data: MarketData
) -> tuple[Floats, Floats]:
    """What a surplus receives and what a shortfall pays, per MWh, before the agent moves those prices."""
    long, short = (data.recorded(name, steps) if name in data.columns else None for name in COLUMNS)
    if rules.imbalance == "single" and (given := [price for price in (long, short) if price is not None]):
        price = (given[0] + given[-1]) / 2
        return price, price
    if rules.imbalance == "recorded":
        margin = rules.imbalance_margin
        return (
            day_ahead_price - margin if long is None else long,
            day_ahead_price + margin if short is None else short,
        )
    return (
        day_ahead_price - rules.imbalance_margin if long is None else np.minimum(long, day_ahead_price),
        day_ahead_price + rules.imbalance_margin if short is None else np.maximum(short, day_ahead_price),
    )
