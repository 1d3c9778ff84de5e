from datetime import date, time, timedelta

import numpy as np
import pytest

from vppsim.data.core.calendar import Calendar
from vppsim.data.core.market_data import MarketData
from vppsim.data.core.view import MarketView
from vppsim.markets import Rules
from vppsim.markets.timetable import Timetable


class World:
    """Columns that a test fills in, and a clock that it sets. Days count from the first."""

    def __init__(self, days, step_minutes=60, first_day=date(2025, 4, 7)):
        self.calendar = Calendar("Europe/Madrid", step_minutes, first_day, first_day + timedelta(days - 1))
        self.columns = {}
        self.minute = 0
        self.rng = np.random.default_rng(0)

    def view(self, foresight=False):
        published = Timetable.of(
            ["day_ahead", "afrr"], Rules(afrr_gate=time(16)), self.calendar
        ).publication_of
        return MarketView(
            MarketData(self.calendar, self.columns), published, lambda: self.minute, foresight=foresight
        )

    def go_to(self, day, hour, minute=0):
        """Set the clock and return the current step."""
        self.minute = self.calendar.minute_at(self.calendar.first_day + timedelta(day), time(hour, minute))
        return self.minute // self.calendar.step_minutes

    def steps(self, day, days=1):
        first = self.calendar.first_day + timedelta(day)
        return self.calendar.steps_of(first, first + timedelta(days - 1))

    def noise(self, persistence=0.0):
        """An autoregression of order one with unit variance."""
        kernel = persistence ** np.arange(300)
        return np.convolve(
            self.rng.standard_normal(self.calendar.size + 299), kernel, "valid"
        ) / np.linalg.norm(kernel)


@pytest.fixture
def make_world():
    return World
