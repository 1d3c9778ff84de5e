"""Daily profiles: the mean of a series by local hour."""

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.calendar import Calendar
from ...data.core.products import Product
from .forecaster import Forecaster
from .means import filled, ratio

_YEAR_HOURS = 365 * 24


def hourly_mean(
    calendar: Calendar, values: Floats, steps: range, weights: Floats | None = None
) -> Floats | None:
    """For each of `steps`, the mean of the last year of `values` in the same local hour.

    `values` and `weights` run from step 0, as `view.history` gives them. An hour with no value takes
    the mean of all hours. None if there is no value at all.
    """
    size = len(values) if weights is None else min(len(values), len(weights))
    year = slice(max(size - _YEAR_HOURS * calendar.steps_per_hour, 0), size)
    weight = ~np.isnan(values[year]) * (1.0 if weights is None else filled(weights[year]))
    counts = np.bincount(calendar.hour[year], weight, 24)
    if not counts.any():
        return None
    totals = np.bincount(calendar.hour[year], weight * filled(values[year]), 24).astype(np.float64)
    means = filled(ratio(totals, counts), totals.sum() / counts.sum())
    return means[calendar.hour[steps.start : steps.stop]]


def forecast_activation_share(forecaster: Forecaster, capacity: Product, steps: range) -> Floats | None:
    """Forecast activation ÷ forecast demand, at most 1."""
    assert capacity.activation
    activated = forecaster.forecast(capacity.activation.volume_column, steps)
    demand = forecaster.forecast(capacity.volume_column, steps)
    if activated is None or demand is None:
        return None
    return np.clip(filled(ratio(activated, demand)), 0, 1)
