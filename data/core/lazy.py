"""Public names that are imported on first use, so that `vppsim --help` does not wait for Polars or Pyomo."""

import ast
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any


def lazy_names(package: str) -> Callable[[str], Any]:
    """A package's `__getattr__`. It carries out the imports that the package lists under `TYPE_CHECKING`."""

    def find(name: str) -> Any:
        if (home := _homes(package).get(name)) is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(home, import_module(package).__package__), name)

    return find


@cache
def _homes(package: str) -> dict[str, str]:
    """The module of each name that the package's own file imports."""
    tree = ast.parse(Path(str(import_module(package).__file__)).read_bytes())
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    return {alias.name: f"{'.' * node.level}{node.module}" for node in imports for alias in node.names}
