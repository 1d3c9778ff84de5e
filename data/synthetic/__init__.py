"""Seeded stand-ins for market data, weather, reserve bids and grid frequency."""

from .bids import synthetic_bids
from .frequency import synthetic_frequency
from .market import synthetic_market
from .weather import synthetic_weather

__all__ = ["synthetic_bids", "synthetic_frequency", "synthetic_market", "synthetic_weather"]
