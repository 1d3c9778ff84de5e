"""The rolling arbitrage job. It needs only the standard library, so that every environment can read it."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Job(NamedTuple):
    """Each day, plan `look_ahead` hours with known prices, and carry out that day's part.

    The peers' batteries run from empty to full, so energy counts from the least state of charge.
    """

    prices: list[float]
    day_lengths: list[int]
    look_ahead: int
    power_mw: float
    usable_mwh: float
    initial_mwh: float
    charge_efficiency: float

    def windows(self) -> Iterator[tuple[slice, int]]:
        """The hours of each plan, and how many of them are carried out."""
        start = 0
        for hours in self.day_lengths:
            yield slice(start, start + self.look_ahead), hours
            start += hours


def given_job() -> Job:
    """The job in the file that the command line names."""
    return Job(**json.loads(Path(sys.argv[1]).read_text()))
