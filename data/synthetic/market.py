"""A synthetic power system: load, renewables and the prices that they move.

Levels, shapes and spreads are rounded statistics of the Spanish market in 2015 and 2016.
"""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from ..core.arrays import Floats
from ..core.books import DIRECTIONS
from .intraday import auction_prices, index_price
from .reserve import SyntheticReserve, reserve, system_imbalance
from .timeline import Timeline
from .weather import weather_columns, wind

# Prices by local hour, around the daily mean.
_PRICE_SHAPE = (-2, -6, -8, -10, -10, -9, -5, 0, 2, 4, 5, 4, 4, 3, 1, -1, -1, 1, 3, 5, 7, 8, 5, 0)
_WINTER_SHAPE = (-1, -2, -3, -3, -3, -3, -2, 0, 1, 1, 1, 0, 0, -1, -1, -1, 0, 2, 5, 5, 4, 2, 0, -1)
_PV_YIELD_PER_W_PER_M2 = 1 / 1_000


def synthetic_market(
    first_day: date,
    last_day: date,
    *,
    time_zone: str,
    step_minutes: int = 60,
    seed: int = 0,
    afrr_block_minutes: int = 60,
    single_imbalance: bool = False,
    intraday_auctions: int = 0,
    intraday_index: bool = False,
) -> pl.DataFrame:
    """A market-data table with all markets and the weather, for whole local days.

    A moment's values depend on the seed and the zone, but not on the span. A longer step holds the means
    of the shorter ones. aFRR demand and capacity prices are constant within `afrr_block_minutes`.
    The prices of so many `intraday_auctions` are added, and the `intraday_index` if asked for.
    """
    system = System(Timeline(first_day, last_day, time_zone, seed), afrr_block_minutes)
    columns = system.columns(single_imbalance)
    if intraday_auctions:
        columns |= auction_prices(system.timeline, columns["day_ahead_price"], intraday_auctions)
    if intraday_index:
        columns["intraday_index_price"] = index_price(system.timeline, columns["day_ahead_price"])
    return system.timeline.frame(columns, step_minutes)


class System:
    """What the market table and the reserve bids are both drawn from."""

    def __init__(self, timeline: Timeline, afrr_block_minutes: int) -> None:
        self.timeline = timeline
        self._weather = weather_columns(timeline)
        windiness, self._wind, self._wind_forecast = wind(timeline)
        self._fuel_factor = np.exp(0.13 * timeline.drifting("fuel", 60 * 24))
        self._activity = timeline.drifting("activity", 24)
        self._day_ahead = self._day_ahead_price(windiness)
        # Few plants run when the price is low for the time of year, so reserve is scarce then.
        self._slack = (self._price_level() - self._day_ahead / self._fuel_factor) / 11
        self._shortage = system_imbalance(timeline, self._slack, self._wind - self._wind_forecast)
        self.reserves: dict[str, SyntheticReserve] = {
            direction: reserve(
                timeline, direction, afrr_block_minutes, self._day_ahead, self._slack, self._shortage
            )
            for direction in DIRECTIONS
        }

    def columns(self, single_imbalance: bool) -> dict[str, Floats]:
        """Every column, by quarter-hour."""
        timeline = self.timeline
        long, short = self._imbalance_prices(single_imbalance)
        columns = {
            "day_ahead_price": self._day_ahead,
            "imbalance_long_price": long,
            "imbalance_short_price": short,
        }
        for direction, market in self.reserves.items():
            columns |= {
                f"afrr_{direction}_capacity_price": market.capacity_price,
                f"afrr_{direction}_demand_mw": market.demand_mw,
                f"afrr_{direction}_activated_mw": market.activated_mw,
                f"afrr_{direction}_energy_price": market.energy_price(market.activated_mw / market.demand_mw),
            }
        fcr = 0.2 * self._slack + 0.3 * timeline.drifting("fcr", 120) + 0.2 * timeline.drifting("fcr hour", 4)
        load = self._load_forecast_mw()
        return columns | {
            "fcr_price": timeline.held(12 * np.exp(fcr), 240),
            "gas_price": timeline.held(self._fuel_factor * (18 + 1.5 * timeline.season(15)), 1_440),
            "load_mw": load * (1 + 0.012 * timeline.drifting("load surprise", 6)),
            "load_mw_forecast": load,
            "wind_pu": self._wind,
            "wind_pu_forecast": self._wind_forecast,
            "solar_pu": self._weather["irradiance_w_per_m2"] * _PV_YIELD_PER_W_PER_M2,
            "solar_pu_forecast": self._weather["irradiance_w_per_m2_forecast"] * _PV_YIELD_PER_W_PER_M2,
            **self._weather,
        }

    def _price_level(self) -> Floats:
        return 46 + 5 * self.timeline.season(280)

    def _daily_shape(self) -> Floats:
        timeline = self.timeline
        shape = timeline.by_hour(_PRICE_SHAPE) + timeline.by_hour(_WINTER_SHAPE) * timeline.season(15)
        return shape * timeline.by_day_type(1.05, 0.8, 0.75) + timeline.by_day_type(2, -3, -8)

    def _day_ahead_price(self, windiness: Floats) -> Floats:
        timeline = self.timeline
        sun = self._weather["irradiance_w_per_m2_forecast"]
        price = (
            self._price_level()
            + self._daily_shape() * np.exp(0.15 * timeline.drifting("peakiness", 72))
            - 6 * windiness
            - (sun - 130) / 250
            + 2.5 * self._activity
            + 2.2 * timeline.drifting("price", 4)
        )
        # The supply curve is steep at both ends: inflexible plants pay to stay on, and peakers are dear.
        price += 0.015 * (price - 60).clip(0) ** 2 - 24 * np.tanh((30 - price).clip(0) / 20)
        return timeline.held(self._fuel_factor * price, 60).round(2)

    def _imbalance_prices(self, single: bool) -> tuple[Floats, Floats]:
        """Deviations that add to the system's pay a penalty; under dual pricing the others get no bonus."""
        timeline = self.timeline
        balance = 0.85 * timeline.drifting("system balance", 3) + 0.5 * timeline.drifting("system bias", 60)
        need = 0.2 * self._shortage + balance + 0.15
        severity = np.exp(0.45 * timeline.drifting("penalty", 30)) * (0.6 + 0.5 * np.abs(need))
        premium = np.where(need > 0, 7.2 * np.exp(0.25 * self._slack.clip(-2, 2)), -12.5) * severity
        if single:
            return self._day_ahead + premium, self._day_ahead + premium
        return self._day_ahead + premium.clip(max=0), self._day_ahead + premium.clip(min=0)

    def _load_forecast_mw(self) -> Floats:
        heating = (14 - self._weather["temperature_c_forecast"]).clip(0)
        return 27_500 + 480 * self._daily_shape() + 220 * heating + 600 * self._activity


def service_prices(names: Sequence[str]) -> Iterator[pl.Expr]:
    """One-sided services follow the FCR price. High response charges a battery, so it is often negative."""
    for n, name in enumerate(names, start=1):
        yield (pl.col("fcr_price") * (0.15 + 0.15 * n)).round(2).alias(f"{name}_low_price")
        yield (pl.col("fcr_price") * 0.4 - 2 * n).round(2).alias(f"{name}_high_price")
