"""The contract between a strategy and its forecasts."""

from typing import Protocol

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.view import MarketView
from .quantiles import with_quantiles
from .scenarios import Scenarios, scenarios_from_errors

_PAST_DAYS = 60


class TooLittleHistoryError(Exception):
    """A forecast cannot be made yet."""


class Forecaster(Protocol):
    """Forecasts any column of the market data from what a view has published.

    A method `scenarios(column, steps, count)` is optional. It returns what `scenarios_of` does.
    """

    def __init__(self, view: MarketView) -> None: ...

    def forecast(self, column: str, steps: range) -> Floats | None:
        """Forecast a column.

        Args:
            column: A column of the data, such as `day_ahead_price`.
            steps: Step numbers, such as `gate.steps`.

        Returns:
            A finite value for each step: the published one, or else a forecast. None with too little history.
        """
        ...


def scenarios_of(
    forecaster: Forecaster, view: MarketView, column: str, steps: range, count: int
) -> Scenarios | None:
    """`count` paths of a column, as (values[count, len(steps)], probabilities). None without a forecast.

    For a forecaster without `scenarios`, the paths spread around its forecast as the last 60 days did
    around the published forecast or, where there is none, around their usual daily shape. Quantile
    forecasts in the data give the spread wherever they are published.
    """
    if own := getattr(forecaster, "scenarios", None):
        return own(column, steps, count)
    if (forecast := forecaster.forecast(column, steps)) is None:
        return None
    errors = _past_errors(view, column, steps)
    errors[:, np.isfinite(view.values(column, steps))] = 0
    return with_quantiles(
        view, column, steps, scenarios_from_errors(column, forecast, errors, count), forecast
    )


def _past_errors(view: MarketView, column: str, steps: range) -> Floats:
    """Errors over the same hours on earlier days, as [day, step]."""
    per_day = 24 * view.calendar.steps_per_hour
    fewest_days = max(1, -((view.published_steps(column) - steps.stop) // per_day))
    span = range(steps.start - (fewest_days + _PAST_DAYS - 1) * per_day, steps.stop - fewest_days * per_day)
    index = per_day * np.arange(_PAST_DAYS)[:, None] + np.arange(len(steps))
    errors = view.values(column, span)[index]
    if f"{column}_forecast" in view.columns:
        missed = errors - view.values(f"{column}_forecast", span)[index]
        errors = missed if np.isfinite(missed).any() else errors
    return errors


def weather_scenarios(
    forecaster: Forecaster, view: MarketView, column: str, steps: range, count: int
) -> Scenarios:
    """`scenarios_of`, checked. It raises `TooLittleHistoryError` where that gives None."""
    if (scenarios := scenarios_of(forecaster, view, column, steps, count)) is None:
        raise TooLittleHistoryError(column)
    return checked(scenarios[0], column, (count, len(steps))), np.asarray(scenarios[1])


def checked(values: object, column: str, shape: tuple[int, ...]) -> Floats:
    """A forecaster's answer as an array, if it is a sound one."""
    numbers = np.asarray(values, dtype=np.float64)
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise ValueError(
            f"the forecast of {column} has shape {numbers.shape} and {np.sum(~np.isfinite(numbers))} missing "
            f"values; the forecaster must return shape {shape} with none missing, or None"
        )
    return numbers
