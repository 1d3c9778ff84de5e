from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest

from vppsim.data.core.books import ReserveBooks
from vppsim.data.core.calendar import Calendar
from vppsim.data.core.curves import Curves
from vppsim.data.core.market_data import MarketData
from vppsim.markets import AfrrOffer, FcrOffer, Rules
from vppsim.markets.contracts.penalties import Shortfall, Undelivered
from vppsim.markets.market import Setup
from vppsim.markets.registry import MARKETS
from vppsim.markets.settlement.trades import Meter, Statement
from vppsim.markets.settling import settle

COLUMNS = {
    "day_ahead_price": 50,
    "imbalance_long_price": 35,
    "imbalance_short_price": 70,
    "afrr_up_capacity_price": 12,
    "afrr_down_capacity_price": 7,
    "afrr_up_demand_mw": 600,
    "afrr_down_demand_mw": 400,
    "afrr_up_activated_mw": 0,
    "afrr_down_activated_mw": 0,
    "afrr_up_energy_price": 90,
    "afrr_down_energy_price": 20,
    "fcr_price": 9,
    "gas_price": 30,
}


@cache
def _calendar(day, step_minutes):
    # A day of history, so that a step's number differs from its row in the day.
    return Calendar("Europe/Berlin", step_minutes, day - timedelta(1), day)


class Day:
    """One delivery day of a made-up market. Further keywords set columns; None drops one."""

    def __init__(self, *, day=date(2024, 6, 3), step_minutes=60, book=None, rules=None, **columns):
        self.calendar = _calendar(day, step_minutes)
        self.steps = self.calendar.steps_of(day)
        self.rules = Rules(
            **{"volume_step_mw": 0, "day_ahead_block": "15min", "fcr_gate": "08:00"} | (rules or {})
        )
        history = np.full(self.steps.start, np.nan)
        columns = {
            name: np.concatenate([history, np.resize(np.array(values, dtype=float), len(self.steps))])
            for name, values in (COLUMNS | columns).items()
            if values is not None
        }
        schema = ["direction", "volume_mw", "capacity_price", "energy_price"]
        books = book and ReserveBooks(self._all_day(book, schema), self.calendar)
        self.data = MarketData(self.calendar, columns, books)

    def _all_day(self, rows, schema):
        start = self.calendar.start + timedelta(hours=self.steps.start * self.calendar.step_hours)
        end = start + timedelta(hours=len(self.steps) * self.calendar.step_hours)
        return pl.DataFrame(rows, schema, orient="row", strict=False).with_columns(start=start, end=end)

    def curves(self, *orders):
        return Curves(self._all_day(orders, ["side", "volume_mw", "price"]), self.calendar)

    def market(self, name):
        return MARKETS[name](self.rules, Setup(self.data.books is not None))

    def gates(self, name):
        return self.market(name).gates(self.calendar.last_day, self.calendar)

    def bids(self, name, orders):
        market, gate = self.market(name), self.gates(name)[0]
        return {agent: market.check(own, gate, self.calendar, []) for agent, own in orders.items()}

    def cleared(self, name, orders):
        """The clearings of all of a market's gates. The orders go to the first."""
        earlier, bids = {}, self.bids(name, orders)
        for gate in self.gates(name):
            earlier |= {c.product: c for c in self.market(name).clear(gate, bids, self.data, earlier)}
        return list(earlier.values())

    def day_ahead(self, model=None, curves=None, **orders):
        self.rules = self.rules.model_copy(update={"day_ahead": model} if model else {})
        self.data = replace(self.data, curves=curves)
        return self.cleared("day_ahead", orders)[0]

    def afrr(self, **orders):
        return self.market("afrr").clear(self.gates("afrr")[0], self.bids("afrr", orders), self.data, {})

    def fcr(self, **orders):
        return self.cleared("fcr", orders)[0]

    def activation(self, **orders):
        return self.cleared("afrr", orders)[2:]

    def clear(self, **orders):
        """Every market's clearings with its name, each order sent to its own gate."""
        return [
            (name, clearing)
            for name in ("day_ahead", "afrr", "fcr")
            for clearing in self.cleared(
                name, {a: [o for o in own if _gate(o) == name] for a, own in orders.items()}
            )
        ]

    def statement(self, clearings, agent, meter):
        trades = [clearing.trade_of(agent, name) for name, clearing in clearings if agent in clearing.columns]
        costs = {
            item: np.full(len(self.steps), meter[f"{item}_cost"]) for item in ("degradation", "operation")
        }
        return Statement(
            self.steps, self.calendar.step_hours, trades, meter, clearings[0][1].price, {}, costs
        )

    def lines(self, clearings, agent, meter):
        penalties = Shortfall(rules=self.rules), Undelivered(rules=self.rules)
        statement = self.statement(clearings, agent, meter)
        return settle(map(self.market, MARKETS), statement, self.data, penalties)

    def settle(self, orders, power_mw, undelivered_mw=0, **meter):
        """One agent's lines for the day. `undelivered_mw` is positive for up, and negative for down."""
        meter["undelivered_up_mw"] = np.maximum(undelivered_mw, 0)
        meter["undelivered_down_mw"] = np.maximum(-undelivered_mw, 0)
        return self.lines(self.clear(a=orders), "a", Meter(power_mw=power_mw, **meter))


def _gate(order):
    return {AfrrOffer: "afrr", FcrOffer: "fcr"}.get(type(order), "day_ahead")


@pytest.fixture(scope="session")
def day():
    return Day
