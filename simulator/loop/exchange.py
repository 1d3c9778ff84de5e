"""The markets' side of a delivery day: the bids that came in and how they cleared."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from ...markets.activation import activate
from ...markets.bids import Bid
from ...markets.capacity import clear_afrr, clear_fcr
from ...markets.clearing import BidsByAgent, Clearing
from ...markets.day_ahead import clear_day_ahead
from ...markets.rules import Market
from .world import World


class TradingDay:
    """One delivery day, from its first gate to its settlement."""

    def __init__(self, world: World, day: date) -> None:
        self.day = day
        self.steps = world.data.calendar.steps_of(day)
        self.clearings: dict[str, Clearing] = {}
        self._world = world
        self._bids: dict[Market, BidsByAgent] = {}

    def clear(self, market: Market, bids: BidsByAgent) -> tuple[Clearing, ...]:
        """Run the auctions behind one gate."""
        world, rules = self._world, self._world.scenario.market
        if market == "afrr":
            clearings = clear_afrr(bids, self.steps, rules, world.data)
        elif market == "fcr":
            clearings = (clear_fcr(bids, self.steps, rules, world.data),)
        else:
            clearings = (clear_day_ahead(bids, self.steps, rules, world.data, rules.day_ahead, world.curves),)
        self._bids[market] = bids
        self.clearings.update((clearing.market, clearing) for clearing in clearings)
        return clearings

    def activate(self) -> None:
        """Work out the day's aFRR calls. They depend on no plant; agents hear of them step by step."""
        if up := self.clearings.get("afrr_up_capacity"):
            down, world = self.clearings["afrr_down_capacity"], self._world
            for clearing in activate(up, down, world.scenario.market, world.data):
                self.clearings[clearing.market] = clearing

    def checkpoint(self) -> dict[str, Any]:
        """The bids as JSON data. Clearing is a pure function of them."""
        return {
            market: {agent: [_to_lists(bid) for bid in own] for agent, own in bids.items()}
            for market, bids in self._bids.items()
        }

    def restore(self, checkpoint: Mapping[Market, Any]) -> None:
        for market, bids in checkpoint.items():
            self.clear(market, {agent: [_from_lists(bid) for bid in own] for agent, own in bids.items()})


def _to_lists(bid: Bid) -> list[Any]:
    return [bid.market, *(values.tolist() for values in bid[1:] if isinstance(values, np.ndarray))]


def _from_lists(lists: list[Any]) -> Bid:
    return Bid(lists[0], *map(np.array, lists[1:]))
