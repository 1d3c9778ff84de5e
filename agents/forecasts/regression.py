"""The built-in forecaster: a regularised regression on published values, one for each hour ahead."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...data.core.arrays import Floats, Ints
from ...data.core.columns import describe
from ...data.core.products import INDEX_PRICE
from ...data.core.view import MarketView
from .features import Features, Inputs, inputs_of
from .history import DAY_AHEAD, HourlyHistory
from .index import IndexForecaster
from .means import filled, mean_of_present, ratio
from .quantiles import outcomes_of, with_quantiles
from .ridge import fit_leads
from .scenarios import Scenarios, scenarios_from_errors, within_bounds
from .trailing import USUAL_DAYS

_MIN_HOURS = 48
_TRAINING_DAYS = 364
_REFIT_DAYS = 32
_SIMILAR_DAYS = 90


@dataclass(frozen=True)
class _Model:
    """The regressions for the leads from one time of day, and how they did on the training days."""

    origin: int
    """The regressions were trained on the hours before this one."""
    long_run: Floats
    coefficients: Floats
    """The coefficients, as [lead, feature]."""
    forecasts: Floats
    errors: Floats
    """The forecasts and their errors on the training days, both as [lead, day]."""


class RegressionForecaster:
    """Forecasts any column from its own past, its published forecast and, for markets, what moves them.

    Answers depend only on the clock and the published data, never on what was asked before.

    Args:
        view: The clock-bound view that a forecaster of your own is given.
    """

    def __init__(self, view: MarketView) -> None:
        self._view = view
        self._history = HourlyHistory(view)
        self._has_only_index = not any(name.startswith(f"{INDEX_PRICE}_") for name in view.columns)
        self._models: dict[tuple[Inputs, int], _Model] = {}
        self._latest: dict[str, tuple[tuple[Inputs, int], Floats]] = {}

    @cached_property
    def _index(self) -> IndexForecaster:
        return IndexForecaster(self._view)

    def forecast(self, column: str, steps: range) -> Floats | None:
        """A value for each step: the published one, or else a forecast. None before two days of history.

        An aFRR energy price is the one expected per MWh activated.
        """
        # A continuous trader asks for these at every gate.
        if (
            column == INDEX_PRICE
            and self._has_only_index
            and steps.start >= self._view.published_steps(column)
        ):
            estimate = self._index.forecast(steps)
            if estimate is not None:
                return estimate
        values = self._view.values(column, steps)
        if (ready_made := f"{column}_forecast") in self._view.columns:
            # The regression does not improve on a published forecast, so that is taken as it is.
            values = filled(values, self._view.values(ready_made, steps))
        if np.isnan(values).any() and (outcomes := outcomes_of(self._view, column, steps)) is not None:
            values = filled(values, outcomes.mean(axis=0))
        if not np.isnan(values).any():
            return values
        if column == INDEX_PRICE and (estimate := self._index.forecast(steps)) is not None:
            return filled(values, estimate)
        estimate = self._estimate(column, steps)
        if self._history.is_spread(column):
            if (day_ahead := self.forecast(DAY_AHEAD, steps)) is None:
                return None
            if estimate is None and describe(column).weight:
                estimate = np.zeros(len(steps))  # nothing has been activated lately
            estimate = None if estimate is None else estimate + day_ahead
        if estimate is None:
            return None
        return filled(values, within_bounds(column, estimate))

    def scenarios(self, column: str, steps: range, count: int) -> Scenarios | None:
        """`count` paths and their probabilities, from its quantiles and the errors on similar past days."""
        if (forecast := self.forecast(column, steps)) is None:
            return None
        origin = self._history.published_hours(column)
        ahead = self._unpublished(column, steps)
        errors = np.empty((0, len(steps)))
        if ahead and (hourly := self._hourly(column, origin, ahead)) is not None:
            leads = np.maximum(self._history.hours_of(ahead) - origin, 0)
            model = self._model(inputs_of(self._history, column, origin), origin, len(hourly))
            distance = ((model.forecasts[leads] - hourly[leads, None]) ** 2).sum(axis=0)
            distance[np.isnan(model.errors[leads]).all(axis=0)] = np.nan
            similar = np.argsort(distance, kind="stable")[: max(_SIMILAR_DAYS, count)]
            errors = np.full((len(similar), len(steps)), np.nan)
            errors[:, len(steps) - len(ahead) :] = model.errors[leads][:, similar].T
        return with_quantiles(
            self._view, column, steps, scenarios_from_errors(column, forecast, errors, count)
        )

    def _unpublished(self, column: str, steps: range) -> range:
        return range(max(steps.start, self._view.published_steps(column)), steps.stop)

    def _estimate(self, column: str, steps: range) -> Floats | None:
        """Forecasts for unpublished steps, and usual values for gaps in the published ones."""
        ahead = self._unpublished(column, steps)
        past = range(steps.start, steps.stop - len(ahead))
        estimate = np.empty(len(steps))
        if past:
            estimate[: len(past)] = self._usual(column, past)
        if ahead:
            origin = self._history.published_hours(column)
            if (hourly := self._hourly(column, origin, ahead)) is None:
                return None
            estimate[len(past) :] = self._by_step(column, hourly, origin, ahead)
        return None if np.isnan(estimate).any() else estimate

    def _usual(self, column: str, steps: range) -> Floats:
        values = self._history.by_step(column, steps)
        if not np.isnan(values).any():
            return values
        hours = self._history.hours_of(steps)
        stop = min(int(hours[-1]) + 1, self._history.published_hours(column))
        days = USUAL_DAYS + len(steps) // (24 * self._view.calendar.steps_per_hour)
        profile = mean_of_present(self._history.between(column, stop - 24 * days, stop).reshape(-1, 24), 0)
        return filled(profile, mean_of_present(profile, 0))[(hours - stop) % 24]

    def _hourly(self, column: str, origin: int, ahead: range) -> Floats | None:
        """The forecast by lead, in whole days that cover the steps `ahead`."""
        first = self._history.first_hour(column)
        if first is None or origin - first < _MIN_HOURS:
            return None
        size = 24 * (max(int(self._history.hours_of(ahead)[-1]) - origin, 0) // 24 + 1)
        inputs = inputs_of(self._history, column, origin)
        key, hourly = self._latest.get(column, (None, np.empty(0)))
        if key != (inputs, origin) or len(hourly) < size:
            features = Features(self._history, inputs, origin, 1)
            model = self._model(inputs, origin, size)
            guess, table = features.table(np.arange(size), model.long_run)
            correction = (table[:, :, 0] * model.coefficients[:size]).sum(axis=1)
            tolerance = features.tolerance(guess)
            hourly = guess[:, 0] + correction.clip(-tolerance, tolerance)
            self._latest[column] = (inputs, origin), hourly
        return None if np.isnan(hourly[0]) else hourly[:size]

    def _by_step(self, column: str, hourly: Floats, origin: int, ahead: range) -> Floats:
        """Give hourly forecasts the usual shape within the hour, and join them to the last step."""
        per_hour = self._view.calendar.steps_per_hour
        if per_hour == 1:
            return hourly[np.maximum(self._history.hours_of(ahead) - origin, 0)]
        published = self._view.published_steps(column)
        begun = published % per_hour
        start = published - begun - USUAL_DAYS * 24 * per_hour
        values = self._history.by_step(column, range(start, published))
        by_hour = values[: len(values) - begun].reshape(-1, per_hour)
        hours = self._history.hours_of(range(start, published - begun))[::per_hour] % 24
        within = by_hour - mean_of_present(by_hour, 1)[:, None]
        same_hour = (hours == np.arange(24)[:, None]).astype(np.float64)
        shape = filled(ratio(same_hour @ filled(within), same_hour @ ~np.isnan(within)))

        steps = range(published - 1, ahead.stop)
        hours = self._history.hours_of(steps)
        path = hourly[np.maximum(hours - origin, 0)]
        path += shape[hours % 24, np.arange(steps.start, steps.stop) % per_hour]
        if begun and not np.isnan(values[-1]):
            path += (values[-1] - path[0]) * _persistence(values, 24 * per_hour) ** np.arange(len(path))
        return path[-len(ahead) :]

    def _model(self, inputs: Inputs, origin: int, size: int) -> _Model:
        """The model for at least `size` leads. It is renewed on fixed dates, often while history is short."""
        age_days = (origin - (self._history.first_hour(inputs.column) or 0)) // 24
        period = min(1 << max(age_days.bit_length() - 3, 0), _REFIT_DAYS)
        stale_days = (self._view.calendar.first_day.toordinal() + origin // 24) % period
        origin -= 24 * stale_days
        model = self._models.get((inputs, origin % 24))
        if model is None or model.origin != origin or len(model.coefficients) < size:
            days = min(max(age_days - stale_days, 2), _TRAINING_DAYS)
            features = Features(self._history, inputs, origin, days)
            # Leads share coefficients within a day, but not across the end of the published forecast.
            edges = sorted({*range(0, size + 1, 24), min(inputs.forecast_reach, size)})
            long_run = features.long_run()
            fits = [_fit(features, np.arange(*edge), long_run) for edge in pairwise(edges)]
            model = _Model(origin, long_run, *(np.concatenate(part) for part in zip(*fits, strict=True)))
            self._models[inputs, origin % 24] = model
        return model


def _fit(features: Features, leads: Ints, long_run: Floats) -> tuple[Floats, Floats, Floats]:
    guess, table = features.table(leads, long_run)
    outcomes, weights = features.outcomes(leads)
    coefficients = fit_leads(table, outcomes - guess, weights)
    forecasts = guess + (coefficients[:, None].astype(table.dtype) @ table)[:, 0]
    return coefficients, forecasts, outcomes - forecasts


def _persistence(values: Floats, per_day: int) -> float:
    """How much of a surprise lasts to the next step, judged by the changes from day to day."""
    change = filled(values[per_day:] - values[:-per_day])
    return float(np.clip(change[1:] @ change[:-1] / max(change @ change, 1e-12), 0, 1))
