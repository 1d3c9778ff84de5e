"""The gates of several markets, and when each series is published."""

from bisect import bisect_left
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from functools import cached_property, lru_cache
from math import inf
from operator import attrgetter
from typing import Self

from ..data.core.calendar import Calendar
from ..data.core.columns import split_forecast
from ..data.core.products import GateClosure, Product
from ..data.core.publication import AfterDelivery, ByDay, Publication
from .market import Market, Setup
from .rules.rules import MARKETS, Rules


class Timetable:
    """It follows from the rules and the calendar alone, so a strategy may have one."""

    def __init__(self, markets: Collection[Market], calendar: Calendar) -> None:
        self.markets = {market.name: market for market in markets}
        self.calendar = calendar
        self.gates = lru_cache(maxsize=32)(self._gates)
        """A delivery day's gates, in the order they close."""
        self.order_gates = lru_cache(maxsize=32)(self._order_gates)
        """Those that take orders for capacity or energy: the auctions, and the continuous ones."""

    @classmethod
    def of(cls, names: Collection[str], rules: Rules, calendar: Calendar, setup: Setup | None = None) -> Self:
        return cls(
            [kind(rules, setup or Setup()) for name, kind in MARKETS.items() if name in names], calendar
        )

    def only(self, names: Collection[str]) -> "Timetable":
        """The timetable of some of its markets."""
        return Timetable([market for name, market in self.markets.items() if name in names], self.calendar)

    def closing_order(self, day: date) -> tuple[str, ...]:
        """The markets by their first gate for a day. Those with none come last."""
        first = {gate.market: gate.minute for gate in reversed(self.gates(day))}
        return tuple(sorted(self.markets, key=lambda name: first.get(name, inf)))

    def products(self, first_day: date) -> list[Product]:
        """What can be ordered from a day on, once for each set of terms that it has."""
        changes = (day for market in self.markets.values() for day in market.rules.changes)
        days = sorted({first_day, *(day for day in changes if first_day < day <= self.calendar.last_day)})
        return [p for day in days for gate in self.gates(day) if gate.takes_orders for p in gate.products]

    def products_on(self, day: date) -> list[Product]:
        """What can be ordered for a day, on that day's terms."""
        return list(dict.fromkeys(p for gate in self.gates(day) if gate.takes_orders for p in gate.products))

    def open_gates(self, steps: range, minute: int) -> Iterator[GateClosure]:
        """The gates for any of `steps` that take orders, and whose result is not out before `minute` ends.

        A day's last continuous gate stands for them all, and covers each step that one of them does.
        """
        for day in self.calendar.days_of(steps):
            gates, continuous = self.order_gates(day)
            gates = [gate for gate in gates if gate.result_minute > minute or gate.minute >= minute]
            if (first := bisect_left(continuous, minute, key=attrgetter("minute"))) < len(continuous):
                last = continuous[-1]
                gates.append(last._replace(steps=range(continuous[first].steps.start, last.steps.stop)))
            yield from (g for g in gates if g.steps.start < steps.stop and steps.start < g.steps.stop)

    def publication_of(self, column: str) -> Publication:
        """As the rules say, or else its market.

        Forecasts come at a day's first gate, and quantiles with their forecast. All else is measured.
        """
        times = self._rules.publication
        (base, ending) = split_forecast(column)
        if (when := times.get(column, times.get(f"{base}_forecast") if ending else None)) is not None:
            if isinstance(when, timedelta):
                return AfterDelivery(self.calendar, -(-when // timedelta(minutes=1)))
            return ByDay(self.calendar, lambda day: self.calendar.minute_before(day, when))
        if column in self._publications:
            return self._publications[column]
        if ending or any(column in kind.announced for kind in MARKETS.values()):
            return ByDay(self.calendar, lambda day: self.gates(day)[0].minute)
        return AfterDelivery(self.calendar)

    @property
    def _rules(self) -> Rules:
        return next(iter(self.markets.values())).rules

    @cached_property
    def _publications(self) -> dict[str, Publication]:
        """Markets publish their prices whether an agent trades in them or not."""
        everyone = (self.markets.get(name) or kind(self._rules) for name, kind in MARKETS.items())
        return {
            column: rule for market in everyone for column, rule in market.publications(self.calendar).items()
        }

    def _order_gates(self, day: date) -> tuple[list[GateClosure], list[GateClosure]]:
        gates = [g for g in self.gates(day) if g.takes_orders and g.products[0].kind != "activation"]
        return [g for g in gates if not g.is_continuous], [g for g in gates if g.is_continuous]

    def _gates(self, day: date) -> tuple[GateClosure, ...]:
        gates = (gate for market in self.markets.values() for gate in market.gates(day, self.calendar))
        return tuple(sorted(gates, key=lambda gate: gate.minute))
