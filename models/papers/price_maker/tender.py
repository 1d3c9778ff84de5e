"""An aFRR tender as a bidder expects it, and what offering it a volume would bring."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....data.core.arrays import Floats
from ....data.core.books import Direction


@dataclass(frozen=True)
class Tender:
    """One block of one direction: the bids, with the plant's own last, and the activations that may come."""

    direction: Direction
    rows: range
    """Its steps, counted from the start of the day."""
    demand_mw: float
    volume_mw: Floats
    """By bid. The plant's own is the most it could offer."""
    capacity_price: Floats
    energy_cost: Floats
    """What a MWh costs the operator: the price of up energy, or minus the price of down energy."""
    activated_mw: Floats
    """The system's activation by scenario and step. The scenarios are equally likely."""
    opposite_mw: Floats | float = 0.0
    """The same in the other direction, which shows how far the set point swings."""


class RevenueCurve(NamedTuple):
    """A tender's outcome for each of several volumes, which run along the first axis."""

    offered_mw: Floats
    capacity_revenue: Floats
    energy_revenue: Floats
    """The mean over the scenarios."""
    activated_mw: Floats
    """By volume, scenario and step."""


def price_at(depth_mw: Floats | float, volume_mw: Floats, price: Floats) -> Floats:
    """The price of the bid that lies `depth_mw` into the merit order, or of the last."""
    order = np.argsort(price)
    return price[order[np.minimum(np.searchsorted(np.cumsum(volume_mw[order]), depth_mw), len(order) - 1)]]
