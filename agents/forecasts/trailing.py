"""An hourly series with its trailing means."""

import numpy as np

from ...data.core.arrays import Floats
from .means import filled, ratio

USUAL_DAYS = 28
"""A column's usual value in an hour is its mean in that hour over this many days."""
_SPIKE_QUANTILE = 0.02
_SPIKE_RANGES = 0.5


class Trailing:
    """Each mean covers only the hours up to its own. Missing values are passed over."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        present = ~np.isnan(values)
        by_day = np.zeros((2, -(-len(values) // 24) * 24))
        by_day[0, : len(values)] = filled(values)
        by_day[1, : len(values)] = present
        self._running = by_day.reshape(2, -1, 24).cumsum(axis=1)
        self._usual_sums = self._sums(USUAL_DAYS)
        self.usual = ratio(*self._usual_sums).ravel()[: len(values)]
        self.anomaly = filled(values - self.usual)
        self._running_anomaly = self.anomaly.cumsum()
        self.day_anomaly = self.mean_anomaly(24)

    def level(self) -> Floats:
        """By day, the usual value over all hours."""
        return ratio(*self._usual_sums.sum(axis=2))

    def week(self) -> Floats:
        """The mean of the same hour over seven days."""
        return ratio(*self._sums(7)).ravel()

    def mean_anomaly(self, hours: int) -> Floats:
        """How far the last `hours` were from their usual values, on average."""
        sums = self._running_anomaly.copy()
        sums[hours:] -= self._running_anomaly[:-hours]
        return sums / hours

    def _sums(self, days: int) -> Floats:
        sums = self._running.copy()
        sums[:, days:] -= self._running[:, :-days]
        return sums


def without_spikes(prices: Floats) -> Floats:
    """Cut prices off some way beyond the range in which nearly all of them lie."""
    ordered = np.sort(prices[~np.isnan(prices)])
    if not ordered.size:
        return prices
    tail = int(_SPIKE_QUANTILE * (len(ordered) - 1) + 0.5)
    low = ordered[tail]
    high = ordered[-1 - tail]
    margin = _SPIKE_RANGES * (high - low)
    return prices.clip(low - margin, high + margin)
