"""What is usual in the markets: the source of activation shares and of spreads over the day-ahead price."""

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.view import MarketView
from .means import filled
from .profiles import YEAR_HOURS, mean_by_hour


class HistoricalAverages:
    """Expects in each of `steps` the mean of the last year in the same local hour."""

    def __init__(self, view: MarketView, steps: range) -> None:
        self.view = view
        self.steps = steps
        self.span = self._span()
        """The past steps that the averages are taken over."""

    def recorded(self, column: str) -> Floats:
        """A column over `span`. NaN is missing, as is all of a column that the data lacks."""
        if column not in self.view.columns:
            return np.full(len(self.span), np.nan)
        return self.view.values(column, self.span)

    def usual(self, values: Floats, default: Floats | float, weights: Floats | None = None) -> Floats:
        """The usual value in each of `steps`, from `values` over `span`; `default` if all are missing."""
        means = mean_by_hour(self.view.calendar, values, self.span, self.steps, weights)
        return np.zeros(len(self.steps)) + default if means is None else means

    def _span(self) -> range:
        now = self.view.minute // self.view.calendar.step_minutes
        return range(max(0, now - YEAR_HOURS * self.view.calendar.steps_per_hour), now)


class Outturn(HistoricalAverages):
    """Expects what will happen. It needs a view that is open on the future."""

    def usual(self, values: Floats, default: Floats | float, weights: Floats | None = None) -> Floats:
        return filled(values, default)

    def _span(self) -> range:
        return self.steps
