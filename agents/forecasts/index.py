"""The intraday index: the day-ahead price, its usual shape within the hour, the auctions and the news."""

from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats, sum_by
from ...data.core.products import INDEX_PRICE, REFERENCE_PRICE
from ...data.core.view import MarketView
from .means import filled, mean_of_present, ratio

_TRAINING_DAYS = 56
_SHAPE_DAYS = 21
_FEWEST_DAYS = 2
_MEMORY_HOURS = 3
_REACH_HOURS = 12
_OUTLIER_SHARE = 0.01


class _IndexModel(NamedTuple):
    ramp_weight: float
    """The weight on the day-ahead price's slope, times a step's distance from the middle of its hour."""
    shape: Floats
    """The usual shape within the hour, by step of the day."""
    auction_weight: float
    limit: float
    """A surprise counts up to this size, since spikes do not last."""
    news_weights: Floats
    """The weights from the latest surprises to those of the next steps."""


class IndexForecaster:
    """Forecasts the intraday index. It is fitted each Monday, or daily while its history is short."""

    def __init__(self, view: MarketView) -> None:
        self._view = view
        self._calendar = view.calendar
        self._auctions = sorted(name for name in view.columns if name.startswith("intraday_auction_"))
        per_hour = view.calendar.steps_per_hour
        self._per_day = 24 * per_hour
        self._memory = _MEMORY_HOURS * per_hour
        self._slot = view.calendar.slot
        self._key: tuple[int, ...] = ()
        self._today = self._span = range(0)
        self._fitted = lru_cache(2)(self._fit)
        self._model: _IndexModel | None = None

    def forecast(self, steps: range) -> Floats | None:
        """The index, as if none of `steps` were published. None without two days of the index."""
        view = self._view
        calendar = self._calendar
        if (now := view.minute // calendar.step_minutes) not in self._today:
            self._today = calendar.steps_of(calendar.day_of(min(now, calendar.size - 1)))
        midnight = self._today.start
        # Whole days, with one to spare, so that the slope at the span's end reaches no step asked for.
        days = max(-(-(steps.stop - midnight) // self._per_day), 2) + 1
        key = (midnight, *map(view.published_steps, self._auctions), view.published_steps(REFERENCE_PRICE))
        if key != self._key or midnight + days * self._per_day > self._span.stop < calendar.size:
            self._key = key
            self._span = range(
                max(midnight - self._per_day, 0), min(midnight + days * self._per_day, calendar.size)
            )
            day = calendar.day_of(midnight)
            monday = calendar.steps_of(max(day - timedelta(day.weekday()), calendar.first_day)).start
            self._model = self._fitted(monday, _SHAPE_DAYS) or self._fitted(midnight, _FEWEST_DAYS)
            if self._model is not None:
                self._base = self._expected(self._model, self._span)
        if self._model is None or steps.start < self._span.start or steps.stop > self._span.stop:
            return None
        first = self._span.start
        path = self._base.copy()
        known = view.published_steps(INDEX_PRICE)
        if first + self._memory <= known < self._span.stop:
            news = self._news(self._model, known)
            path[known - first : known - first + len(news)] += news[: self._span.stop - known]
        return path[steps.start - first : steps.stop - first]

    def _news(self, model: _IndexModel, known: int) -> Floats:
        """What the surprises before the step `known` add to the steps from it on."""
        rows = slice(known - self._memory - self._span.start, known - self._span.start)
        surprise = self._view.values(INDEX_PRICE, range(known - self._memory, known)) - self._base[rows]
        surprise[np.isnan(surprise)] = 0
        return np.minimum(np.maximum(surprise, -model.limit), model.limit) @ model.news_weights

    def _day_ahead(self, steps: range) -> Floats:
        """The day-ahead price as published, or else the last week's mean at that time of day."""
        known = min(self._view.published_steps(REFERENCE_PRICE), steps.stop)
        week = range(max(known - 7 * self._per_day, 0), known)
        usual = self._by_slot(self._view.values(REFERENCE_PRICE, week), week)
        return filled(self._view.values(REFERENCE_PRICE, steps), usual[self._slot[steps.start : steps.stop]])

    def _by_slot(self, values: Floats, steps: range) -> Floats:
        slots = self._slot[steps.start : steps.stop]
        sums = (sum_by(slots, part, self._per_day) for part in (filled(values), 1.0 * ~np.isnan(values)))
        return filled(ratio(*sums))

    def _ramp(self, day_ahead: Floats) -> Floats:
        per_hour = self._calendar.steps_per_hour
        slope = np.gradient(day_ahead.reshape(-1, per_hour).mean(axis=1))
        return np.outer(slope, (np.arange(per_hour) + 0.5) / per_hour - 0.5).ravel()

    def _latest_auction(self, steps: range) -> Floats:
        price = np.full(len(steps), np.nan)
        for column in self._auctions:
            price = filled(self._view.values(column, steps), price)
        return price

    def _expected(self, model: _IndexModel, steps: range) -> Floats:
        day_ahead = self._day_ahead(steps)
        price = (
            day_ahead
            + model.ramp_weight * self._ramp(day_ahead)
            + model.shape[self._slot[steps.start : steps.stop]]
        )
        return price + model.auction_weight * filled(self._latest_auction(steps) - price)

    def _fit(self, midnight: int, fewest_days: int) -> _IndexModel | None:
        steps = range(max(midnight - _TRAINING_DAYS * self._per_day, 0), midnight)
        index = self._view.values(INDEX_PRICE, steps)
        per_hour = self._calendar.steps_per_hour
        gap = index - self._view.values(REFERENCE_PRICE, steps)
        if np.isfinite(gap).sum() < fewest_days * self._per_day:
            return None
        gap = _without_spikes(gap)
        ramp = self._ramp(self._day_ahead(steps))
        within = gap - mean_of_present(gap.reshape(-1, per_hour), 1).repeat(per_hour)
        ramp_weight = _slope(ramp, within)
        recent = slice(-_SHAPE_DAYS * self._per_day, None)
        shape = self._by_slot((within - ramp_weight * ramp)[recent], steps[recent])
        model = _IndexModel(ramp_weight, shape, 0.0, np.inf, np.empty(0))
        shaped = self._expected(model, steps)
        weight = _slope(
            _without_spikes(self._latest_auction(steps) - shaped), _without_spikes(index - shaped)
        )
        model = model._replace(auction_weight=min(max(weight, 0), 1))
        surprise = filled(_without_spikes(index - self._expected(model, steps)))
        count = len(surprise) - self._memory - _REACH_HOURS * per_hour + 1
        sums = np.array([np.correlate(surprise, surprise[n : n + count]) for n in range(self._memory)])
        products = sums[:, : self._memory]
        effects = sums[:, self._memory :]
        ridge = (np.trace(products) / count * 10 + 1e-9) * np.eye(self._memory)
        return model._replace(
            limit=float(np.abs(surprise).max()),
            news_weights=np.linalg.solve(products + ridge, effects),
        )


def _without_spikes(values: Floats) -> Floats:
    if not len(present := values[~np.isnan(values)]):
        return values
    limit = np.quantile(np.abs(present), 1 - _OUTLIER_SHARE)
    return values.clip(-limit, limit)


def _slope(cause: Floats, effect: Floats) -> float:
    """The least-squares weight, where both are present."""
    both = np.isfinite(cause + effect)
    return float(cause[both] @ effect[both] / max(cause[both] @ cause[both], 1e-9))
