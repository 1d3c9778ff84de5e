"""What an agent trades, what it holds, and which gates are still open."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from ...data.core.arrays import Bools, Floats
from ...data.core.products import REFERENCE_PRICE, GateClosure, Limit, Product, parts_of
from ...data.core.settings import minutes
from ...data.core.view import MarketView
from ...markets.energy.intraday_continuous import closing_minutes
from ...markets.market import Setup
from ...markets.orders.prequalification import DatedLimits
from ...markets.timetable import Timetable
from ..strategy import Context


class Holdings:
    """Goes by the products and gates of the agent's markets, and names none of them."""

    def __init__(self, context: Context) -> None:
        self.context = context
        view = context.view
        portfolio = context.portfolio
        self.calendar = view.calendar
        self.timetable = Timetable.of(
            context.markets, context.rules, self.calendar, Setup(view.has_books, view.has_quotes)
        )
        providers = {"activation": (), **{kind: portfolio.giving(kind) for kind in ("capacity", "response")}}
        every = [
            p
            for p in self.timetable.products(view.now.date())
            if providers.get(p.kind, True) and _is_priced(p, view)
        ]
        self.products = tuple(dict.fromkeys(every))
        """Those that its assets can give."""
        self.reserves = tuple(sorted((p for p in self.products if p.is_reserve), key=lambda p: p.kind))
        self.parts = parts_of(self.reserves)
        """The columns of a schedule's `parts_mw`."""
        self.activated = [product for product in self.reserves if product.activation]
        """The capacity products."""
        energy = [product for product in every if product.kind == "energy"]
        self.has_energy_blocks = any(product.minutes > self.calendar.step_minutes for product in energy)
        self._limits = DatedLimits(
            lambda day: [p for p in self.timetable.products_on(day) if p in self.products],
            context.rules,
            portfolio,
        )
        self.trades_intraday = any(product.price_column != REFERENCE_PRICE for product in energy)
        self.continuous = next((product for product in energy if product.is_continuous), None)
        self.lead_minutes = closing_minutes(context.rules, self.calendar.step_minutes)
        """How long before delivery a step can last be traded continuously."""
        if not view.has_quotes:
            self.lead_minutes = max(minutes(context.rules.intraday_index_opens), self.lead_minutes)
        self.closed_steps = 1 + -(-self.lead_minutes // self.calendar.step_minutes)
        """With continuous trading, the steps from now to the end of the first that can still be traded."""
        self.fees = portfolio.fees
        guaranteed = portfolio.guaranteed if self.holds("capacity") else ()
        self.free_stores = [s for s in portfolio.stores if not (s.min_power_mw or s in guaranteed)]
        """The stores whose envelope says all that they can do. The others keep to the GRM's plan."""
        outages = {asset.name: asset.planned_outages(self.calendar) for asset in portfolio.assets}
        self._is_out = {name: is_out for name, is_out in outages.items() if is_out is not None}

    def in_service(self, steps: range) -> dict[str, Floats]:
        """For each battery with planned outages: 1 in the steps in which it can run, and else 0."""
        return {name: 1.0 - is_out[steps.start : steps.stop] for name, is_out in self._is_out.items()}

    def limits(self, day: date) -> tuple[Limit, ...]:
        """What the reserve that it sells for a day must keep to."""
        return self._limits.on(day)

    def holds(self, kind: str) -> bool:
        return any(product.kind == kind for product in self.reserves)

    def gates(self, day: date) -> list[GateClosure]:
        """A delivery day's auctions."""
        return self.timetable.order_gates(day)[0]

    def terms(self, product: Product, steps: range) -> Product:
        """A product with its length and limits on the first day of `steps`."""
        gates = self.gates(self.calendar.day_of(steps.start))
        return next((own for gate in gates for own in gate.products if own == product), product)

    def open_gates(self, steps: range) -> Iterator[GateClosure]:
        return self.timetable.open_gates(steps, self.context.view.minute)

    def is_open(self, product: Product, steps: range) -> Bools:
        """Whether a gate can still change the position that `product` adds to, in each step."""
        is_open = np.zeros(len(steps), dtype=bool)
        for gate in self.open_gates(steps):
            if any(own == product or own.kind == product.kind == "energy" for own in gate.products):
                is_open |= self.covered(gate, steps)
        return is_open

    def held_mw(self, product: Product, steps: range) -> Floats:
        position = self.context.position
        others_mw = position.sold_mw if product.kind == "energy" else position.gas_mw
        held_mw = position.reserves_mw[product.key] if product.is_reserve else others_mw
        return held_mw[steps.start : steps.stop]

    def reserve_mw(self, side: str, steps: range) -> Floats:
        """The headroom that its awards need on one side."""
        return sum((self.held_mw(p, steps) for p in self.reserves if p.acts(side)), np.zeros(len(steps)))

    @staticmethod
    def covered(gate: GateClosure, steps: range) -> Bools:
        """Whether a gate covers each of `steps`."""
        index = np.arange(steps.start, steps.stop)
        return (gate.steps.start <= index) & (index < gate.steps.stop)


def _is_priced(product: Product, view: MarketView) -> bool:
    """A service whose price the data lacks is not on offer."""
    return (
        product.kind != "response" or product.fixed_price is not None or product.price_column in view.columns
    )
