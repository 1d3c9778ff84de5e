"""Checks block orders against the exchange's limits, and brings them into the form of bids."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.calendar import Calendar
from ...data.core.errors import InputError
from ...data.core.products import BlockLimits, GateClosure
from ..rules.rules import Rules
from .bids import Bid, BlockKind, Ties, any_price, energy_bid, numbers
from .orders import BlockOrder, ExclusiveGroup, LinkedOrder, LoopOrder, TiedOrder

NO_PARENT = -1
_Item = TypeVar("_Item")
_Members = list[tuple[BlockOrder, int]]


def block_limits(rules: Rules) -> BlockLimits | None:
    if not rules.block_orders:
        return None
    return BlockLimits(*(getattr(rules, key) for key in BlockLimits._fields))


def block_bids(order: TiedOrder, gate: GateClosure, calendar: Calendar, earlier: Sequence[Bid]) -> list[Bid]:
    """An order's bid, or none if it has no volume. `earlier` has the agent's other block bids at the gate."""
    if (limits := gate.products[0].block_limits) is None:
        raise InputError(
            "these rules have no block orders; send EnergyOrders, or set market.block_orders = true"
        )
    if bids := without_empty(_bid(order, gate, calendar, limits)):
        _check_counts([bid.ties for bid in (*earlier, *bids) if bid.ties], limits, gate.market)
    return bids


def without_empty(bid: Bid) -> list[Bid]:
    """Drop the blocks that have no volume, and with them those that need them. Nothing may be left."""
    assert bid.ties
    kind, min_shares, parents = bid.ties
    is_kept = np.count_nonzero(bid.volume_mw, axis=1) > 0
    if is_kept.all():
        return [bid]
    for block, parent in enumerate(parents):
        is_kept[block] &= parent == NO_PARENT or is_kept[parent]
    if kind == "loop" or not is_kept.any():
        return []
    kept = np.flatnonzero(is_kept).tolist()
    places = {NO_PARENT: NO_PARENT} | {block: place for place, block in enumerate(kept)}
    ties = Ties(kind, [min_shares[n] for n in kept], [places[parents[n]] for n in kept])
    return [Bid(bid.product, bid.volume_mw[kept], bid.price[kept], ties=ties)]


def _bid(order: TiedOrder, gate: GateClosure, calendar: Calendar, limits: BlockLimits) -> Bid:
    kind, members = _members(order)
    if not members:
        raise InputError("the group has no blocks; give it some, or leave it out")
    blocks, parents = zip(*members, strict=True)
    for block in blocks:
        if not isinstance(block, BlockOrder):
            raise InputError(
                f"{type(order).__name__} holds a {type(block).__name__}; only a BlockOrder can stand there"
            )
        if not (isinstance(block.min_share, int | float) and 0 <= block.min_share <= 1):
            raise InputError(f"min_share is {block.min_share!r:.60}; give a number from 0 to 1")
    steps = gate.steps
    volume_mw = np.array([numbers(block.volume_mw, "volume_mw", steps) for block in blocks])
    # NaN stands for any price until the side of each step is known.
    limit = np.full(volume_mw.shape, np.nan)
    for row, block in zip(limit, blocks, strict=True):
        if block.price is not None:
            row[:] = numbers(block.price, "price", steps, np.inf)
    product, volume_mw, limit, *_ = energy_bid(volume_mw, limit, gate.products[0], steps, calendar)
    _check_volumes(volume_mw, kind, limits)
    limit = np.where(np.isnan(limit), any_price(volume_mw), limit)
    return Bid(
        product, volume_mw, limit, ties=Ties(kind, [float(b.min_share) for b in blocks], list(parents))
    )


def _members(order: TiedOrder) -> tuple[BlockKind, _Members]:
    """An order's blocks, each with the place of its parent, which comes before it."""
    match order:
        case BlockOrder():
            return "block", [(order, NO_PARENT)]
        case LoopOrder():
            return "loop", [(order.purchase, NO_PARENT), (order.sale, NO_PARENT)]
        case ExclusiveGroup():
            return "exclusive", [(block, NO_PARENT) for block in _listed(order.blocks, "blocks")]
        case LinkedOrder():
            return "linked", _with_family([], order, NO_PARENT)


def _with_family(members: _Members, order: LinkedOrder | BlockOrder, parent: int) -> _Members:
    """Adds an order's first block to `members`, and then all that hang on it."""
    if not isinstance(order, LinkedOrder):
        return [*members, (order, parent)]
    place = len(members)
    members = [*members, (order.parent, parent)]
    for child in _listed(order.children, "children"):
        members = _with_family(members, child, place)
    return members


def _listed(values: Sequence[_Item], field: str) -> Sequence[_Item]:
    if not isinstance(values, Sequence):
        raise InputError(f"{field} must be a list, not {type(values).__name__}; put it in brackets")
    return values


def _check_volumes(volume_mw: Floats, kind: BlockKind, limits: BlockLimits) -> None:
    buys = volume_mw.min(axis=1) < 0
    sells = volume_mw.max(axis=1) > 0
    if kind == "loop" and (sells[0] or buys[1]):
        raise InputError("a loop's purchase may only buy (negative volume_mw), and its sale only sell")
    if (buys & sells).any() and not limits.mixed_blocks:
        raise InputError(
            "a block both buys and sells, which these rules do not allow; send a LoopOrder, or set "
            "market.mixed_blocks = true"
        )
    if (largest_mw := np.abs(volume_mw).max()) > limits.max_block_mw:
        raise InputError(
            f"a block has {largest_mw:g} MW, and the exchange takes {limits.max_block_mw:g}; split it, "
            "or set market.max_block_mw"
        )


def _check_counts(orders: Sequence[Ties], limits: BlockLimits, market: str) -> None:
    """The limits of one agent at one gate, up to the last of its `orders`."""
    kinds = Counter(ties.kind for ties in orders)
    last = orders[-1]
    for count, what, key in (
        (len(last.parents) * (last.kind == "exclusive"), "blocks in a group", "max_group_blocks"),
        (len(last.parents) * (last.kind == "linked"), "blocks in a linked order", "max_linked_blocks"),
        (kinds["exclusive"], "exclusive groups", "max_exclusive_groups"),
        (kinds["loop"], "loops", "max_loops"),
        (sum(len(t.parents) for t in orders if t.kind != "exclusive"), "blocks outside groups", "max_blocks"),
    ):
        if count > (most := getattr(limits, key)):
            if key == "max_loops" and market != "day_ahead":
                key = "max_intraday_loops"
            raise InputError(
                f"that makes {count} {what}, and the exchange takes {most}; send fewer, or set market.{key}"
            )
