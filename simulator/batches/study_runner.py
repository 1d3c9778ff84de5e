"""Carries out a planned study: runs what is missing, then measures and tabulates every run."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from ...data.core.errors import InputError
from ...data.tables.outputs import locked
from ..appraisal.life import Life
from ..report import write_report
from ..results.results import open_results
from ..results.tables import FORMAT_VERSION
from ..session import Progress
from ..setup.world import build_world
from ..studies.measures import Measures, measure
from ..studies.names import folder_names
from ..studies.plan import Case, Plan
from ..studies.study import RECORD, TWINS, Study, open_study
from ..studies.table import RunOutcome, tabulate
from ..studies.variants import agent_of, without_storage
from . import folder as study_folder
from .jobs import Job
from .ranking import appraise_runs
from .workers import check_workers, start_jobs
from .year_runner import YearRunner

MAX_RUNS_WITH_REPORTS = 50
"""A report takes 5 MB. In a larger study, `vppsim report` writes a run's when it is wanted."""


def run_study(
    plan: Plan,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: Progress | None,
    rank: str = "value",
) -> Study:
    check_workers(workers, scheduler)
    lives = {case.run: Life(case.scenario) for case in plan.cases} if rank == "npv" else {}
    path = out.absolute()
    with_reports = len(plan.cases) <= MAX_RUNS_WITH_REPORTS
    runs = [Job(case.scenario, path / case.run, with_reports) for case in plan.cases]
    twins = _twins(plan, path)
    jobs = [*runs, *{job.folder: job for job in twins.values() if job}.values()]
    record = _new_record(plan)
    later = sum(len(life.simulated_years) for life in lives.values())
    _check_data(plan.cases)

    with locked(out):
        names = [plan.kind, "daily", *["cashflow"] * bool(lives)]
        earlier = study_folder.claim(path, RECORD, names, report=True, overwrite=overwrite)
        missing, stale = study_folder.missing_jobs(path, earlier, record, jobs, overwrite)
        errors: dict[Path, str | None] = {}
        with closing(start_jobs(missing, workers, scheduler)) as ending:
            study_folder.begin(path, RECORD, record, stale)
            report = progress or (lambda done, total: None)
            report(len(jobs) - len(missing), len(jobs) + later)
            for job, error in ending:
                errors[job.folder] = error
                report(len(jobs) - len(missing) + len(errors), len(jobs) + later)

        found = {job.folder: errors.get(job.folder) or _measure(job, plan.agent) for job in jobs}
        outcomes = [_outcome(case, found[path / case.run], twins, found) for case in plan.cases]
        record |= _findings(plan, outcomes, twins, found)
        table, daily = tabulate(plan, outcomes)
        tables = {plan.kind: table, "daily": daily}
        if lives:
            runner = YearRunner(
                path,
                workers,
                scheduler,
                lambda done, days: report(len(jobs) + later * done // days, len(jobs) + later),
            )
            if overwrite:
                runner.clear()
            runner.adopt(job for job in jobs if isinstance(found[job.folder], Measures))
            finished = {each.case.run: lives[each.case.run] for each in outcomes if each.measures}
            figures, tables["cashflow"], entries = appraise_runs(finished, plan.agent, runner)
            tables[plan.kind] = table.join(figures, on="run", how="left", maintain_order="left")
            record |= entries | {"rank": rank, "warnings": [*entries["warnings"], *record["warnings"]]}
        study_folder.finish(path, RECORD, record, tables)
        write_report(out)
    return open_study(out)


def _twins(plan: Plan, path: Path) -> dict[str, Job | None]:
    """The job without storage for each run with storage, or None if no plant is left. Equal jobs are one."""
    twins: dict[str, Job | None] = {}
    for case in plan.cases:
        if agent_of(case.scenario, plan.agent).portfolio.stores:
            scenario = without_storage(case.scenario, plan.agent)
            strategy = agent_of(case.scenario, plan.agent).strategy
            if scenario and strategy == "replay":
                continue  # A table does not say what would have been traded without the stores.
            twins[case.run] = None
            if scenario:
                (name,) = folder_names([strategy.rpartition(":")[2]])
                text = scenario.model_dump_json() + "".join(c.digest() for c in scenario.named_classes)
                digest = sha256(text.encode()).hexdigest()[:10]
                twins[case.run] = Job(scenario, path / TWINS / f"{name}-{digest}", report=False)
    return twins


def _check_data(cases: Sequence[Case]) -> None:
    """Data that fails the first run and the last alike is bad input, not a failed run."""
    problems = []
    for case in (cases[0], cases[-1]):
        try:
            build_world(case.scenario)
        except InputError as error:
            problems.append(error.problems)
        else:
            return
    if common := [problem for problem in problems[0] if problem in problems[1]]:
        raise InputError(*common)


def _measure(job: Job, agent: str) -> Measures | str:
    try:
        return measure(open_results(job.folder), job.scenario, agent)
    except (InputError, pl.exceptions.PolarsError, OSError) as error:
        return f"its results cannot be read ({error}); delete {job.folder} and give the command again"


def _outcome(
    case: Case, own: Measures | str, twins: Mapping[str, Job | None], found: Mapping[Path, Measures | str]
) -> RunOutcome:
    if isinstance(own, str):
        return RunOutcome(case, error=own)
    if case.run not in twins:
        return RunOutcome(case, own)
    if (twin := twins[case.run]) is None:
        return RunOutcome(case, own, pl.zeros(case.scenario.days, eager=True))
    without = found[twin.folder]
    return RunOutcome(case, own, None if isinstance(without, str) else without.daily["value"])


def _new_record(plan: Plan) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "kind": plan.kind,
        "finished": False,
        "agent": plan.agent,
        "baseline": plan.baseline,
        "varied": list(plan.cases[0].point),
        "runs": [],
        "scenario": plan.base.model_dump(mode="json"),
        "input_hashes": {},  # Each run answers for its own files.
        "versions": {"vppsim": version("vppsim")},
    }


def _findings(
    plan: Plan,
    outcomes: Sequence[RunOutcome],
    twins: Mapping[str, Job | None],
    found: Mapping[Path, Measures | str],
) -> dict[str, Any]:
    runs = []
    said_by = {}
    for outcome in outcomes:
        case = outcome.case
        agent = agent_of(case.scenario, plan.agent)
        twin = twins.get(case.run)
        notes = list(outcome.measures.record["warnings"]) if outcome.measures else []
        if outcome.measures and twin and isinstance(error := found[twin.folder], str):
            notes.append(f"No added value, because the run without storage failed: {error.splitlines()[0]}")
        for note in notes:
            said_by.setdefault(note, []).append(case.run)
        runs.append(
            {
                "run": case.run,
                "strategy": case.label,
                "foresight": bool(getattr(case.scenario.strategy_class(agent), "foresight", False)),
                "deliberate_imbalance": bool(agent.settings.get("deliberate_imbalance")),
                "without_storage": twin and f"{TWINS}/{twin.folder.name}",
                "error": outcome.error,
                "days_without_history": outcome.measures.days_without_history if outcome.measures else [],
            }
        )
    records = [outcome.measures.record for outcome in outcomes if outcome.measures]
    warnings = [note + _where(names, len(records)) for note, names in said_by.items()]
    synthetic = any(record["synthetic"] for record in records)
    return {"finished": True, "runs": runs, "synthetic": synthetic, "warnings": [*plan.notes, *warnings]}


def _where(runs: Sequence[str], finished: int) -> str:
    if len(runs) == finished:
        return ""
    return f" [{'; '.join(runs)}]" if len(runs) <= 3 else f" [{runs[0]} and {len(runs) - 1} more runs]"
