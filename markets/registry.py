"""The built-in markets, and how any market is made known."""

from ..data.core.columns import COLUMNS
from .energy.day_ahead import DayAhead
from .energy.imbalance import Imbalance
from .energy.intraday_auction import IntradayAuction
from .energy.intraday_continuous import IntradayContinuous
from .market import Market
from .reserves.afrr import Afrr
from .reserves.afrr_energy import AfrrEnergy
from .reserves.fcr import Fcr
from .reserves.mfrr import Mfrr
from .rules.rules import MARKETS, Rules

__all__ = ["MARKETS", "Rules", "add_market", "tradable"]


def add_market(kind: type[Market]) -> None:
    MARKETS[kind.name] = kind
    COLUMNS.update(kind.columns())


def tradable() -> list[str]:
    """The markets that an agent can list."""
    return [name for name in MARKETS if name != Imbalance.name]


for _kind in (Fcr, Afrr, Mfrr, DayAhead, IntradayAuction, IntradayContinuous, AfrrEnergy, Imbalance):
    add_market(_kind)
