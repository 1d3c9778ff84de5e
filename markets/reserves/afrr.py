"""aFRR: a reserve market that can also be sold as a band, and cleared against recorded bids."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from ...data.core.arrays import side_by_side
from ...data.core.books import DIRECTIONS, Book, Direction
from ...data.core.calendar import Calendar
from ...data.core.errors import InputError
from ...data.core.market_data import MarketData
from ...data.core.products import GateClosure, OrderLimits, Product
from ...data.core.publication import ByDay, Publication
from ...data.core.view import BOOK_ENERGY_PRICES, BOOKS
from ..clearing.clearing import Clearing
from ..orders.periods import Periods
from .band import clear_band
from .capacity import CapacityAuction, OtherProviders, procured_mw, reserve_limits
from .reserve_market import ReserveMarket
from .rules import AfrrRules


class Afrr(ReserveMarket):
    name = "afrr"
    label = "aFRR"
    Rules = AfrrRules

    def energy_period(self, day: date) -> timedelta:
        return super().energy_period(day) if self.on(day).energy_gate is None else timedelta(minutes=15)

    def products(self, day: date) -> tuple[Product, ...]:
        products = super().products(day)
        if self.own.ratio is None:
            return products
        # A band is rounded as a whole when it clears; rounding each side would break its ratio.
        return tuple(replace(p, ratio=self.own.ratio, limits=OrderLimits(floor=0)) for p in products)

    def problems(self, data: MarketData, steps: range) -> Iterator[str]:
        if self._has_books and self.own.ratio is not None:
            yield (
                "market.afrr_ratio cannot be used with data.afrr_bids, whose up and down bids are unpaired; "
                "choose rules without a ratio, or leave the bids out"
            )
        for direction in DIRECTIONS if self._has_books else ():
            step = steps.start
            try:
                while step < steps.stop:
                    step = _book(direction, step, data).steps.stop
            except InputError as error:
                yield from error.problems

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        gates = super().gates(day, calendar)
        has_energy_market = (
            self.on(day).energy_gate is not None and f"{self.name}_energy" in self.setup.traded
        )
        return gates[:1] if has_energy_market else gates

    def publications(self, calendar: Calendar) -> dict[str, Publication]:
        def energy_minute(day: date) -> int:
            has_own_gate = self.on(day).energy_gate is not None
            return calendar.end_minute(day) if has_own_gate else self.gates(day, calendar)[0].result_minute

        series = super().publications(calendar)
        if prices := series.get("afrr_up_capacity_price"):
            series |= {BOOKS: prices, BOOK_ENERGY_PRICES: ByDay(calendar, energy_minute)}
        return series

    @property
    def _has_books(self) -> bool:
        """The scenario's recorded bids belong to the market of this very name."""
        return self.setup.has_books and self.name == Afrr.name

    def _required(self) -> list[str]:
        if self._has_books:
            return ["activated_mw"]
        return super()._required() if self.own.ratio is None else ["capacity_price", "demand_mw"]

    def _others(self, product: Product, periods: Periods, data: MarketData) -> OtherProviders:
        if not self._has_books:
            return super()._others(product, periods, data)
        direction = "up" if product.acts("up") else "down"
        books = [_book(direction, step, data) for step in (periods.first_rows + periods.steps.start).tolist()]
        volume_mw = side_by_side([book.volume_mw for book in books])
        price = side_by_side([book.capacity_price for book in books])
        columns = product.volume_column, product.price_column
        published = (data.optional(column, periods.steps)[periods.first_rows] for column in columns)
        demand_mw = procured_mw(volume_mw, price, *published)
        return OtherProviders(
            demand_mw, volume_mw, price, side_by_side([book.energy_price for book in books])
        )

    def _award(self, auctions: Sequence[CapacityAuction], day: date) -> Sequence[Clearing]:
        if self.own.ratio is None:
            return super()._award(auctions, day)
        outcomes = clear_band(auctions, self.own.ratio, reserve_limits(self.rules.on(day)))
        return list(map(CapacityAuction.cleared, auctions, outcomes))


def _book(direction: Direction, step: int, data: MarketData) -> Book:
    if data.books is None or (book := data.books.at(step, direction)) is None:
        raise InputError(
            f"data.afrr_bids has no {direction} bid at {data.spell(step)}; add the missing orders, or change "
            "start and end"
        )
    return book
