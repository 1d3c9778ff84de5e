"""When a battery is out of service."""

from collections.abc import Sequence
from datetime import date
from typing import Self

import numpy as np
from pydantic import model_validator

from ....data.core.arrays import Bools
from ....data.core.calendar import Calendar
from ....data.core.settings import Settings


class Outage(Settings):
    """Whole local days on which a battery is planned to be out of service."""

    start: date
    """The first day."""
    end: date
    """The last day, included."""

    @model_validator(mode="after")
    def _end_follows_start(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}); swap them")
        return self


def planned_out(outages: Sequence[Outage], calendar: Calendar) -> Bools:
    """For each step of the calendar."""
    is_out = np.zeros(calendar.size, dtype=bool)
    for outage in outages:
        first, last = ((day - calendar.first_day).days for day in (outage.start, outage.end))
        is_out |= (first <= calendar.day_number) & (calendar.day_number <= last)
    return is_out


def forced_out(share: float, length: int, steps: int, rng: np.random.Generator) -> Bools:
    """Outages of `length` steps that begin at random, and take up `share` of all steps in the long run."""
    is_out = np.zeros(steps, dtype=bool)
    chance = share / (share + length * (1 - share))
    # The run may begin in the middle of one.
    at = int(rng.integers(1, length + 1)) if rng.random() < share else 0
    is_out[:at] = True
    while (at := at + int(rng.geometric(chance)) - 1) < steps:
        is_out[at : at + length] = True
        at += length
    return is_out
