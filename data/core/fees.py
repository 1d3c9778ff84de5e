"""What the exchange, the grid and the optimiser charge. Plans and the ledger take their prices from here."""

from typing import NamedTuple


class Fees(NamedTuple):
    """One agent's fees."""

    exchange_per_mwh: float = 0.0
    import_per_mwh: float = 0.0
    export_per_mwh: float = 0.0
    optimiser_share: float = 0.0

    @property
    def cost_weight(self) -> float:
        """The margin that it takes to pay one unit of the plant's own costs, which no optimiser shares."""
        return 1 / (1 - self.optimiser_share)

    def break_even(self, cost_per_mwh: float) -> float:
        """The least that the market must leave, after the exchange's fee, for generating to pay."""
        return cost_per_mwh * self.cost_weight + self.export_per_mwh
