"""Loads a scenario's data once for all copies of an environment."""

import os
from collections.abc import Mapping
from dataclasses import replace

from ...data.core.errors import InputError
from ...data.tables.frames import is_frame
from ..results.record import changed
from ..scenario.scenario import Scenario
from ..setup.world import World, build_world

_latest: dict[str, World] = {}
_loaded_by: set[int] = set()
"""A process that was forked after loading inherits the data, but Polars would hang in it."""


def shared_world(scenario: Scenario) -> World:
    key = f"{scenario.model_dump_json()}{scenario.input_hashes()}"
    if key not in _latest:
        refuse_if_forked("load another scenario")
        world = build_world(scenario)
        _latest.clear()
        _latest[key] = world
        _loaded_by.add(os.getpid())
    return replace(_latest[key], scenario=scenario)


def reloaded_world(scenario: Scenario, input_hashes: Mapping[str, str]) -> World:
    """The world of a pickled environment, which names its files and does not hold them."""
    if names := changed(input_hashes, scenario.input_hashes()):
        raise InputError(
            f"{names[0]} has changed since this environment was made; restore it, or call make_env again"
        )
    return shared_world(scenario)


def refuse_if_forked(task: str) -> None:
    if _loaded_by and os.getpid() not in _loaded_by:
        raise InputError(f'a forked process cannot {task}; give AsyncVectorEnv context="spawn"')


def holds_frame(value: object) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    return any(map(holds_frame, value)) if isinstance(value, list | tuple) else is_frame(value)
