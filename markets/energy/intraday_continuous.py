"""Continuous intraday trading, with a gate in every step: on a price index, or on recorded quotes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.calendar import Calendar
from ...data.core.market_data import MarketData
from ...data.core.products import INDEX_PRICE, GateClosure, Product
from ...data.core.publication import AfterDelivery, Publication
from ...data.core.settings import minutes
from ..clearing.clearing import BidsByAgent, Clearing, Stack, stack
from ..clearing.merit_order import take_cheapest
from ..market import Needs, StepFiller
from ..orders.bids import Bid, Cut, StepBid
from ..orders.orders import Order
from ..rules.rules import Rules
from .audit.intraday import ContinuousCheck
from .base import EnergyMarket
from .intraday_auction import INTRADAY_DEPTH_MW, intraday_limits
from .rules import ContinuousRules

_SHORTEST_PRODUCT_MINUTES = 15
_ANY_PRICE = 1e12


@dataclass(frozen=True)
class Fill(Clearing):
    """One side of a gate. The record goes on showing a quote that was taken, so each fill says so."""

    taken: Mapping[tuple[int, float], tuple[float, int]] = field(default_factory=dict)
    """By step and price: the MW taken from that quote so far, and the minute of the last time."""


class IntradayContinuous(EnergyMarket):
    name = "intraday_continuous"
    label = "Continuous intraday"
    Rules = ContinuousRules
    Check = ContinuousCheck

    def needs(self) -> Needs:
        return Needs(sparse=() if self.setup.has_quotes else (INDEX_PRICE,))

    def can_run(self, columns: object) -> bool:
        return False  # Without an agent there is nothing to replay.

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        rules = self.rules.on(day)
        steps = calendar.steps_of(day)
        length = calendar.step_minutes
        products = (
            Product(
                self.name,
                "energy",
                INDEX_PRICE,
                limits=intraday_limits(rules),
                is_continuous=True,
                trading_cost=rules.intraday_spread_per_mwh / 2,
            ),
        )
        if self.setup.has_quotes:
            # Each gate is the last moment for one step, and trades all later ones too.
            lead = closing_minutes(rules, length)
            first = -(-(calendar.minute_before(day, rules.intraday_continuous_opens) + lead) // length)
            closings = (
                (range(max(n, steps.start), steps.stop), n * length - lead) for n in range(first, steps.stop)
            )
        else:
            lead = max(minutes(rules.intraday_index_opens), closing_minutes(rules, 0))
            closings = ((range(step, step + 1), step * length - lead) for step in steps)
        return [GateClosure(self.name, day, covered, products, at, at) for covered, at in closings]

    def depth_mw(self, data: MarketData, steps: range) -> Mapping[Product, float]:
        if data.quotes is not None and data.quotes.has_volumes:
            return {}
        return {
            self.gates(data.calendar.day_of(steps.start), data.calendar)[0].products[0]: INTRADAY_DEPTH_MW
        }

    def publications(self, calendar: Calendar) -> dict[str, Publication]:
        """A step's index is known once the window of its last quarter-hour has closed."""
        lead = minutes(self.rules.intraday_index_closes) + _SHORTEST_PRODUCT_MINUTES
        return {INDEX_PRICE: AfterDelivery(calendar, -lead)}

    def check(
        self, orders: Sequence[Order], gate: GateClosure, calendar: Calendar, cuts: list[Cut]
    ) -> tuple[Bid, ...]:
        bids = super().check(orders, gate, calendar, cuts)
        if not self.setup.has_quotes:
            return bids
        # A quote may be too small to fill an order at any price, so no other order may count on that one.
        return tuple(bid._replace(price=bid.price.clip(-_ANY_PRICE, _ANY_PRICE)) for bid in bids)

    def step_filler(self, data: MarketData) -> StepFiller | None:
        if data.quotes is not None:
            return None
        index = data.columns[INDEX_PRICE]
        half_spread = self.own.intraday_spread_per_mwh / 2

        def filled_mw(step: int, bids: Sequence[StepBid]) -> float:
            price = index.item(step)
            sold_mw = 0.0
            for _, volume_mw, limit in bids:
                if limit <= price - half_spread if volume_mw > 0 else limit >= price + half_spread:
                    sold_mw += volume_mw
            return sold_mw

        return filled_mw

    def clear(
        self, gate: GateClosure, bids: BidsByAgent, data: MarketData, earlier: Mapping[Product, Clearing]
    ) -> Sequence[Clearing]:
        if not any(bids.values()):
            return ()
        (product,) = gate.products
        fills = []
        own = stack(bids, product, gate.steps)
        quotes = None if data.quotes is None else data.quotes.latest(gate.minute, gate.steps)
        for sign, detail in ((1, "sell"), (-1, "buy")):
            orders = own._replace(volume_mw=np.where(np.sign(own.volume_mw) == sign, own.volume_mw, 0))
            if not orders.volume_mw.any():
                continue
            # Sales and purchases have a price each, and so a line each in the results.
            side = replace(product, detail=detail)
            if quotes is None or data.quotes is None:
                price = data.optional(INDEX_PRICE, gate.steps) - sign * product.trading_cost
                # A side that nobody asked for has no price to show.
                price = np.where(orders.volume_mw.any(axis=1), price, np.nan)
                fills.append(_fill(orders, sign, price, np.full(len(price), np.inf), side, gate.steps))
                continue
            last = earlier.get(side)
            taken = dict(last.taken) if isinstance(last, Fill) else {}
            price, depth_mw = quotes.side(sign)
            taken_mw = np.zeros(len(price))
            for row in np.flatnonzero(orders.volume_mw.any(axis=1)).tolist():
                quote = gate.steps[row], price.item(row)
                volume_mw, minute = taken.get(quote, (0.0, 0))
                if volume_mw and not data.quotes.has_gone(quote[0], sign, quote[1], minute, gate.minute):
                    taken_mw[row] = volume_mw
            fill = _fill(orders, sign, price, np.maximum(depth_mw - taken_mw, 0), side, gate.steps)
            for row in np.flatnonzero(fill.volume_mw).tolist():
                taken[gate.steps[row], price.item(row)] = taken_mw[row] + fill.volume_mw[row], gate.minute
            fills.append(replace(fill, taken=taken))
        return fills

    def problems(self, data: MarketData, steps: range) -> Iterator[str]:
        if self.rules.intraday_index_closes >= self.rules.intraday_index_opens:
            yield (
                "orders would be sent when the index is already known; "
                "make market.intraday_index_opens longer than market.intraday_index_closes"
            )
        if data.quotes is not None:
            if not data.quotes.covers(steps).any():
                yield (
                    "data.intraday_quotes has no product of these days; move start and end, or add their "
                    "quotes"
                )
            return
        if INDEX_PRICE not in data.columns:
            yield (
                f"the data has no {INDEX_PRICE}; add that column or data.intraday_quotes, "
                "or leave out the market intraday_continuous"
            )
        if isinstance(self.rules.publication.get(INDEX_PRICE), time):
            yield (
                f"orders at the index are sent without seeing it; give market.publication.{INDEX_PRICE} as "
                "a delay"
            )

    def warnings(self, data: MarketData, steps: range) -> Iterator[str]:
        source = INDEX_PRICE
        missing = np.isnan(data.optional(INDEX_PRICE, steps))
        if data.quotes is not None:
            source = "a quote"
            missing = ~data.quotes.covers(steps)
        if missing.any():
            first = data.calendar.day_of(steps[int(missing.argmax())])
            yield (
                f"{source} is missing in {missing.sum():,} step(s), first on {first}. "
                "A product without a price was not on offer, and is not traded."
            )


def closing_minutes(rules: Rules, otherwise: int) -> int:
    """How long before delivery continuous trading closes."""
    lead = rules.intraday_continuous_closes
    return otherwise if lead is None else minutes(lead)


def _fill(orders: Stack, sign: int, price: Floats, depth_mw: Floats, product: Product, steps: range) -> Fill:
    """The others take all orders of one side that accept `price`, the keenest first, up to `depth_mw`."""
    offered_mw = np.where(np.isnan(price)[:, None], 0, orders.volume_mw)
    awarded_mw = offered_mw * (sign * orders.price <= sign * price[:, None])
    volume_mw = np.abs(awarded_mw).sum(axis=1)
    # An order at any price is recorded at the floor or the cap, widened to the price.
    limits = product.limits
    column = price[:, None]
    limit = np.clip(orders.price, np.fmin(limits.floor, column), np.fmax(limits.cap, column))
    if (volume_mw > depth_mw).any():
        volume_mw = np.fmin(volume_mw, depth_mw)
        awarded_mw = sign * take_cheapest(sign * awarded_mw, sign * limit, volume_mw).awarded_mw
    return Fill(product, steps, price, volume_mw, orders.columns, limit, offered_mw, awarded_mw)
