"""Runs a scenario into a results folder, from its start or from where it stopped."""

import shutil
import tempfile
import weakref
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ..data.core.errors import InputError
from ..data.tables.outputs import locked
from ..markets.registry import tradable
from .loop.simulation import Simulation
from .results.folder import OVERWRITE_REMEDY, RECORD, RunFolder
from .results.journal import Journal
from .results.marks import Record, own_record
from .results.record import differences, new_record
from .results.results import Results, open_results
from .scenario.load import ScenarioSource, load_scenario
from .session import Progress, Session
from .setup.world import World, build_world

_SHOWN_DIFFERENCES = 5


def run(
    scenario: ScenarioSource = None,
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario.

    Args:
        scenario: As for `load_scenario`.
        out: The results folder. Without one, the results last as long as the object returned, and have no
            report.
        overrides: Keys to change, by dotted path, as for `load_scenario`.
        overwrite: Whether to replace a run that `out` already holds. Only vppsim's own files are replaced.
        resume: Whether to go on with the run in `out`, if there is one.
        report: Whether to write `report.html`.
        progress: Called with the days done and the days in all.

    Returns:
        The finished run.

    Raises:
        InputError: The scenario, its data or an argument is wrong. Nothing was simulated.
        RunError: A strategy, a solver or the disk failed. The days so far are kept.
    """
    if overwrite and resume:
        raise InputError("--overwrite starts again and --resume goes on; choose one of them")
    world = build_world(load_scenario(scenario, overrides))
    if out is None:
        return _run_in_scratch(world, progress)
    run_into(world, Path(out), overwrite, resume, report, progress)
    return open_results(out)


def start(scenario: ScenarioSource = None, overrides: Mapping[str, Any] | None = None) -> Simulation:
    """A simulation to step through, decision by decision. It writes nothing to disk.

    Args:
        scenario: As for `load_scenario`.
        overrides: Keys to change, by dotted path, as for `load_scenario`.

    Returns:
        The simulation, before its first decision.

    Raises:
        InputError: The scenario, its data or an argument is wrong. Nothing was simulated.
    """
    world = build_world(load_scenario(scenario, overrides))
    return Simulation(world, Journal(None, world.tables), record_of(world))


def record_of(world: World) -> Record:
    """`run.json` before the first day."""
    scenario = world.scenario
    return new_record(scenario) | {
        "synthetic": bool(world.synthetic),
        "synthetic_inputs": list(world.synthetic),
        "warnings": list(world.warnings),
        "markets": [name for name in world.timetable.closing_order(scenario.start) if name in tradable()],
    }


def _run_in_scratch(world: World, progress: Progress | None) -> Results:
    folder = RunFolder(Path(tempfile.mkdtemp(prefix="vppsim-")))
    Session(world, folder, record_of(world), progress).simulate(resume=False)
    results = open_results(folder.path)
    weakref.finalize(results, shutil.rmtree, folder.path, ignore_errors=True)
    return results


def run_into(
    world: World, out: Path, overwrite: bool, resume: bool, report: bool, progress: Progress | None
) -> None:
    """The data is loaded first, since bad input must neither leave a folder nor cost an earlier run."""
    folder = RunFolder(out)
    record = record_of(world)
    with locked(out):
        earlier = own_record(out / RECORD)
        resume = resume and earlier is not None
        is_done = resume and earlier and earlier.get("finished")
        if not is_done:
            folder.refuse_foreign(report=report)
        if resume and earlier:
            _refuse_changes(out, earlier, record)
        elif overwrite:
            folder.clear()
        elif taken := folder.occupied_by():
            raise InputError(f"{out} {_why_taken(earlier, taken)} {OVERWRITE_REMEDY}")
        if not is_done:
            Session(world, folder, record, progress).simulate(resume=resume)
    if report:
        from .report import write_report  # Plotly takes a while to import.

        write_report(out)


def _refuse_changes(out: Path, earlier: Record, record: Record) -> None:
    if not earlier.get("finished") and earlier["format_version"] != record["format_version"]:
        raise InputError(
            f"the run in {out} cannot be resumed, because another version of vppsim began it in "
            f"results format {earlier['format_version']}, under other rules. Finish it with that version, "
            "or start again with --overwrite."
        )
    if changes := differences(earlier, record):
        more = len(changes) - _SHOWN_DIFFERENCES
        raise InputError(
            f"the run in {out} cannot be resumed, because its scenario or data have changed: "
            + "; ".join(changes[:_SHOWN_DIFFERENCES])
            + (f"; and {more} more" if more > 0 else "")
            + ". Give the same scenario and --set as before, or start again with --overwrite."
        )


def _why_taken(earlier: Record | None, taken: list[str]) -> str:
    if earlier is None:
        return f"already holds {taken[0]};"
    return (
        "holds another run;" if earlier.get("finished") else "holds an unfinished run; go on with --resume,"
    )
