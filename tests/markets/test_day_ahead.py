import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vppsim.data.core.errors import InputError
from vppsim.markets import EnergyOrder
from vppsim.markets.energy.participants import GeneratorMeritOrder, PriceImpact, RecordedCurves, RecordedPrice

FLEET = GeneratorMeritOrder(
    generators=[
        {"capacity_mw": 100, "cost_per_mwh": 0, "availability": "wind_pu"},
        {"capacity_mw": 100, "cost_per_mwh": 40},
        {"capacity_mw": 50, "cost_per_mwh": 90},
    ]
)
CURVES = ("sell", 100, 10), ("sell", 100, 50), ("buy", 120, 180), ("buy", 60, 30)

models = st.sampled_from([RecordedPrice(), PriceImpact(slope_per_mw=0.25), RecordedCurves(), FLEET])
limits = st.sampled_from([None, 0, 30, 40, 45, 50, 55, 90])
orders = st.lists(st.builds(EnergyOrder, st.integers(-150, 150), limits), max_size=4)


def cleared(day, model, **orders):
    market = day(day_ahead_price=[50, -20, 45], load_mw=[150, 30, 240], wind_pu=0.5)
    return market.day_ahead(model, market.curves(*CURVES), **orders)


def test_the_recorded_price_comes_out_even_beyond_floor_and_cap(day):
    market = day(day_ahead_price=[50, -700, 9_000])
    assert market.day_ahead().price[:3].tolist() == [50, -700, 9_000]
    clearing = market.day_ahead(a=[EnergyOrder(5_000)], b=[EnergyOrder(-3)])
    assert clearing.price[:3].tolist() == [50, -700, 9_000]
    assert clearing.awarded_to("a")[:3].tolist() == [5_000] * 3
    assert clearing.awarded_to("b")[:3].tolist() == [-3] * 3


def test_a_limit_order_trades_only_at_its_price_or_better(day):
    clearing = day(day_ahead_price=[49, 50, 51]).day_ahead(a=[EnergyOrder(8, 50)], b=[EnergyOrder(-3, 50)])
    assert clearing.awarded_to("a")[:3].tolist() == [0, 8, 8]
    assert clearing.awarded_to("b")[:3].tolist() == [-3, -3, 0]


@pytest.mark.parametrize(
    ("order", "price", "awarded_mw"),
    [
        (EnergyOrder(100), 40, 100),
        (EnergyOrder(-100), 60, -100),
        (EnergyOrder(100, 46), 46, 40),
        (EnergyOrder(-100, 53), 53, -30),
        (EnergyOrder(100, 51), 50, 0),
        (EnergyOrder(9_000), -500, 5_500),
    ],
)
def test_the_price_gives_way_along_its_line(day, order, price, awarded_mw):
    clearing = day().day_ahead(PriceImpact(slope_per_mw=0.1), a=[order])
    assert (clearing.price[0], clearing.awarded_to("a")[0]) == approx((price, awarded_mw))


def test_orders_join_the_recorded_curves(day):
    alone = cleared(day, RecordedCurves())
    assert (alone.price[0], alone.volume_mw[0]) == (50, 120)
    joined = cleared(day, RecordedCurves(), a=[EnergyOrder(40, 0)])
    assert (joined.price[0], joined.volume_mw[0]) == (30, 140)
    assert joined.merit_order(joined.steps[0]) == [
        ("a", 0, 40, 40),
        (None, 10, 100, 100),
        (None, 50, 100, 0),
        (None, 180, -120, -120),
        (None, 30, -60, -20),
    ]


def test_generators_meet_the_load_and_scarcity_reaches_the_cap(day):
    market = day(load_mw=[30, 120, 180, 300], wind_pu=0.5)
    assert market.day_ahead(FLEET).price[:4].tolist() == [0, 40, 90, 4_000]
    assert market.day_ahead(FLEET, a=[EnergyOrder(35)]).price[:4].tolist() == [-500, 40, 40, 4_000]
    market.rules = market.rules.model_copy(update={"day_ahead": FLEET})
    history = market.market("day_ahead").derived(market.data).columns["day_ahead_price"]
    assert np.isnan(history[:24]).all()
    assert history[24:28].tolist() == [0, 40, 90, 4_000]


def test_a_missing_price_is_never_taken_for_zero(day):
    with pytest.raises(InputError, match=r"day_ahead_price is missing at 2024-06-03 01:00\+02:00"):
        day(day_ahead_price=[50, np.nan]).day_ahead()


@given(models, orders, orders)
def test_payments_equal_receipts_and_limits_hold(day, model, a, b):
    clearing = cleared(day, model, a=a, b=b)
    others_mw = clearing.awarded_mw[:, sum(bool(order.volume_mw) for order in a + b) :].sum(axis=1)
    received = sum(clearing.awarded_to(agent) * clearing.paid_to(agent) for agent in "ab")
    assert received == approx(-others_mw * clearing.price, abs=1e-6)
    gain = clearing.price[:, None] - clearing.limit
    assert (clearing.awarded_mw * gain >= 0).all()
    keen = clearing.offered_mw * gain > 0
    assert clearing.awarded_mw[keen] == approx(clearing.offered_mw[keen])


@given(models, orders, st.integers(1, 200), limits)
def test_more_supply_never_raises_the_price(day, model, a, volume_mw, limit):
    more = cleared(day, model, a=a, b=[EnergyOrder(volume_mw, limit)])
    assert (more.price <= cleared(day, model, a=a).price + 1e-9).all()
