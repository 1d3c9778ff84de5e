"""The kinds of value that market rules take."""

from datetime import time, timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, PlainSerializer

from ...data.core.settings import Duration, Settings, format_duration, parse_duration

Pricing = Literal["pay-as-cleared", "pay-as-bid"]

HOUR = timedelta(hours=1)
_BLOCK_MINUTES = (15, 30, 60, 120, 180, 240, 360, 480, 720, 1_440)


def _local(clock: time) -> time:
    if clock.tzinfo is not None or clock.second or clock.microsecond:
        raise ValueError('a gate is a local time in whole minutes, with no offset; write it as "12:00"')
    return clock


def _filling_a_day(block: timedelta) -> timedelta:
    if block / timedelta(minutes=1) not in _BLOCK_MINUTES:
        raise ValueError('blocks must fill a day; write "15min", "30min", or hours that divide 24, as "4h"')
    return block


LocalTime = Annotated[time, AfterValidator(_local)]
BlockLength = Annotated[Duration, AfterValidator(_filling_a_day)]


def _delay_or_time(value: object) -> timedelta | time:
    try:
        if isinstance(value, time) or (isinstance(value, str) and ":" in value):
            return _local(value if isinstance(value, time) else time.fromisoformat(value))
        return parse_duration(value)
    except ValueError:
        raise ValueError(
            f'{value!r} is no publication time; write a delay after each step, as "30min", '
            'or a time on the day before, as "18:00"'
        ) from None


def _spell(value: timedelta | time) -> str:
    return value.isoformat("minutes") if isinstance(value, time) else format_duration(value)


PublicationTime = Annotated[
    timedelta | time, BeforeValidator(_delay_or_time), PlainSerializer(_spell, when_used="json")
]
OrNone = BeforeValidator(lambda value: None if value is False else value)
"""TOML has no null, so `false` switches a rule off."""
GateTime = Annotated[LocalTime | None, OrNone]


def check_order(rules: Settings, low: str, high: str, prefix: str = "") -> None:
    """Refuse two keys that leave no range between them."""
    if getattr(rules, low) >= getattr(rules, high):
        values = (f"{prefix}{key} ({getattr(rules, key):g})" for key in (low, high))
        raise ValueError(f"{' is not below '.join(values)}; change one of them")
