"""Says what is wrong with a key in a scenario's own words: its dotted path, the cause and the remedy."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from ...data.core.settings import keys_of, models_in
from ..errors import choose_from

_TAGS = ("kind", "model")
_WANTED = {
    "float": "a number, with a decimal point and no unit",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "date": "a day as year-month-day, such as 2024-01-31",
    "time": 'a local time, such as "12:00"',
    "tuple": "a list in [ ]; tables that repeat have double brackets, as in [[agents]]",
    "list": "a list in [ ]",
    "model": "a table, such as { key = value }",
    "dict": "a table, such as { key = value }",
}
_BOUNDS = {"gt": "more than {}", "ge": "{} or more", "lt": "less than {}", "le": "{} or less"}


class Place(NamedTuple):
    """Where in a scenario an error lies."""

    path: str
    key: str
    """The last part of the path."""
    table: Any
    """The keys as written, of the table that holds the last part of the path."""
    model: type[BaseModel] | None
    """What validates that table."""

    @property
    def known(self) -> Mapping[str, FieldInfo]:
        """The keys that the table may have."""
        return keys_of(self.model) if self.model else {}


def locate(error: ErrorDetails, model: type[BaseModel], keys: Any) -> Place:
    """Follow pydantic's location through the keys, naming agents and assets and leaving out union tags."""
    parts: list[str] = []
    models = [model]
    value = keys
    table = keys
    owner = None
    for part in error["loc"]:
        if isinstance(part, int):
            value = value[part] if isinstance(value, list | tuple) and part < len(value) else None
            name = value.get("name") if isinstance(value, Mapping) else None
            parts.append(f".{name}" if name and isinstance(name, str) else f"[{part + 1}]")
        elif len(models) > 1 or (models and _tags_of(models[0]) == [part]):
            models = [choice for choice in models if part in _tags_of(choice)]
        elif isinstance(value, Mapping):
            table = value
            value = value.get(part)
            owner = models[0] if models else None
            parts.append(f".{part}")
            if owner is not None and part in keys_of(owner):
                models = models_in(keys_of(owner)[part].annotation)
    key = str(error["loc"][-1]) if error["loc"] else ""
    return Place("".join(parts).lstrip("."), key, table, owner)


def explain(errors: Iterable[ErrorDetails], model: type[BaseModel], keys: Any) -> list[str]:
    """A line for each key that is wrong."""
    lines: dict[str, str] = {}
    placed = [(error, locate(error, model, keys)) for error in errors]
    # A misspelt key is also a missing one; the suggestion says all there is to say.
    meant = {
        place.path.removesuffix(place.key) + close
        for error, place in placed
        if error["type"] == "extra_forbidden"
        for close in _close_keys(place)
    }
    for error, place in placed:
        if error["type"] != "missing" or place.path not in meant:
            lines.setdefault(place.path, _cause(error, place, model))
    return [f"{path}: {cause}" if path else cause for path, cause in lines.items()]


def truth_values_as_numbers(keys: Any, validated: Any, path: str = "") -> Iterator[str]:
    """pydantic reads `true` as 1, which no one means by a size or a price."""
    if isinstance(keys, bool) and isinstance(validated, int | float) and not isinstance(validated, bool):
        yield f"{path.lstrip('.')}: {_show(keys)} is not a number; write one"
    elif isinstance(keys, Mapping):
        for key, value in keys.items():
            inner = validated.get(key) if isinstance(validated, Mapping) else getattr(validated, key, None)
            yield from truth_values_as_numbers(value, inner, f"{path}.{key}")
    elif isinstance(keys, list) and isinstance(validated, Sequence):
        for number, (value, inner) in enumerate(zip(keys, validated, strict=False), start=1):
            name = getattr(inner, "name", "")
            yield from truth_values_as_numbers(
                value, inner, f"{path}.{name}" if name else f"{path}[{number}]"
            )


def _cause(error: ErrorDetails, place: Place, root: type[BaseModel]) -> str:
    kind = error["type"]
    context = error.get("ctx", {})
    given = error["input"]
    if kind == "extra_forbidden":
        return _unknown_key(place, root)
    if kind == "missing":
        field = place.known.get(place.key)
        return "this key is missing; add it" + (
            f". {field.description}" if field and field.description else ""
        )
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind == "union_tag_not_found":
        return f"the key {context['discriminator']} is missing; add it to say which one this is"
    if kind in ("literal_error", "union_tag_invalid"):
        given = context.get("tag", given)
        choices = context.get("expected") or context["expected_tags"]
        names = choices.split("'")[1::2] or [choices]
        return f"{_show(given)} is not a choice here; {choose_from(names, str(given))}"
    if kind == "model_attributes_type":
        return f"{_show(given)} is not a table; write it as {{ model = {_show(given)} }}"
    if bounds := [
        text.format(_show(context[bound]).removesuffix(".0"))
        for bound, text in _BOUNDS.items()
        if bound in context
    ]:
        return f"{_show(given)} is out of range; give {bounds[0]}"
    if kind.endswith(("_type", "_parsing", "_number", "_inexact", "_from_float")) and (
        wanted := _WANTED.get(kind.partition("_")[0])
    ):
        return f"{_show(given)} does not fit; write {wanted}"
    return f"{_show(given)} does not fit; {error['msg'][0].lower()}{error['msg'][1:]}"


def _unknown_key(place: Place, root: type[BaseModel]) -> str:
    key = place.key
    known = place.known
    if key == "assets" and place.model is root:
        return "unknown key here; an agent's assets follow it as [[agents.assets]]"
    if "_kw" in key and (twin := key.replace("_kw", "_mw")) in known:
        return f"unknown key; write it in MW, as {twin}"
    homes = [home for home, model in _tables(root) if key in keys_of(model) and model is not place.model]
    if homes and not get_close_matches(key, known, 1, cutoff=0.9):
        where = f"under [{homes[0]}]" if homes[0] else "at the top of the file, above the first table"
        return f"unknown key here; it belongs {where}"
    if close := _close_keys(place):
        return f"unknown key; did you mean {close[0]!r}?"
    return f"unknown key; remove it, or use one of {', '.join(known)}"


def _close_keys(place: Place) -> list[str]:
    return get_close_matches(place.key.lower(), place.known, 1)


def _tables(root: type[BaseModel]) -> Iterator[tuple[str, type[BaseModel]]]:
    """The top level and the plain tables under it."""
    yield "", root
    for key, field in root.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield key, field.annotation


def _tags_of(model: type[BaseModel]) -> list[Any]:
    return [model.model_fields[tag].default for tag in _TAGS if tag in model.model_fields]


def _show(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "a table"
    return f"{value!r:.60}" if isinstance(value, str) else f"{value!s:.60}"
