"""What a regression knows at an origin, the first hour that is not yet published."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...data.core.arrays import Floats, Ints
from ...data.core.columns import MARKET_COLUMNS, describe, reserve_of
from .history import DAY_AHEAD, HourlyHistory
from .means import filled, mean_of_present, ratio
from .trailing import USUAL_DAYS

Table = NDArray[np.float32]
"""Features as [lead, feature, origin]. Single precision halves the cost of a fit."""

_WIND = ("wind_pu_forecast", "wind_mw_forecast", "wind_pu", "wind_mw")
_SOLAR = ("solar_pu_forecast", "solar_mw_forecast")
_LOAD = ("load_mw_forecast",)
_DAY_TYPES = np.array([np.arange(168) // 24 == weekday for weekday in (0, 5, 6)]) - 1 / 7
"""Monday, Saturday and Sunday, by hour of the week."""
_STEADY_DAYS = 14
_LONG_RUN_DAYS = 90


@dataclass(frozen=True)
class Inputs:
    """The data behind a forecast. A *reach* is how many hours past the origin a column is published."""

    column: str
    forecast_reach: int
    """The reach of the column's own published forecast, up to its first gap; 0 if there is none."""
    drivers: tuple[tuple[str, int], ...]
    """Other columns that move this one, each with its reach."""


def inputs_of(history: HourlyHistory, column: str, origin: int) -> Inputs:
    """What is published now that tells about a column."""
    reach = 0
    if history.has(own := f"{column}_forecast") and not history.is_spread(column):
        published = history.between(own, origin, max(history.published_hours(own), origin))
        reach = int(np.append(np.isnan(published), True).argmax())
    drivers = []
    for choices in _drivers_of(column):
        for name in filter(history.has, choices):
            stop = history.published_hours(name)
            if not np.isnan(history.between(name, stop - 24, stop)).all():
                drivers.append((name, stop - origin))
                break
    return Inputs(column, reach, tuple(drivers))


def _drivers_of(column: str) -> tuple[tuple[str, ...], ...]:
    """What moves a column. Of each group, the first that is being published is used."""
    if column == DAY_AHEAD:
        return _WIND, _SOLAR, _LOAD
    is_markets = reserve_of(column) or any(column in names for names in MARKET_COLUMNS.values())
    if not is_markets or column.endswith("_demand_mw"):
        return ()
    if column.endswith("_capacity_price"):
        return (DAY_AHEAD,), _WIND, (column.replace("capacity_price", "demand_mw"),)
    return (DAY_AHEAD,), _WIND


class Features:
    """Features for `days` origins a day apart, the last of them `origin`. Each sees only its own past."""

    def __init__(self, history: HourlyHistory, inputs: Inputs, origin: int, days: int) -> None:
        self._history = history
        self._inputs = inputs
        self._origin = origin
        self._start = start = origin - 24 * (days - 1 + USUAL_DAYS)
        self._origins = 24 * (USUAL_DAYS + np.arange(days))
        self._own = history.trailing(inputs.column, start, origin)
        self._level = self._own.level()[USUAL_DAYS - 1 :]
        self._week = self._own.week()

    def long_run(self) -> Floats:
        """The mean over all days of each of the 24 hours from the origin; NaN with few days.

        It includes the outcomes that a fit is to explain, so over few days it would look too good.
        """
        if len(self._origins) < _LONG_RUN_DAYS:
            return np.full(24, np.nan)
        weights = self._weights.reshape(-1, 24)
        profile = ratio((weights * filled(self._own.values).reshape(-1, 24)).sum(axis=0), weights.sum(axis=0))
        return filled(profile, mean_of_present(profile, 0))

    def table(self, leads: Ints, long_run: Floats) -> tuple[Floats, Table]:
        """The first guess as [lead, origin], and the features that correct it.

        The first guess is the published forecast, or else the usual value. A missing feature is zero.
        """
        own = self._own
        lead = leads[:, None]
        target = self._origins + lead
        latest = self._origins - 1
        same_hour = self._origins - 24 + lead % 24
        same_weekday = np.maximum(target - 168 * (lead // 168 + np.arange(1, 5)[:, None, None]), 0)
        guess = usual = filled(own.usual[same_hour], self._level)
        hour_of_week = self._start + self._history.first_hour_of_week
        slow = 0.9**lead
        fast = 0.6**lead * (lead < 24)
        features = [
            long_run[lead % 24] - usual,
            long_run.mean() - self._level,
            own.values[same_hour] - usual,
            self._week[same_hour] - usual,
            mean_of_present(own.values[same_weekday], 0) - usual,
            own.day_anomaly[latest],
            own.mean_anomaly(168)[latest],
            own.anomaly[latest],
            own.anomaly[latest] * slow,
            own.anomaly[latest] * fast,
            own.anomaly[latest - 1] * slow**2,
            *_DAY_TYPES.take((target + hour_of_week) % 168, axis=1),
            *_DAY_TYPES[1:].take((same_hour + hour_of_week) % 168, axis=1),
            1.0,
        ]
        for column, reach in self._inputs.drivers:
            driver = self._history.trailing(column, self._start, self._origin + reach)
            # Past its reach, a driver's last published hour stands in.
            last = latest + reach
            then, before = (driver.anomaly[np.minimum(hours, last)] for hours in (target, same_hour))
            day_end = np.minimum(self._origins + lead // 24 * 24 + 23, last)
            features += [
                then,
                before,
                driver.day_anomaly[day_end],
                driver.day_anomaly[np.minimum(latest, last)],
            ]
            if column == DAY_AHEAD:
                # Reserve gets dear quickly once low prices have pushed the flexible plants out.
                features += [np.minimum(then, 0) ** 2, np.minimum(before, 0) ** 2]
        if reach := self._inputs.forecast_reach:
            column = f"{self._inputs.column}_forecast"
            forecast = self._history.trailing(column, self._start, self._origin + reach)
            known = np.minimum(target, latest + reach)
            guess = np.where(lead < reach, forecast.values[known], usual)
            missed = own.values[latest] - forecast.values[latest]
            features += [
                guess - usual,
                forecast.anomaly[known] * 0.96 ** (lead - reach) * (lead >= reach),
                self._week[same_hour] - forecast.week()[same_hour],
                missed * slow,
                missed * fast,
            ]
        table = np.empty((len(leads), len(features), len(self._origins)), np.float32)
        for number, feature in enumerate(features):
            table[:, number] = feature
        table[np.isnan(table)] = 0
        return guess, table

    def outcomes(self, leads: Ints) -> tuple[Floats, Floats]:
        """What came after each origin, NaN where that is not known yet, and its weight; as [lead, origin]."""
        target = self._origins + leads[:, None]
        known = target < len(self._own.values)
        target = target * known
        return np.where(known, self._own.values[target], np.nan), self._weights[target]

    def tolerance(self, guess: Floats) -> Floats:
        """How far a first guess from the last origin, over whole days, may be corrected.

        It is the range of the recent values, and nothing where the guess is what that hour has been for
        two weeks: no sun at night, whatever the day was like.
        """
        recent = self._own.values[-24 * USUAL_DAYS :].reshape(-1, 24)
        steady = (recent[-_STEADY_DAYS:] == recent[-1]).all(axis=0)
        steady = steady & (np.abs(guess.reshape(-1, 24) - recent[-1]) < 1e-9)
        return (np.fmax.reduce(recent, axis=None) - np.fmin.reduce(recent, axis=None)) * ~steady.ravel()

    @cached_property
    def _weights(self) -> Floats:
        """Each hour's weight, or zero if it is missing. An energy price is weighted by the energy."""
        weights = np.isfinite(self._own.values).astype(np.float64)
        volume = describe(self._inputs.column).weight
        if volume and self._history.has(volume):
            volumes = weights * filled(self._history.between(volume, self._start, self._origin))
            return volumes if volumes.any() else weights
        return weights
