"""Orders, auctions, activation and settlement, as pure functions of bids, rules and recorded data."""

from .orders import AfrrOffer, EnergyOrder, FcrOffer, GasOrder, Order
from .rules import PRESETS, Rules

__all__ = ["PRESETS", "AfrrOffer", "EnergyOrder", "FcrOffer", "GasOrder", "Order", "Rules"]
