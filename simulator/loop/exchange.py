"""The markets' side of a delivery day: the bids that came in, how they cleared, and the trades made."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import GateClosure, Product
from ...markets.clearing.clearing import BidsByAgent, Clearing
from ...markets.orders.bids import Bid, Ties
from ...markets.settlement.trades import Trade
from ..setup.world import World


class TradingDay:
    """One delivery day, from its first gate to its settlement."""

    def __init__(self, world: World, day: date) -> None:
        self.day = day
        self.steps = world.data.calendar.steps_of(day)
        self.clearings: list[tuple[dict[str, Any], Clearing]] = []
        """Each with the columns that name it in the results."""
        self.trades: dict[str, list[Trade]] = defaultdict(list)
        """By agent."""
        self._world = world
        self._held_mw: dict[str, dict[str, Floats]] = defaultdict(
            lambda: defaultdict(lambda: np.zeros(len(self.steps)))
        )
        self._latest: dict[Product, Clearing] = {}
        self._bids: list[tuple[GateClosure, BidsByAgent]] = []

    def clear(self, gate: GateClosure, bids: BidsByAgent) -> tuple[list[Clearing], list[tuple[str, Trade]]]:
        """Run the auctions behind a gate. Returns them, and each trade with its agent."""
        market = self._world.timetable.markets[gate.market]
        clearings = list(market.clear(gate, bids, self._world.data, self._latest))
        trades = [(agent, c.trade_of(agent, gate.market)) for c in clearings for agent in c.columns]
        for agent, trade in trades:
            self.trades[agent].append(trade)
            self._held_mw[agent][trade.product.key][self._rows(trade.steps)] += trade.volume_mw
        self._bids.append((gate, bids))
        self._latest.update((clearing.product, clearing) for clearing in clearings)
        # Fuel is bought at a posted price, so it has no auction to show.
        closed_at = self._world.data.calendar.instant(gate.minute)
        self.clearings += [
            ({"market": c.product.name, "detail": c.product.detail, "closed_at": closed_at}, c)
            for c in clearings
            if c.product.kind != "fuel"
        ]
        return clearings, trades

    def held_mw(self, agent: str, steps: range) -> dict[str, Floats]:
        """An agent's trades by product key, those whose result is not yet out included."""
        rows = self._rows(steps)
        return {key: values[rows] for key, values in self._held_mw[agent].items()}

    def _rows(self, steps: range) -> slice:
        return slice(steps.start - self.steps.start, steps.stop - self.steps.start)

    def checkpoint(self) -> list[Any]:
        """The bids as JSON data. Clearing is a pure function of them."""
        gates = self._world.timetable.gates(self.day)
        return [
            [gates.index(gate), {agent: [_to_lists(bid, gate) for bid in own] for agent, own in bids.items()}]
            for gate, bids in self._bids
        ]

    def closed_gates(self, checkpoint: list[Any]) -> list[tuple[GateClosure, BidsByAgent]]:
        """The gates and bids that `checkpoint` gave."""
        gates = self._world.timetable.gates(self.day)
        return [
            (gates[n], {agent: [_from_lists(bid, gates[n]) for bid in own] for agent, own in bids.items()})
            for n, bids in checkpoint
        ]


def _to_lists(bid: Bid, gate: GateClosure) -> list[Any]:
    arrays = (a.tolist() for a in bid[1:] if isinstance(a, np.ndarray))
    return [gate.products.index(bid.product), bid.ties and list(bid.ties), *arrays]


def _from_lists(lists: list[Any], gate: GateClosure) -> Bid:
    place, ties, *arrays = lists
    volume_mw, price, *rest = map(np.array, arrays)
    return Bid(gate.products[place], volume_mw, price, rest[0] if rest else None, ties and Ties(*ties))
