"""Changes a scenario's keys by dotted path, as `--set` and `--vary` do."""

import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from typing import Any

from ...agents.registry import name_of
from ...data.core.errors import InputError
from ...data.tables.frames import MemoryTable, is_frame
from ..errors import choose_from

Keys = Mapping[str, Any]
"""A scenario's keys: in their tables as written or, for overrides, by dotted path."""


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` arguments."""
    overrides = {}
    problems = []
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if equals and key.strip():
            overrides[key.strip()] = parse_value(value)
        else:
            problems.append(f"--set {assignment}: write KEY=VALUE, as in end=2025-01-31")
    if problems:
        raise InputError(*problems)
    return overrides


def parse_value(text: str) -> Any:
    """A value as TOML reads it. Text needs no quotes, since a shell would strip them."""
    text = text.strip()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            return [parse_value(part) for part in text[1:-1].split(",")]
        return text


def apply_overrides(keys: Keys, overrides: Keys) -> tuple[dict[str, Any], list[str]]:
    """A changed copy of `keys`, and what was wrong with the overrides that could not be applied."""
    changed = plain_copy(keys)
    problems = []
    for path, value in overrides.items():
        try:
            _assign(changed, path, plain_copy(value))
        except InputError as error:
            problems.append(f"{path}: {error}")
    return changed, problems


def plain_copy(value: Any) -> Any:
    """A deep copy in TOML's types, since Python callers also hand over paths, tuples and NumPy numbers."""
    if isinstance(value, type):
        return name_of(value)
    if is_frame(value):
        return MemoryTable.of(value)
    if isinstance(value, Mapping):
        return {key: plain_copy(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain_copy(inner) for inner in value]
    if isinstance(value, PathLike):
        return fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _assign(table: dict[str, Any], path: str, value: Any) -> None:
    key, _, rest = path.partition(".")
    if not key:
        raise InputError("a part of the key is empty; write it as in agents.vpp.strategy")
    if not rest:
        # An asset's size may stand in the file in the other unit.
        for twin in {key.replace("_kw", "_mw"), key.replace("_mw", "_kw")} - {key}:
            table.pop(twin, None)
        table[key] = value
        return
    inner = table.setdefault(key, [] if key in ("agents", "assets") else {})
    if isinstance(inner, list):
        inner, rest = _by_name(inner, key, rest)
    if not isinstance(inner, dict):
        raise InputError(f"{key} is a value, not a table; set {key} itself")
    _assign(inner, rest, value)


def _by_name(tables: list[Any], key: str, path: str) -> tuple[dict[str, Any], str]:
    """The table whose name starts `path`, and the rest of the path. A name may hold dots."""
    named = {str(table["name"]): table for table in tables if isinstance(table, dict) and "name" in table}
    if matches := [name for name in named if path.startswith(f"{name}.")]:
        name = max(matches, key=len)
        return named[name], path[len(name) + 1 :]
    if path in named:
        raise InputError(f"this is a whole table; add one of its keys, as in {key}.{path}.name")
    wanted = path.partition(".")[0]
    remedy = choose_from(named, wanted) if named else "add it to the scenario file"
    raise InputError(f"none of the {key} is called {wanted!r}; {remedy}")
