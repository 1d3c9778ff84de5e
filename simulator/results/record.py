"""`run.json`: what was run, on which inputs, and how far it got."""

import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from pydantic_core import to_jsonable_python

from ..scenario.scenario import Scenario
from .marks import Record
from .tables import FORMAT_VERSION

_PACKAGES = ("vppsim", "numpy", "polars", "pyomo", "highspy", "simpy")


def new_record(scenario: Scenario) -> Record:
    """The record of a run that has not begun."""
    return {
        "format_version": FORMAT_VERSION,
        "finished": False,
        "days_done": None,
        "error": None,
        "synthetic": False,
        "synthetic_inputs": [],
        "warnings": [],
        "markets": [],
        "agents": list(_agents(scenario)),
        "scenario": scenario.model_dump(mode="json"),
        "source": {"file": scenario.origin.file, "set": to_jsonable_python(scenario.origin.overrides)},
        "input_hashes": scenario.input_hashes(),
        "versions": {"python": platform.python_version()} | {name: _version(name) for name in _PACKAGES},
    }


def differences(before: Record, now: Record) -> list[str]:
    """What has changed between two records, of all that decides the results. Empty for the same run."""
    old = dict(_flatten(before.get("scenario")))
    new = dict(_flatten(now["scenario"]))
    found = [f"{key} was {old.get(key)} and is now {new.get(key)}" for key in changed(old, new)]
    for name in changed(before.get("input_hashes", {}), now["input_hashes"]):
        what = name if name.startswith(("class ", "module ")) else f"file {name}"
        found.append(f"the {what} is not the same")
    old_release, new_release = (record.get("versions", {}).get("vppsim") for record in (before, now))
    if old_release != new_release:
        found.append(f"vppsim was {old_release} and is now {new_release}")
    return found


def changed(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return [key for key in {**before, **now} if before.get(key) != now.get(key)]


def _flatten(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(inner, f"{path}.{key}")
    elif path.endswith((".agents", ".assets")) and isinstance(value, list):
        yield path[1:], [table["name"] for table in value]
        for table in value:
            yield from _flatten(table, f"{path}.{table['name']}")
    else:
        yield path[1:], value


def _agents(scenario: Scenario) -> Iterator[dict[str, Any]]:
    for agent in scenario.agents:
        settings = to_jsonable_python(scenario.strategy_settings(agent), fallback=repr)
        foresight = bool(getattr(scenario.strategy_class(agent), "foresight", False))
        for name in agent.names:
            yield {
                "name": name,
                "copy_of": agent.name,
                "strategy": agent.strategy,
                "settings": settings,
                "foresight": foresight,
            }


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
