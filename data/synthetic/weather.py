"""Synthetic weather for one site in north-western Europe, and the people in an office there."""

from datetime import date

import numpy as np
import polars as pl

from ..core.arrays import Floats
from .timeline import Timeline

_LATITUDE = np.radians(50)
_OFFICE_SHARE = (0, 0, 0, 0, 0, 0, 0, 0.1, 0.5, 0.9, 1, 1, 0.8, 0.8, 1, 1, 0.9, 0.5, 0.2, 0.1, 0, 0, 0, 0)
_OFFICE_PERSONS = 20


def synthetic_weather(
    first_day: date, last_day: date, *, time_zone: str, step_minutes: int = 60, seed: int = 0
) -> pl.DataFrame:
    """`time`, `temperature_c` and `irradiance_w_per_m2` with their forecasts, and `occupancy`.

    These are the same values as in `synthetic_market`.
    """
    timeline = Timeline(first_day, last_day, time_zone, seed)
    return timeline.frame(weather_columns(timeline), step_minutes)


def weather_columns(timeline: Timeline) -> dict[str, Floats]:
    """Each quantity is a part that is known the day before plus an independent surprise."""
    clearness = 0.4 + 0.4 * timeline.season(190) + 1.3 * timeline.drifting("clouds", 30)
    clear_sky = _clear_sky_w_per_m2(timeline)
    surprise = 0.8 * timeline.drifting("cloud surprise", 3, 0.25)
    sun_forecast = 0.15 + 0.85 * _logistic(0.88 * clearness)

    daily_swing = (3 + 1.2 * timeline.season(190)) * (0.4 + sun_forecast)
    temperature_forecast = (
        11
        + 7 * timeline.season(203)
        + daily_swing * np.cos(2 * np.pi * (timeline.solar_hour - 15) / 24)
        + 2.8 * timeline.drifting("temperature", 96)
    )
    attendance = (1 + 0.12 * timeline.drifting("attendance", 12)).clip(0) * ~timeline.is_weekend
    return {
        "temperature_c": temperature_forecast + timeline.drifting("temperature surprise", 10),
        "temperature_c_forecast": temperature_forecast,
        "irradiance_w_per_m2": clear_sky * (0.15 + 0.85 * _logistic(clearness + surprise)),
        "irradiance_w_per_m2_forecast": clear_sky * sun_forecast,
        "occupancy": np.round(_OFFICE_PERSONS * timeline.by_hour(_OFFICE_SHARE) * attendance),
    }


def wind(timeline: Timeline) -> tuple[Floats, Floats, Floats]:
    """The region's expected windiness (about standard normal), one farm's output, and its forecast."""
    winter = timeline.season(40)
    weather = 0.9 * timeline.drifting("wind", 40, 4) + 0.4 * timeline.drifting("wind spells", 240)
    region = (1 + 0.12 * winter) * weather + 0.4 * winter
    evening = np.cos(2 * np.pi * (timeline.solar_hour - 21) / 24)
    expected = -1.25 + 1.25 * region + 0.15 * evening + 0.45 * timeline.drifting("site", 10, 2)
    surprise = 0.8 * timeline.drifting("wind surprise", 6) + 0.2 * timeline.drifting("gusts", 0.5, 0.25)
    # Averaging a logistic curve over a normal surprise flattens it by about this factor.
    return region, _power_curve(expected + surprise), _power_curve(0.89 * expected)


def _power_curve(windiness: Floats) -> Floats:
    return (1.06 * _logistic(windiness) - 0.035).clip(0, 1)


def _clear_sky_w_per_m2(timeline: Timeline) -> Floats:
    """The irradiance on level ground, from the sun's height in the middle of each quarter-hour."""
    declination = np.radians(23.44) * timeline.season(172)
    hour_angle = 2 * np.pi * (timeline.solar_hour + 0.125 - 12.25) / 24
    height = np.sin(_LATITUDE) * np.sin(declination)
    height += np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    return 1_050 * height.clip(0) ** 1.15


def _logistic(values: Floats) -> Floats:
    return 1 / (1 + np.exp(-values))
