"""Which blocks an auction accepts. They then join its other orders at any price, so all clear on one path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import Product
from ..orders.bids import Bid, any_price
from ..orders.block_bids import NO_PARENT
from .clearing import BidsByAgent, BlockAward, Clearing, Stack, stack

_NOISE = 1e-7
"""A surplus this close to zero, per hour, is a tie. Ties are accepted."""
_UNFILLED_MW = 1e-6
_SHARES_TRIED = 11
"""Where a block moves the price, it is tried at so many even shares from all of it down to its least."""


def clear_with_blocks(
    bids: BidsByAgent,
    product: Product,
    steps: range,
    clear: Callable[[Stack], Clearing],
    *,
    moves_price: bool,
) -> Clearing:
    """`clear` is the auction of the simple orders. `moves_price` says whether its price depends on them."""
    without = clear(stack(bids, product, steps))
    tied = [(agent, bid) for agent in sorted(bids) for bid in bids[agent] if bid.ties]
    if not tied:
        return without
    agents = [agent for agent, _ in tied]
    orders = [_with_limits(bid, without.price) for _, bid in tied]

    def cleared(shares: Sequence[Floats]) -> Clearing:
        awards: dict[str, list[BlockAward]] = {}
        for agent, order, own in zip(agents, orders, shares, strict=True):
            awards.setdefault(agent, []).append(BlockAward(order, own))
        joined = {agent: [*bids[agent], _at_any_price(own)] for agent, own in awards.items()}
        return replace(clear(stack({**bids, **joined}, product, steps)), blocks=awards)

    if moves_price:
        return _one_by_one(orders, cleared)
    return cleared([next(_choices(o, _surplus(o, without.price)), np.zeros(len(o.price))) for o in orders])


def _one_by_one(orders: Sequence[Bid], cleared: Callable[[Sequence[Floats]], Clearing]) -> Clearing:
    """Take the order with the largest surplus that leaves no accepted block at a loss, until none is left.

    Of its choices, the one that adds most welfare is taken: the mean of its surplus before and after.
    """
    shares = [np.zeros(len(order.price)) for order in orders]
    current = cleared(shares)
    while True:
        surplus = {n: _surplus(o, current.price) for n, o in enumerate(orders) if not shares[n].any()}
        choices = {n: own for n in surplus if (own := list(_choices(orders[n], surplus[n])))}
        for n in sorted(choices, key=lambda n: -_total(choices[n][0], surplus[n])):
            sound = []
            for choice in (part for whole in choices[n] for part in _curtailed(orders[n], whole)):
                if _is_sound(tried := cleared([*shares[:n], choice, *shares[n + 1 :]])):
                    sound.append(
                        (_total(choice, surplus[n] + _surplus(orders[n], tried.price)), choice, tried)
                    )
            if sound:
                _, shares[n], current = max(sound, key=lambda entry: entry[0])
                break
        else:
            return current


def _choices(order: Bid, surplus: Floats) -> Iterator[Floats]:
    """The sets of an order's blocks that do not lose, as shares of 0 or 1, by falling surplus."""
    assert order.ties
    kind, _, parents = order.ties
    if kind == "exclusive":
        for block in np.argsort(-surplus, kind="stable"):
            if surplus[block] >= -_NOISE:
                yield 1.0 * (np.arange(len(surplus)) == block)
    elif kind != "linked":
        if surplus.sum() >= -_NOISE:
            yield np.ones(len(surplus))
    else:
        worth = surplus.copy()
        for block in range(len(parents) - 1, 0, -1):
            worth[parents[block]] += max(worth[block], 0)
        taken = 1.0 * (worth >= -_NOISE)
        for block in range(1, len(parents)):
            taken[block] *= taken[parents[block]]
        # Should all of them move the price too far, the childless block with least surplus goes first.
        while taken.any():
            yield taken.copy()
            needed = {parents[block] for block in np.flatnonzero(taken)}
            taken[min(set(np.flatnonzero(taken)) - needed, key=lambda n: (surplus[n], n))] = 0


def _curtailed(order: Bid, whole: Floats) -> Iterator[Floats]:
    """A choice, and the smaller shares of it that all its blocks allow."""
    assert order.ties
    least = float(np.max(whole * order.ties.min_shares))
    for share in np.linspace(1, least, _SHARES_TRIED if least < 1 else 1):
        if share > 0:
            yield share * whole


def _is_sound(clearing: Clearing) -> bool:
    """Whether every accepted block finds its counterparty, and none loses."""
    for agent, awards in clearing.blocks.items():
        column = clearing.columns[agent].stop - 1
        if np.abs(clearing.awarded_mw[:, column] - clearing.offered_mw[:, column]).max() > _UNFILLED_MW:
            return False
        if any(_loses(award, clearing.price) for award in awards if award.shares.any()):
            return False
    return True


def _loses(award: BlockAward, price: Floats) -> bool:
    """A loop is judged as a whole, and a parent together with the blocks that hang on it."""
    assert award.bid.ties
    kind, _, parents = award.bid.ties
    worth = award.shares * np.where(award.shares > 0, _surplus(award.bid, price), 0)
    for block in range(len(parents) - 1, 0, -1):
        if parents[block] != NO_PARENT:
            worth[parents[block]] += worth[block]
    return bool((worth.sum() if kind == "loop" else worth.min()) < -_NOISE)


def _surplus(order: Bid, price: Floats) -> Floats:
    """Σ_t volume × (price − limit) for each block. One that needs a step without a price cannot be taken."""
    gain = np.where(order.volume_mw != 0, order.volume_mw * (price - order.price), 0).sum(axis=1)
    return np.where(np.isnan(gain), -np.inf, gain)


def _total(shares: Floats, surplus: Floats) -> float:
    return float(shares[shares > 0] @ surplus[shares > 0])


def _with_limits(order: Bid, price: Floats) -> Bid:
    """Any price is the floor or the cap, widened to a price that lies beyond them."""
    limits = order.product.limits
    return order._replace(price=order.price.clip(np.fmin(price, limits.floor), np.fmax(price, limits.cap)))


def _at_any_price(awards: Sequence[BlockAward]) -> Bid:
    volume_mw = np.sum([award.shares @ award.bid.volume_mw for award in awards], axis=0)
    return Bid(awards[0].bid.product, volume_mw, any_price(volume_mw))
