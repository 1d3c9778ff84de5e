import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vppsim.markets.clearing.merit_order import cross, take_cheapest

# Few distinct prices, so that ties are common.
prices = st.integers(-3, 6).map(lambda n: 7.3 * n)
volumes = st.integers(1, 400).map(lambda n: n / 10)
offers = st.lists(st.tuples(volumes, prices), min_size=1, max_size=8)
orders = st.lists(st.tuples(volumes | volumes.map(lambda mw: -mw), prices), min_size=1, max_size=8)


def crossed(orders):
    volume_mw, limit = np.array(orders, dtype=float).T
    price, awarded_mw = cross(volume_mw[None], limit[None])
    return price[0], awarded_mw[0]


def taken(offers, demand_mw):
    volume_mw, limit = np.array(offers, dtype=float).T
    price, awarded_mw = take_cheapest(volume_mw[None], limit[None], np.array([demand_mw], dtype=float))
    return price[0], awarded_mw[0]


def test_the_marginal_offers_share_pro_rata():
    price, awarded_mw = taken([(30, 8), (10, 5), (50, 9), (10, 8)], 30)
    assert price == 8
    assert awarded_mw.tolist() == [15, 10, 0, 5]


def test_a_demand_that_ends_on_an_offers_edge_does_not_reach_the_next():
    price, awarded_mw = taken([(0.1, 1), (0.7, 2), (5, 99)], 0.8)  # 0.1 + 0.7 < 0.8 in binary
    assert price == 2
    assert awarded_mw.tolist() == [0.1, 0.7, 0]


def test_scarce_offers_are_all_taken_and_empty_ones_set_no_price():
    price, awarded_mw = taken([(10, 5), (0, 999), (5, 7)], 100)
    assert price == 7
    assert awarded_mw.tolist() == [10, 0, 5]
    assert np.isnan(taken([(0, 5)], 100)[0])


def test_a_partly_served_buyer_sets_the_price():
    price, awarded_mw = crossed([(100, 10), (50, 40), (-80, 60), (-40, 25)])
    assert price == 25
    assert awarded_mw.tolist() == [100, 0, -80, -20]


@given(offers, volumes)
def test_demand_is_met_at_the_least_cost(offers, demand_mw):
    left_mw, cost = demand_mw, 0
    for volume_mw, price in sorted(offers, key=lambda offer: offer[1]):
        cost += min(volume_mw, left_mw) * price
        left_mw -= min(volume_mw, left_mw)
    _, awarded_mw = taken(offers, demand_mw)
    assert awarded_mw.sum() == approx(demand_mw - left_mw)
    assert awarded_mw @ [price for _, price in offers] == approx(cost, abs=1e-8)


@given(orders)
def test_volumes_balance(orders):
    assert crossed(orders)[1].sum() == approx(0, abs=1e-9)


@given(orders)
def test_no_order_trades_beyond_its_limit_or_volume(orders):
    price, awarded_mw = crossed(orders)
    for (volume_mw, limit), got_mw in zip(orders, awarded_mw, strict=True):
        assert 0 <= got_mw / volume_mw <= 1
        assert got_mw * (price - limit) >= 0


@given(orders)
def test_no_keener_order_is_left_while_another_is_taken(orders):
    price, awarded_mw = crossed(orders)
    for (volume_mw, limit), got_mw in zip(orders, awarded_mw, strict=True):
        if volume_mw * (price - limit) > 0:
            assert got_mw == approx(volume_mw)


@given(orders, st.data())
def test_shuffling_changes_nothing(orders, data):
    order = data.draw(st.permutations(range(len(orders))))
    price, awarded_mw = crossed(orders)
    shuffled_price, shuffled_mw = crossed([orders[n] for n in order])
    assert shuffled_price == price
    assert shuffled_mw == approx(awarded_mw[order], abs=1e-9)


@given(orders, st.floats(0.01, 0.99))
def test_splitting_an_order_changes_nothing(orders, share):
    (volume_mw, limit), *rest = orders
    price, awarded_mw = crossed(orders)
    split_price, split_mw = crossed([(share * volume_mw, limit), ((1 - share) * volume_mw, limit), *rest])
    assert split_price == price
    assert [split_mw[0] + split_mw[1], *split_mw[2:]] == approx(awarded_mw, abs=1e-9)


@given(orders, volumes, prices)
def test_more_supply_never_raises_the_price(orders, volume_mw, limit):
    assert crossed([*orders, (volume_mw, limit)])[0] <= crossed(orders)[0]
