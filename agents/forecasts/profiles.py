"""Daily profiles: the mean of a series by local hour."""

import numpy as np

from ...data.core.arrays import Floats, sum_by
from ...data.core.calendar import Calendar
from ...data.core.products import Product
from .forecaster import Forecaster
from .means import filled, ratio

YEAR_HOURS = 365 * 24


def hourly_mean(
    calendar: Calendar, values: Floats, steps: range, weights: Floats | None = None
) -> Floats | None:
    """For each of `steps`, the mean of the last year of `values` in the same local hour.

    `values` and `weights` run from step 0, as `view.history` gives them. An hour with no value takes
    the mean of all hours. None if there is no value at all.
    """
    size = len(values) if weights is None else min(len(values), len(weights))
    first = max(size - YEAR_HOURS * calendar.steps_per_hour, 0)
    weights = None if weights is None else weights[first:size]
    return mean_by_hour(calendar, values[first:size], range(first, size), steps, weights)


def mean_by_hour(
    calendar: Calendar, values: Floats, span: range, steps: range, weights: Floats | None
) -> Floats | None:
    """As `hourly_mean`, for `values` and `weights` over the steps of `span`."""
    weights = ~np.isnan(values) * (1.0 if weights is None else filled(weights))
    hours = calendar.hour[span.start : span.stop]
    totals, counts = (sum_by(hours, part, 24) for part in (weights * filled(values), weights))
    if not counts.any():
        return None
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
