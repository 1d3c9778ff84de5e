"""Writes reference/scenario.md from the settings classes: python docs/make_reference.py"""

import json
from collections.abc import Iterator
from datetime import date, time, timedelta
from inspect import cleandoc
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from vppsim.agents.registry import STRATEGY_NAMES, load_strategy
from vppsim.data.core.settings import format_duration, is_built_in, keys_of, models_in
from vppsim.markets.registry import MARKETS
from vppsim.simulator.scenario.settings import ScenarioSettings

PAGE = Path(__file__).parent / "reference" / "scenario.md"
INTRODUCTION = """\
# Scenario reference

<!-- Written by docs/make_reference.py from the settings classes. Edit those, and run it. -->

A scenario is a TOML file; `vppsim init` writes one to start from. Paths are relative to the file. A
duration is a number and a unit, as in `"15min"`, `"3h"` or `"2d"`. An asset's key in `_mw` or `_mwh` may be
written in `_kw` or `_kwh`.
A table with only a `model` may be written as that name: `degradation = "none"`.

`--set KEY=VALUE` changes any key for one run, with agents and assets by name:
`--set agents.vpp.assets.battery.energy_mwh=4`.
"""
Rows = dict[tuple[str, str, str], list[str]]


def own_keys(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """Without those of any plug-in that is installed."""
    foreign = tuple(kind.key_prefix() for kind in MARKETS.values() if not is_built_in(kind))
    return {key: field for key, field in keys_of(model).items() if not key.startswith(foreign)}


def tables(models: list[type[BaseModel]], path: str) -> Iterator[tuple[str, list[type[BaseModel]]]]:
    """Each table of the file, by its dotted path, with the classes that it may take."""
    yield path, models
    nested: dict[str, list[type[BaseModel]]] = {}
    for model in models:
        for key, field in own_keys(model).items():
            own = (kind for kind in models_in(field.annotation) if kind.__module__.startswith("vppsim."))
            nested[key] = list(dict.fromkeys([*nested.get(key, []), *own]))
    for key, children in nested.items():
        if children:
            yield from tables(children, f"{path}.{key}".lstrip("."))


def strategy_settings() -> dict[str, type[BaseModel]]:
    return {name: load_strategy(name, Path()).Settings for name in STRATEGY_NAMES}


def page() -> str:
    parts = [INTRODUCTION]
    for path, models in tables([ScenarioSettings], ""):
        parts.append(f"## `{path}`\n" if path else "## Top level\n")
        if tag := next((key for key in ("kind", "model") if key in models[0].model_fields), None):
            variants = {model.model_fields[tag].default: model for model in models}
            rows = [f"| `{name}` | {_first_paragraph(model.__doc__)} |" for name, model in variants.items()]
            parts += ["\n".join([f"| `{tag}` | Meaning |", "|---|---|", *rows, ""]), _keys(variants, tag)]
        else:
            parts.append(_keys({"": models[0]}))
    parts += ["## Strategy settings\n", "The keys of `agents.settings`.\n", _keys(strategy_settings())]
    return "\n".join(parts)


def _keys(variants: dict[str, type[BaseModel]], tag: str | None = None) -> str:
    """A row for each key, naming the variants that have it."""
    rows: Rows = {}
    for name, model in variants.items():
        for key, field in own_keys(model).items():
            if key != tag:
                if not field.description:
                    raise ValueError(f"{model.__name__}.{key} has no docstring")
                rows.setdefault((key, _default(field), _first_paragraph(field.description)), []).append(name)
    several = len(variants) > 1
    lines = ["| Key |" + " For |" * several + " Default | Meaning |", "|---|---|---|" + "---|" * several]
    order = list(dict.fromkeys(key for key, _, _ in rows))
    for (key, default, meaning), names in sorted(rows.items(), key=lambda row: order.index(row[0][0])):
        lines.append(
            f"| `{key}` |" + f" {_whose(names, list(variants))} |" * several + f" {default} | {meaning} |"
        )
    return "\n".join([*lines, ""])


def _whose(names: list[str], everyone: list[str]) -> str:
    others = [name for name in everyone if name not in names]
    if not others:
        return "all"
    return f"all but {', '.join(others)}" if 2 * len(others) < len(names) else ", ".join(names)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value: Any = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        value = getattr(value, "model", None)
    if value is None or value in ((), {}, []):
        return ""
    if isinstance(value, dict) or (isinstance(value, tuple) and isinstance(value[0], BaseModel)):
        return "see [markets](markets.md)"
    if isinstance(value, timedelta):
        value = format_duration(value)
    if isinstance(value, time):
        value = value.strftime("%H:%M")
    return f"`{value}`" if isinstance(value, date) else f"`{json.dumps(value)}`"


def _first_paragraph(text: str | None) -> str:
    return " ".join(cleandoc(text or "").split("\n\n")[0].split()).replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
