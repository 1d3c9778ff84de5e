"""A validated scenario that knows where its files are."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from hashlib import file_digest, sha256
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from ...agents.classes import NamedClass, module_file
from ...agents.registry import load_forecaster, load_strategy, source_file
from ...data.core.errors import InputError
from ...data.core.settings import is_built_in
from ...data.tables.frames import MemoryTable
from ...data.tables.sources import DataSettings
from ...markets.registry import MARKETS
from .overrides import Keys
from .settings import AgentSettings, ScenarioSettings


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from."""

    label: str = "scenario"
    """Its name in messages."""
    base_dir: Path = Path()
    """What its paths are relative to."""
    keys: Keys = field(default_factory=dict)
    """The keys as written, with overrides applied but no defaults."""
    file: str | None = None
    """The file or example that was read, as it was given."""
    overrides: Keys = field(default_factory=dict)
    moved_data: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """On another machine, the copies that stand for each of `data`'s path keys."""
    moved_code: Mapping[str, str] = field(default_factory=dict)
    """On another machine, the copy that stands for each `file.py:Class`."""


class Scenario(ScenarioSettings):
    """What to simulate. Make one with `load_scenario`."""

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @property
    def origin(self) -> Origin:
        return self._origin

    def with_origin(self, origin: Origin) -> "Scenario":
        """The same settings, with their files somewhere else."""
        scenario = self.model_copy()
        scenario._origin = origin
        return scenario

    @property
    def local_data(self) -> DataSettings:
        """The `[data]` table, with paths that hold on this machine."""
        return self.data.model_copy(update=self._origin.moved_data)

    def strategy_class(self, agent: AgentSettings) -> type[Any]:
        return load_strategy(self._local_name(agent.strategy), self._origin.base_dir)

    def forecaster_class(self, agent: AgentSettings) -> type[Any]:
        return load_forecaster(self._local_name(agent.forecaster), self._origin.base_dir)

    def strategy_settings(self, agent: AgentSettings) -> Any:
        """An agent's `settings` table, as its strategy wants it."""
        model = getattr(self.strategy_class(agent), "Settings", None)
        return dict(agent.settings) if model is None else model.model_validate(agent.settings)

    def data_files(self) -> dict[str, list[Path | MemoryTable]]:
        """The files that each of `data`'s path keys stands for."""
        return self.local_data.input_files(self._origin.base_dir)

    def code_files(self) -> dict[str, Path]:
        """The file of each `file.py:Class` that the agents name."""
        files = {
            name: source_file(self._local_name(name), self._origin.base_dir) for name in self._class_names
        }
        return {name: path for name, path in files.items() if path is not None}

    @property
    def named_classes(self) -> list[NamedClass]:
        """The strategies and forecasters that were given as classes, and that no import finds."""
        return [name for name in self._class_names if isinstance(name, NamedClass)]

    def input_hashes(self) -> dict[str, str]:
        """The SHA-256 of every data file, Python file, module and class. Like names are numbered."""
        hashes: dict[str, str] = {}
        for name, digest in (*self._file_hashes(), *self._class_hashes()):
            hashes[name if hashes.get(name, digest) == digest else f"{name} ({len(hashes) + 1})"] = digest
        return hashes

    @property
    def _class_names(self) -> list[str]:
        return [name for agent in self.agents for name in (agent.strategy, agent.forecaster)]

    def _class_hashes(self) -> Iterator[tuple[str, str]]:
        yield from ((f"class {name}", name.digest()) for name in self.named_classes)
        for module in dict.fromkeys(base.__module__ for kind in self._classes() for base in kind.__mro__):
            if not module.startswith(("vppsim.", "pydantic.", "abc", "typing")) and (
                file := module_file(module)
            ):
                yield f"module {module}", sha256(file.read_bytes()).hexdigest()

    def _classes(self) -> Iterator[type[Any]]:
        """The strategies and forecasters that are imported, and the plug-ins that the agents use."""
        for agent in self.agents:
            for name, load in (
                (agent.strategy, self.strategy_class),
                (agent.forecaster, self.forecaster_class),
            ):
                if ":" in name and name not in self.code_files():
                    yield load(agent)
            yield from (MARKETS[name] for name in agent.markets)
            yield from map(type, (*agent.assets, *agent.contracts))
            yield from (asset.block() for asset in agent.assets if not is_built_in(type(asset)))

    def _file_hashes(self) -> Iterator[tuple[str, str]]:
        for path in [
            *(path for paths in self.data_files().values() for path in paths),
            *self.code_files().values(),
        ]:
            try:
                with (
                    io.BytesIO(path.read_bytes())
                    if isinstance(path, MemoryTable)
                    else path.open("rb") as file
                ):
                    digest = file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"{path} cannot be read ({error.strerror}); check its permissions") from None
            yield path.name, digest

    def _local_name(self, name: str) -> str:
        return self._origin.moved_code.get(name, name)
