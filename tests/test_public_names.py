"""A program written against a release keeps working: names, arguments, flags and scenario keys only grow.

`public_names.txt` lists them. Add a line for each new one; never remove or change a line.
"""

import dataclasses
import inspect
import runpy
from functools import cached_property
from importlib import import_module
from pathlib import Path

import typer.main

from vppsim.markets import PRESETS
from vppsim.simulator.cli.app import app

HERE = Path(__file__).resolve().parent
PACKAGES = [
    "vppsim",
    *(f"vppsim.{part}" for part in ("agents", "data", "markets", "models", "simulator", "plugins")),
]


def arguments(name, function):
    for place, (argument, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if argument != "self":
            position = f" at {place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
            yield f"{name}({argument}{'' if parameter.default is parameter.empty else '=...'}{position})"


def members(name, kind):
    if dataclasses.is_dataclass(kind):
        fields = enumerate(field.name for field in dataclasses.fields(kind))
        yield from (f"{name}.{field} at {place}" for place, field in fields if not field.startswith("_"))
    yield from (f"{name}.{field}" for field in getattr(kind, "_fields", ()))
    # Settings are covered as scenario keys, and their methods serve the models.
    for member, value in {} if hasattr(kind, "model_fields") else vars(kind).items():
        if not member.startswith("_") and (
            inspect.isfunction(value) or isinstance(value, property | cached_property)
        ):
            yield f"{name}.{member}"
            yield from arguments(f"{name}.{member}", value) if inspect.isfunction(value) else ()


def python_names():
    homes = {}
    for package in map(import_module, PACKAGES):
        for name in getattr(package, "__all__", ()):
            value, name = getattr(package, name), f"{package.__name__}.{name}"
            yield name
            if homes.setdefault(id(value), package) is package:
                yield from members(name, value) if inspect.isclass(value) else ()
                yield from arguments(name, value) if inspect.isfunction(value) else ()


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"$ vppsim {name}"
        for parameter in command.params:
            spellings = [*parameter.opts, *parameter.secondary_opts]
            yield from (f"$ vppsim {name} {flag}" for flag in spellings if flag.startswith("-"))


def scenario_keys():
    reference = runpy.run_path(str(HERE.parent / "docs" / "make_reference.py"))
    tables = list(reference["tables"]([reference["ScenarioSettings"]], ""))
    for path, models in tables:
        for model in models:
            tags = [model.model_fields[tag].default for tag in ("kind", "model") if tag in model.model_fields]
            yield from (
                " ".join(["key", f"{path}.{key}".lstrip("."), *tags]) for key in reference["own_keys"](model)
            )
    for strategy, model in reference["strategy_settings"]().items():
        yield f"strategy {strategy}"
        yield from (f"strategy {strategy} {key}" for key in model.model_fields)
    yield from (f"preset {name}" for name in PRESETS)


def current():
    return {*python_names(), *flags(), *scenario_keys()}


def test_the_public_surface_is_the_pinned_one():
    pinned, names = set((HERE / "public_names.txt").read_text(encoding="utf-8").splitlines()), current()
    assert sorted(pinned - names) == [], "these were released and must stay"
    assert sorted(names - pinned) == [], "these are new; add them to public_names.txt"


def test_the_imports_that_a_released_manual_showed_still_work():
    from vppsim import plugins
    from vppsim.data.products import Product
    from vppsim.markets.auction import take_cheapest
    from vppsim.markets.clearing import merit_order, stack
    from vppsim.markets.energy_auction import around_price

    assert (Product, stack, around_price) == (plugins.Product, plugins.stack, plugins.around_price)
    assert take_cheapest is merit_order.take_cheapest
