"""aFRR: capacity, up and down, and the energy that the operator activates from it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from math import inf

import numpy as np

from ...data.core.arrays import side_by_side, typical
from ...data.core.books import DIRECTIONS, Direction
from ...data.core.calendar import Calendar
from ...data.core.errors import InputError
from ...data.core.market_data import MarketData
from ...data.core.products import GateClosure, OrderLimits, Product, ReserveTerms
from ...data.core.publication import ByDay, Publication
from ...data.core.settings import hours, minutes
from ...data.core.view import BOOK_ENERGY_PRICES, BOOKS
from ..clearing.clearing import BidsByAgent, Clearing
from ..contracts.penalties import Shortfall, Undelivered
from ..energy.imbalance import prices_of_missed_activation
from ..market import LARGE_SHARE, Market, Needs, daily_gate
from ..orders.periods import Periods
from ..rules.rules import Rules
from ..settlement.ledger import Entry
from ..settlement.trades import Statement
from .activation import activate
from .band import clear_band
from .capacity import UNRECORDED_DEMAND_MW, CapacityAuction, Others, at_price, procured_mw, reserve_limits

_UNPAIRED_BIDS = (
    "market.afrr_ratio cannot be used with data.afrr_bids, whose up and down bids are not paired; "
    "choose rules without a ratio, or leave the bids out"
)


def afrr_products(rules: Rules) -> tuple[Product, ...]:
    """Upward and downward capacity, each with its energy."""
    energy_as_bid = rules.afrr_energy_pricing == "pay-as-bid" and rules.afrr_activation != "pro-rata"
    held, unsecured = (
        hours(rules.afrr_duration if own is None else own)
        for own in (rules.afrr_held_duration, rules.afrr_unsecured_duration)
    )
    terms = ReserveTerms(
        rules.afrr_rating_share, 60 * hours(rules.afrr_ramp_time), held, hours(rules.afrr_duration), unsecured
    )
    return tuple(
        Product(
            f"afrr_{side}_capacity",
            "capacity",
            f"afrr_{side}_capacity_price",
            side,
            activation=Product(
                f"afrr_{side}_energy",
                "activation",
                f"afrr_{side}_energy_price",
                side,
                minutes=15 if rules.afrr_energy_gate is not None else minutes(rules.afrr_block),
                limits=reserve_limits(rules)._replace(floor=-inf),
                pay_as_bid=energy_as_bid,
            ),
            minutes=minutes(rules.afrr_block),
            # A band is rounded as a whole when it clears; rounding each side would break its ratio.
            limits=reserve_limits(rules) if rules.afrr_ratio is None else OrderLimits(floor=0),
            pay_as_bid=rules.afrr_capacity_pricing == "pay-as-bid",
            terms=terms if rules.prequalification else None,
        )
        for side in DIRECTIONS
    )


class Afrr(Market):
    name = "afrr"
    announced = ("afrr_up_demand_mw", "afrr_down_demand_mw")

    def why_absent(self) -> str | None:
        return (
            'choose other rules, or set market.afrr_gate = "09:00"' if self.rules.afrr_gate is None else None
        )

    def needs(self) -> Needs:
        shares_demand = self.rules.afrr_activation == "pro-rata" or self.rules.afrr_ratio is not None
        if self.setup.has_books:
            required = ["activated_mw"]
        else:
            required = ["capacity_price", *["demand_mw"] * shares_demand]
        sparse = _both(*(name for name in ("demand_mw", "energy_price") if name not in required))
        return Needs(_both(*required), _both("activated_mw"), (*sparse, *Shortfall(self.rules).columns))

    def warnings(self, data: MarketData, steps: range) -> Iterator[str]:
        by_books = data.books is not None and self.rules.afrr_activation != "pro-rata"
        for side in DIRECTIONS:
            activated_mw, price, demand_mw = (
                data.optional(f"afrr_{side}_{name}", steps)
                for name in ("activated_mw", "energy_price", "demand_mw")
            )
            lacking = f"afrr_{side}_{'activated_mw' if np.isnan(activated_mw).all() else 'energy_price'}"
            if (
                unpriced := np.isnan(activated_mw) | (np.isnan(price) & (activated_mw > 0) & (not by_books))
            ).any():
                yield (
                    f"{lacking} is missing {data.spell_some(steps, unpriced)}. There, aFRR {side} is valued "
                    "for its capacity alone: no energy is activated, paid or made up for."
                )
            if data.books is None and (unknown := np.isnan(demand_mw)).any():
                yield (
                    f"afrr_{side}_demand_mw is missing {data.spell_some(steps, unknown)}. There, every offer "
                    "that accepts the recorded price is taken, and none moves it."
                )

    def depth_mw(self, data: MarketData, steps: range) -> Mapping[Product, float]:
        demands_mw = (data.optional(column, steps) for column in _both("demand_mw"))
        return {
            product: LARGE_SHARE * typical(demand_mw, UNRECORDED_DEMAND_MW)
            for product, demand_mw in zip(afrr_products(self.rules), demands_mw, strict=True)
        }

    def problems(self, data: MarketData, steps: range) -> Iterator[str]:
        if data.books is None:
            return
        if self.rules.afrr_ratio is not None:
            yield _UNPAIRED_BIDS
        for direction in DIRECTIONS:
            step = steps.start
            while step < steps.stop and (book := data.books.at(step, direction)):
                step = book.steps.stop
            if step < steps.stop:
                yield _no_bid(direction, step, data)

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        """Activation depends on no plant, so a day's is worked out at midnight and told step by step."""
        rules = self.rules.on(day)
        steps = calendar.steps_of(day)
        if rules.afrr_gate is None:
            return ()
        products = afrr_products(rules)
        midnight = steps.start * calendar.step_minutes
        capacity = daily_gate(
            self.name, day, calendar.minute_before(day, rules.afrr_gate), calendar, *products
        )
        if rules.afrr_energy_gate is not None and "afrr_energy" in self.setup.traded:
            return [capacity]
        energy = tuple(product.activation for product in products if product.activation)
        return [capacity, GateClosure(self.name, day, steps, energy, midnight, midnight, takes_orders=False)]

    def publications(self, calendar: Calendar) -> dict[str, Publication]:
        def energy_minute(day: date) -> int:
            has_own_gate = self.rules.on(day).afrr_energy_gate is not None
            return calendar.end_minute(day) if has_own_gate else self.gates(day, calendar)[0].result_minute

        if not (prices := super().publications(calendar)):
            return {}
        return prices | {
            BOOKS: prices["afrr_up_capacity_price"],
            BOOK_ENERGY_PRICES: ByDay(calendar, energy_minute),
        }

    def clear(
        self, gate: GateClosure, bids: BidsByAgent, data: MarketData, earlier: Mapping[Product, Clearing]
    ) -> Sequence[Clearing]:
        rules = self.rules.on(gate.day)
        if not gate.takes_orders:
            return activate([earlier[product] for product in afrr_products(rules)], rules, data)
        if rules.afrr_ratio is not None and data.books is not None:
            raise InputError(_UNPAIRED_BIDS)
        blocks = Periods(data.calendar, gate.steps, gate.products[0].minutes)
        auctions = [
            CapacityAuction(product, blocks, bids, _others(direction, blocks, data))
            for product, direction in zip(gate.products, DIRECTIONS, strict=True)
        ]
        outcomes = [None, None] if rules.afrr_ratio is None else clear_band(auctions, rules)
        return [auction.cleared(outcome) for auction, outcome in zip(auctions, outcomes, strict=True)]

    def settle(self, statement: Statement, data: MarketData) -> Iterator[Entry]:
        imbalance = prices_of_missed_activation(statement, self.rules, data)
        for trade in statement.trades_in(self.name):
            yield statement.payment(trade)
            if trade.product.is_reserve:
                yield Shortfall(self.rules).entry(trade, statement, data)
            else:
                yield Undelivered(self.rules).entry(trade, statement, *imbalance)


def _both(*names: str) -> tuple[str, ...]:
    return tuple(f"afrr_{direction}_{name}" for direction in DIRECTIONS for name in names)


def _others(direction: Direction, blocks: Periods, data: MarketData) -> Others:
    columns = f"afrr_{direction}_demand_mw", f"afrr_{direction}_capacity_price"
    if data.books is None:
        return at_price(
            blocks.mean(data.optional(columns[0], blocks.steps)),
            blocks.mean(data.recorded(columns[1], blocks.steps)),
        )
    books = []
    for step in (blocks.first_rows + blocks.steps.start).tolist():
        if (book := data.books.at(step, direction)) is None:
            raise InputError(_no_bid(direction, step, data))
        books.append(book)
    volume_mw = side_by_side([book.volume_mw for book in books])
    price = side_by_side([book.capacity_price for book in books])
    published = (data.optional(column, blocks.steps)[blocks.first_rows] for column in columns)
    demand_mw = procured_mw(volume_mw, price, *published)
    return Others(demand_mw, volume_mw, price, side_by_side([book.energy_price for book in books]))


def _no_bid(direction: Direction, step: int, data: MarketData) -> str:
    return (
        f"data.afrr_bids has no {direction} bid at {data.spell(step)}; add the missing orders, or change "
        "start and end"
    )
