"""Synthetic grid frequency, second by second."""

import numpy as np

from ..core.arrays import Floats
from ..core.calendar import Calendar
from ..core.frequency import Frequency
from ..core.products import NOMINAL_HZ
from .noise import Noise

_MEMORY_SECONDS = 350
BRITISH_DEVIATION_HZ = 0.069
"""This deviation and the memory were measured on 9 August 2019, leaving out that day's blackout."""
_CONTINENTAL_DEVIATION_HZ = 0.02
"""An assumption: the larger grid is much steadier."""


def synthetic_frequency(calendar: Calendar, *, seed: int = 0, deviation_hz: float | None = None) -> Frequency:
    """A sample a second for every step, drawn a day at a time when it is asked for.

    `deviation_hz` is the standard deviation: by default Britain's in London's zone, else the continent's.
    """
    if deviation_hz is None:
        is_british = calendar.time_zone == "Europe/London"
        deviation_hz = BRITISH_DEVIATION_HZ if is_british else _CONTINENTAL_DEVIATION_HZ
    return _SyntheticFrequency(calendar, Noise(seed), deviation_hz)


class _SyntheticFrequency(Frequency):
    def __init__(self, calendar: Calendar, noise: Noise, deviation_hz: float) -> None:
        self.recorded = np.ones(calendar.size, np.bool_)
        self._calendar = calendar
        self._noise = noise
        self._deviation_hz = deviation_hz
        self._steps = range(0)
        self._hz = np.empty((0, 0))

    def at(self, step: int) -> Floats:
        if step not in self._steps:
            calendar = self._calendar
            self._steps = calendar.steps_of(calendar.day_of(step))
            first_second = calendar.edges[self._steps.start] / 1e6
            seconds = first_second + np.arange(len(self._steps) * calendar.step_minutes * 60)
            deviation = self._noise.drifting("frequency", seconds, _MEMORY_SECONDS)
            self._hz = (NOMINAL_HZ + self._deviation_hz * deviation).round(3).reshape(len(self._steps), -1)
            self._hz.flags.writeable = False
        return self._hz[step - self._steps.start]
