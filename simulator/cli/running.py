"""`vppsim run`"""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import RunError
from .options import OverwriteOption, ScenarioArgument, SetOption, default_folder


def run_command(
    scenario: ScenarioArgument = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder. By default, a new one in results/."),
    ] = None,
    assignments: SetOption = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the run that stopped in the folder.")
    ] = False,
    overwrite: OverwriteOption = False,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
) -> None:
    """Simulate a scenario and show what each agent earned."""
    from ..running import run
    from ..scenario.load import load_scenario
    from ..scenario.overrides import parse_overrides
    from .display import progress_bar, show_results

    loaded = load_scenario(scenario, parse_overrides(assignments or ()))
    out = out or default_folder(Path(loaded.origin.label).stem, reuse=resume or overwrite)
    try:
        with progress_bar("days") as progress:
            results = run(loaded, out, overwrite=overwrite, resume=resume, report=report, progress=progress)
    except KeyboardInterrupt:
        raise RunError(f"interrupted; to go on with {out}, give the same command with --resume") from None
    show_results(results)
