"""Strategies and forecasts. The names here are all that a strategy or forecaster of your own needs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..data.calendar import Calendar
    from ..data.view import MarketView
    from ..markets.orders import AfrrOffer, EnergyOrder, FcrOffer, GasOrder
    from ..markets.rules import Rules
    from ..models.assets.base import AssetState, Duty, Setpoint
    from ..models.assets.chp import Chp
    from ..models.assets.renewable import Renewable, Solar, Wind
    from ..models.assets.storage import Battery, Store, ThermalStore
    from ..models.assets.zone import Zone
    from ..models.portfolio import Portfolio
    from .forecasts.forecaster import Forecaster
    from .strategy import Bids, Context, Gate, Position, Resumable, Step, Strategy

__all__ = [
    "AfrrOffer",
    "AssetState",
    "Battery",
    "Bids",
    "Calendar",
    "Chp",
    "Context",
    "Duty",
    "EnergyOrder",
    "FcrOffer",
    "Forecaster",
    "GasOrder",
    "Gate",
    "MarketView",
    "Portfolio",
    "Position",
    "Renewable",
    "Resumable",
    "Rules",
    "Setpoint",
    "Solar",
    "Step",
    "Store",
    "Strategy",
    "ThermalStore",
    "Wind",
    "Zone",
]

_NAMES = {
    "..data.calendar": ("Calendar",),
    "..data.view": ("MarketView",),
    "..markets.orders": ("AfrrOffer", "EnergyOrder", "FcrOffer", "GasOrder"),
    "..markets.rules": ("Rules",),
    "..models.assets.base": ("AssetState", "Duty", "Setpoint"),
    "..models.assets.chp": ("Chp",),
    "..models.assets.renewable": ("Renewable", "Solar", "Wind"),
    "..models.assets.storage": ("Battery", "Store", "ThermalStore"),
    "..models.assets.zone": ("Zone",),
    "..models.portfolio": ("Portfolio",),
    ".forecasts.forecaster": ("Forecaster",),
    ".strategy": ("Bids", "Context", "Gate", "Position", "Resumable", "Step", "Strategy"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `vppsim --help` does not wait for Polars."""
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
