"""Turns a fault in a plug-in into an error that names the plug-in and its method."""

from collections.abc import Callable, Iterator
from functools import wraps
from inspect import isfunction
from math import isfinite
from traceback import extract_tb
from typing import Any

import numpy as np

from ...data.core.errors import InputError
from ...data.core.fees import Rate
from ...data.core.products import GateClosure, Product
from ...data.core.settings import is_built_in
from ...data.evidence.checks import DueLine
from ...data.evidence.findings import Rule
from ...markets.clearing.clearing import Clearing
from ...markets.market import Needs
from ...markets.settlement.ledger import Entry
from ...models.assets.base import AssetReading, AssetState

Demand = tuple[str, Callable[[Any], bool]]
"""What a method must return, and the test of it."""


class PluginError(InputError):
    """A market, an asset or a contract from another package is at fault."""

    def __init__(self, plugin: Any, problem: str = "") -> None:
        name = f"{plugin.__module__}.{plugin.__qualname__}" if isinstance(plugin, type) else plugin
        super().__init__(f"the plug-in {name} {problem}" if problem else str(plugin))


def _each(*kinds: type) -> Demand:
    return f"a list of {kinds[0].__name__}", lambda items: all(isinstance(item, kinds) for item in items)


def _is_step(result: Any) -> bool:
    state, reading = result
    is_typed = isinstance(state, AssetState) and isinstance(reading, AssetReading)
    return is_typed and all(map(isfinite, (*reading[:3], reading.operation_cost, reading.degradation_cost)))


_RETURNS: dict[str, Demand] = {
    "needs": ("a Needs", lambda needs: isinstance(needs, Needs)),
    "gates": _each(GateClosure),
    "products": _each(Product),
    "clear": _each(Clearing),
    "settle": _each(Entry),
    "lines": _each(Entry, DueLine),
    "rules": _each(Rule),
    "rates": (
        "a list of Rate, with finite prices",
        lambda rates: all(isinstance(rate, Rate) and np.isfinite(rate.price).all() for rate in rates),
    ),
    "run": ("an AssetState and an AssetReading of finite numbers", _is_step),
    "columns": ("a tuple of names", lambda names: not isinstance(names, str)),
    "power_range_mw": ("the least and then the most power", lambda mw: len(mw) == 2 and mw[0] <= mw[1]),
    "block": ("a subclass of Unit", lambda kind: "Unit" in (base.__name__ for base in kind.__mro__)),
}
_ANY: Demand = "", lambda _: True
_LINEAR: Demand = (
    "what is linear in the variables",
    lambda result: getattr(result, "polynomial_degree", int)() in (0, 1),
)


def guard(kind: type, *, is_block: bool = False) -> None:
    """Watch each method and property by which a plug-in's classes replace one of vppsim's.

    Any method of a Pyomo block may be a constraint, so there all are watched.
    """
    known = {name for base in kind.__mro__ if is_built_in(base) for name in vars(base)}
    for own in kind.__mro__:
        if is_built_in(own) or not any(map(is_built_in, own.__mro__)):
            continue
        for name, member in list(vars(own).items()):
            method = member.fget if isinstance(member, property) else member
            if (is_block or name in known) and isfunction(method) and not hasattr(method, "is_guarded"):
                guarded = _guarded(own, name, method, _LINEAR if is_block else _RETURNS.get(name, _ANY))
                setattr(own, name, member.getter(guarded) if isinstance(member, property) else guarded)


def _guarded(kind: type, name: str, method: Callable[..., Any], demand: Demand) -> Callable[..., Any]:
    due, holds = demand

    @wraps(method)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        try:
            result: Any = method(*arguments, **keywords)
            result = list(result) if isinstance(result, Iterator) else result
        except InputError:
            raise
        except Exception as error:
            place = extract_tb(error.__traceback__)[:2][-1]
            where = f"line {place.lineno} of {place.filename}"
            raise PluginError(kind, f"failed in {name} with {error!r}; look at {where}") from error
        try:
            is_right = holds(result)
        except (TypeError, ValueError, AttributeError):
            is_right = False
        if not is_right:
            raise PluginError(kind, f"returned {result!s:.200} from {name}; it must return {due}")
        if name == "block":
            guard(result, is_block=True)
        if name == "build" and not hasattr(arguments[0], "power_mw"):
            raise PluginError(kind, "left build without setting self.power_mw; add that variable")
        return result

    vars(guarded)["is_guarded"] = True
    return guarded
