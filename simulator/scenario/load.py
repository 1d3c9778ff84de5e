"""Reads a scenario and tells everything that is wrong with it at once."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...agents.registry import STRATEGY_NAMES, load_forecaster, load_strategy
from ...data.core.errors import InputError
from ...data.readers.grids.text import decode_text
from ...data.tables.sources import ALL_PATH_KEYS, DataSettings
from ..examples import DEFAULT_EXAMPLE, example_files
from .explain import explain, locate, truth_values_as_numbers
from .overrides import Keys, apply_overrides, plain_copy
from .plugins import load_plugins
from .scenario import Origin, Scenario

MAX_SCENARIO_BYTES = 10_000_000
_PATH_REMEDY = "write a path with / in place of \\, or put it in single quotes"
_LINE_REMEDIES = {
    "[“”„‘’]": 'replace the curly quotes with straight ones (")',
    r"\\": _PATH_REMEDY,
    r"^\s*```": "remove the lines of backticks that came with the pasted text",
    "\u00a0": "replace the no-break space in that line with an ordinary one",
}
"""By a pattern that is found in the line that TOML could not read."""

ScenarioSource = Scenario | Mapping[str, Any] | str | PathLike[str] | None


def load_scenario(
    source: ScenarioSource = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    base_dir: str | PathLike[str] | None = None,
) -> Scenario:
    """Read and check a scenario. This runs any Python file or module that it names.

    Args:
        source: A TOML file, a bundled example's name, the keys as a dict, or a scenario to start from. None
            is the bundled year. Among keys, a frame may stand for a data file, and a class for a strategy or
            forecaster.
        overrides: Keys to change, by dotted path, with agents and assets by name:
            `{"agents.vpp.assets.battery.energy_mwh": 4}`.
        base_dir: What paths are relative to; by default the file's folder, or else the current one.

    Returns:
        The scenario. Its data is not yet read.

    Raises:
        InputError: A key or a file is wrong. It lists all problems at once.
    """
    if isinstance(source, Scenario) and not overrides and base_dir is None:
        return source
    load_plugins()
    overrides = overrides or {}
    origin = _origin_of(source)
    keys, problems = apply_overrides(origin.keys, overrides)
    _drop_keys_of_replaced_models(keys, overrides)
    origin = replace(
        origin,
        keys=keys,
        base_dir=Path(base_dir or origin.base_dir).absolute(),
        overrides={**origin.overrides, **plain_copy(overrides)},
    )
    scenario = None
    try:
        scenario = Scenario.model_validate(keys)
        problems += truth_values_as_numbers(keys, scenario)
    except ValidationError as error:
        problems += explain(error.errors(), Scenario, keys)
    problems += [*_data_problems(keys, origin.base_dir), *_strategy_problems(keys, origin.base_dir)]
    if problems or scenario is None:
        raise InputError(*(f"{origin.label}: {problem}" for problem in problems))
    return scenario.with_origin(origin)


def _origin_of(source: ScenarioSource) -> Origin:
    if isinstance(source, Scenario):
        keys = source.origin.keys or source.model_dump(mode="json")
        return replace(source.origin, keys=keys)
    if isinstance(source, Mapping):
        return Origin(keys=source)
    examples = example_files()
    if source is None or (str(source) in examples and not Path(source).is_file()):
        name = DEFAULT_EXAMPLE if source is None else str(source)
        return Origin(name, keys=_read_toml(examples[name]), file=name)
    path = Path(source)
    return Origin(str(path), path.parent, _read_toml(path), file=str(path))


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        nearby = [file.name for file in path.parent.glob("*.toml")]
        close = get_close_matches(path.name, [*nearby, *example_files()], 1)
        remedy = f"did you mean {close[0]}?" if close else "check the path, or write one with vppsim init"
        raise InputError(f"{path} is not a scenario file; {remedy}")
    try:
        if path.stat().st_size > MAX_SCENARIO_BYTES:
            raise InputError(
                f"{path} is too large for a scenario: the limit is {MAX_SCENARIO_BYTES / 1e6:g} MB; "
                "a data file goes in its data.files"
            )
        text = decode_text(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check its permissions") from None
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}; {_toml_remedy(str(error), text)}") from None
    if not keys:
        raise InputError(f"{path} holds no keys; vppsim init writes a scenario to start from")
    return keys


def _toml_remedy(error: str, text: str) -> str:
    number = error.rpartition("line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1] if number.isdigit() else ""
    for pattern, remedy in _LINE_REMEDIES.items():
        if re.search(pattern, line):
            return remedy
    if "overwrite" in error or "twice" in error:
        return "give each key and table once; tables that repeat have double brackets, as in [[agents]]"
    return "write key = value, with text in quotes, a decimal point in numbers and days as 2024-01-31"


def _drop_keys_of_replaced_models(keys: dict[str, Any], overrides: Keys) -> None:
    """After `degradation.model=none`, the old model's keys in the file are no mistake of the user's."""
    tables = [path.removesuffix("model") for path in overrides if path.endswith(".model")]
    if not tables:
        return
    try:
        Scenario.model_validate(keys)
    except ValidationError as failure:
        for error in failure.errors():
            if error["type"] == "extra_forbidden":
                place = locate(error, Scenario, keys)
                if place.path.removesuffix(place.key) in tables and place.path not in overrides:
                    del place.table[place.key]


def _data_problems(keys: Keys, base_dir: Path) -> Iterator[str]:
    table = keys.get("data")
    paths = {key: table[key] for key in ALL_PATH_KEYS if key in table} if isinstance(table, Mapping) else {}
    if any(paths.values()) or "start" in keys:
        for key in ("start", "end"):
            if key not in keys and not get_close_matches(key, [str(other).lower() for other in keys], 1, 0.8):
                yield f"{key}: this key is missing; put it above the first table, as {key} = 2024-01-31"
    try:
        data = DataSettings.model_validate(paths)
    except ValidationError:
        return  # told with the scenario's other keys
    for key in paths:
        if any(sign in path for path in getattr(data, key) for sign in "\b\f\n\r\t"):
            yield f"data.{key}: a \\ in a path was read as an escape, such as \\n; {_PATH_REMEDY}"
            return
    try:
        data.input_files(base_dir)
    except InputError as error:
        yield from error.problems


def _strategy_problems(keys: Keys, base_dir: Path) -> Iterator[str]:
    """Works on the keys as written, so that these problems are told together with all others."""
    agents = keys.get("agents")
    for number, agent in enumerate(agents if isinstance(agents, list | tuple) else (), start=1):
        if not isinstance(agent, Mapping):
            continue
        path = f"agents.{agent['name']}" if "name" in agent else f"agents[{number}]"
        for key, load in (("strategy", load_strategy), ("forecaster", load_forecaster)):
            if not isinstance(name := agent.get(key), str):
                continue
            try:
                found = load(name, base_dir)
            except InputError as error:
                yield f"{path}.{key}: {error}"
                continue
            if key == "strategy" and isinstance(settings := agent.get("settings", {}), Mapping):
                yield from _settings_problems(found, name, settings, f"{path}.settings")


def _settings_problems(strategy: type[Any], name: str, settings: Keys, path: str) -> Iterator[str]:
    model = getattr(strategy, "Settings", None)
    if model is None:
        if settings and name in STRATEGY_NAMES:
            yield f"{path}: the strategy {name} takes none; remove {', '.join(settings)}"
        return
    if not hasattr(model, "model_validate"):
        yield f"{path}: {name}.Settings is not a pydantic model; derive it from pydantic.BaseModel"
        return
    try:
        yield from truth_values_as_numbers(settings, model.model_validate(settings, extra="forbid"), path)
    except ValidationError as error:
        yield from (f"{path}.{problem}" for problem in explain(error.errors(), model, settings))
