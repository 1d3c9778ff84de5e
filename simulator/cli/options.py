"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioArgument = Annotated[
    Path | None,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, or a bundled example's name. By default, the bundled year.",
        show_default=False,
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario key. Agents and assets go by name, as in agents.vpp.strategy=naive.",
        show_default=False,
    ),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace the results that the folder holds. Your own files stay.")
]


SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
ReportOption = Annotated[bool, typer.Option(help="Write report.html.")]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A finished run, study or appraisal.")]


def default_folder(name: str, *, reuse: bool = False) -> Path:
    """The first free one of results/NAME, results/NAME-2 and so on. With `reuse`, the last one taken."""
    folders = [Path("results", name)]
    while folders[-1].exists():
        folders.append(Path("results", f"{name}-{len(folders) + 1}"))
    return folders[-2] if reuse and len(folders) > 1 else folders[-1]
