"""The orders that meet at one gate, and what became of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import Product
from ..orders.bids import Bid
from ..settlement.trades import Trade

BidsByAgent = Mapping[str, Sequence[Bid]]


class Stack(NamedTuple):
    """The agents' bids in one market, side by side: a row per step and a column per bid."""

    columns: Mapping[str, slice]
    """Where each agent's bids lie. Agents without any are left out."""
    volume_mw: Floats
    price: Floats
    energy_price: Floats


def stack(bids: BidsByAgent, product: Product, steps: range) -> Stack:
    """Gather one product's bids. Sorting by name makes even the last digit independent of agent order."""
    chosen: list[Bid] = []
    columns: dict[str, slice] = {}
    for agent in sorted(bids):
        if own := [bid for bid in bids[agent] if bid.product == product and not bid.ties]:
            columns[agent] = slice(len(chosen), len(chosen) + len(own))
            chosen += own
    volume_mw, price, energy_price = np.zeros((3, len(steps), len(chosen)))
    for column, bid in enumerate(chosen):
        volume_mw[:, column] = bid.volume_mw
        price[:, column] = bid.price
        if bid.energy_price is not None:
            energy_price[:, column] = bid.energy_price
    return Stack(columns, volume_mw, price, energy_price)


class RankedBid(NamedTuple):
    """One order in a step's merit order."""

    agent: str | None
    """None for the other participants."""
    price: float
    offered_mw: float
    awarded_mw: float


class BlockAward(NamedTuple):
    """What became of one order of blocks."""

    bid: Bid
    shares: Floats
    """The share of each block that was accepted."""


@dataclass(frozen=True)
class Clearing:
    """One product's result at one gate.

    Arrays have a row per step. The tables `limit`, `offered_mw` and `awarded_mw` have a column per
    order: the agents' first, then the other participants'. Purchases of energy are negative.
    """

    product: Product
    steps: range
    price: Floats
    """The marginal price. It may be NaN only where no energy was activated."""
    volume_mw: Floats
    columns: Mapping[str, slice]
    """Where each agent's orders lie in the tables. Agents without any are left out."""
    limit: Floats
    offered_mw: Floats
    awarded_mw: Floats
    energy_price: Floats | None = None
    """For capacity, each order's price for activation. NaN stands for the recorded price."""
    blocks: Mapping[str, Sequence[BlockAward]] = field(default_factory=dict)
    """By agent. The sum of what was accepted of them is that agent's last order in the tables."""

    @property
    def average_price(self) -> Floats:
        """The mean price paid per unit."""
        return self._mean_price(slice(None))

    def awarded_to(self, agent: str) -> Floats:
        """An agent's net award in each step, in MW."""
        return self.awarded_mw[:, self.columns.get(agent, slice(0))].sum(axis=1)

    def paid_to(self, agent: str) -> Floats:
        """The price of an agent's award: the marginal one, or the mean of its own bids by volume."""
        own = self.columns.get(agent, slice(0))
        if self.product.kind != "activation" or self.product.pay_as_bid:
            return self._mean_price(own)
        # A swing can reach a bid beyond the price of the step's mean, and no bid is paid worse than it asks.
        sign = self.product.sign
        awarded_mw = self.awarded_mw[:, own]
        excess = np.fmax(sign * (self.limit[:, own] - self.price[:, None]), 0)
        return self.price + sign * (awarded_mw * excess).sum(axis=1) / np.maximum(
            awarded_mw.sum(axis=1), 1e-300
        )

    def trade_of(self, agent: str, market: str) -> Trade:
        blocks_mw = self.awarded_mw[:, self.columns[agent].stop - 1] if agent in self.blocks else None
        volume_mw = self.awarded_to(agent)
        return Trade(market, self.product, self.steps, volume_mw, self.paid_to(agent), self.price, blocks_mw)

    def merit_order(self, step: int) -> list[RankedBid]:
        """A step's orders as they are taken: sales from the cheapest, then purchases from the dearest.

        Down energy is bought by its providers, so it runs from the dearest too.
        """
        row = self.steps.index(step)
        owners = {n: agent for agent, own in self.columns.items() for n in range(own.start, own.stop)}
        tables = (self.limit[row].tolist(), self.offered_mw[row].tolist(), self.awarded_mw[row].tolist())
        bids = [RankedBid(owners.get(n), *order) for n, order in enumerate(zip(*tables, strict=True))]

        def rank(bid: RankedBid) -> tuple[bool, float]:
            buys = bid.offered_mw < 0 or self.product.sign < 0
            return buys, -bid.price if buys else bid.price

        return sorted((bid for bid in bids if bid.offered_mw), key=rank)

    def _mean_price(self, columns: slice) -> Floats:
        if not self.product.pay_as_bid:
            return self.price
        awarded_mw = self.awarded_mw[:, columns]
        total_mw = awarded_mw.sum(axis=1)
        weights = awarded_mw / np.where(total_mw > 0, total_mw, 1)[:, None]
        mean = (weights * np.where(awarded_mw > 0, self.limit[:, columns], 0)).sum(axis=1)
        return np.where(total_mw > 0, mean, self.price)
