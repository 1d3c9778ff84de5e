"""A small forecaster. Run it with: vppsim run examples/recent-days.toml"""

import numpy as np

from vppsim.agents import MarketView

DAYS = 7


class RecentDays:
    """Expects each time of day to bring its mean of the last week."""

    def __init__(self, view: MarketView) -> None:
        self.view = view

    def forecast(self, column: str, steps: range) -> np.ndarray | None:
        calendar, known = self.view.calendar, self.view.published_steps(column)
        week = range(max(known - DAYS * 24 * calendar.steps_per_hour, 0), known)
        values = self.view.values(column, week)
        is_there = np.isfinite(values)
        slots = calendar.slot[week][is_there]  # places on the wall clock, so clock changes do no harm
        counts = np.bincount(slots, minlength=24 * calendar.steps_per_hour)
        if not counts.all():
            return None  # too little history yet
        usual = np.bincount(slots, values[is_there]) / counts
        published = self.view.values(column, steps)
        return np.where(np.isnan(published), usual[calendar.slot[steps]], published)
