"""Everything recorded about a market, laid on a run's calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .arrays import Bools, Floats, Ints
from .books import ReserveBooks
from .calendar import Calendar
from .curves import Curves
from .errors import InputError
from .quotes import Quotes
from .swing import SetpointRecord


@dataclass(frozen=True)
class MarketData:
    """The whole record, future included. Strategies get a `MarketView` of it, never this."""

    calendar: Calendar
    columns: Mapping[str, Floats]
    """One read-only array per column, with a value for every step. NaN is missing."""
    books: ReserveBooks | None = None
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by file name."""
    curves: Curves | None = None
    quotes: Quotes | None = None
    setpoint: SetpointRecord | None = None
    whole_steps: Mapping[str, Ints] = field(default_factory=dict)
    """For each column that is coarser than the step: how many of the first n steps form whole intervals."""

    def steps_whole(self, column: str, steps: int) -> int:
        """How many of the first `steps` lie in intervals of the column that have ended by then."""
        counts = self.whole_steps.get(column)
        return steps if counts is None else counts.item(steps)

    def recorded(self, column: str, steps: range, needed: Bools | bool = True) -> Floats:
        """A column's values in `steps`. It is an error if one is missing where it is `needed`."""
        if column not in self.columns:
            raise InputError(
                f"the data has no column {column}; add it, or leave out the market that needs it"
            )
        values = self.columns[column][steps.start : steps.stop]
        if (missing := np.isnan(values) & needed).any():
            when = self.spell(steps.start + int(missing.argmax()))
            raise InputError(f"{column} is missing at {when}; fill it in, or raise data.max_gap")
        return values

    def optional(self, column: str, steps: range) -> Floats:
        """A column's values in `steps`, all NaN if the data lacks it."""
        if column not in self.columns:
            return np.full(len(steps), np.nan)
        return self.columns[column][steps.start : steps.stop]

    def spell(self, step: int) -> str:
        """A step's local start, for messages."""
        return self.calendar.spell(step * self.calendar.step_minutes)

    def spell_some(self, steps: range, flags: Bools) -> str:
        """Which of `steps` are flagged, for messages."""
        if flags.all():
            return "throughout"
        first, last = (self.calendar.day_of(steps[row]) for row in np.flatnonzero(flags)[[0, -1]])
        return f"in {flags.sum():,} step(s) from {first} to {last}"

    def with_columns(self, columns: Mapping[str, Floats]) -> "MarketData":
        for values in columns.values():
            values.flags.writeable = False
        return replace(self, columns={**self.columns, **columns})
