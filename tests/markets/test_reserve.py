from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vppsim.data.importing.load import DataSettings, load_market_data
from vppsim.markets import PRESETS, AfrrOffer, FcrOffer, Rules
from vppsim.markets.market import Setup
from vppsim.markets.reserves.activation import activate
from vppsim.markets.reserves.afrr import Afrr
from vppsim.tests.products import products_of

BOOK = [
    ("up", 40, 2, 300),
    ("up", 40, 5, 100),
    ("up", 20, 9, 60),
    ("down", 50, 1, -30),
    ("down", 50, 4, 15),
]
AS_BID = {"afrr_capacity_pricing": "pay-as-bid", "afrr_energy_pricing": "pay-as-bid"}

offers = st.lists(
    st.builds(
        AfrrOffer,
        st.sampled_from(["up", "down"]),
        st.integers(1, 500),
        st.sampled_from([0, 2, 5, 7, 12, 20]),
        st.sampled_from([-30, 0, 20, 60, 90, 500]),
    ),
    max_size=4,
)
designs = st.sampled_from(
    [
        {},
        {"rules": AS_BID},
        {"book": BOOK},
        {"book": BOOK, "rules": AS_BID},
        {"rules": {"afrr_ratio": "demand", "afrr_activation": "pro-rata"}},
        {"rules": {"afrr_ratio": 2}},
    ]
)


def first(clearing, agent="a"):
    return clearing.price[0], clearing.awarded_to(agent)[0], clearing.paid_to(agent)[0]


@pytest.mark.parametrize(
    ("offer", "rules", "outcome"),
    [
        (AfrrOffer("up", 200, 5), {}, (12, 200, 12)),
        (AfrrOffer("up", 200, 5), AS_BID, (12, 200, 5)),
        (AfrrOffer("up", 200, 12), {}, (12, 150, 12)),
        (AfrrOffer("up", 200, 13), {}, (12, 0, 12)),
        (AfrrOffer("up", 700, 5), {}, (5, 600, 5)),
    ],
)
def test_capacity_against_a_recorded_price(day, offer, rules, outcome):
    assert first(day(rules=rules).afrr(a=[offer])[0]) == outcome


def test_a_block_clears_at_its_mean_recorded_price(day):
    market = day(rules={"afrr_block": "4h"}, afrr_down_capacity_price=[2, 4, 6, 8, 1, 1, 1, 1])
    down = market.afrr(a=[AfrrOffer("down", 3, 4.5)])[1]
    assert down.price[:8].tolist() == [5] * 4 + [1] * 4
    assert down.awarded_to("a")[:8].tolist() == [3] * 4 + [0] * 4


@pytest.mark.parametrize(("ratio", "awarded_mw"), [("demand", (6, 4)), (0.5, (3, 6))])
def test_a_band_keeps_its_ratio(day, ratio, awarded_mw):
    up, down = day(rules={"afrr_ratio": ratio}).afrr(a=[AfrrOffer("up", 6), AfrrOffer("down", 6)])
    assert (up.awarded_to("a")[0], down.awarded_to("a")[0]) == approx(awarded_mw)
    assert (up.price[0], down.price[0]) == (12, 7)


@pytest.mark.parametrize(("up_price", "up_mw"), [(16, 6), (17, 0)])
def test_a_band_wins_or_loses_as_one(day, up_price, up_mw):
    # The others' band costs 0.6 × 12 + 0.4 × 7 = 10, and the agent's 0.6 × its up price.
    market = day(rules={"afrr_ratio": "demand"})
    up, down = market.afrr(a=[AfrrOffer("up", 6, up_price), AfrrOffer("down", 4)], b=[AfrrOffer("up", 9)])
    assert (up.awarded_to("a")[0], down.awarded_to("a")[0]) == approx((up_mw, up_mw / 1.5))
    assert not up.awarded_to("b").any()


def test_agents_that_fill_the_band_lower_both_prices(day):
    market = day(rules={"afrr_ratio": "demand"})
    up, down = market.afrr(a=[AfrrOffer("up", 900, 5), AfrrOffer("down", 900, 5)])
    assert (up.price[0], down.price[0]) == approx((6, 3.5))


def test_fcr_takes_the_recorded_price_or_else_the_rules(day):
    rules = {"fcr_price": 5}
    assert first(day(rules=rules).fcr(a=[FcrOffer(2, 6)])) == (9, 2, 9)
    assert first(day(rules=rules, fcr_price=None).fcr(a=[FcrOffer(2, 4)])) == (5, 2, 5)
    unpriced = day(fcr_price=None)
    assert unpriced.cleared("fcr", {"a": [FcrOffer(2)]}) == []
    assert "none of fcr_price" in next(unpriced.market("fcr").problems(unpriced.data, unpriced.steps))


def test_the_droop_is_flat_in_the_deadband_and_full_beyond_its_range():
    frequency_hz = np.array([48.8, 49.85, 49.9, 49.95, 50, 50.05, 50.075, 50.3])
    assert products_of("fcr", **PRESETS["britain-2020"])[0].share_due(frequency_hz) == approx(
        [1, 1, 0.5, 0, 0, 0, -0.25, -1]
    )


@pytest.mark.parametrize(
    ("direction", "energy_price", "called_mw"),
    [("up", 89, 10), ("up", 90, 2), ("up", 91, 0), ("down", 21, 10), ("down", 20, 3), ("down", 19, 0)],
)
def test_energy_is_called_if_it_beats_the_recorded_price(day, direction, energy_price, called_mw):
    market = day(**{f"afrr_{direction}_activated_mw": 120})
    up, down = market.activation(a=[AfrrOffer(direction, 10, 0, energy_price)])
    assert (up.price[0], down.price[0]) == (90, 20)
    assert (up if direction == "up" else down).awarded_to("a")[0] == approx(called_mw)


def test_pro_rata_calls_the_same_share_of_everyone_and_at_most_all(day):
    market = day(
        rules={"afrr_activation": "pro-rata"},
        afrr_up_activated_mw=[150, 900, 0],
        afrr_up_energy_price=[90, 95, np.nan],
    )
    up, _ = market.activation(a=[AfrrOffer("up", 8, 0, 5_000)])
    assert up.awarded_to("a")[:3] == approx([2, 8, 0])
    assert up.paid_to("a")[:2].tolist() == [90, 95]


def test_netting_leaves_only_the_larger_direction(day):
    rules = {"afrr_activation": "pro-rata", "afrr_netting": True}
    market = day(rules=rules, afrr_up_activated_mw=[300, 60], afrr_down_activated_mw=100)
    up, down = market.activation(a=[AfrrOffer("up", 10), AfrrOffer("down", 8)])
    assert up.awarded_to("a")[:2] == approx([5 - 2, 0])
    assert down.awarded_to("a")[:2] == approx([0, 2 - 1])


def test_a_book_is_called_by_energy_price(day):
    market = day(book=BOOK, rules=AS_BID, afrr_up_activated_mw=30, afrr_down_activated_mw=60)
    up, down = market.activation()
    assert (up.price[0], up.average_price[0]) == approx((100, (20 * 60 + 10 * 100) / 30))
    assert (down.price[0], down.average_price[0]) == approx((-30, (50 * 15 - 10 * 30) / 60))
    assert [bid.price for bid in down.merit_order(market.steps[0])] == [15, -30]


def test_a_bid_pushed_out_of_the_capacity_auction_is_not_activated(day):
    market = day(book=BOOK, afrr_up_activated_mw=35)
    orders = [AfrrOffer("up", 30, 0, 200)]
    assert first(market.afrr(a=orders)[0]) == (5, 30, 5)
    up, _ = market.activation(a=orders)
    assert up.merit_order(market.steps[0]) == [(None, 100, 30, 30), ("a", 200, 30, 5), (None, 300, 40, 0)]
    assert up.price[0] == 200


@pytest.mark.parametrize(("demand_mw", "published", "bought_mw"), [(70, 5, 70), (70, 9, 100), (90, 5, 80)])
def test_the_volume_bought_from_a_book_ends_at_the_published_price(day, demand_mw, published, bought_mw):
    up, _ = day(book=BOOK, afrr_up_demand_mw=demand_mw, afrr_up_capacity_price=published).afrr()
    assert (up.price[0], up.volume_mw[0]) == (published, bought_mw)


@given(designs, offers, offers)
def test_awards_fill_the_demand_and_the_operator_pays_what_providers_get(day, design, a, b):
    market = day(**design, afrr_up_activated_mw=[0, 45, 900], afrr_down_activated_mw=[70, 0])
    capacity = market.afrr(a=a, b=b)
    for held, called in zip(
        capacity, activate(capacity, market.data, by_books=market.data.books is not None), strict=True
    ):
        assert (called.awarded_mw <= held.awarded_mw + 1e-9).all()
        for clearing in (held, called):
            assert (clearing.awarded_mw <= clearing.offered_mw + 1e-9).all()
            assert clearing.awarded_mw.sum(axis=1) == approx(clearing.volume_mw)
            bids = clearing.merit_order(market.steps[4])
            received = sum(clearing.awarded_to(agent)[4] * clearing.paid_to(agent)[4] for agent in "ab")
            for bid in (bid for bid in bids if bid.agent is None):
                received += bid.awarded_mw * (bid.price if clearing.product.pay_as_bid else clearing.price[4])
            bill = clearing.volume_mw[4] * clearing.average_price[4]
            if clearing is called and not clearing.product.pay_as_bid:
                # An agent's bid that only a swing reaches is paid its own price.
                sign = clearing.product.sign
                for bid in (bid for bid in bids if bid.agent and bid.awarded_mw):
                    bill += sign * bid.awarded_mw * max(sign * (bid.price - clearing.price[4]), 0)
            assert received == approx(bill, abs=1e-6)


@given(designs, offers, offers)
def test_more_supply_never_raises_a_capacity_price(day, design, a, b):
    market = day(**design)
    for more, less in zip(market.afrr(a=a, b=b), market.afrr(a=a), strict=True):
        assert (more.price <= less.price + 1e-9).all()


def test_the_german_books_of_2019_give_the_published_prices(shared):
    first_day, last_day = date(2019, 1, 1), date(2019, 12, 31)
    data = load_market_data(
        DataSettings(files="germany-2019.csv", afrr_bids="germany-2019-afrr-bids.parquet"),
        base_dir=shared / "data" / "years",
        time_zone="Europe/Berlin",
        step_minutes=15,
        start=first_day,
        end=last_day,
        needed={},
        days_ahead=0,
    ).market
    rules, errors = Rules(**PRESETS["germany-2019"]), {"up": [], "down": []}
    for number in range(365):
        steps = data.calendar.steps_of(first_day + timedelta(number))
        capacity = Afrr(rules, Setup(has_books=True)).clear(
            Afrr(rules).gates(data.calendar.day_of(steps.start), data.calendar)[0], {}, data, {}
        )
        for direction, held, called in zip(
            errors, capacity, activate(capacity, data, by_books=True), strict=True
        ):
            capacity_price, energy_price, activated_mw = (
                data.columns[f"afrr_{direction}_{name}"][steps.start : steps.stop]
                for name in ("capacity_price", "energy_price", "activated_mw")
            )
            assert np.abs(held.price - capacity_price).max() < 1e-3
            errors[direction].extend(np.abs(called.average_price - energy_price)[activated_mw > 50])
    assert np.nanmedian(errors["up"]) == approx(0.021, abs=5e-4)
    assert np.nanmedian(errors["down"]) == approx(0.016, abs=5e-4)
