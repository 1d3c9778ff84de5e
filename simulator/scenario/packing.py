"""A scenario with its files as bytes, for a worker that shares no disk with the client."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ...data.readers.files import content_of
from ...data.tables.frames import MemoryTable
from ...data.tables.outputs import no_mark, write_files
from .scenario import Scenario


@dataclass(frozen=True)
class PackedScenario:
    """Everything that a run reads. It pickles."""

    scenario: Scenario
    """With its paths leading to `files`."""
    files: Mapping[str, bytes]
    """By relative path."""

    def unpack(self, folder: Path) -> Scenario:
        """Write the files into a scratch folder. The scenario returned gives the original's results."""
        write_files({folder / name: content for name, content in self.files.items()}, no_mark)
        return self.scenario.with_origin(replace(self.scenario.origin, base_dir=folder))


def pack(scenario: Scenario) -> PackedScenario:
    """Read the data files and the Python files that a scenario names."""
    files: dict[str, bytes] = {}

    def add(path: Path | MemoryTable) -> str:
        if isinstance(path, MemoryTable):
            return path  # it travels within the scenario
        # A folder each keeps a file's name, which readers and hashes go by, even where two share it.
        name = f"{len(files)}/{path.name}"
        files[name] = content_of(path, path.name)
        return name

    data = {key: tuple(map(add, paths)) for key, paths in scenario.data_files().items()}
    code = {name: f"{add(path)}:{name.rpartition(':')[2]}" for name, path in scenario.code_files().items()}
    origin = replace(scenario.origin, base_dir=Path(), moved_data=data, moved_code=code)
    return PackedScenario(scenario.with_origin(origin), files)
