"""The kinds of value that market rules take."""

from datetime import time, timedelta
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from ...data.core.settings import Duration, Settings, format_duration, parse_duration

Pricing = Literal["pay-as-cleared", "pay-as-bid"]

_BLOCK_MINUTES = (15, 30, 60, 120, 180, 240, 360, 480, 720, 1_440)


AUCTION_RESULT_MINUTES = 20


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


class Auction(Settings):
    """One of a day's intraday auctions."""

    number: int = Field(ge=1, le=9)
    """Its prices are the column `intraday_auction_<number>_price`."""
    gate: LocalTime
    """When its orders close."""
    on_delivery_day: bool = False
    """Whether that is on the delivery day, and not on the day before."""
    start: LocalTime = time(0)
    """It trades from this time to the end of the day."""
    block: BlockLength = timedelta(minutes=15)
    """The length of its products."""

    @model_validator(mode="after")
    def _result_is_in_time(self) -> Self:
        gate, start = (60 * clock.hour + clock.minute for clock in (self.gate, self.start))
        if gate + AUCTION_RESULT_MINUTES > start + 1_440 * (not self.on_delivery_day):
            raise ValueError(f"its result takes {AUCTION_RESULT_MINUTES} minutes; move gate or start")
        return self


class ResponseService(Settings):
    """A frequency response that is bought for low and for high frequency apart."""

    name: str = Field(pattern=r"^[a-z][a-z0-9]*$")
    """Its prices are the columns `<name>_low_price` and `<name>_high_price`."""
    duration: Duration = Field(gt=timedelta(0))
    """How long stored energy must be able to sustain it."""
    droop: tuple[tuple[float, float], ...] = Field(min_length=2)
    """Points `[distance from 50 Hz, share due]`, joined by lines. Nothing is due up to the first."""
    ramp_time: Duration | None = Field(None, gt=timedelta(0))
    """It must be reached in full within this time. Unset, it is `fcr_ramp_time`."""
    headroom: float = Field(0, ge=0, le=1)
    """The share of an award that a store keeps free in the opposite direction, to restore its charge."""
    max_mw: float | None = Field(None, gt=0)
    """The most that one agent may sell of each side."""

    @model_validator(mode="after")
    def _droop_rises(self) -> Self:
        rises = all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(self.droop))
        if not rises or min(self.droop[0]) < 0 or self.droop[-1][1] != 1:
            raise ValueError("droop must rise to a share of 1, as in [[0.015, 0], [0.2, 0.05], [0.5, 1]]")
        return self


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
