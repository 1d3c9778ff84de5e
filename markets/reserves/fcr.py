"""FCR: frequency response, paid for its capacity alone."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from math import inf

import numpy as np

from ...data.core.arrays import typical
from ...data.core.books import DIRECTIONS
from ...data.core.calendar import Calendar
from ...data.core.market_data import MarketData
from ...data.core.products import GateClosure, Product, ReserveTerms
from ...data.core.settings import hours, minutes
from ..clearing.clearing import BidsByAgent, Clearing
from ..contracts.penalties import Shortfall
from ..market import LARGE_SHARE, Market, Needs, daily_gate
from ..orders.periods import Periods
from ..rules.rules import Rules
from ..settlement.ledger import Entry
from ..settlement.trades import Statement
from .capacity import CapacityAuction, at_price, reserve_limits


def fcr_products(rules: Rules) -> tuple[Product, ...]:
    """One symmetric product, or each service for low and for high frequency."""

    def terms(duration: timedelta, ramp_time: timedelta | None = None, *more: float) -> ReserveTerms | None:
        if not rules.prequalification:
            return None
        ramp_minutes = 60 * hours(ramp_time or rules.fcr_ramp_time)
        return ReserveTerms(rules.fcr_rating_share, ramp_minutes, *[hours(duration)] * 3, *more)

    dead_band_hz = rules.fcr_deadband_hz
    full_hz = rules.fcr_full_response_hz
    symmetric = Product(
        "fcr_capacity",
        "response",
        "fcr_price",
        minutes=minutes(rules.fcr_block),
        limits=reserve_limits(rules),
        fixed_price=rules.fcr_price,
        demand_mw=rules.fcr_demand_mw,
        droop=((dead_band_hz, dead_band_hz / full_hz * rules.fcr_droop_from_nominal), (full_hz, 1)),
        terms=terms(rules.fcr_duration),
    )
    return tuple(
        replace(
            symmetric,
            price_column=f"{service.name}_{side}_price",
            direction=direction,
            detail=f"{service.name}_{side}",
            limits=symmetric.limits._replace(floor=-inf),
            droop=service.droop,
            terms=terms(
                service.duration,
                service.ramp_time,
                service.headroom * rules.fcr_headroom,
                service.max_mw or inf,
            ),
        )
        for service in rules.fcr_services
        for side, direction in zip(("low", "high"), DIRECTIONS, strict=True)
    ) or (symmetric,)


class Fcr(Market):
    name = "fcr"

    def why_absent(self) -> str | None:
        remedy = 'use "germany-2024" or "britain-2024", or set market.fcr_gate = "08:00"'
        return remedy if self.rules.fcr_gate is None else None

    def needs(self) -> Needs:
        columns = tuple(p.price_column for p in fcr_products(self.rules))
        sparse = Shortfall(self.rules).columns
        is_optional = self.rules.fcr_price is not None or bool(self.rules.fcr_services)
        return Needs((), columns, sparse) if is_optional else Needs(columns, (), sparse)

    def can_run(self, columns: Collection[str]) -> bool:
        return len(self._unpriced(columns)) < len(fcr_products(self.rules))

    def problems(self, data: MarketData, steps: range) -> Iterator[str]:
        if not self.can_run(data.columns):
            yield (
                f"the data has none of {', '.join(self._unpriced(data.columns))}; add some, or leave out "
                "the market fcr"
            )

    def warnings(self, data: MarketData, steps: range) -> Iterator[str]:
        if unpriced := self._unpriced(data.columns):
            yield f"The data has no {' or '.join(unpriced)}, so those services are not on offer."

    def depth_mw(self, data: MarketData, steps: range) -> Mapping[Product, float]:
        return {
            p: LARGE_SHARE * typical(data.optional(f"{p.detail}_volume_mw", steps), p.demand_mw)
            for p in fcr_products(self.rules)
            if p.price_column not in self._unpriced(data.columns)
        }

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        rules = self.rules.on(day)
        if rules.fcr_gate is None:
            return ()
        return [
            daily_gate(
                self.name, day, calendar.minute_before(day, rules.fcr_gate), calendar, *fcr_products(rules)
            )
        ]

    def clear(
        self, gate: GateClosure, bids: BidsByAgent, data: MarketData, earlier: Mapping[Product, Clearing]
    ) -> Sequence[Clearing]:
        clearings = []
        blocks = Periods(data.calendar, gate.steps, gate.products[0].minutes)
        for product in gate.products:
            if product.price_column in data.columns:
                price = blocks.mean(data.recorded(product.price_column, gate.steps))
            elif product.fixed_price is not None:
                price = np.full(len(blocks.first_rows), product.fixed_price, dtype=np.float64)
            else:
                continue
            others = at_price(np.full_like(price, product.demand_mw), price)
            clearings.append(CapacityAuction(product, blocks, bids, others).cleared())
        return clearings

    def settle(self, statement: Statement, data: MarketData) -> Iterator[Entry]:
        for trade in statement.trades_in(self.name):
            yield statement.payment(trade)
            yield Shortfall(self.rules).entry(trade, statement, data)

    def _unpriced(self, columns: Collection[str]) -> list[str]:
        products = fcr_products(self.rules)
        return [p.price_column for p in products if p.price_column not in columns and p.fixed_price is None]
