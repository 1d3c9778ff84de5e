"""`vppsim appraise` and `vppsim export`"""

from pathlib import Path
from typing import Annotated

import typer

from ...data.core.errors import InputError
from .options import (
    FolderArgument,
    OverwriteOption,
    ReportOption,
    ScenarioArgument,
    SchedulerOption,
    SetOption,
    default_folder,
)


def appraise_command(
    scenario: ScenarioArgument = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder; years that it holds are kept. By default, a new one."),
    ] = None,
    assignments: SetOption = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Without --out, go on in this scenario's last folder.")
    ] = False,
    overwrite: OverwriteOption = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes for the plant with and without its stores.")
    ] = None,
    scheduler: SchedulerOption = None,
    report: ReportOption = True,
) -> None:
    """Run a plant over its life, and show its cash flow, NPV, IRR and payback."""
    from ..batches.appraise import appraise
    from ..scenario.load import load_scenario
    from ..scenario.overrides import parse_overrides
    from .display import progress_bar, show_appraisal

    if overwrite and resume:
        raise InputError("--overwrite starts again and --resume goes on; choose one of them")
    loaded = load_scenario(scenario, parse_overrides(assignments or ()))
    out = out or default_folder(f"{Path(loaded.origin.label).stem}-appraisal", reuse=resume or overwrite)
    with progress_bar("days", f"the same command with --out {out} does the rest") as progress:
        appraisal = appraise(
            loaded,
            out=out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            report=report,
            progress=progress,
        )
    show_appraisal(appraisal)


def export_command(
    folder: FolderArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A name in .xlsx or .csv. By default, DIR/results.xlsx."),
    ] = None,
) -> None:
    """Write the summary, the months and any cash flow for a spreadsheet."""
    from ..export import export

    for path in export(folder, out or folder / "results.xlsx"):
        typer.echo(f"Wrote {path}")
