"""Strategies and forecasts. The names here are all that a strategy or forecaster of your own needs."""

from typing import TYPE_CHECKING

from ..data.core.lazy import lazy_names

if TYPE_CHECKING:
    from ..data.core.calendar import Calendar
    from ..data.core.view import MarketView
    from ..markets.compat import AfrrEnergyOffer, AfrrOffer
    from ..markets.orders.orders import (
        ActivationOffer,
        BlockOrder,
        EnergyOrder,
        ExclusiveGroup,
        FcrOffer,
        GasOrder,
        LinkedOrder,
        LoopOrder,
        ReserveOffer,
    )
    from ..markets.rules.rules import Rules
    from ..markets.settlement.trades import Trade
    from ..models.assets.base import AssetState
    from ..models.assets.chp.chp import Chp
    from ..models.assets.renewable.renewable import Renewable, Solar, Wind
    from ..models.assets.store.store import Battery, Store, ThermalStore
    from ..models.assets.zone.zone import ThermalZone
    from ..models.compat import Duty, Zone
    from ..models.obligation import Obligation, Setpoint
    from ..models.portfolio import Portfolio
    from .forecasts.forecaster import Forecaster
    from .forecasts.regression import RegressionForecaster
    from .strategy import Bids, Context, Gate, Position, Resumable, Step, Strategy

__all__ = [
    "ActivationOffer",
    "AfrrEnergyOffer",
    "AfrrOffer",
    "AssetState",
    "Battery",
    "Bids",
    "BlockOrder",
    "Calendar",
    "Chp",
    "Context",
    "Duty",
    "EnergyOrder",
    "ExclusiveGroup",
    "FcrOffer",
    "Forecaster",
    "GasOrder",
    "Gate",
    "LinkedOrder",
    "LoopOrder",
    "MarketView",
    "Obligation",
    "Portfolio",
    "Position",
    "RegressionForecaster",
    "Renewable",
    "ReserveOffer",
    "Resumable",
    "Rules",
    "Setpoint",
    "Solar",
    "Step",
    "Store",
    "Strategy",
    "ThermalStore",
    "ThermalZone",
    "Trade",
    "Wind",
    "Zone",
]

__getattr__ = lazy_names(__name__)
