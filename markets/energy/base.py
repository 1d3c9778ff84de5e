"""What the built-in energy markets share."""

from collections.abc import Sequence

from ...data.core.calendar import Calendar
from ...data.core.products import GateClosure
from ..market import Market
from ..orders.bids import Bid, Cut, conform
from ..orders.block_bids import block_bids
from ..orders.orders import Order, TiedOrder


class EnergyMarket(Market):
    """Its keys were released without its name in front, so it reads them straight from `rules`."""

    trades_energy = True

    @classmethod
    def key_prefix(cls) -> str:
        return ""


class EnergyAuction(EnergyMarket):
    """An energy market that also takes block orders, where the rules allow them."""

    def check(
        self, orders: Sequence[Order], gate: GateClosure, calendar: Calendar, cuts: list[Cut]
    ) -> tuple[Bid, ...]:
        """The bids of block orders follow the others."""
        tied: list[Bid] = []

        def take_tied(order: TiedOrder) -> None:
            tied.extend(block_bids(order, gate, calendar, tied))

        simple = conform(orders, gate, calendar, cuts, take_tied)
        return (*simple, *tied)
