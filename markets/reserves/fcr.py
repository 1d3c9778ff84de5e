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
from .audit.response import ResponseCheck
from .capacity import CapacityAuction, at_price, reserve_limits
from .rules import FcrRules


class Fcr(Market):
    name = "fcr"
    label = "FCR"
    Rules = FcrRules
    Check = ResponseCheck
    reserve_kind = "response"

    @classmethod
    def items(cls) -> Mapping[str, str]:
        return {f"{cls.name}_capacity": cls.label}

    def products(self, day: date) -> tuple[Product, ...]:
        """One symmetric product, or each service for low and for high frequency."""
        rules = self.rules.on(day)
        own = self.on(day)

        def terms(
            duration: timedelta, ramp_time: timedelta | None = None, *more: float
        ) -> ReserveTerms | None:
            if not rules.prequalification:
                return None
            ramp_minutes = 60 * hours(ramp_time or own.ramp_time)
            return ReserveTerms(own.rating_share, ramp_minutes, *[hours(duration)] * 3, *more)

        dead_band_hz = own.deadband_hz
        full_hz = own.full_response_hz
        symmetric = Product(
            f"{self.name}_capacity",
            "response",
            f"{self.name}_price",
            minutes=minutes(own.block),
            limits=reserve_limits(rules),
            fixed_price=own.price,
            demand_mw=own.demand_mw,
            droop=((dead_band_hz, dead_band_hz / full_hz * own.droop_from_nominal), (full_hz, 1)),
            deviation_hz=own.deviation_hz,
            energy_in_imbalance=own.energy_in_imbalance,
            terms=terms(own.duration),
            market=self.name,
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
                    service.headroom * own.headroom,
                    service.max_mw or inf,
                ),
            )
            for service in own.services
            for side, direction in zip(("low", "high"), DIRECTIONS, strict=True)
        ) or (symmetric,)

    def why_absent(self) -> str | None:
        remedy = 'use "germany-2024" or "britain-2024", or set market.fcr_gate = "08:00"'
        return remedy if self.own.gate is None else None

    def needs(self) -> Needs:
        columns = tuple(p.price_column for p in self.products(date.min))
        sparse = Shortfall(rules=self.rules).optional_columns
        is_optional = self.own.price is not None or bool(self.own.services)
        return Needs((), columns, sparse) if is_optional else Needs(columns, (), sparse)

    def can_run(self, columns: Collection[str]) -> bool:
        return len(self._unpriced(columns)) < len(self.products(date.min))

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
            for p in self.products(date.min)
            if p.price_column not in self._unpriced(data.columns)
        }

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        if self.own.gate is None:
            return ()
        return [
            daily_gate(
                self.name, day, calendar.minute_before(day, self.own.gate), calendar, *self.products(day)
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

    def _unpriced(self, columns: Collection[str]) -> list[str]:
        products = self.products(date.min)
        return [p.price_column for p in products if p.price_column not in columns and p.fixed_price is None]
