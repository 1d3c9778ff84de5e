from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from vppsim.agents.papers.price_maker.clustering import clustered
from vppsim.agents.papers.price_maker.curves import maker_curve, taker_curve
from vppsim.agents.papers.price_maker.tenders import activation_scenarios
from vppsim.data.core.calendar import Calendar
from vppsim.data.core.market_data import MarketData
from vppsim.data.core.view import MarketView
from vppsim.markets import Rules
from vppsim.markets.timetable import Timetable
from vppsim.models.papers.price_maker.tender import Tender


def product(bids, demand_mw, calls_mw):
    """`bids` are (volume, capacity price, energy cost), the plant's own last."""
    calls_mw = np.array(calls_mw, dtype=float)[:, None]
    return Tender("up", range(1), demand_mw, *np.array(bids, dtype=float).T, calls_mw)


BOOK = product([(20, 1, 40), (20, 2, 100), (10, 8, 500), (50, 0, 10)], 50, [5, 30])


def test_a_makers_curve_shows_each_fall_in_price():
    curve = maker_curve(BOOK, np.array([0.0, 4, 8, 12, 40]), Rules(), 1)
    assert curve.capacity_revenue == approx([0, 4 * 8, 8 * 8, 12 * 2, 40 * 1])
    energy = [(0, 0), (4 * 40, 4 * 100), (5 * 10, 8 * 100), (5 * 10, 12 * 40), (5 * 10, 30 * 10)]
    assert curve.energy_revenue == approx(np.mean(energy, axis=1))
    assert curve.activated_mw[-1, :, 0] == approx([5, 30])


def test_a_taker_expects_the_prices_without_it_and_calls_without_limit():
    curve = taker_curve(BOOK, np.array([40.0]), Rules(), 0.25)
    assert curve.capacity_revenue == approx([40 * 8 / 4])
    assert curve.energy_revenue == approx([40 * (40 + 100) / 2 / 4])
    assert curve.activated_mw[0, :, 0] == approx([40, 40])


def test_under_pay_as_bid_the_curve_pays_the_plants_own_prices():
    rules = Rules(afrr_capacity_pricing="pay-as-bid", afrr_energy_pricing="pay-as-bid")
    curve = maker_curve(BOOK, np.array([8.0]), rules, 1)
    assert (curve.capacity_revenue[0], curve.energy_revenue[0]) == approx((0, 10 * (5 + 8) / 2))


bids = st.tuples(st.integers(1, 30), st.integers(0, 4), st.integers(-2, 5).map(lambda n: 20 * n))


@settings(max_examples=200)
@given(st.lists(bids, min_size=2, max_size=14), st.floats(0.5, 1), st.lists(st.integers(0, 60), min_size=1))
def test_clustering_with_no_tolerance_changes_no_outcome(bids, bought, calls_mw):
    whole = product(bids, bought * sum(mw for mw, _, _ in bids[:-1]), calls_mw)
    offered_mw = np.linspace(0, whole.volume_mw[-1], 7)
    short, full = (maker_curve(book, offered_mw, Rules(), 1) for book in (clustered(whole, 0), whole))
    for merged, kept in zip(short, full, strict=True):
        assert merged == approx(kept, abs=1e-8)


def test_similar_bids_merge_at_their_mean_but_never_across_the_plants_price():
    book = product([(10, 0, 100), (30, 0, 101), (10, 0, 102), (10, 0, 300), (5, 0, 101.5)], 60, [60])
    short = clustered(book, 0.1)
    assert short.volume_mw.tolist() == [40, 10, 10, 5]
    assert short.energy_cost.tolist() == [100.75, 102, 300, 101.5]


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        (date(2024, 10, 27), [0, 1, 2, 2, 3]),  # 25 hours from a day of 24
        (date(2024, 10, 29), [0, 1, 2, 3, 4]),  # 24 hours from a day of 25
        (date(2024, 4, 2), [0, 1, 3, 3, 4]),  # 24 hours from a day of 23
    ],
)
def test_scenarios_are_the_last_whole_days_by_the_wall_clock(day, hours):
    calendar = Calendar("Europe/Berlin", 60, date(2024, 3, 20), date(2024, 11, 1))
    stamp = 100.0 * calendar.day_number + calendar.hour
    data = MarketData(calendar, {"afrr_up_activated_mw": stamp, "afrr_down_activated_mw": -stamp})
    steps = calendar.steps_of(day)
    view = MarketView(
        data, Timetable.of(["afrr"], Rules(), data.calendar).publication_of, lambda: (steps.start - 15) * 60
    )
    up_mw, down_mw = activation_scenarios(view, steps, 2)
    # The day before delivery is still running at the gate.
    assert (up_mw[:, 0] / 100).tolist() == [calendar.day_number[steps.start] - n for n in (2, 3)]
    assert (up_mw[0, :5] % 100).tolist() == hours
    assert (down_mw == -up_mw).all()
    assert activation_scenarios(view, steps, 300) is None
