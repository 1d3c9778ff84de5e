"""Which orders a continuous gate fills, and at what price."""

from dataclasses import replace

import numpy as np
import pytest

from vppsim.data.core.quotes import LatestQuotes
from vppsim.markets import EnergyOrder
from vppsim.markets.energy.intraday_continuous import IntradayContinuous
from vppsim.markets.market import Setup


def fills(market, gate, data, calendar, orders, earlier=()):
    bids = {agent: market.check(own, gate, calendar, []) for agent, own in orders.items()}
    return market.clear(gate, bids, data, {fill.product: fill for fill in earlier})


def first_step(cleared):
    """By side, the price and each agent's award."""
    return {
        fill.product.detail: (fill.price[0], {agent: fill.awarded_to(agent)[0] for agent in fill.columns})
        for fill in cleared
    }


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ([EnergyOrder(2, 78), EnergyOrder(3, 78.01)], {"sell": (78, {"a": 2})}),
        ([EnergyOrder(-4, 82), EnergyOrder(-1, 81.99)], {"buy": (82, {"a": -4})}),
        ([EnergyOrder(3), EnergyOrder(-5)], {"sell": (78, {"a": 3}), "buy": (82, {"a": -5})}),
    ],
)
def test_the_index_is_worsened_by_half_the_spread(day, orders, expected):
    today = day(rules={"intraday_spread_per_mwh": 4}, intraday_index_price=80)
    market, gate = today.market("intraday_continuous"), today.gates("intraday_continuous")[0]
    assert first_step(fills(market, gate, today.data, today.calendar, {"a": orders})) == expected


class Board:
    """Quotes 60 and 62 for 5 MW, renewed at a minute. The day's last product has a quote of its own."""

    def __init__(self, renewed_minute):
        self.renewed_minute = renewed_minute

    def has_gone(self, step, sign, price, since_minute, minute):
        return since_minute < self.renewed_minute <= minute

    def latest(self, minute, steps):
        since = self.renewed_minute if minute >= self.renewed_minute else 0
        rows = [(since, 60, 62, 5, 5)] * (len(steps) - 1) + [(-1, 60, 62, 99, 99)]
        return LatestQuotes(*np.array(rows, float).T)


@pytest.mark.parametrize(("sign", "side", "price"), [(1, "sell", 60), (-1, "buy", 62)])
def test_a_quote_goes_to_the_keenest_order_and_is_taken_once(day, sign, side, price):
    today = day()
    market = IntradayContinuous(today.rules, Setup(has_quotes=True))
    gates = market.gates(today.calendar.last_day, today.calendar)[-7:-4]
    data = replace(today.data, quotes=Board(gates[2].minute))
    orders = {"a": [EnergyOrder(sign * 1, price - sign)], "b": [EnergyOrder(sign * 3, price - 2 * sign)]}
    awards, earlier = [], ()
    for gate in gates:
        earlier = fills(market, gate, data, today.calendar, orders, earlier)
        awards.append(first_step(earlier))
    whole, rest = {"a": sign * 1, "b": sign * 3}, {"a": 0, "b": sign * 1}
    assert awards == [{side: (price, taken)} for taken in (whole, rest, whole)]


def test_nothing_is_offered_or_filled_without_a_price(day):
    today = day(intraday_index_price=np.nan)
    market, gate = today.market("intraday_continuous"), today.gates("intraday_continuous")[0]
    (fill,) = fills(market, gate, today.data, today.calendar, {"a": [EnergyOrder(2)]})
    assert not fill.offered_mw.any()
    assert not fill.awarded_mw.any()


def test_an_order_larger_than_its_quote_gets_the_quotes_volume(day):
    today = day()
    market = IntradayContinuous(today.rules, Setup(has_quotes=True))
    gate, data = (
        market.gates(today.calendar.last_day, today.calendar)[-1],
        replace(today.data, quotes=Board(0)),
    )
    cleared = fills(market, gate, data, today.calendar, {"a": [EnergyOrder(120)]})
    assert first_step(cleared) == {"sell": (60, {"a": 99})}
