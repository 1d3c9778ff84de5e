"""Checks what a strategy hands back, and names it when something goes wrong."""

import json
from collections.abc import Collection, Mapping
from dataclasses import fields
from math import isfinite
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.errors import InputError
from ...models.obligation import Setpoint

_NUMBERS = [field.name for field in fields(Setpoint) if field.type is float]
_numbers_of = attrgetter(*_NUMBERS)


class StrategyError(Exception):
    """Says whose strategy failed, and when."""

    def __init__(self, where: str, cause: BaseException) -> None:
        super().__init__(where, cause)
        self.where = where
        self.cause = cause


def checked_setpoints(setpoints: Any, assets: Collection[str], parts: Collection[str]) -> dict[str, Setpoint]:
    """A copy in Python's own floats, so that no single-precision or array number reaches the plant.

    `parts` are the keys of the reserves that the agent trades.
    """
    if not isinstance(setpoints, dict) and not isinstance(setpoints, Mapping):
        raise InputError(f"dispatch returned {setpoints!r:.60}; return a dict from asset name to Setpoint")
    checked = {}
    for name, point in setpoints.items():
        if name not in assets:
            raise InputError(f"there is a setpoint for {name!r}; the assets are {', '.join(assets)}")
        if not isinstance(point, Setpoint):
            raise InputError(f"the setpoint of {name!r} is {point!r:.60}; write Setpoint(power_mw=...)")
        try:
            total = sum(_numbers_of(point), sum(point.reserve_mw.values(), point.heat_mw or 0.0))
            is_sound = isinstance(total, float | Real) and isfinite(total)
        except (TypeError, ValueError, AttributeError):
            total = None
            is_sound = False
        if not is_sound:
            raise InputError(f"the setpoint of {name!r} is {point!r:.200}; give finite numbers")
        if type(total) is not float or point.reserve_mw:
            point = _in_floats(point)
            if unknown := [key for key in point.reserve_mw if key not in parts]:
                traded = ", ".join(parts) or "none"
                raise InputError(
                    f"the setpoint of {name!r} names the reserve {unknown[0]!r}; it trades {traded}"
                )
        checked[name] = point
    return checked


def _in_floats(point: Setpoint) -> Setpoint:
    heat_mw = None if point.heat_mw is None else float(point.heat_mw)
    reserve_mw = {key: float(mw) for key, mw in point.reserve_mw.items()}
    numbers: Any = map(float, _numbers_of(point))
    return Setpoint(*numbers, heat_mw=heat_mw, keep_comfort=point.keep_comfort, reserve_mw=reserve_mw)


def checked_expectations(expected: Mapping[str, Any], items: Collection[str]) -> dict[str, float]:
    if unknown := [item for item in expected if item not in items]:
        raise InputError(f"expected has the item {unknown[0]!r}; use ledger items: {', '.join(items)}")
    return {item: float(amount) for item, amount in expected.items()}


def checked_schedule(schedule_mw: Any, steps: range) -> Floats:
    values = np.asarray(schedule_mw, dtype=np.float64)
    if values.shape not in ((), (len(steps),)) or not np.isfinite(values).all():
        raise InputError(
            f"reserve_schedule_mw must be {len(steps)} finite numbers, one for each of gate.steps"
        )
    return values


def check_plain(memory: Any) -> None:
    try:
        json.dumps(memory)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{error}; return only dicts, lists, numbers and text (for arrays, .tolist())"
        ) from None
