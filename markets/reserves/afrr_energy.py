"""The aFRR energy market: a gate before each step, open to providers with or without capacity."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from ...data.core.calendar import Calendar
from ...data.core.market_data import MarketData
from ...data.core.products import GateClosure, Product
from ...data.core.publication import Publication
from ...data.core.settings import minutes
from ..clearing.clearing import BidsByAgent, Clearing, Stack, stack
from ..market import Market, Needs
from .activation import activate
from .afrr import Afrr


class AfrrEnergy(Market):
    """Where no agent lists it, the energy prices of the capacity offers stand as the bids."""

    name = "afrr_energy"
    label = "aFRR energy"
    reserve_kind = "capacity"
    requires = (Afrr.name,)

    @classmethod
    def items(cls) -> Mapping[str, str]:
        return {}

    @cached_property
    def _afrr(self) -> Afrr:
        return Afrr(self.rules, self.setup)

    def why_absent(self) -> str | None:
        has_gate = any(rules.afrr_energy_gate is not None for rules in self.rules.during(date.min, date.max))
        if has_gate and self.rules.afrr_gate is not None and self.rules.afrr_activation == "merit-order":
            return None
        return 'it needs a merit order with market.afrr_energy_gate, as in "germany-2024"'

    def needs(self) -> Needs:
        return Needs()

    def can_run(self, columns: object) -> bool:
        return False

    def problems(self, data: MarketData, steps: range) -> Iterator[str]:
        calendar = data.calendar
        firsts = {day: gates[0] for day in calendar.days_of(steps) if (gates := self.gates(day, calendar))}
        if not firsts:
            yield "on these days aFRR energy had no gate of its own; leave out the market afrr_energy"
        elif any(
            self._afrr.gates(day, calendar)[0].result_minute > gate.minute for day, gate in firsts.items()
        ):
            yield "market.afrr_energy_gate falls before the result of market.afrr_gate; move one of them"

    def publications(self, calendar: Calendar) -> dict[str, Publication]:
        return {}

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        if (lead := self._afrr.on(day).energy_gate) is None:
            return ()
        products = tuple(product.activation for product in self._afrr.products(day) if product.activation)
        closings = ((step, step * calendar.step_minutes - minutes(lead)) for step in calendar.steps_of(day))
        return [GateClosure(self.name, day, range(step, step + 1), products, at, at) for step, at in closings]

    def clear(
        self, gate: GateClosure, bids: BidsByAgent, data: MarketData, earlier: Mapping[Product, Clearing]
    ) -> Sequence[Clearing]:
        capacity = {clearing.product.activation: clearing for clearing in earlier.values()}
        offers = [_offers(capacity[p], stack(bids, p, gate.steps), gate.steps) for p in gate.products]
        return activate(offers, data, by_books=self.setup.has_books)


def _offers(capacity: Clearing, bids: Stack, steps: range) -> Clearing:
    """A step's capacity awards, with each agent's energy bids in place of as much of its own."""
    assert capacity.energy_price is not None
    row = steps.start - capacity.steps.start
    held_mw = capacity.awarded_mw[row]
    standing_price = capacity.energy_price[row]
    columns = {}
    volumes_mw = []
    prices = []
    for agent in sorted({*capacity.columns, *bids.columns}):
        old = capacity.columns.get(agent, slice(0))
        new = bids.columns.get(agent, slice(0))
        left = max(1 - bids.volume_mw[0, new].sum() / max(held_mw[old].sum(), 1e-12), 0)
        first = len(volumes_mw)
        volumes_mw += [*left * held_mw[old], *bids.volume_mw[0, new]]
        prices += [*standing_price[old], *bids.price[0, new]]
        columns[agent] = slice(first, len(volumes_mw))
    others = slice(max((own.stop for own in capacity.columns.values()), default=0), None)
    awarded_mw = np.append(volumes_mw, held_mw[others])[None]
    price = np.append(prices, standing_price[others])[None]
    return replace(capacity, steps=steps, columns=columns, awarded_mw=awarded_mw, energy_price=price)
