import pytest

from vppsim.markets import AfrrOffer
from vppsim.markets.energy.participants import RecordedCurves

BOOK = [("up", 40, 2, 300), ("down", 50, 1, -30)]


@pytest.mark.parametrize("book", [None, BOOK])
@pytest.mark.parametrize("activation", ["merit-order", "pro-rata"])
def test_the_required_columns_clear_afrr_capacity_and_the_others_its_energy(day, book, activation):
    rules = {"afrr_activation": activation, "afrr_swing": False}
    needs = day(book=book, rules=rules).market("afrr").needs()

    def cleared(names):
        columns = {name: 10 if name in names else None for name in day().data.columns}
        return day(book=book, rules=rules, **columns).cleared("afrr", {"a": [AfrrOffer("up", 3)]})

    assert cleared(needs.required)[0].awarded_to("a")[0] == 3
    *_, up, down = cleared([name for group in needs for name in group])
    assert (up.volume_mw[0], down.volume_mw[0]) == pytest.approx((10, 10))


def told(market, method, steps=None):
    names = ("day_ahead", "afrr", "imbalance")
    return [
        text
        for name in names
        for text in getattr(market.market(name), method)(market.data, steps or market.steps)
    ]


def test_a_band_cannot_use_recorded_bids(day):
    assert "afrr_ratio" in told(day(book=BOOK, rules={"afrr_ratio": 1}), "problems")[0]
    assert not told(day(rules={"afrr_ratio": 1}), "problems")


def test_days_without_bids_or_curves_are_named(day):
    market = day(book=BOOK)
    market.day_ahead(RecordedCurves(), market.curves(("sell", 1, 1)))
    assert not told(market, "problems")
    problems = told(market, "problems", range(20, 30))
    assert ["2024-06-02 20:00" in problem for problem in problems] == [True] * 3


@pytest.mark.parametrize(
    ("market", "warning"),
    [
        ({"day_ahead_price": 5_000, "imbalance_short_price": 5_000}, "outside -500 to 4000 in 24 steps"),
        ({"imbalance_long_price": None}, "no imbalance_long_price"),
        ({"imbalance_long_price": [55, 35]}, "beats the day-ahead price in 12 steps"),
        ({"rules": {"imbalance": "single"}}, "their mean is used"),
    ],
)
def test_data_that_the_rules_bend_is_reported(day, market, warning):
    plain, market = day(), day(**market)
    assert not told(plain, "warnings")
    (text,) = told(market, "warnings")
    assert warning in text
