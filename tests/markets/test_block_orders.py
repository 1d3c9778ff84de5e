"""Blocks, linked and loop orders and exclusive groups: their checks, their room and their acceptance."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vppsim import InputError
from vppsim.markets import BlockOrder, EnergyOrder, ExclusiveGroup, LinkedOrder, LoopOrder
from vppsim.markets.energy.participants import PriceImpact, RecordedCurves
from vppsim.markets.orders.prequalification import Prequalification

PRICES = [20, 40, 60, 80] + [50] * 20


def block(volumes_mw, price=None, min_share=1):
    """A block in the day's first hours."""
    return BlockOrder(np.pad(np.array(volumes_mw, float), (0, 24 - len(volumes_mw))), price, min_share)


def shares(market, *orders, model=None, curves=None):
    return [award.shares.tolist() for award in market.day_ahead(model, curves, a=orders).blocks["a"]]


@pytest.mark.parametrize(
    ("order", "accepted"),
    [
        (block([1, 1, 1, 1], 50), [1]),
        (block([1, 1, 1, 1], 50.01), [0]),
        (block([3, 0, 0, 1], 36), [0]),  # (3 × 20 + 80) ÷ 4 = 35
        (block([-3, 0, 0, -1], 36), [1]),
        (LoopOrder(block([-1], 10), block([0, 0, 0, 1], 70)), [1, 1]),  # −10 + 10
        (LoopOrder(block([-1], 10), block([0, 0, 0, 1], 71)), [0, 0]),
        (LinkedOrder(block([1], 30), [block([0, 0, 1], 45), block([0, 1], 41)]), [1, 1, 0]),  # −10 + 15
        (LinkedOrder(block([1], 40), [block([0, 0, 1], 45)]), [0, 0]),
        (LinkedOrder(block([1], 0), [LinkedOrder(block([0, 1], 50), [block([0, 0, 1], 55)])]), [1, 0, 0]),
        (ExclusiveGroup([block([0, 0, 0, 1], 50), block([0, 0, 4], 50), block([9], 50)]), [0, 1, 0]),
        (ExclusiveGroup([block([0, -1]), block([-1]), block([0, 0, -1])]), [0, 1, 0]),
        (ExclusiveGroup([block([1], 21), block([0, 1], 41)]), [0, 0]),
        (ExclusiveGroup([block([1], 21), block([0, 1], 40)]), [0, 1]),  # A tie
        (LinkedOrder(block([1], 30), [block([0, 0, 1], 50)]), [1, 1]),  # −10 + 10
    ],
)
def test_acceptance_at_recorded_prices(day, order, accepted):
    assert shares(day(day_ahead_price=PRICES), order) == [accepted]


def test_a_block_is_paid_each_steps_price_beside_the_other_orders(day):
    market = day(day_ahead_price=PRICES)
    lines = market.settle([block([2, 0, 0, 2], 45), EnergyOrder(1, 70)], np.pad([2.0, 0, 0, 3], (0, 20)))
    assert lines.amount.sum() / 1e4 == 2 * 20 + 3 * 80


def test_a_block_that_would_push_the_price_below_its_limit_is_rejected_or_curtailed(day):
    """10 MW would take the price from 50 to 40. At 6 MW it is 44."""
    impact = PriceImpact(slope_per_mw=1)
    assert shares(day(), block([10], 44), model=impact) == [[0]]
    assert shares(day(), block([10], 44, min_share=0.7), model=impact) == [[0]]
    assert shares(day(), block([10], 44, min_share=0), model=impact) == [[pytest.approx(0.6)]]


def test_a_child_carries_its_parent_only_while_it_gains_enough_at_the_moved_price(day):
    """Each MW takes its hour from 50 to 49. The parent then loses 4, and the child gains 9 or 3."""
    for limit, accepted in ((40, [1, 1]), (46, [0, 0])):
        order = LinkedOrder(block([1], 53), [block([0, 1], limit)])
        assert shares(day(), order, model=PriceImpact(slope_per_mw=1)) == [accepted]


def test_a_group_yields_the_block_that_adds_most_welfare(day):
    """At a limit of 30, 18 MW add 18 × (20 − 9) = 198, and 8 MW at 20 add 8 × (30 − 4) = 208."""
    group = ExclusiveGroup([block([18], 30), block([8], 20)])
    assert shares(day(), group, model=PriceImpact(slope_per_mw=1)) == [[0, 1]]


def test_a_block_needs_a_counterparty_for_all_of_it(day):
    market = day()
    curves = market.curves(("buy", 5, 90), ("sell", 20, 60))
    assert shares(market, block([6]), block([0, 4]), model=RecordedCurves(), curves=curves) == [[0], [1]]


def test_a_block_is_rejected_where_one_of_its_steps_is_not_on_offer(day):
    market = day(intraday_auction_1_price=[np.nan] + [50] * 23)
    gate, group = market.gates("intraday_auction")[0], ExclusiveGroup([block([5, 5]), block([0, 1])])
    bids = market.bids("intraday_auction", {"a": [group]})
    (clearing,) = market.market("intraday_auction").clear(gate, bids, market.data, {})
    assert clearing.awarded_to("a")[:3].tolist() == [0, 1, 0]


def test_blocks_take_the_products_length_and_lots(day):
    market = day(step_minutes=15, rules={"day_ahead_block": "1h", "volume_step_mw": 0.1})
    order = ExclusiveGroup([BlockOrder(np.eye(96)[0] * 1.3), BlockOrder(0.01)])
    (bid,) = market.bids("day_ahead", {"a": [order]})["a"]
    assert bid.volume_mw[:, :5].tolist() == [[0.3, 0.3, 0.3, 0.3, 0]]


@pytest.mark.parametrize(
    ("orders", "rules", "message"),
    [
        ([block([1])], {"block_orders": False}, "no block orders.*market.block_orders"),
        ([block([1, -1])], {}, "both buys and sells.*mixed_blocks"),
        ([block([901])], {}, "901 MW.*max_block_mw"),
        ([block([1])] * 3, {"max_blocks": 2}, "order 3 .*3 blocks outside groups"),
        ([LoopOrder(block([-1]), block([1]))] * 4, {}, "order 4 .*4 loops, and the exchange takes 3"),
        ([ExclusiveGroup([block([1])] * 25)], {}, "25 blocks in a group"),
        ([ExclusiveGroup([block([1])])] * 6, {}, "6 exclusive groups"),
        ([LinkedOrder(block([1]), [block([1])] * 7)], {}, "8 blocks in a linked order"),
        ([LoopOrder(block([1]), block([-1]))], {}, "purchase may only buy"),
        ([ExclusiveGroup([LinkedOrder(block([1]), [])])], {}, "only a BlockOrder"),
        ([ExclusiveGroup([])], {}, "no blocks"),
        ([LinkedOrder(block([1]), block([1]))], {}, "children must be a list"),
        ([block([1], min_share=1.5)], {}, "min_share is 1.5"),
        ([EnergyOrder(1), block([1], np.nan)], {}, "order 2 .*price is nan"),
        ([BlockOrder(np.ones(3))], {}, "has 3 values"),
    ],
)
def test_what_the_exchange_would_not_take_is_refused(day, orders, rules, message):
    with pytest.raises(InputError, match=message):
        day(rules=rules).bids("day_ahead", {"a": orders})


@pytest.mark.parametrize("name", ["intraday_continuous", "afrr"])
def test_only_auctions_of_energy_take_blocks(day, name):
    with pytest.raises(InputError, match="not BlockOrder"):
        day().bids(name, {"a": [BlockOrder(1)]})


def test_a_mixed_block_is_judged_by_its_surplus(day):
    market = day(day_ahead_price=PRICES, rules={"mixed_blocks": True})
    assert shares(market, block([-2, 0, 0, 1], 0), block([-2, 1, 0, 0], 1)) == [[1], [1]]
    assert shares(market, block([-2, 1, 0, 0], 0), block([0, -2, 1, 0], 0)) == [[1], [0]]


def admitted(market, orders, held_mw=0.0):
    """For a plant that can take and give 5 MW."""
    gate, cuts = market.gates("day_ahead")[0], []
    bids = market.bids("day_ahead", {"a": orders})["a"]
    return Prequalification((), (-5, 5), market.calendar).admit(bids, gate, {"sold": held_mw}, cuts), cuts


def test_the_blocks_of_a_group_share_their_room_and_others_do_not(day):
    orders = [ExclusiveGroup([block([3]), block([3, 9])]), block([3, 0, 1]), EnergyOrder(1, 30)]
    (_, group, alone), cuts = admitted(day(), orders)
    assert group.volume_mw[:, :2].tolist() == [[3, 0], [3, 4]]
    assert alone.volume_mw[0, :3].tolist() == [1, 0, 1]
    assert [cut.volume_mw for cut in cuts] == [5, 2]


def test_a_block_without_room_takes_its_children_and_its_loop_with_it(day):
    linked = LinkedOrder(block([-1]), [LinkedOrder(block([1]), [block([-1])]), block([-2])])
    (kept,), _ = admitted(day(), [linked, LoopOrder(block([-1]), block([1]))], held_mw=5.0)
    assert (kept.volume_mw[:, 0].tolist(), kept.ties.parents) == ([-1, -2], [-1, 0])


def blocks(signs=(-1, 1)):
    return st.builds(
        lambda sign, volumes, price, share: block(sign * np.array(volumes), price, share),
        st.sampled_from(signs),
        st.lists(st.integers(0, 6), min_size=4, max_size=4).filter(any),
        st.none() | st.integers(10, 90),
        st.sampled_from([1, 1, 0.5, 0]),
    )


def few(items):
    return st.lists(items, min_size=1, max_size=2)


ORDERS = st.lists(
    blocks()
    | st.builds(LoopOrder, blocks([-1]), blocks([1]))
    | st.builds(ExclusiveGroup, st.lists(blocks(), min_size=1, max_size=4))
    | st.builds(LinkedOrder, blocks(), few(blocks() | st.builds(LinkedOrder, blocks(), few(blocks())))),
    min_size=1,
    max_size=3,
)
HOURS = st.lists(st.integers(0, 100), min_size=4, max_size=4)


def surplus(order, price):
    limit = order.price if order.price is not None else np.where(order.volume_mw < 0, 4_000, -500)
    return order.volume_mw @ (price - limit)


def judged(order, given, price, most=1):
    """An order's surplus and volume for shares read from `given`. It asserts every rule of acceptance."""
    if isinstance(order, BlockOrder | LinkedOrder):
        own, share = getattr(order, "parent", order), next(given)
        assert share == 0 or own.min_share - 1e-9 <= share <= most
        parts = [judged(child, given, price, share) for child in getattr(order, "children", ())]
        parts.append((share * surplus(own, price), share * own.volume_mw))
    else:
        members = order.blocks if isinstance(order, ExclusiveGroup) else (order.purchase, order.sale)
        own = [next(given) for _ in members]
        assert np.count_nonzero(own) <= 1 if isinstance(order, ExclusiveGroup) else own[0] == own[1]
        assert all(s == 0 or s >= b.min_share - 1e-9 for s, b in zip(own, members, strict=True))
        parts = [(s * surplus(b, price), s * b.volume_mw) for s, b in zip(own, members, strict=True)]
    gain, volume_mw = map(sum, zip(*parts, strict=True))
    assert gain >= -1e-6
    return gain, volume_mw


@settings(max_examples=120, deadline=None)
@given(ORDERS, ORDERS, HOURS, st.sampled_from([0, 0.5, 3, "curves"]))
def test_no_loss_no_child_without_its_parent_and_one_block_of_a_group(day, first, second, prices, slope):
    market, orders = day(day_ahead_price=prices), {"a": first, "b": second}
    if slope == "curves":
        curves = market.curves(*((side, 4, price) for price in prices for side in ("buy", "sell")))
        clearing = market.day_ahead(RecordedCurves(), curves, **orders)
    else:
        clearing = market.day_ahead(PriceImpact(slope_per_mw=slope), **orders)
    for agent, own in orders.items():
        awards = zip(own, clearing.blocks[agent], strict=True)
        volume_mw = sum(judged(order, iter(award.shares), clearing.price)[1] for order, award in awards)
        assert clearing.awarded_to(agent) == pytest.approx(volume_mw, abs=1e-6)
    assert clearing.awarded_mw.sum(axis=1) == pytest.approx(0, abs=1e-6)


@settings(max_examples=60, deadline=None)
@given(ORDERS, HOURS)
def test_at_a_recorded_price_no_other_choice_has_more_surplus(day, orders, prices):
    clearing = day(day_ahead_price=prices).day_ahead(a=orders)
    for order, award in zip(orders, clearing.blocks["a"], strict=True):
        gain = judged(order, iter(award.shares), clearing.price)[0]
        for choice in product((0, 1), repeat=len(award.shares)):
            try:
                other = judged(order, iter(choice), clearing.price)[0]
            except AssertionError:
                continue
            assert other <= gain + 1e-6


@settings(max_examples=60, deadline=None)
@given(ORDERS, HOURS, st.integers(-5, 5), st.integers(-9, 9))
def test_whatever_is_accepted_the_position_stays_within_the_plant(day, orders, prices, held_mw, simple_mw):
    market = day(day_ahead_price=prices)
    bids, _ = admitted(market, [*orders, EnergyOrder(simple_mw, 50)], float(held_mw))
    (clearing,) = market.market("day_ahead").clear(market.gates("day_ahead")[0], {"a": bids}, market.data, {})
    assert np.abs(held_mw + clearing.awarded_to("a")).max() <= 5 + 1e-9
