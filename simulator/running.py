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
from .results.folder import RECORD, RunFolder
from .results.journal import Journal
from .results.marks import own_record
from .results.record import differences, new_record
from .results.results import Results, open_results
from .scenario.load import ScenarioSource, load_scenario
from .scenario.scenario import Scenario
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
    scenario = load_scenario(scenario, overrides)
    if out is None:
        return _run_in_scratch(scenario, progress)
    run_into(build_world(scenario), Path(out), overwrite, resume, report, progress)
    return open_results(Path(out))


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


def record_of(world: World) -> dict[str, Any]:
    """`run.json` before the first day."""
    scenario = world.scenario
    return new_record(scenario) | {
        "synthetic": bool(world.synthetic),
        "synthetic_inputs": list(world.synthetic),
        "warnings": list(world.warnings),
        "markets": [name for name in world.timetable.closing_order(scenario.start) if name in tradable()],
    }


def _run_in_scratch(scenario: Scenario, progress: Progress | None) -> Results:
    world = build_world(scenario)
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
        is_done = resume and earlier and earlier.get("finished")
        if not is_done:
            folder.refuse_foreign(report=report)
        if resume and earlier is not None:
            _refuse_changes(folder, earlier, record)
        elif overwrite:
            folder.clear()
        elif taken := folder.occupied_by():
            raise InputError(_why_taken(folder, earlier, taken))
        if not is_done:
            Session(world, folder, record, progress).simulate(resume=resume and earlier is not None)
    if report:
        from .report import write_report  # Plotly takes a while to import.

        write_report(folder.path)


def _refuse_changes(folder: RunFolder, earlier: Mapping[str, Any], record: Mapping[str, Any]) -> None:
    if not earlier.get("finished") and earlier["format_version"] != record["format_version"]:
        raise InputError(
            f"the run in {folder.path} cannot be resumed, because another version of vppsim began it in "
            f"results format {earlier['format_version']}, under other rules. Finish it with that version, "
            "or start again with --overwrite."
        )
    if changes := differences(earlier, record):
        more = len(changes) - _SHOWN_DIFFERENCES
        raise InputError(
            f"the run in {folder.path} cannot be resumed, because its scenario or data have changed: "
            + "; ".join(changes[:_SHOWN_DIFFERENCES])
            + (f"; and {more} more" if more > 0 else "")
            + ". Give the same scenario and --set as before, or start again with --overwrite."
        )


def _why_taken(folder: RunFolder, earlier: Mapping[str, Any] | None, taken: list[str]) -> str:
    remedy = "replace it with --overwrite, or choose another --out"
    if earlier is None:
        return f"{folder.path} already holds {taken[0]}; {remedy}"
    if earlier.get("finished"):
        return f"{folder.path} holds another run; {remedy}"
    return f"{folder.path} holds an unfinished run; go on with --resume, {remedy}"
