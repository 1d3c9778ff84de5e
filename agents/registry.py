"""Finds a strategy or a forecaster by its name in a scenario."""

import sys
from collections.abc import Mapping
from difflib import get_close_matches
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ..data.core.errors import InputError
from .classes import NamedClass, is_importable

# Named by module, so that a run imports only the strategy it uses.
_STRATEGIES = {
    "naive": ".naive:Naive",
    "adaptive": ".adaptive.strategy:Adaptive",
    "replay": ".replay.strategy:Replay",
    "det-c1": ".strategies:DetC1",
    "det-c2": ".strategies:DetC2",
    "det-c3": ".strategies:DetC3",
    "grm-c1": ".strategies:GrmC1",
    "grm-c2": ".strategies:GrmC2",
    "grm-c3": ".strategies:GrmC3",
    "price-maker": ".papers.price_maker.strategy:PriceMaker",
    "price-taker": ".papers.price_maker.strategy:PriceTaker",
    "stacking-mpc": ".strategies:StackingMpc",
    "perfect": ".strategies:Perfect",
    "guaranteed-reserve": ".strategies:GuaranteedReserve",
}
_FORECASTERS = {"regression": ".forecasts.regression:RegressionForecaster"}

STRATEGY_NAMES = tuple(_STRATEGIES)
FORECASTER_NAMES = tuple(_FORECASTERS)
RECOMMENDED = "adaptive"


def load_strategy(name: str, base_dir: Path) -> type[Any]:
    """A built-in strategy, `module:Class`, or `file.py:Class` relative to `base_dir`. This runs it."""
    return _load("strategy", name, base_dir, _STRATEGIES, ("bid", "dispatch"))


def load_forecaster(name: str, base_dir: Path) -> type[Any]:
    """A built-in forecaster, `module:Class`, or `file.py:Class` relative to `base_dir`. This runs it."""
    return _load("forecaster", name, base_dir, _FORECASTERS, ("forecast",))


def name_of(kind: type[Any]) -> str:
    """What a class is called in a scenario. If no import finds it, the name carries the class."""
    path = f"{kind.__module__}:{kind.__qualname__}"
    built_in = _STRATEGIES | _FORECASTERS
    if is_importable(kind):
        return next((name for name, own in built_in.items() if path == f"{__package__}{own}"), path)
    return NamedClass.of(f"class {kind.__name__}" if kind.__name__ in built_in else kind.__name__, kind)


def source_file(name: str, base_dir: Path) -> Path | None:
    """The user's file that a strategy's or forecaster's name points to, if any."""
    place = name.rpartition(":")[0]
    path = base_dir / place.replace("\\", "/")
    is_module = all(map(str.isidentifier, place.split("."))) and not place.endswith(".py")
    return path if place and (not is_module or path.is_file()) else None


def _load(
    role: str, name: str, base_dir: Path, built_in: Mapping[str, str], methods: tuple[str, ...]
) -> type[Any]:
    if name in built_in:
        module_name, class_name = built_in[name].split(":")
        return getattr(import_module(module_name, __package__), class_name)
    place, _, class_name = name.rpartition(":")
    if isinstance(name, NamedClass):
        found = name.kind
    elif path := source_file(name, base_dir):
        found = _class_in(_run_file(role, path), class_name, place := str(path))
    elif place:
        found = _class_in(_import(role, place), class_name, place)
    else:
        hint = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name, built_in, n=1))
        raise InputError(
            f"there is no {role} {name!r}.{hint} "
            f"Use one of {', '.join(built_in)}, or your own as file.py:Class or module:Class."
        )
    if missing := [method for method in methods if not callable(getattr(found, method, None))]:
        where = f"{place}: " if place else ""
        raise InputError(f"{where}{class_name} is not a {role}. Give it the method {' and '.join(missing)}.")
    return found


def _class_in(module: ModuleType, class_name: str, place: str) -> type[Any]:
    found: Any = module
    for part in class_name.split("."):
        found = getattr(found, part, None)
    if not isinstance(found, type):
        own = [
            key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__
        ]
        raise InputError(
            f"{place} has no class {class_name!r}. Name one that it defines: {', '.join(own) or 'none'}."
        )
    return found


def _import(role: str, module_name: str) -> ModuleType:
    try:
        return import_module(module_name)
    except Exception as error:
        raise InputError(
            f"the {role} module {module_name} cannot be imported ({type(error).__name__}: {error}). "
            "Install or mend its package, or name a file as file.py:Class."
        ) from error


def _run_file(role: str, path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"the {role} file {path} cannot be read ({error.strerror}). "
            "Give its path relative to the scenario."
        ) from error
    # Keyed by content, so that an edited file is run again and an unchanged one is not.
    module_name = f"vppsim_user_{sha256(source).hexdigest()[:16]}"
    if module_name not in sys.modules:
        module = sys.modules[module_name] = ModuleType(module_name)
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec"), vars(module))
        except Exception as error:
            del sys.modules[module_name]
            raise InputError(
                f"the {role} file {path} failed to load: {type(error).__name__}: {error}. Mend that file."
            ) from error
    return sys.modules[module_name]
