"""The setting that asks for deliberate imbalance, and where it is refused."""

from collections.abc import Collection, Iterator

from ..data.core.columns import MARKET_COLUMNS
from ..data.core.settings import Settings
from ..markets.registry import MARKETS
from ..markets.rules.rules import Rules


class GapSettings(Settings):
    """For a strategy that can bid on the gap between the day-ahead and imbalance prices."""

    deliberate_imbalance: bool = False
    """Whether it also sells more or less than it expects to deliver, for the expected gap between the
    day-ahead and imbalance prices. It is refused unless the preset allows it."""

    def problems(self, markets: Collection[str], rules: Rules, columns: Collection[str]) -> Iterator[str]:
        if not self.deliberate_imbalance:
            return
        reasons = {
            "these rules do not allow it (market.allows_deliberate_imbalance); remove it, or use a British "
            "or Dutch preset": not rules.allows_deliberate_imbalance,
            'under market.imbalance = "dual" no deviation beats the day-ahead price; remove it': (
                rules.imbalance == "dual"
            ),
            "it learns from imbalance prices, which the data lacks; add them": (
                not any(column in columns for column in MARKET_COLUMNS["imbalance"])
            ),
            "it needs day_ahead as the only energy market, since later trading would close the position; "
            "change markets": [name for name in markets if MARKETS[name].trades_energy] != ["day_ahead"],
        }
        yield from [f"deliberate_imbalance: {reason}" for reason, holds in reasons.items() if holds][:1]
