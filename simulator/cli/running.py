"""`vppsim run`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...data.core.errors import InputError
from .options import OverwriteOption, ReportOption, ScenarioArgument, SetOption, default_folder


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
    report: ReportOption = True,
) -> None:
    """Simulate a scenario and show what each agent earned."""
    from ..running import run
    from ..scenario.load import load_scenario
    from ..scenario.overrides import parse_overrides
    from .display import progress_bar, show_results

    source = scenario
    overrides = parse_overrides(assignments or ())
    if resume and scenario is None and not overrides:
        out = out or _last_unfinished()
        source, overrides = _source_of(out)
    loaded = load_scenario(source, overrides)
    out = out or default_folder(Path(loaded.origin.label).stem, reuse=resume or overwrite)
    with progress_bar("days", f"go on with: vppsim run --resume --out {out}") as progress:
        results = run(loaded, out, overwrite=overwrite, resume=resume, report=report, progress=progress)
    show_results(results)


def _last_unfinished() -> Path:
    from ..results.marks import own_record

    stopped = [
        path
        for path in Path("results").glob("*/unfinished")
        if (own_record(path.with_name("run.json")) or {}).get("finished") is False
    ]
    if not stopped:
        raise InputError("there is no unfinished run in results/ to resume; name its folder with --out")
    return max(stopped, key=lambda path: path.stat().st_mtime).parent


def _source_of(folder: Path) -> tuple[str | None, dict[str, Any]]:
    """The scenario file and the overrides with which the run in a folder was started."""
    from ..results.marks import own_record

    record = own_record(folder / "run.json")
    if record is None:
        raise InputError(f"there is no run in {folder} to resume; check --out, or leave out --resume")
    has_classes = any(name.startswith("class ") for name in record.get("input_hashes", ()))
    if not (source := record.get("source")) or source["file"] is None or has_classes:
        raise InputError(
            f"the run in {folder} was started from Python; go on with vppsim.run(..., resume=True)"
        )
    return source["file"], source["set"]
