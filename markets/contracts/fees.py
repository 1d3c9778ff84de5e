"""What the exchange, the grid and the optimiser charge."""

from typing import Literal

from pydantic import Field

from ...data.core.fees import Lookup, Rate
from .audit import FeeCheck, MarginShareCheck
from .contract import CONTRACTS, Contract


class Fee(Contract):
    """A price on the energy that the plant takes, feeds in or trades."""

    item = "fees"
    Check = FeeCheck

    kind: Literal["fee"] = "fee"
    on: Literal["import", "export", "turnover"]
    """What it is charged on. `turnover` is the energy that is bought or sold."""
    price_per_mwh: float = Field(ge=0, le=1e5)
    """The fee."""

    def rates(self, column: Lookup) -> list[Rate]:
        return [Rate(self.on, self.price_per_mwh, is_cost=True)]


class MarginShare(Contract):
    """A share of each day's positive margin: all ledger lines but the assets' own costs."""

    item = "fees"
    Check = MarginShareCheck

    kind: Literal["margin-share"] = "margin-share"
    share: float = Field(ge=0, le=0.9)
    """The share that the plant pays."""

    def rates(self, column: Lookup) -> list[Rate]:
        return [Rate("margin", self.share, is_cost=True)]


CONTRACTS.update({"fee": Fee, "margin-share": MarginShare})
