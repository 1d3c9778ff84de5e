"""The markets: a module each behind the `Market` protocol, with no solver and no clock."""

from .compat import AfrrEnergyOffer, AfrrOffer
from .orders.orders import (
    ActivationOffer,
    BlockOrder,
    EnergyOrder,
    ExclusiveGroup,
    FcrOffer,
    GasOrder,
    LinkedOrder,
    LoopOrder,
    Order,
    ReserveOffer,
)
from .presets import PRESETS
from .registry import Rules

__all__ = [
    "PRESETS",
    "ActivationOffer",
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
    "ReserveOffer",
    "Rules",
]
