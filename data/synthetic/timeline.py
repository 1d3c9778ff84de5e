"""The quarter-hours on which every synthetic series is drawn, whatever the run's step."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ..core.arrays import Floats, Ints
from ..core.calendar import Calendar
from ..core.columns import describe
from ..core.errors import InputError
from .noise import Noise

_YEAR_HOURS = 365.2425 * 24


class Timeline:
    """Whole local days in quarter-hours, with the seed's noise on them."""

    def __init__(self, first_day: date, last_day: date, time_zone: str, seed: int) -> None:
        if last_day < first_day:
            raise InputError(f"the last day, {last_day}, is before the first, {first_day}; swap them")
        self.calendar = Calendar(time_zone, 15, first_day, last_day)
        self.noise = Noise(seed)
        self.hours: Floats = self.calendar.times.astype(np.int64) / 3.6e9
        """The start of each quarter-hour, in hours since 1970."""
        self.year_share: Floats = self.hours / _YEAR_HOURS % 1
        """The time of year, from 0 at New Year to 1."""
        self.is_weekend = self.calendar.weekday >= 5
        # A fixed date keeps the sun's place independent of the span.
        winter = datetime(2020, 1, 15, tzinfo=ZoneInfo(time_zone)).utcoffset()
        self.solar_hour: Floats = (self.hours + (winter.total_seconds() / 3_600 if winter else 0)) % 24
        """The zone's time in January, all year round."""

    def drifting(self, name: str, memory_hours: float, finest_hours: float = 1.0) -> Floats:
        """Standard normal noise that forgets over `memory_hours`."""
        return self.noise.drifting(name, self.hours, memory_hours, finest_hours)

    def season(self, peak_day: int) -> Floats:
        """A yearly wave from −1 to 1 that peaks on a day of the year."""
        return np.cos(2 * np.pi * (self.year_share - peak_day / 365))

    def by_hour(self, profile: Sequence[float]) -> Floats:
        """Lay 24 values on the local hours."""
        return np.array(profile, np.float64)[self.calendar.hour]

    def by_day_type(self, weekday: float, saturday: float, sunday: float) -> Floats:
        """Lay three values on the local days."""
        return np.array([*[weekday] * 5, saturday, sunday], np.float64)[self.calendar.weekday]

    def blocks(self, minutes: int) -> Ints:
        """The number of each quarter-hour's wall-clock block."""
        return self.calendar.blocks(range(self.calendar.size), minutes)

    def held(self, values: Floats, minutes: int) -> Floats:
        """Values replaced by their mean over each wall-clock block."""
        blocks = self.blocks(minutes)
        return (np.bincount(blocks, values) / np.bincount(blocks))[blocks]

    def frame(self, columns: Mapping[str, Floats], step_minutes: int) -> pl.DataFrame:
        """The market-data table at a step. Energy prices are averaged by volume."""
        if step_minutes not in (15, 30, 60):
            raise InputError(f"a step of {step_minutes} minutes is not supported; use 15, 30 or 60")
        quarters = step_minutes // 15

        def mean(values: Floats) -> Floats:
            return values.reshape(-1, quarters).mean(axis=1)

        table = {"time": pl.Series(self.calendar.times[::quarters]).dt.replace_time_zone("UTC")}
        for name, values in columns.items():
            if weight := describe(name).weight:
                volume = mean(columns[weight])
                values = mean(values * columns[weight]) / np.where(volume > 0, volume, np.nan)
            else:
                values = mean(values)
            # Adding zero turns −0.0 into 0.0.
            table[name] = pl.Series(values.round(4 if "_pu" in name else 2) + 0.0, nan_to_null=True)
        return pl.DataFrame(table)
