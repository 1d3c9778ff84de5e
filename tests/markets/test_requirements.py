import pytest

from vppsim.markets import Rules
from vppsim.markets.participants import RecordedPrice
from vppsim.markets.requirements import coverage_problems, data_warnings, needed_columns, rule_problems

BOOK = [("up", 40, 2, 300), ("down", 50, 1, -30)]


@pytest.mark.parametrize("book", [None, BOOK])
@pytest.mark.parametrize("activation", ["merit-order", "pro-rata"])
def test_the_needed_columns_are_enough_to_clear_afrr(day, book, activation):
    rules = {"afrr_activation": activation}
    needed = needed_columns("afrr", Rules(**rules), RecordedPrice(), has_books=bool(book))
    columns = {name: 10 if name in needed else None for name in day().data.columns}
    up, down = day(book=book, rules=rules, **columns).activation()
    assert (up.volume_mw[0], down.volume_mw[0]) == pytest.approx((10, 10))


def test_a_band_cannot_use_recorded_bids():
    assert "afrr_ratio" in rule_problems(Rules(afrr_ratio=1), has_books=True)[0]
    assert not rule_problems(Rules(afrr_ratio=1), has_books=False)


def test_days_without_bids_or_curves_are_named(day):
    market = day(book=BOOK)
    curves = market.curves(("sell", 1, 1))
    assert not coverage_problems(market.steps, market.data, curves)
    problems = coverage_problems(range(20, 30), market.data, curves)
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
    assert not data_warnings(plain.steps, plain.rules, plain.data)
    (text,) = data_warnings(market.steps, market.rules, market.data)
    assert warning in text
