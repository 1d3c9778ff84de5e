"""Carries out a planned study: runs what is missing, then measures and tabulates every run."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import polars as pl

from ...data.core.errors import InputError
from ...data.tables.outputs import locked
from ..appraisal.life import Life
from ..report import write_report
from ..results.marks import Record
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
from .workers import Workers
from .year_runner import YearRunner

MAX_RUNS_WITH_REPORTS = 50
"""A report takes 5 MB. In a larger study, `vppsim report` writes a run's when it is wanted."""


def run_study(
    plan: Plan, out: Path, workers: Workers, overwrite: bool, progress: Progress | None, rank: str = "value"
) -> Study:
    lives = {case.run: Life(case.scenario) for case in plan.cases} if rank == "npv" else {}
    path = out.absolute()
    with_reports = len(plan.cases) <= MAX_RUNS_WITH_REPORTS
    runs = [Job(case.scenario, path / case.run, with_reports) for case in plan.cases]
    twins = _twins(plan, path)
    jobs = [*runs, *{job.folder: job for job in twins.values() if job}.values()]
    record = _new_record(plan)
    later = sum(len(life.simulated_years) for life in lives.values())

    def report(done: int) -> None:
        if progress:
            progress(done, len(jobs) + later)

    _check_data(plan.cases)

    with locked(out):
        names = [plan.kind, "daily", *["cashflow"] * bool(lives)]
        earlier = study_folder.claim(path, RECORD, names, report=True, overwrite=overwrite)
        if earlier and not overwrite:
            study_folder.refuse_other_results(path, earlier, record)
        missing, stale = study_folder.missing_jobs(path, jobs, goes_on=bool(earlier), overwrite=overwrite)
        kept = len(jobs) - len(missing)
        errors: dict[Path, str | None] = {}
        with closing(workers.start(missing)) as ending:
            study_folder.begin(path, RECORD, record, stale)
            report(kept)
            for job, error in ending:
                errors[job.folder] = error
                report(kept + len(errors))
        found = {job.folder: errors.get(job.folder) or _measure(job, plan.agent) for job in jobs}
        outcomes = [_outcome(case, found[path / case.run], twins, found) for case in plan.cases]
        record |= _findings(plan, outcomes, twins)
        table, daily = tabulate(plan, outcomes)
        tables = {plan.kind: table, "daily": daily}
        if lives:
            runner = YearRunner(path, workers, lambda done, days: report(len(jobs) + later * done // days))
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
        agent = agent_of(case.scenario, plan.agent)
        if not agent.portfolio.stores:
            continue
        if (scenario := without_storage(case.scenario, plan.agent)) is None:
            twins[case.run] = None
        elif agent.strategy != "replay":  # A table does not say what it would trade without the stores.
            (name,) = folder_names([agent.strategy.rpartition(":")[2]])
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
    if isinstance(without, str):
        note = f"No added value, because the run without storage failed: {without.splitlines()[0]}"
        return RunOutcome(case, own, notes=[note])
    return RunOutcome(case, own, without.daily["value"])


def _new_record(plan: Plan) -> Record:
    return {
        "format_version": FORMAT_VERSION,
        "kind": plan.kind,
        "finished": False,
        "agent": plan.agent,
        "baseline": plan.baseline,
        "varied": plan.varied,
        "runs": [],
        "scenario": plan.base.model_dump(mode="json"),
        "input_hashes": {},  # Each run answers for its own files.
        "versions": {"vppsim": version("vppsim")},
    }


def _findings(plan: Plan, outcomes: Sequence[RunOutcome], twins: Mapping[str, Job | None]) -> Record:
    runs = []
    records = []
    said_by = {}
    for case, measures, _, error, notes in outcomes:
        agent = agent_of(case.scenario, plan.agent)
        twin = twins.get(case.run)
        if measures:
            records.append(measures.record)
            for note in (*measures.record["warnings"], *notes):
                said_by.setdefault(note, []).append(case.run)
        runs.append(
            {
                "run": case.run,
                "strategy": case.label,
                "foresight": bool(getattr(case.scenario.strategy_class(agent), "foresight", False)),
                "deliberate_imbalance": bool(agent.settings.get("deliberate_imbalance")),
                "without_storage": twin and f"{TWINS}/{twin.folder.name}",
                "error": error,
                "days_without_history": measures.days_without_history if measures else [],
            }
        )
    warnings = [note + _where(names, len(records)) for note, names in said_by.items()]
    synthetic = any(record["synthetic"] for record in records)
    return {"finished": True, "runs": runs, "synthetic": synthetic, "warnings": [*plan.notes, *warnings]}


def _where(runs: Sequence[str], finished: int) -> str:
    if len(runs) == finished:
        return ""
    return f" [{'; '.join(runs)}]" if len(runs) <= 3 else f" [{runs[0]} and {len(runs) - 1} more runs]"
