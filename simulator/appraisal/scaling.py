"""How many days of a year each day of a run stands for."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Bools, Floats
from ...data.core.calendar import days_from
from ...data.core.errors import InputError
from ...models.assets.store.outages import Outage
from ..scenario.settings import AgentSettings
from .timeline import YEAR_DAYS


class DayWeights(NamedTuple):
    """A day of warm-up stands for no day, a day of planned outage for itself, and the rest for all others."""

    weights: Floats
    """A weight for each day of the run. The weights sum to 365."""
    is_usual: Bools

    def spread(self, daily: Floats) -> Floats:
        """Days, on the last axis, that sum to a year. Unusual ones are not luck, so P90 sees the mean."""
        typical = daily[..., self.is_usual].mean(axis=-1, keepdims=True)
        scaled = np.where(self.is_usual, daily, typical) * YEAR_DAYS / len(self.weights)
        return scaled + (daily @ self.weights - scaled.sum(axis=-1))[..., None] / len(self.weights)


def day_weights(agent: AgentSettings, start: date, end: date, waited: Collection[date]) -> DayWeights:
    """The weights for a run of at most a year. `waited` has the days without history."""
    outages = [
        [outage for outage in battery.outages if outage.start <= end and outage.end >= start]
        for battery in agent.portfolio.batteries
    ]
    days = days_from(start, end)
    # An outage that reaches into the run counts in full, as far as one year around the run can hold it.
    earliest = min([start, *(outage.start for own in outages for outage in own)])
    first = min(start, max(earliest, end - timedelta(YEAR_DAYS - 1)))
    year = days_from(first, max(first + timedelta(YEAR_DAYS - 1), end))
    kinds = [None if day in waited else _out_on(day, outages) for day in days]
    in_run = Counter(kind for kind in kinds if kind is not None)
    in_year = Counter(_out_on(day, outages) for day in year)
    if not in_run:
        raise InputError(
            f"agent {agent.name!r} had too little history to trade on any day from {start} to {end}; give "
            "data from before start, or lengthen the run"
        )
    usual = min(in_run, key=sum)
    if any(usual) and any(sum(kind) < sum(usual) for kind in in_year):
        raise InputError(
            f"a battery of agent {agent.name!r} is out on every day that it trades from {start} to {end}, so "
            "no day shows what it earns in the rest of the year; lengthen the run, or move its outages"
        )
    # The year's days of a kind that the run lacks count as usual days.
    in_year[usual] += sum(count for kind, count in in_year.items() if kind not in in_run)
    weights = np.array([0 if kind is None else in_year[kind] / in_run[kind] for kind in kinds])
    return DayWeights(weights * YEAR_DAYS / len(year), np.array([kind == usual for kind in kinds]))


def _out_on(day: date, outages: Sequence[Sequence[Outage]]) -> tuple[bool, ...]:
    """Whether each battery has a planned outage on that day."""
    return tuple(any(outage.start <= day <= outage.end for outage in own) for own in outages)
