"""Sends the orders of the table at their gates, and its setpoints in their steps."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import Product, parts_of
from ...markets.market import Setup
from ...markets.orders.orders import EnergyOrder, Order, order_for
from ...markets.timetable import Timetable
from ...models.obligation import Setpoint, held_mw
from ..strategy import Bids, Context, Gate, Step
from .script import ReplaySettings, stem_of


class Replay:
    """Decides nothing: it sends the orders and setpoints of `data.replay`."""

    Settings = ReplaySettings

    def __init__(self, context: Context) -> None:
        assert context.script is not None
        self._context = context
        self._script = context.script
        view = context.view
        setup = Setup(view.has_books, view.has_quotes)
        self._timetable = Timetable.of(context.markets, context.rules, view.calendar, setup)
        self._last_minutes = lru_cache(2)(self._last_continuous_minutes)
        self._parts = parts_of(self._timetable.products(view.now.date()))

    def bid(self, gate: Gate) -> Bids:
        rows = slice(gate.steps.start, gate.steps.stop)
        orders = []
        for product in gate.products:
            for columns in self._script.orders.get(stem_of(product), ()):
                volume_mw, *limits = (values[rows] for values in columns)
                if product.is_continuous:
                    # A product is open at many gates, and its order must go out only once.
                    first = self._context.view.calendar.steps_of(gate.day).start
                    minutes = self._last_minutes(gate.day)[rows.start - first : rows.stop - first]
                    volume_mw = volume_mw * (minutes == self._context.view.minute)
                if volume_mw.any():
                    orders += _orders(product, volume_mw, *limits)
        nomination_mw = self._script.nomination_mw
        return Bids(orders, None if nomination_mw is None else nomination_mw[rows])

    def dispatch(self, step: Step) -> Mapping[str, Setpoint]:
        setpoints = {}
        for asset in self._context.portfolio.assets:
            given = {name: mw.item(step.index) for name, mw in self._script.setpoints[asset.name].items()}
            power_mw = given.pop("power_mw", self._usual_mw(asset, step))
            setpoints[asset.name] = Setpoint(power_mw, heat_mw=given.pop("heat_mw", None), reserve_mw=given)
        return setpoints

    def checkpoint(self) -> Any:
        return None

    def restore(self, checkpoint: Any) -> None:
        """The table is all its memory."""

    def _usual_mw(self, asset: Any, step: Step) -> float:
        """With no column, wind and sun give all but their upward reserve, and a lone asset the position."""
        if not asset.follows_weather:
            return (step.obligation.sold_mw + self._context.portfolio.steady_load_mw) * asset.is_steered
        up_mw, down_mw = held_mw(step.obligation, (part for part in self._parts if asset.gives(part.kind)))
        if not (up_mw or down_mw):
            return asset.power_mw
        return float(asset.available_mw(step.conditions[asset.column])) - up_mw

    def _last_continuous_minutes(self, day: date) -> Floats:
        """For each step of a day, when it can last be traded."""
        steps = self._context.view.calendar.steps_of(day)
        minutes = np.full(len(steps), np.nan)
        for gate in self._timetable.order_gates(day)[1]:
            minutes[gate.steps.start - steps.start : gate.steps.stop - steps.start] = gate.minute
        return minutes


def _orders(product: Product, volume_mw: Floats, limit: Floats, energy_limit: Floats) -> Iterator[Order]:
    is_free = np.isnan(limit)
    price = np.nan_to_num(limit)
    if product.kind == "energy":
        yield EnergyOrder(volume_mw * is_free)
        volume_mw = volume_mw * ~is_free
    elif product.kind == "response":
        # Some services clear below zero.
        price = np.where(is_free, max(product.limits.floor, -1e6), price)
    yield order_for(product, volume_mw, price, np.nan_to_num(energy_limit))
