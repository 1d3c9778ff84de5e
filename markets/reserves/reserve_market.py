"""A reserve that the operator activates: capacity in each direction, and the energy activated from it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import ClassVar

import numpy as np

from ...data.core.arrays import typical
from ...data.core.books import DIRECTIONS, Direction
from ...data.core.calendar import Calendar
from ...data.core.columns import Column, reserve_columns
from ...data.core.market_data import MarketData
from ...data.core.products import GateClosure, Product, ReserveTerms
from ...data.core.publication import AfterDelivery, Publication
from ...data.core.settings import hours, minutes
from ..clearing.clearing import BidsByAgent, Clearing
from ..contracts.penalties import Shortfall
from ..market import LARGE_SHARE, Market, Needs, daily_gate
from ..orders.periods import Periods
from .activation import activate
from .audit.capacity import CapacityCheck
from .capacity import UNRECORDED_DEMAND_MW, CapacityAuction, OtherProviders, at_price, reserve_limits
from .rules import ReserveRules

_DELAY_MINUTES = {"activated_mw": 30, "energy_price": 60}
"""How long after a step the operator publishes these."""


class ReserveMarket(Market):
    """It clears against recorded prices, once a day. A subclass needs only a `name`.

    For the name `rr`, the data has `rr_up_capacity_price`, `rr_up_demand_mw`, `rr_up_activated_mw` and
    `rr_up_energy_price`, and the same for `down`. The ledger items are `rr_up_capacity` and `rr_up_energy`.
    """

    Rules = ReserveRules
    Check = CapacityCheck
    reserve_kind = "capacity"
    directions: ClassVar[tuple[Direction, ...]] = DIRECTIONS
    """Those in which the operator buys."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.announced = cls._each("demand_mw") if hasattr(cls, "name") else ()

    @classmethod
    def items(cls) -> Mapping[str, str]:
        return {
            f"{cls.name}_{side}_{part}": f"{cls.label} {side} {part}"
            for part in ("capacity", "energy")
            for side in cls.directions
        }

    @classmethod
    def columns(cls) -> Mapping[str, Column]:
        return reserve_columns(cls.name)

    def energy_period(self, day: date) -> timedelta:
        """The time for which one energy price is bid. By default, it is the capacity product's."""
        return self.on(day).block

    def products(self, day: date) -> tuple[Product, ...]:
        """The capacity of each direction, with its energy, on the terms of a delivery day."""
        rules = self.rules.on(day)
        own = self.on(day)
        pro_rata = own.activation == "pro-rata"
        limits = reserve_limits(rules)
        held, unsecured = (
            hours(own.duration if time is None else time)
            for time in (own.held_duration, own.unsecured_duration)
        )
        terms = ReserveTerms(
            own.rating_share, 60 * hours(own.ramp_time), held, hours(own.duration), unsecured
        )
        products = []
        for side in self.directions:
            stem = f"{self.name}_{side}"
            energy = Product(
                f"{stem}_energy",
                "activation",
                f"{stem}_energy_price",
                side,
                minutes=minutes(self.energy_period(day)),
                limits=limits._replace(floor=-own.energy_price_limit, cap=own.energy_price_limit),
                pay_as_bid=own.energy_pricing == "pay-as-bid" and not pro_rata,
                market=self.name,
                volume_column=f"{stem}_activated_mw",
                pro_rata=pro_rata,
                is_netted=own.netting,
                swings=own.swing and not pro_rata,
            )
            capacity = Product(
                f"{stem}_capacity",
                "capacity",
                f"{stem}_capacity_price",
                side,
                activation=energy,
                minutes=minutes(own.block),
                limits=limits,
                pay_as_bid=own.capacity_pricing == "pay-as-bid",
                terms=terms if rules.prequalification else None,
                market=self.name,
                volume_column=f"{stem}_demand_mw",
            )
            products.append(capacity)
        return tuple(products)

    def pricing(self) -> str:
        own = self.own
        label = self.label
        energy = f"{own.activation}, {own.energy_pricing}"
        return f"{label} capacity: {own.capacity_pricing}. {label} energy: {energy}."

    def why_absent(self) -> str | None:
        return (
            f'choose other rules, or set market.{self.name}_gate = "09:00"' if self.own.gate is None else None
        )

    def needs(self) -> Needs:
        required = self._required()
        sparse = self._each(*(name for name in ("demand_mw", "energy_price") if name not in required))
        sparse += Shortfall(rules=self.rules).optional_columns
        return Needs(self._each(*required), self._each("activated_mw"), sparse)

    def warnings(self, data: MarketData, steps: range) -> Iterator[str]:
        by_books = self._has_books and self.own.activation != "pro-rata"
        for side in self.directions:
            stem = f"{self.name}_{side}"
            activated_mw, price, demand_mw = (
                data.optional(f"{stem}_{name}", steps)
                for name in ("activated_mw", "energy_price", "demand_mw")
            )
            lacking = f"{stem}_{'activated_mw' if np.isnan(activated_mw).all() else 'energy_price'}"
            unpriced = np.isnan(activated_mw) | (np.isnan(price) & (activated_mw > 0) & (not by_books))
            if unpriced.any():
                yield (
                    f"{lacking} is missing {data.spell_some(steps, unpriced)}. There, {self.label} "
                    f"{side} is valued for its capacity alone: no energy is activated, paid or made up for."
                )
            if not self._has_books and (unknown := np.isnan(demand_mw)).any():
                yield (
                    f"{stem}_demand_mw is missing {data.spell_some(steps, unknown)}. There, every offer "
                    "that accepts the recorded price is taken, and none moves it."
                )

    def depth_mw(self, data: MarketData, steps: range) -> Mapping[Product, float]:
        return {
            product: LARGE_SHARE * typical(data.optional(product.volume_column, steps), UNRECORDED_DEMAND_MW)
            for product in self.products(data.calendar.day_of(steps.start))
        }

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        """Activation depends on no plant, so a day's is worked out at midnight and told step by step."""
        if (clock := self.on(day).gate) is None:
            return ()
        products = self.products(day)
        capacity = daily_gate(self.name, day, calendar.minute_before(day, clock), calendar, *products)
        midnight = capacity.steps.start * calendar.step_minutes
        energy = tuple(product.activation for product in products if product.activation)
        return [
            capacity,
            GateClosure(self.name, day, capacity.steps, energy, midnight, midnight, takes_orders=False),
        ]

    def publications(self, calendar: Calendar) -> dict[str, Publication]:
        return super().publications(calendar) | {
            column: AfterDelivery(calendar, delay)
            for name, delay in _DELAY_MINUTES.items()
            for column in self._each(name)
        }

    def clear(
        self, gate: GateClosure, bids: BidsByAgent, data: MarketData, earlier: Mapping[Product, Clearing]
    ) -> Sequence[Clearing]:
        if not gate.takes_orders:
            capacity = [earlier[product] for product in self.products(gate.day)]
            return activate(capacity, data, by_books=self._has_books)
        periods = Periods(data.calendar, gate.steps, gate.products[0].minutes)
        return self._award(
            [CapacityAuction(p, periods, bids, self._others(p, periods, data)) for p in gate.products],
            gate.day,
        )

    @property
    def _has_books(self) -> bool:
        """Whether the other providers' bids are recorded."""
        return False

    def _required(self) -> list[str]:
        return ["capacity_price", *["demand_mw"] * (self.own.activation == "pro-rata")]

    def _others(self, product: Product, periods: Periods, data: MarketData) -> OtherProviders:
        demand_mw = periods.mean(data.optional(product.volume_column, periods.steps))
        return at_price(demand_mw, periods.mean(data.recorded(product.price_column, periods.steps)))

    def _award(self, auctions: Sequence[CapacityAuction], day: date) -> Sequence[Clearing]:
        return [auction.cleared() for auction in auctions]

    @classmethod
    def _each(cls, *names: str) -> tuple[str, ...]:
        return tuple(f"{cls.name}_{direction}_{name}" for direction in cls.directions for name in names)
