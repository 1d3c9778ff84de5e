"""What the built-in energy markets share."""

from ..market import Market


class EnergyMarket(Market):
    """Its keys were released without its name in front, so it reads them straight from `rules`."""

    trades_energy = True

    @classmethod
    def key_prefix(cls) -> str:
        return ""
