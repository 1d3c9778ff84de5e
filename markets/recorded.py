"""Reading the recorded data that a market needs."""

import numpy as np

from ..data.arrays import Bools, Floats
from ..data.errors import InputError
from ..data.market_data import MarketData


def recorded(data: MarketData, column: str, steps: range, needed: Bools | bool = True) -> Floats:
    """A column's values in `steps`. It is an error if one is missing where it is `needed`."""
    if column not in data.columns:
        raise InputError(f"the data has no column {column}; add it, or leave out the market that needs it")
    values = data.columns[column][steps.start : steps.stop]
    missing = np.isnan(values) & needed
    if missing.any():
        when = spell_step(data, steps.start + int(missing.argmax()))
        raise InputError(f"{column} is missing at {when}; fill it in, or raise data.max_gap")
    return values


def recorded_or_nan(data: MarketData, column: str, steps: range) -> Floats:
    """An optional column's values in `steps`."""
    if column not in data.columns:
        return np.full(len(steps), np.nan)
    return data.columns[column][steps.start : steps.stop]


def spell_step(data: MarketData, step: int) -> str:
    """A step's local start, for messages."""
    return data.calendar.local_time(step * data.calendar.step_minutes).isoformat(" ", "minutes")
