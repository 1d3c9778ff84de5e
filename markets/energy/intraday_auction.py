"""The intraday auctions. Each clears as the day-ahead one does, around its recorded price."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.calendar import Calendar
from ...data.core.market_data import MarketData
from ...data.core.products import GateClosure, OrderLimits, Product
from ...data.core.settings import minutes
from ..clearing.block_auction import clear_with_blocks
from ..clearing.clearing import BidsByAgent, Clearing, Stack
from ..clearing.energy_auction import around_price
from ..market import Needs
from ..orders.block_bids import block_limits
from ..orders.periods import Periods
from ..rules.rules import Rules
from .audit.intraday import AuctionCheck
from .base import EnergyAuction
from .rules import AUCTION_RESULT_MINUTES, AuctionRules

INTRADAY_DEPTH_MW = 200
"""No volumes are recorded. Germany's ID-AEP is the price of a product's last 500 MW, for scale."""


def intraday_limits(rules: Rules) -> OrderLimits:
    return OrderLimits(
        rules.volume_step_mw, rules.min_bid_mw, -rules.intraday_price_limit, rules.intraday_price_limit
    )


class IntradayAuction(EnergyAuction):
    name = "intraday_auction"
    label = "Intraday auctions"
    Rules = AuctionRules
    Check = AuctionCheck

    def why_absent(self) -> str | None:
        return None if self.needs().sparse else "choose other rules, or list some in market.intraday_auctions"

    def needs(self) -> Needs:
        periods = self.rules.during(date.min, date.max)
        return Needs(
            sparse=tuple(
                dict.fromkeys(_column(a.number) for rules in periods for a in rules.intraday_auctions)
            )
        )

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        rules = self.rules.on(day)
        gates = []
        for auction in rules.intraday_auctions:
            minute = (calendar.minute_at if auction.on_delivery_day else calendar.minute_before)(
                day, auction.gate
            )
            result = minute + AUCTION_RESULT_MINUTES
            # A clock change can move the result past the start.
            first = -(-max(calendar.minute_at(day, auction.start), result) // calendar.step_minutes)
            product = Product(
                self.name,
                "energy",
                _column(auction.number),
                detail=str(auction.number),
                minutes=minutes(auction.block),
                limits=intraday_limits(rules),
                block_limits=(limits := block_limits(rules))
                and limits._replace(max_loops=rules.max_intraday_loops),
            )
            if steps := range(first, calendar.steps_of(day).stop):
                gates.append(GateClosure(self.name, day, steps, (product,), minute, result))
        return sorted(gates, key=lambda gate: gate.minute)

    def depth_mw(self, data: MarketData, steps: range) -> Mapping[Product, float]:
        gates = self.gates(data.calendar.day_of(steps[-1]), data.calendar)
        return {gate.products[0]: INTRADAY_DEPTH_MW for gate in gates[:1]}

    def is_held(self, gate: GateClosure, data: MarketData) -> bool:
        return not np.isnan(_price(gate, data)).all()

    def clear(
        self, gate: GateClosure, bids: BidsByAgent, data: MarketData, earlier: Mapping[Product, Clearing]
    ) -> Sequence[Clearing]:
        (product,) = gate.products
        price = _price(gate, data)

        def auction(own: Stack) -> Clearing:
            own.volume_mw[np.isnan(price)] = 0
            return replace(around_price(own, np.nan_to_num(price), 0.0, gate.steps, product), price=price)

        return [clear_with_blocks(bids, product, gate.steps, auction, moves_price=False)]

    def can_run(self, columns: Collection[str]) -> bool:
        return any(name in columns for name in self.needs().sparse)

    def problems(self, data: MarketData, steps: range) -> Iterator[str]:
        if not self.can_run(data.columns):
            yield (
                f"the data has none of {', '.join(self.needs().sparse)}; add the auctions' prices, "
                "or leave out the market intraday_auction"
            )

    def warnings(self, data: MarketData, steps: range) -> Iterator[str]:
        unpriced: dict[str, list[date]] = {}
        for day in data.calendar.days_of(steps):
            for gate in self.gates(day, data.calendar):
                if np.isnan(_price(gate, data)).any():
                    unpriced.setdefault(gate.products[0].price_column, []).append(day)
        for column, days in unpriced.items():
            yield (
                f"{column} is missing on {len(days):,} day(s), first on {days[0]} and last on {days[-1]}. "
                "A product without a price was not on offer, and is not traded."
            )


def _column(number: int) -> str:
    return f"intraday_auction_{number}_price"


def _price(gate: GateClosure, data: MarketData) -> Floats:
    """NaN for a product that lacks a price in any of its steps."""
    (product,) = gate.products
    return Periods(data.calendar, gate.steps, product.minutes).levelled(
        data.optional(product.price_column, gate.steps)
    )
