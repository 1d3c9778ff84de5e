"""Every market, by its name in a scenario."""

from .energy.day_ahead import DayAhead
from .energy.imbalance import Imbalance
from .energy.intraday_auction import IntradayAuction
from .energy.intraday_continuous import IntradayContinuous
from .market import Market
from .reserves.afrr import Afrr
from .reserves.afrr_energy import AfrrEnergy
from .reserves.fcr import Fcr

MARKETS: dict[str, type[Market]] = {
    market.name: market
    for market in (Fcr, Afrr, DayAhead, IntradayAuction, IntradayContinuous, AfrrEnergy, Imbalance)
}
"""Gates of the same minute close in this order."""


def tradable() -> list[str]:
    """The markets that an agent can list."""
    return [name for name in MARKETS if name != Imbalance.name]
