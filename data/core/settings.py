"""The base of every group of scenario keys, and the duration type they share."""

import re
from datetime import timedelta
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer

_UNIT_SECONDS = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}
_DURATION = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*(d|h|min|s)\s*", re.IGNORECASE)


class Settings(BaseModel):
    """Frozen, validated keys. The docstring under a field is its entry in the scenario reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


def parse_duration(value: object) -> timedelta:
    """Read a duration such as ``"15min"``, ``"3h"`` or ``"2d"``."""
    if isinstance(value, timedelta):
        return value
    match = _DURATION.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        raise ValueError(f'{value!r} is not a duration; write a number and a unit, as in "15min" or "3h"')
    return timedelta(seconds=float(match[1]) * _UNIT_SECONDS[match[2].lower()])


def format_duration(duration: timedelta) -> str:
    """Spell a duration as `parse_duration` reads it."""
    seconds = duration.total_seconds()
    for unit in ("h", "min"):
        if seconds % _UNIT_SECONDS[unit] == 0:
            return f"{int(seconds) // _UNIT_SECONDS[unit]}{unit}"
    return f"{seconds:.12g}s"


def minutes(duration: timedelta) -> int:
    """The length of a duration in whole minutes."""
    return duration // timedelta(minutes=1)


def hours(duration: timedelta) -> float:
    """The length of a duration in hours."""
    return duration.total_seconds() / 3_600


Duration = Annotated[
    timedelta, BeforeValidator(parse_duration), PlainSerializer(format_duration, when_used="json")
]
