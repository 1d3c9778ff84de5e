"""The markets: a module each behind the `Market` protocol, with no solver and no clock."""

from .orders.orders import (
    AfrrEnergyOffer,
    AfrrOffer,
    BlockOrder,
    EnergyOrder,
    ExclusiveGroup,
    FcrOffer,
    GasOrder,
    LinkedOrder,
    LoopOrder,
    Order,
)
from .presets import PRESETS
from .rules.rules import Rules

__all__ = [
    "PRESETS",
    "AfrrEnergyOffer",
    "AfrrOffer",
    "BlockOrder",
    "EnergyOrder",
    "ExclusiveGroup",
    "FcrOffer",
    "GasOrder",
    "LinkedOrder",
    "LoopOrder",
    "Order",
    "Rules",
]
