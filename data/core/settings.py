"""The base of every group of scenario keys, and the duration type they share."""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
)
from pydantic.fields import FieldInfo

_UNIT_SECONDS = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}
_DURATION = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*(d|h|min|s)\s*", re.IGNORECASE)


class Settings(BaseModel):
    """Frozen, validated keys. The docstring under a field is its entry in the scenario reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @classmethod
    def choices(cls) -> Sequence[type[BaseModel]]:
        """The classes that may stand where a scenario asks for this one."""
        return [cls]

    @classmethod
    def known_keys(cls) -> Mapping[str, FieldInfo]:
        return cls.model_fields


def keys_of(model: type[BaseModel]) -> Mapping[str, FieldInfo]:
    """The keys of a table in a scenario."""
    return model.known_keys() if issubclass(model, Settings) else model.model_fields


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The classes of the tables that a key may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return list(annotation.choices()) if issubclass(annotation, Settings) else [annotation]
    return [model for part in get_args(annotation) for model in models_in(part)]


def is_built_in(kind: type[Any]) -> bool:
    """Whether a market, an asset or a contract is vppsim's own, and no plug-in."""
    return kind.__module__.startswith(("vppsim.markets.", "vppsim.models.", "vppsim.data."))


def by_kind(base: type[Settings]) -> PlainValidator:
    """Validates a table as the one of `base.choices()` that its `kind` names."""
    return PlainValidator(lambda keys: _union(tuple(base.choices())).validate_python(keys))


@cache
def _union(choices: tuple[type[BaseModel], ...]) -> TypeAdapter[Any]:
    annotated: Any = Annotated
    return TypeAdapter(annotated[reduce(or_, choices), Field(discriminator="kind")])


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
