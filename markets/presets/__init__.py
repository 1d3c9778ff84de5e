"""The presets: each file here is a named set of rules."""

import tomllib
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent


def _read(path: Path) -> dict[str, Any]:
    """A file's rules, on top of those in the files of `bases/` that it `extends`."""
    own = tomllib.loads(path.read_text(encoding="utf-8"))
    rules = {}
    changes = {}
    for part in [*(_read(_FOLDER / "bases" / f"{name}.toml") for name in own.pop("extends", ())), own]:
        rules |= part
        for day, changed in part.get("changes", {}).items():
            changes[day] = changes.get(day, {}) | changed
    return rules | {"changes": changes}


PRESETS: dict[str, dict[str, Any]] = {path.stem: _read(path) for path in sorted(_FOLDER.glob("*.toml"))}
