"""The expected gap between an imbalance price and the day-ahead price."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.core.arrays import Floats, Ints
from ...data.core.products import REFERENCE_PRICE
from ...data.core.view import MarketView
from .means import filled, mean_of_present

FEWEST_DAYS = 7


class GapModel(NamedTuple):
    """The gap is mostly noise, so each part of this estimate is shrunk by how little it stands out."""

    days: int = 90
    """How many past days the estimate is fitted to."""
    shape_days: int = 7
    """The days whose day-ahead prices give the usual daily shape. With 0, that shape is not used."""
    kept_share: float = 0.95
    """Gaps further from their time of day's median than this share of them are cut back."""
    level_caution: float = 4.0
    """The mean over all times of day counts once its square is this many times its variance."""

    def expected(self, gaps: Floats, prices: Floats) -> Floats | None:
        """The gap by time of day, for the day after the last of `prices`. None with too little history.

        `gaps` and `prices` are [day, time of day] and begin on the same day. NaN is missing or not yet known.
        """
        known = np.flatnonzero(np.isfinite(gaps).mean(axis=1) > 0.9)[-self.days :]
        if len(known) < FEWEST_DAYS:
            return None
        gaps = gaps[known]
        gaps = filled(gaps, filled(mean_of_present(gaps, 0)))
        median = np.median(gaps, axis=0)
        reach = np.quantile(np.abs(gaps - median), self.kept_share)
        gaps = np.clip(gaps, median - reach, median + reach)
        levels = gaps.mean(axis=1, keepdims=True)
        gaps = gaps - levels
        explained = 0.0
        if self.shape_days:
            features = self._features(prices)[[*known, -1]]
            past = features[:-1].reshape(gaps.size, -1)
            ridge = (100 * gaps.var() + 1e-9) * np.eye(past.shape[1])
            weights = np.linalg.solve(past.T @ past + ridge, past.T @ gaps.ravel())
            gaps = gaps - features[:-1] @ weights
            explained = features[-1] @ weights
        return explained + _shrunk_mean(gaps, 1) + _shrunk_mean(levels, self.level_caution)

    def _features(self, prices: Floats) -> Floats:
        """Features as [day, time of day, feature], from the days before each. `prices` has one day less.

        Imbalance prices follow a smoother day than an auction's, so that day's height and its steps tell.
        """
        per_hour = prices.shape[1] // 24
        padding = np.full((self.shape_days, prices.shape[1]), np.nan)
        shape = mean_of_present(sliding_window_view(np.vstack([padding, prices]), self.shape_days, axis=0), 2)
        shape = filled(shape - mean_of_present(shape, 1)[:, None])
        rise = shape - np.roll(shape, per_hour, 1)
        next_rise = np.roll(shape, -per_hour, 1) - shape
        within_hour = np.tile((np.arange(per_hour) + 0.5) / per_hour - 0.5, 24)
        features = np.stack([shape, rise, next_rise, (rise + next_rise) * within_hour], axis=2)
        return features - features.mean(axis=1, keepdims=True)


def expected_gap(view: MarketView, gaps: Floats, span: range, steps: range) -> Floats | None:
    """The gap in each of `steps`, from the `gaps` over the past `span`. None with too little history."""
    calendar = view.calendar
    model = GapModel()
    day = calendar.day_of(steps.start)
    before = range(span.start, calendar.steps_of(day).start)
    prices = by_day(view, view.values(REFERENCE_PRICE, before), before)
    days = slice(-(model.days + model.shape_days + 2), None)
    usual = model.expected(by_day(view, gaps, span, len(prices))[days], prices[days])
    return None if usual is None else usual[times_of_day(view, steps)]


def by_day(view: MarketView, values: Floats, steps: range, days: int | None = None) -> Floats:
    """Values as [day, local time of day], for `days` from the first of `steps`. NaN fills the rest."""
    rows = view.calendar.day_number[steps.start : steps.stop]
    rows = rows - rows[:1]
    size = int(rows.max(initial=-1)) + 1
    table = np.full((max(size, days or 0), 24 * view.calendar.steps_per_hour), np.nan)
    table[rows, times_of_day(view, steps)] = values
    return table[:days]


def times_of_day(view: MarketView, steps: range) -> Ints:
    """Each step's place in a day of 24 hours by the wall clock."""
    return view.calendar.slot[steps.start : steps.stop]


def _shrunk_mean(values: Floats, caution: float) -> Floats:
    """The mean of the rows, times 1 − caution·(its variance ÷ its square), as James and Stein shrink it."""
    mean = values.mean(axis=0)
    noise = values.var(axis=0, ddof=1).mean() / len(values)
    return mean * max(0.0, 1 - caution * noise / max(float((mean**2).mean()), 1e-12))
