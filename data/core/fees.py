"""A contract's prices. Plans and the ledger both take them from here."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, Self

from .arrays import Floats

Flow = Literal["output", "import", "export", "time", "turnover", "margin"]
Lookup = Callable[[str], Floats]
"""Gives a data column for the steps at hand: as forecast in a plan, and as recorded in the ledger."""


class Rate(NamedTuple):
    """A price on one of a plant's flows, which the plant is paid unless it `is_cost`."""

    flow: Flow
    """Per MWh: an asset's `output` (negative where it consumes), the plant's `import` or `export`, or its
    `turnover` in the energy markets. Or per hour of `time`, or as a share of each day's positive `margin`."""
    price: Floats | float
    """One number, or one for each step. Turnover and margin take only a number."""
    asset: str = ""
    """The name of the asset whose output it is."""
    is_cost: bool = False
    detail: str = ""
    """Tells apart the ledger lines of a contract that has several rates."""

    @property
    def income(self) -> Floats | float:
        return -self.price if self.is_cost else self.price


class Fees(NamedTuple):
    """The sum of an agent's rates that hold at all times, as costs."""

    exchange_per_mwh: float = 0.0
    import_per_mwh: float = 0.0
    export_per_mwh: float = 0.0
    optimiser_share: float = 0.0

    @classmethod
    def of(cls, rates: Iterable[Rate]) -> Self:
        costs = [(rate.flow, -rate.income) for rate in rates if isinstance(rate.income, int | float)]
        flows = ("turnover", "import", "export", "margin")
        return cls(*(sum((cost for own, cost in costs if own == flow), 0.0) for flow in flows))

    @property
    def cost_weight(self) -> float:
        """The margin that it takes to pay one unit of the plant's own costs, which no optimiser shares."""
        return 1 / (1 - self.optimiser_share)

    def break_even(self, cost_per_mwh: float) -> float:
        """The least that the market must leave, after the exchange's fee, for generating to pay."""
        return cost_per_mwh * self.cost_weight + self.export_per_mwh
