"""The markets' side of a delivery day: the bids that came in, how they cleared, and the trades made."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from ...data.core.arrays import Floats, Ints
from ...data.core.products import GateClosure, Product
from ...data.core.series import MINUTE
from ...markets.clearing.clearing import BidsByAgent, Clearing
from ...markets.orders.bids import Bid, StepBid, Ties
from ...markets.settlement.trades import Trade
from ..setup.world import World


class TradingDay:
    """One delivery day, from its first gate to its settlement."""

    def __init__(self, world: World, day: date) -> None:
        self.day = day
        self.steps = world.data.calendar.steps_of(day)
        self.clearings: list[tuple[Clearing, Ints]] = []
        """Each with the instant at which the gate of each of its steps closed."""
        self.trades: dict[str, list[Trade]] = defaultdict(list)
        """By agent."""
        self._world = world
        self._held_mw: dict[str, dict[str, Floats]] = defaultdict(
            lambda: defaultdict(lambda: np.zeros(len(self.steps)))
        )
        self._latest: dict[Product, Clearing] = {}
        self._bids: list[tuple[GateClosure, BidsByAgent]] = []
        self._step_bids: list[tuple[GateClosure, str, Sequence[StepBid]]] = []

    def clear(
        self, gate: GateClosure, bids: BidsByAgent, closed_minutes: Ints | None = None
    ) -> tuple[list[Clearing], list[tuple[str, Trade]]]:
        """Run the auctions behind a gate. Returns them, and each trade with its agent.

        `closed_minutes` is given where each step had a gate of its own.
        """
        self._bids.append((gate, bids))
        market = self._world.timetable.markets[gate.market]
        clearings = list(market.clear(gate, bids, self._world.data, self._latest))
        trades = [(agent, c.trade_of(agent, gate.market)) for c in clearings for agent in c.columns]
        for agent, trade in trades:
            self.trades[agent].append(trade)
            self._held_mw[agent][trade.product.key][self._rows(trade.steps)] += trade.volume_mw
        self._latest.update((clearing.product, clearing) for clearing in clearings)
        minutes = np.full(len(gate.steps), gate.minute) if closed_minutes is None else closed_minutes
        closed_at = self._world.data.calendar.instant(0) + MINUTE * minutes
        # Fuel is bought at a posted price, so it has no auction to show.
        self.clearings += [(c, closed_at) for c in clearings if c.product.kind != "fuel"]
        return clearings, trades

    def sold_mw(self, agent: str, step: int) -> float:
        """An agent's net sale in one step, with the trades whose result is not yet out."""
        return self._held_mw[agent]["sold"].item(step - self.steps.start)

    def note_fill(self, gate: GateClosure, agent: str, bids: Sequence[StepBid], filled_mw: float) -> None:
        """Keep the orders of a gate for one step, which `close_steps` clears with the day's others."""
        self._step_bids.append((gate, agent, bids))
        self._held_mw[agent]["sold"][gate.steps.start - self.steps.start] += filled_mw

    def close_steps(self) -> None:
        """Clear the day's gates for single steps as one, for the ledger and the tables. This ends the day."""
        size = len(self.steps)
        for market in dict.fromkeys(gate.market for gate, *_ in self._step_bids):
            closed_minutes = np.zeros(size, np.int64)
            bids: dict[str, list[Bid]] = defaultdict(list)
            own = [entry for entry in self._step_bids if entry[0].market == market]
            for gate, agent, step_bids in own:
                closed_minutes[row := gate.steps.start - self.steps.start] = gate.minute
                while len(bids[agent]) < len(step_bids):
                    bids[agent].append(Bid(gate.products[0], np.zeros(size), np.zeros(size)))
                for whole_day, (_, volume_mw, price) in zip(bids[agent], step_bids, strict=False):
                    whole_day.volume_mw[row] = volume_mw
                    whole_day.price[row] = price
            self.clear(own[0][0]._replace(steps=self.steps), bids, closed_minutes)

    def held_mw(self, agent: str, steps: range) -> dict[str, Floats]:
        """An agent's trades by product key, those whose result is not yet out included."""
        rows = self._rows(steps)
        return {key: values[rows] for key, values in self._held_mw[agent].items()}

    def _rows(self, steps: range) -> slice:
        return slice(steps.start - self.steps.start, steps.stop - self.steps.start)

    def checkpoint(self) -> dict[str, Any]:
        """The bids as JSON data. Clearing is a pure function of them."""
        number_of = self._world.timetable.gates(self.day).index
        return {
            "gates": [
                [
                    number_of(gate),
                    {agent: [_to_lists(bid, gate) for bid in own] for agent, own in bids.items()},
                ]
                for gate, bids in self._bids
            ],
            "steps": [
                [number_of(gate), agent, [bid[1:] for bid in bids]] for gate, agent, bids in self._step_bids
            ],
        }

    def closed_gates(self, checkpoint: Any) -> Iterator[tuple[GateClosure, BidsByAgent]]:
        """The gates and bids that `checkpoint` gave."""
        gates = self._world.timetable.gates(self.day)
        for n, bids in checkpoint["gates"]:
            yield (
                gates[n],
                {agent: [_from_lists(bid, gates[n]) for bid in own] for agent, own in bids.items()},
            )

    def closed_steps(self, checkpoint: Any) -> Iterator[tuple[GateClosure, str, list[StepBid]]]:
        """The same for the gates of single steps."""
        gates = self._world.timetable.gates(self.day)
        for n, agent, bids in checkpoint["steps"]:
            yield gates[n], agent, [StepBid(gates[n].products[0], *bid) for bid in bids]


def _to_lists(bid: Bid, gate: GateClosure) -> list[Any]:
    arrays = (a.tolist() for a in bid[1:] if isinstance(a, np.ndarray))
    return [gate.products.index(bid.product), bid.ties and list(bid.ties), *arrays]


def _from_lists(lists: list[Any], gate: GateClosure) -> Bid:
    place, ties, *arrays = lists
    volume_mw, price, *rest = map(np.array, arrays)
    return Bid(gate.products[place], volume_mw, price, rest[0] if rest else None, ties and Ties(*ties))
