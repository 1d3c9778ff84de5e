"""Checks what a strategy hands back, and names it when something goes wrong."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from math import isfinite
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np

from ...agents.strategy import Bids
from ...data.core.arrays import Floats
from ...data.core.errors import InputError
from ...models.assets.base import Setpoint

_FIELDS = ("power_mw", "up_mw", "down_mw", "fcr_up_mw", "fcr_down_mw", "heat_mw")
_NUMBERS = attrgetter(*_FIELDS[:-1])


class StrategyError(Exception):
    """Says whose strategy failed, and when."""

    def __init__(self, where: str, cause: BaseException) -> None:
        super().__init__(where, cause)
        self.where = where
        self.cause = cause


def checked_setpoints(setpoints: Any, assets: Collection[str]) -> dict[str, Setpoint]:
    """A copy in Python's own floats, so that no single-precision or array number reaches the plant."""
    if not isinstance(setpoints, dict | Mapping):
        raise InputError(f"dispatch returned {setpoints!r:.60}; return a dict from asset name to Setpoint")
    checked = {}
    for name, point in setpoints.items():
        if name not in assets:
            raise InputError(f"there is a setpoint for {name!r}; the assets are {', '.join(assets)}")
        if not isinstance(point, Setpoint):
            raise InputError(f"the setpoint of {name!r} is {point!r:.60}; write Setpoint(power_mw=...)")
        values = _NUMBERS(point) if point.heat_mw is None else (*_NUMBERS(point), point.heat_mw)
        try:
            total = sum(values)
            is_sound = isinstance(total, float | Real) and isfinite(total)
        except (TypeError, ValueError):
            total = None
            is_sound = False
        if not is_sound:
            raise InputError(f"the setpoint of {name!r} is {point!r:.200}; give finite numbers")
        if type(total) is not float:
            point = replace(point, **dict(zip(_FIELDS, map(float, values), strict=False)))
        checked[name] = point
    return checked


def checked_expectations(answer: Any, items: Collection[str]) -> dict[str, float]:
    if not isinstance(answer, Bids):
        raise InputError(f"bid returned {answer!r:.60}; return Bids([order, ...]), or None to wait")
    if unknown := [item for item in answer.expected if item not in items]:
        raise InputError(f"expected has the item {unknown[0]!r}; use ledger items: {', '.join(items)}")
    return {item: float(amount) for item, amount in answer.expected.items()}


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
