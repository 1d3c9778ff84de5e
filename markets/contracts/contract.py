"""What every contract does, whether it is built in or comes from another package."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, SerializeAsAny

from ...data.core.arrays import Floats
from ...data.core.calendar import Calendar
from ...data.core.fees import Lookup, Rate
from ...data.core.market_data import MarketData
from ...data.core.products import REFERENCE_PRICE
from ...data.core.settings import Settings, by_kind
from ...data.evidence.checks import ContractCheck
from ..settlement.ledger import AMOUNT_DECIMALS, Entry, to_lines
from ..settlement.trades import Statement

CONTRACTS: dict[str, type["Contract"]] = {}
"""Every kind of contract that a scenario can name."""


class Contract(Settings):
    """Terms beside the markets. Its `rates` are both its term in the plan and its lines in the ledger."""

    item: ClassVar[str] = "contracts"
    """Its ledger item. Each line has the contract's name as its detail."""
    Check: ClassVar[type[ContractCheck]] = ContractCheck
    """How the audit works out its lines. That class must not call the contract's code."""

    name: str = Field(min_length=1, max_length=100)
    """Unique within the agent."""
    start: date | None = None
    """The first delivery day on which it holds. Unset, it holds from the start."""
    end: date | None = None
    """The last delivery day on which it holds, included."""

    @classmethod
    def choices(cls) -> Sequence[type["Contract"]]:
        return list(CONTRACTS.values()) if cls is Contract else [cls]

    @property
    def columns(self) -> tuple[str, ...]:
        """The data columns that its rates read, other than the day-ahead price."""
        return ()

    def rates(self, column: Lookup) -> Iterable[Rate]:
        """Its prices. Their number and their flows must not depend on the data.

        Args:
            column: Gives a data column for the steps at hand, such as `column("day_ahead_price")`.
        """
        return ()

    def rates_in(self, steps: range, calendar: Calendar, column: Lookup) -> list[Rate]:
        """Its rates, at 0 outside its dates."""
        rates = list(self.rates(column))
        if self.start is None and self.end is None:
            return rates
        days = calendar.first_day.toordinal() + calendar.day_number[steps.start : steps.stop]
        holds = ((self.start or date.min).toordinal() <= days) & (days <= (self.end or date.max).toordinal())
        return [rate._replace(price=rate.price * holds) for rate in rates]

    def lines(self, statement: Statement, data: MarketData, earned: Sequence[Entry]) -> Iterator[Entry]:
        """A day's ledger lines: each rate on its flow. `earned` has the lines that come before them."""
        for rate in self.rates_in(statement.steps, data.calendar, partial(_recorded, statement, data)):
            price = rate.price + np.zeros(len(statement.steps))
            quantity = _quantity(rate, statement, earned) * (-1 if rate.is_cost else 1)
            detail = "_".join(filter(None, (self.name, rate.detail)))
            yield Entry(self.item, detail, np.where(price == 0, 0, quantity), price)


AnyContract = Annotated[SerializeAsAny[Contract], by_kind(Contract)]


def any_rates(contract: Contract) -> list[Rate]:
    """A contract's rates for no step in particular. A price that can vary is an array."""
    rates = contract.rates(lambda _: np.zeros(1))
    return [
        rate._replace(price=np.zeros(1) + rate.price) if contract.start or contract.end else rate
        for rate in rates
    ]


def _recorded(statement: Statement, data: MarketData, column: str) -> Floats:
    return statement.reference_price if column == REFERENCE_PRICE else data.recorded(column, statement.steps)


def _quantity(rate: Rate, statement: Statement, earned: Sequence[Entry]) -> Floats | float:
    meter = statement.meter
    match rate.flow:
        case "margin":
            # Nobody shares in a loss, so the share is of the whole day, and is booked in its last step.
            margin = to_lines(earned, statement.steps).amount.sum() / 10**AMOUNT_DECIMALS
            return np.append(np.zeros(len(statement.steps) - 1), max(margin, 0))
        case "import" | "export":
            sign = 1 if rate.flow == "export" else -1
            power_mw = np.maximum(sign * meter["power_mw"], 0) + meter["two_way_mw"]
        case "output":
            power_mw = statement.assets_mw[rate.asset]
        case "turnover":
            power_mw = statement.turnover_mw()
        case "time":
            power_mw = 1.0
    return power_mw * statement.step_hours
