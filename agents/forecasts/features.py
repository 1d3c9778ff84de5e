"""What a regression knows at an origin, the first hour that is not yet published."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.arrays import Bools, Floats, Ints
from ...data.columns import describe
from .history import HourlyHistory
from .means import filled, mean_of_present, ratio

USUAL_DAYS = 28
"""A column's usual value in an hour is its mean in that hour over this many days."""
_SPIKE_QUANTILE = 0.02
_SPIKE_RANGES = 0.5
_WEEKDAY = np.arange(7 * 24) // 24
_DAY_TYPES = np.array([day == _WEEKDAY for day in (0, 5, 6)]) - 1 / 7
"""Monday, Saturday and Sunday, by hour of the week."""


@dataclass(frozen=True)
class Inputs:
    """The data behind a forecast. A *reach* is how many hours past the origin a column is published."""

    column: str
    forecast_reach: int
    """Of the column's own published forecast; 0 if there is none."""
    drivers: tuple[tuple[str, int], ...]
    """Other columns that move this one, each with its reach."""


class Features:
    """Features for `days` origins a day apart, the last of them `origin`. Each sees only its own past."""

    def __init__(self, history: HourlyHistory, inputs: Inputs, origin: int, days: int, weekday: int) -> None:
        """`weekday` is that of hour 0."""
        self._inputs = inputs
        start = origin - 24 * (days - 1 + USUAL_DAYS)
        self._week_offset = start + 24 * weekday
        self._origins = 24 * (USUAL_DAYS + np.arange(days))

        def series(column: str, reach: int) -> _Series:
            values = history.between(column, start, origin + reach)
            return _Series(_without_spikes(values) if column.endswith("_price") else values)

        self._own = series(inputs.column, 0)
        self._drivers = [(series(column, reach), reach) for column, reach in inputs.drivers]
        self._forecast = None
        if inputs.forecast_reach:
            self._forecast = series(f"{inputs.column}_forecast", inputs.forecast_reach)
        self._weight_column = describe(inputs.column).weight
        self._volume = None
        if days > 1 and self._weight_column and history.has(self._weight_column):
            self._volume = history.between(self._weight_column, start, origin)

    def table(self, leads: Ints) -> tuple[Floats, Floats]:
        """The first guess as [lead, origin], and the features that correct it as [lead, feature, origin].

        The first guess is the published forecast, or else the usual value. A missing feature is zero.
        """
        own, lead = self._own, leads[:, None]
        target = self._origins + lead
        latest = self._origins - 1
        same_hour = self._origins - 24 + lead % 24
        same_weekday = target - 168 * (lead // 168 + 1)
        guess = usual = filled(own.usual[same_hour], own.level[self._origins // 24 - 1])
        weeks = own.values[np.maximum(same_weekday - 168 * np.arange(4)[:, None, None], 0)]
        anomaly = own.anomaly[latest]
        features = [
            own.values[same_hour] - usual,
            own.values[same_hour - 24] - usual,
            own.week[same_hour] - usual,
            weeks[0] - usual,
            mean_of_present(weeks, 0) - usual,
            own.day_anomaly[latest],
            own.week_anomaly[latest],
            anomaly,
            anomaly * 0.9**lead,
            anomaly * 0.6**lead,
            own.anomaly[latest - 1] * 0.8**lead,
            *_DAY_TYPES[:, (target + self._week_offset) % 168],
            *_DAY_TYPES[1:, (same_hour + self._week_offset) % 168],
        ]
        for driver, reach in self._drivers:
            # Past its reach, a driver's last published hour stands in.
            last = latest + reach
            features += [
                driver.anomaly[np.minimum(target, last)],
                driver.day_anomaly[np.minimum(self._origins + lead // 24 * 24 + 23, last)],
                driver.anomaly[np.minimum(same_hour, last)],
                driver.day_anomaly[np.minimum(latest, last)],
            ]
        if (forecast := self._forecast) is not None:
            reach = self._inputs.forecast_reach
            known = np.minimum(target, latest + reach)
            guess = np.where(lead < reach, forecast.values[known], usual)
            missed = own.values[latest] - forecast.values[latest]
            features += [
                guess - usual,
                forecast.anomaly[known] * 0.96 ** (target - known) * (lead >= reach),
                own.week[same_hour] - forecast.week[same_hour],
                missed * 0.9**lead,
                missed * 0.6**lead,
            ]
        table = np.empty((len(leads), len(features) + 1, len(self._origins)))
        for number, feature in enumerate(features):
            table[:, number] = feature
        table[:, -1] = 1
        table[np.isnan(table)] = 0
        return guess, table

    def outcomes(self, leads: Ints) -> tuple[Floats, Floats]:
        """What came after each origin, NaN where that is not known yet, and its weight; as [lead, origin].

        An energy price is weighted by the energy, as revenue is.
        """
        target = self._origins + leads[:, None]
        known = target < len(self._own.values)
        target = target * known
        weights = np.ones(target.shape) if self._volume is None else filled(self._volume[target])
        return np.where(known, self._own.values[target], np.nan), weights

    def constants(self) -> Floats:
        """For the 24 hours from the last origin: the value of one that has not changed lately, else NaN."""
        days = self._own.values[-24 * 14 :].reshape(-1, 24)
        steady: Bools = (days == days[-1]).all(axis=0)
        return np.where(steady, days[-1], np.nan)


class _Series:
    """Hourly values with their trailing means. Each entry depends only on the hours up to its own."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        present = ~np.isnan(values)
        by_day = np.zeros((2, -(-len(values) // 24) * 24))
        by_day[0, : len(values)], by_day[1, : len(values)] = np.where(present, values, 0), present
        self._running = by_day.reshape(2, -1, 24).cumsum(axis=1)
        self._usual_sums = self._sums(USUAL_DAYS)
        self.usual = ratio(*self._usual_sums).ravel()[: len(values)]
        self.anomaly = filled(values - self.usual)
        self._running_anomaly = self.anomaly.cumsum()
        self.day_anomaly = self._mean_anomaly(24)

    @cached_property
    def level(self) -> Floats:
        """By day, the usual value over all hours."""
        return ratio(*self._usual_sums.sum(axis=2))

    @cached_property
    def week(self) -> Floats:
        """The mean of the same hour over seven days."""
        return ratio(*self._sums(7)).ravel()

    @cached_property
    def week_anomaly(self) -> Floats:
        return self._mean_anomaly(168)

    def _sums(self, days: int) -> Floats:
        sums = self._running.copy()
        sums[:, days:] -= self._running[:, :-days]
        return sums

    def _mean_anomaly(self, hours: int) -> Floats:
        sums = self._running_anomaly.copy()
        sums[hours:] -= self._running_anomaly[:-hours]
        return sums / hours


def _without_spikes(values: Floats) -> Floats:
    """Cut prices off some way beyond the range in which nearly all of them lie."""
    ordered = np.sort(values[~np.isnan(values)])
    if not ordered.size:
        return values
    tail = int(np.ceil(_SPIKE_QUANTILE * (len(ordered) - 1)))
    low, high = sorted((ordered[tail], ordered[-1 - tail]))
    margin = _SPIKE_RANGES * (high - low)
    return np.minimum(np.maximum(values, low - margin), high + margin)
