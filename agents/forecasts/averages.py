"""What is usual in the markets: the source of activation shares and of spreads over the day-ahead price."""

import numpy as np

from ...data.core.arrays import Floats, sum_by
from ...data.core.view import MarketView

_YEAR_HOURS = 365 * 24


class HistoricalAverages:
    """Expects in each of `steps` the mean of the last year in the same local hour."""

    def __init__(self, view: MarketView, steps: range) -> None:
        self.view = view
        self.steps = steps
        self.span = self._span()
        """The steps that it draws on."""

    def recorded(self, column: str) -> Floats:
        """A column over `span`. NaN is missing, as is all of a column that the data lacks."""
        if column not in self.view.columns:
            return np.full(len(self.span), np.nan)
        return self.view.values(column, self.span)

    def usual(self, values: Floats, default: Floats | float, weights: Floats | None = None) -> Floats:
        """From `values` over `span` to one for each of `steps`; `default` where they say nothing."""
        hour = self.view.calendar.hour
        known = ~np.isnan(values)
        weights = known * (1.0 if weights is None else np.nan_to_num(weights))
        hours = hour[self.span.start : self.span.stop]
        totals, counts = (sum_by(hours, w, 24) for w in (weights * np.where(known, values, 0), weights))
        if not counts.any():
            return np.zeros(len(self.steps)) + default
        means = np.divide(totals, counts, out=np.full(24, totals.sum() / counts.sum()), where=counts > 0)
        return means[hour[self.steps.start : self.steps.stop]]

    def _span(self) -> range:
        now = self.view.minute // self.view.calendar.step_minutes
        return range(max(0, now - _YEAR_HOURS * self.view.calendar.steps_per_hour), now)


class Outturn(HistoricalAverages):
    """Expects what will happen. It needs a view that is open on the future."""

    def usual(self, values: Floats, default: Floats | float, weights: Floats | None = None) -> Floats:
        return np.where(np.isnan(values), default, values)

    def _span(self) -> range:
        return self.steps
