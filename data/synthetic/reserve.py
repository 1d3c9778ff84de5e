"""The synthetic aFRR market: demand, activation, and the supply curves that price them."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.books import Direction
from .timeline import Timeline

# These profiles go by local hour.
_DEMAND_100_MW = {
    "up": (7, 7, 6, 5, 5, 5, 8, 8, 8, 9, 8, 7, 7, 6, 7, 7, 6, 6, 7, 7, 7, 8, 7, 7),
    "down": (6, 6, 5, 4, 4, 4, 5, 5, 5, 5, 5, 5, 5, 5, 6, 6, 5, 5, 5, 5, 5, 5, 6, 6),
}
_CAPACITY_PRICE = (
    21,
    21,
    17,
    16,
    15,
    16,
    20,
    19,
    17,
    17,
    16,
    14,
    14,
    14,
    16,
    17,
    15,
    15,
    15,
    14,
    14,
    14,
    16,
    18,
)
_SHORTAGE_10_MW = (8, 10, 11, 12, 13, 9, 1, 3, -2, -4, -8, -4, -1, 2, 4, 5, 8, 6, 3, 0, 2, -3, -4, 3)
_SHORTAGE_SCALE_MW = 350
_RISE_PER_MWH = {"up": 190, "down": 130}


@dataclass(frozen=True)
class SyntheticReserve:
    """One direction of aFRR, by quarter-hour."""

    demand_mw: Floats
    activated_mw: Floats
    capacity_price: Floats
    first_energy_price: Floats
    """The energy price of the bid that is activated first."""
    energy_price_rise: Floats
    """The rise in price from the first bid to the last awarded bid; negative for down."""

    def energy_price(self, share: Floats) -> Floats:
        """The marginal energy price when a share of the demand is activated."""
        return self.first_energy_price + self.energy_price_rise * (share + share**3) / 2


def system_imbalance(timeline: Timeline, slack: Floats, wind_surprise: Floats) -> Floats:
    """What aFRR must make up for, about standard normal; positive when the system is short."""
    return (
        10 * timeline.by_hour(_SHORTAGE_10_MW) / _SHORTAGE_SCALE_MW
        + 0.25 * slack
        - 0.8 * wind_surprise
        + 0.9 * timeline.drifting("shortage", 0.9, 0.25)
        + 0.2 * timeline.drifting("shortage spells", 48)
    )


def reserve(
    timeline: Timeline,
    direction: Direction,
    block_minutes: int,
    day_ahead: Floats,
    slack: Floats,
    shortage: Floats,
) -> SyntheticReserve:
    """`slack` is how far the day-ahead price is below its level, in standard deviations."""
    demand = timeline.by_hour(_DEMAND_100_MW[direction]) + 0.4 * timeline.drifting(f"{direction} demand", 6)
    demand_mw = 50 * np.round(2 * timeline.held(demand, block_minutes))
    sign = 1 if direction == "up" else -1
    # Swings within the quarter-hour activate a little of both directions.
    swing_mw = (20 + 30 * timeline.drifting("swings", 2)).clip(0) * (np.abs(shortage) < 1)
    activated_mw = np.minimum((sign * _SHORTAGE_SCALE_MW * shortage).clip(0) + swing_mw, demand_mw).round(1)

    scarcity = (
        0.33 * slack.clip(-2, 2.5)
        + 0.22 * timeline.drifting("capacity spells", 150)
        + 0.27 * timeline.drifting("capacity", 4)
        + 0.12 * timeline.drifting(f"{direction} capacity", 12)
    )
    capacity_price = 0.9 * timeline.by_hour(_CAPACITY_PRICE) * np.exp(scarcity)

    margin = 5.5 * timeline.drifting(f"{direction} energy", 5) + 3 * timeline.drifting("energy spells", 150)
    first = day_ahead + (margin + 3.5 * slack + 11 if direction == "up" else -margin - 11)
    rise = sign * _RISE_PER_MWH[direction] * np.exp(0.9 * timeline.drifting(f"{direction} steepness", 6))
    return SyntheticReserve(
        demand_mw,
        activated_mw,
        timeline.held(capacity_price, block_minutes).round(2),
        timeline.held(first, block_minutes),
        timeline.held(rise, block_minutes),
    )
