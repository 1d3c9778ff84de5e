from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest

from vppsim.data.books import ReserveBooks
from vppsim.data.calendar import Calendar
from vppsim.data.market_data import MarketData
from vppsim.markets import AfrrOffer, FcrOffer, Rules
from vppsim.markets.activation import activate
from vppsim.markets.bids import conform, ordered_gas_mw
from vppsim.markets.capacity import clear_afrr, clear_fcr
from vppsim.markets.curves import Curves
from vppsim.markets.day_ahead import clear_day_ahead
from vppsim.markets.settlement import Meter, settle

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
        self.rules = Rules(**{"volume_step_mw": 0} | (rules or {}))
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

    def bids(self, market, orders):
        return {
            agent: conform(own, market, self.steps, self.rules, self.calendar)
            for agent, own in orders.items()
        }

    def day_ahead(self, model=None, curves=None, **orders):
        return clear_day_ahead(
            self.bids("day_ahead", orders), self.steps, self.rules, self.data, model, curves
        )

    def afrr(self, **orders):
        return clear_afrr(self.bids("afrr", orders), self.steps, self.rules, self.data)

    def fcr(self, **orders):
        return clear_fcr(self.bids("fcr", orders), self.steps, self.rules, self.data)

    def activation(self, **orders):
        return activate(*self.afrr(**orders), self.rules, self.data)

    def clear(self, **orders):
        """Every market's clearing, each order sent to its own gate."""
        afrr, fcr, day_ahead = (
            {agent: [order for order in own if _gate(order) == gate] for agent, own in orders.items()}
            for gate in ("afrr", "fcr", "day_ahead")
        )
        capacity = self.afrr(**afrr)
        called = activate(*capacity, self.rules, self.data)
        return [self.day_ahead(**day_ahead), *capacity, *called, self.fcr(**fcr)]

    def settle(self, orders, power_mw, **meter):
        """One agent's lines for the day."""
        bids = self.bids("day_ahead", {"a": [order for order in orders if _gate(order) == "day_ahead"]})
        gas_mw = ordered_gas_mw(bids["a"], self.steps)
        meter = Meter(power_mw, **meter)
        return settle("a", self.steps, self.clear(a=orders), meter, self.rules, self.data, gas_mw)


def _gate(order):
    return {AfrrOffer: "afrr", FcrOffer: "fcr"}.get(type(order), "day_ahead")


@pytest.fixture(scope="session")
def day():
    return Day
