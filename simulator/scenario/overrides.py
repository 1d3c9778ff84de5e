"""Changes a scenario's keys by dotted path, as `--set` and `--vary` do."""

import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from difflib import get_close_matches
from typing import Any

from ...data.errors import InputError


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` arguments."""
    overrides, problems = {}, []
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


def apply_overrides(
    keys: Mapping[str, Any], overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """A changed copy of `keys`, and what was wrong with the overrides that could not be applied."""
    changed, problems = deepcopy(dict(keys)), []
    for path, value in overrides.items():
        try:
            _assign(changed, path, deepcopy(value))
        except InputError as error:
            problems.append(f"{path}: {error}")
    return changed, problems


def _assign(table: dict[str, Any], path: str, value: Any) -> None:
    key, _, rest = path.partition(".")
    if not key:
        raise InputError("a part of the key is empty; write it as in agents.vpp.strategy")
    if not rest:
        # An asset's size may stand in the file in the other unit.
        for twin in (key.replace("_kw", "_mw"), key.replace("_mw", "_kw")):
            if twin != key:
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
    hint = "".join(f" did you mean {close!r}?" for close in get_close_matches(wanted, named, 1))
    raise InputError(
        f"none of the {key} is called {wanted!r};{hint} Their names: {', '.join(named) or 'none'}"
    )
