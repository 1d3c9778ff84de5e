"""What every market does, whether it is built in or comes from another package."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, ClassVar, NamedTuple

from ..data.core.calendar import Calendar
from ..data.core.columns import Column
from ..data.core.market_data import MarketData
from ..data.core.products import GateClosure, Product
from ..data.core.publication import ByDay, Publication
from ..data.evidence.checks import MarketCheck
from .clearing.clearing import BidsByAgent, Clearing
from .orders.bids import Bid, Cut, StepBid, conform
from .orders.orders import Order
from .rules.rules import MarketRules
from .rules.rules import Rules as SharedRules
from .settlement.ledger import Entry
from .settlement.trades import Statement

LARGE_SHARE = 0.05
"""A provider with this share of a reserve market would move it."""


class Needs(NamedTuple):
    """The data columns that a market reads."""

    required: tuple[str, ...] = ()
    if_present: tuple[str, ...] = ()
    """It can do without these, but not with gaps in them."""
    sparse: tuple[str, ...] = ()
    """These may lack values, and the market says what it then does."""


class Setup(NamedTuple):
    """What a market must know of the run that it is part of."""

    has_books: bool = False
    has_quotes: bool = False
    traded: Collection[str] = ()
    """The markets that any agent lists."""


_PLAIN = Setup()
StepFiller = Callable[[int, Sequence[StepBid]], float]
"""Gives the net sale in MW that a step's orders lead to."""


class Market(ABC):
    """Lists its gates, checks orders, clears them and settles its trades. It holds rules, and no data.

    A subclass gives `name`, `needs`, `gates` and `clear`. The rest has defaults that go by its products.
    """

    name: ClassVar[str]
    """Its name in `agents.markets`."""
    label: ClassVar[str]
    """Its name in reports. Unset, it is `name`."""
    Rules: ClassVar[type[MarketRules]] = MarketRules
    """Its own keys of `[market]`."""
    Check: ClassVar[type[MarketCheck]] = MarketCheck
    """How the audit checks it. That class must not call the market's code."""
    reserve_kind: ClassVar[str | None] = None
    """For a reserve market, the kind of product that an asset must give to take part."""
    always_runs: ClassVar[bool] = False
    """Whether it runs even if no agent lists it."""
    trades_energy: ClassVar[bool] = False
    requires: ClassVar[tuple[str, ...]] = ()
    """Markets that must run beside it."""
    announced: ClassVar[tuple[str, ...]] = ()
    """Columns that are known from the first gate for their day."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls) and "label" not in vars(cls):
            cls.label = cls.name

    def __init__(self, rules: SharedRules, setup: Setup = _PLAIN) -> None:
        self.rules = rules
        self.setup = setup
        self.own: Any = rules.of(type(self))
        """Its own rules, before any dated change."""
        days = sorted({date.min, *rules.changes}, reverse=True)
        self._periods = [(day, rules.on(day).of(type(self))) for day in days]

    def on(self, day: date) -> Any:
        """Its own rules for a delivery day."""
        return next(own for first, own in self._periods if first <= day)

    @classmethod
    def key_prefix(cls) -> str:
        """What stands before each of its keys in `[market]`."""
        return f"{cls.name}_"

    @classmethod
    def items(cls) -> Mapping[str, str]:
        """Its ledger items, which are the names of its products, each with its label."""
        return {cls.name: cls.label}

    @classmethod
    def columns(cls) -> Mapping[str, Column]:
        """The unit and range of each data column of its own. Other columns are judged by their names."""
        return {}

    @abstractmethod
    def needs(self) -> Needs:
        """The data columns that it reads."""

    @abstractmethod
    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        """The closings for a delivery day, in the order of time."""

    @abstractmethod
    def clear(
        self, gate: GateClosure, bids: BidsByAgent, data: MarketData, earlier: Mapping[Product, Clearing]
    ) -> Sequence[Clearing]:
        """A gate's result: a pure function of its bids, the data and the day's `earlier` results."""

    def pricing(self) -> str:
        """A sentence for the report on how it sets its prices."""
        return ""

    def why_absent(self) -> str | None:
        """If the rules have no such market, the remedy."""
        return None

    def can_run(self, columns: Collection[str]) -> bool:
        """Whether data with these columns is enough to replay it."""
        return all(name in columns for name in self.needs().required)

    def problems(self, data: MarketData, steps: range) -> Iterable[str]:
        """Reasons why it cannot run through `steps`, other than missing columns."""
        return ()

    def warnings(self, data: MarketData, steps: range) -> Iterable[str]:
        """Where its data and its rules disagree in `steps`, and what is done about it."""
        return ()

    def depth_mw(self, data: MarketData, steps: range) -> Mapping[Product, float]:
        """For each product, the power from which an agent is too large to leave its price as recorded."""
        return {}

    def derived(self, data: MarketData) -> MarketData:
        """The data with any series that this market makes itself."""
        return data

    def publications(self, calendar: Calendar) -> dict[str, Publication]:
        """When its series come out. By default, a day's prices come with their last gate's result."""
        days = {calendar.first_day, *self.rules.changes}
        gates = [
            g
            for day in days
            if day <= calendar.last_day
            for g in self.gates(max(day, calendar.first_day), calendar)
        ]
        columns = {p.price_column for g in gates if g.takes_orders for p in g.products if p.kind != "fuel"}
        return {column: ByDay(calendar, partial(self._result_minute, column, calendar)) for column in columns}

    def is_held(self, gate: GateClosure, data: MarketData) -> bool:
        """Whether a gate takes place. One that was cancelled does not."""
        return True

    def check(
        self, orders: Sequence[Order], gate: GateClosure, calendar: Calendar, cuts: list[Cut]
    ) -> tuple[Bid, ...]:
        """One agent's orders as bids, adding to `cuts`. An order that makes no sense raises `InputError`."""
        return conform(orders, gate, calendar, cuts)

    def step_filler(self, data: MarketData) -> StepFiller | None:
        """For a market whose gates each trade one step's energy: what it fills of an agent's orders.

        The loop then asks only this at each gate, and has `clear` work out a whole day's gates at once.
        """
        return None

    def settle(self, statement: Statement, data: MarketData) -> Iterable[Entry]:
        """One agent's lines for a day. By default, each trade is paid its price."""
        return map(statement.payment, statement.trades_in(self.name))

    def _result_minute(self, column: str, calendar: Calendar, day: date) -> int:
        gates = [g for g in self.gates(day, calendar) if any(p.price_column == column for p in g.products)]
        return gates[-1].result_minute if gates else calendar.end_minute(day)


def daily_gate(market: str, day: date, minute: int, calendar: Calendar, *products: Product) -> GateClosure:
    """A gate for a whole delivery day, whose result is out a minute later."""
    return GateClosure(market, day, calendar.steps_of(day), products, minute, minute + 1)
