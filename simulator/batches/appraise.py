"""Carries out an appraisal: simulates its years, then values the plant's life."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ...data.core.errors import InputError
from ...data.tables.outputs import locked
from ..appraisal.appraisal import RECORD, Appraisal, open_appraisal
from ..appraisal.life import Life
from ..appraisal.valuation import notes_on, value_life
from ..errors import RunError
from ..report import write_report
from ..results.folder import OVERWRITE_REMEDY
from ..results.marks import Record
from ..results.record import differences, new_record
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.unit_checks import unit_questions
from ..session import Progress
from ..setup.world import build_world
from .folder import begin, claim, finish
from .workers import Workers
from .year_runner import YearRunner

_TABLES = ("appraisal", "cashflow")


def appraise(
    scenario: ScenarioSource = None,
    *,
    out: str | PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Appraisal:
    """Run a plant over the years of its `[investment]`, and work out its cash flow, NPV, IRR and payback.

    Args:
        scenario: As for `load_scenario`.
        out: The appraisal's folder. Years that it holds are kept, so the same call finishes one that was cut
            short, and one with other costs or another discount rate simulates nothing.
        overrides: Keys to change, by dotted path, as for `load_scenario`.
        workers: How many local processes; by default runs stay in this process.
        scheduler: The address of a Dask cluster, in place of local processes.
        overwrite: Whether to simulate every year again.
        report: Whether to write `report.html`.
        progress: Called with the days done and the days in all.

    Returns:
        The appraisal.

    Raises:
        InputError: The scenario, its data or an argument is wrong. Nothing was simulated.
        RunError: A year could not be finished.
    """
    pool = Workers(1 if workers is None and scheduler is None else workers, scheduler)
    life = Life(load_scenario(scenario, overrides))
    path = Path(out)
    build_world(life.plain)  # Bad data must leave no folder behind.
    record = new_record(life.scenario) | {
        "kind": "appraisal",
        "simulated": new_record(life.plain)["scenario"],
    }
    del record["days_done"], record["error"]
    runner = YearRunner(path.absolute(), pool, progress)
    with locked(path):
        earlier = claim(path, RECORD, _TABLES, report=report, overwrite=overwrite)
        if earlier and earlier.get("finished") and not overwrite:
            _refuse_other_scenario(path, earlier, record)
        begin(path, RECORD, record)
        if overwrite:
            runner.clear()
        if failures := runner.live([life]):
            raise RunError(failures[life])
        record |= _findings(life) | {"finished": True, "runs": runner.runs[life]}
        finish(path, RECORD, record, dict(zip(_TABLES, value_life(life), strict=True)))
        if report:
            write_report(path)
    return open_appraisal(path)


def _refuse_other_scenario(path: Path, earlier: Record, record: Record) -> None:
    before, now = ({**each, "scenario": each.get("simulated")} for each in (earlier, record))
    if changes := differences(before, now):
        raise InputError(f"{path} holds an appraisal of another scenario ({changes[0]}); {OVERWRITE_REMEDY}")


def _findings(life: Life) -> Record:
    first = life.records[1]
    # Later years repeat the first one's warnings with other counts, so only their kind is compared.
    said: dict[str, str] = {}
    for year, record in life.records.items():
        for text in record["warnings"]:
            if year == 1 or not text.startswith("These results rest on synthetic"):
                kind = "".join(filter(str.isalpha, text.partition(" (")[0]))
                said.setdefault(kind, text if year == 1 else f"In year {year}, {text}")
    return {key: first[key] for key in ("synthetic", "synthetic_inputs", "markets")} | {
        "warnings": [*unit_questions(life.scenario), *notes_on(life), *said.values()]
    }
