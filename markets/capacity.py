"""The reserve capacity auctions: aFRR up and down, and FCR."""

from typing import NamedTuple

import numpy as np

from ..data.arrays import Floats
from ..data.books import DIRECTIONS, Book, Direction
from ..data.errors import InputError
from ..data.market_data import MarketData
from .auction import Outcome, take_cheapest
from .band import clear_band
from .blocks import Blocks
from .clearing import BidsByAgent, Clearing, Stack, side_by_side, stack
from .recorded import recorded, recorded_or_nan, spell_step
from .requirements import rule_problems
from .rules import Rules

_SAME_PRICE = 1e-4
"""Published prices are rounded, so they match a bid only this closely."""


class _Others(NamedTuple):
    """The system's demand and the other participants' offers, with a row per block."""

    demand_mw: Floats
    volume_mw: Floats
    price: Floats
    energy_price: Floats


def clear_afrr(bids: BidsByAgent, steps: range, rules: Rules, data: MarketData) -> tuple[Clearing, Clearing]:
    """Clear a day's aFRR capacity: up, then down."""
    if problems := rule_problems(rules, has_books=data.books is not None):
        raise InputError(*problems)
    blocks = Blocks(data.calendar, steps, rules.afrr_block)
    markets = [f"afrr_{direction}_capacity" for direction in DIRECTIONS]
    own = [_by_block(stack(bids, market, steps), blocks) for market in markets]
    others = [_afrr_others(direction, blocks, data) for direction in DIRECTIONS]
    if rules.afrr_ratio is None:
        outcomes = [_auction(*side) for side in zip(own, others, strict=True)]
    else:
        demand_mw, price = [side.demand_mw for side in others], [side.price[:, 0] for side in others]
        outcomes = clear_band(own, demand_mw, price, rules)
    pay_as_bid = rules.afrr_capacity_pricing == "pay-as-bid"
    up, down = (_by_step(markets[n], own[n], others[n], outcomes[n], blocks, pay_as_bid) for n in range(2))
    return up, down


def clear_fcr(bids: BidsByAgent, steps: range, rules: Rules, data: MarketData) -> Clearing:
    """Clear a day's symmetric frequency response, pay-as-cleared."""
    blocks = Blocks(data.calendar, steps, rules.fcr_block)
    if "fcr_price" in data.columns or rules.fcr_price is None:
        price = blocks.mean(recorded(data, "fcr_price", steps))
    else:
        price = np.full(len(blocks.first_rows), rules.fcr_price, dtype=np.float64)
    own = _by_block(stack(bids, "fcr_capacity", steps), blocks)
    others = _at_price(np.full_like(price, rules.fcr_demand_mw), price)
    return _by_step("fcr_capacity", own, others, _auction(own, others), blocks, pay_as_bid=False)


def _auction(own: Stack, others: _Others) -> Outcome:
    volume_mw, limit = np.hstack([own.volume_mw, others.volume_mw]), np.hstack([own.price, others.price])
    price, awarded_mw = take_cheapest(volume_mw, limit, others.demand_mw)
    return Outcome(np.where(others.demand_mw > 0, price, others.price[:, 0]), awarded_mw)


def _afrr_others(direction: Direction, blocks: Blocks, data: MarketData) -> _Others:
    columns = f"afrr_{direction}_demand_mw", f"afrr_{direction}_capacity_price"
    if data.books is None:
        return _at_price(*(blocks.mean(recorded(data, column, blocks.steps)) for column in columns))
    books: list[Book] = []
    for step in (blocks.first_rows + blocks.steps.start).tolist():
        if (book := data.books.at(step, direction)) is None:
            when = spell_step(data, step)
            raise InputError(f"data.afrr_bids has no {direction} bid at {when}; add some, or change the days")
        books.append(book)
    volume_mw = side_by_side([book.volume_mw for book in books])
    price = side_by_side([book.capacity_price for book in books])
    published = (recorded_or_nan(data, column, blocks.steps)[blocks.first_rows] for column in columns)
    demand_mw = procured_mw(volume_mw, price, *published)
    return _Others(demand_mw, volume_mw, price, side_by_side([book.energy_price for book in books]))


def _at_price(demand_mw: Floats, price: Floats) -> _Others:
    demand_mw = np.maximum(demand_mw, 0)
    return _Others(demand_mw, demand_mw[:, None], price[:, None], np.full((len(price), 1), np.nan))


def procured_mw(volume_mw: Floats, price: Floats, demand_mw: Floats, marginal_price: Floats) -> Floats:
    """What the operator bought from a book: the demand, unless the published price says otherwise.

    Exchanges with neighbours and indivisible bids make the purchase differ from the demand. Where the
    demand would not end on the bids at the published price, it is moved to their end.
    """
    demand_mw = np.fmin(demand_mw, volume_mw.sum(axis=1))
    distance = price - marginal_price[:, None]
    cheaper_mw = (volume_mw * (distance < -_SAME_PRICE)).sum(axis=1)
    marginal_mw = (volume_mw * (np.abs(distance) <= _SAME_PRICE)).sum(axis=1)
    ends_there = (cheaper_mw + 1e-6 < demand_mw) & (demand_mw <= cheaper_mw + marginal_mw)
    return np.where(ends_there | (marginal_mw == 0), demand_mw, cheaper_mw + marginal_mw)


def _by_block(own: Stack, blocks: Blocks) -> Stack:
    rows = blocks.first_rows
    return Stack(own.columns, own.volume_mw[rows], own.price[rows], own.energy_price[rows])


def _by_step(
    market: str, own: Stack, others: _Others, outcome: Outcome, blocks: Blocks, pay_as_bid: bool
) -> Clearing:
    rows = blocks.of_step
    return Clearing(
        market,
        blocks.steps,
        outcome.price[rows],
        others.demand_mw[rows],
        own.columns,
        limit=np.hstack([own.price, others.price])[rows],
        offered_mw=np.hstack([own.volume_mw, others.volume_mw])[rows],
        awarded_mw=outcome.awarded_mw[rows],
        pay_as_bid=pay_as_bid,
        energy_price=np.hstack([own.energy_price, others.energy_price])[rows],
    )
