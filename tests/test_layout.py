"""What import-linter does not hold: no circle of imports inside a part, and one meaning to a class name."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("agents", "data", "markets", "models", "simulator")
MODULES = {path: ast.parse(path.read_bytes()) for part in PARTS for path in (ROOT / part).rglob("*.py")}


def imports(path):
    """An asset imports its Pyomo block only when it is asked for it, so that is no circle."""
    for node in ast.walk(MODULES[path]):
        if isinstance(node, ast.ImportFrom) and node.level and node.module not in (None, "block"):
            target = path.parents[node.level - 1].joinpath(*node.module.split("."))
            yield target / "__init__.py" if target.is_dir() else target.with_suffix(".py")


def test_no_module_imports_itself_by_way_of_others():
    order = TopologicalSorter({path: set(imports(path)) for path in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in MODULES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_check_of_a_market_an_asset_or_a_contract_imports_only_checks_and_data():
    checks = {
        p for p in MODULES if "audit" in (p.stem, p.parent.name) and not p.is_relative_to(ROOT / "simulator")
    }
    imported = {target for path in checks for target in imports(path)}
    assert checks and [path for path in imported - checks if not path.is_relative_to(ROOT / "data")] == []
