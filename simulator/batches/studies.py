"""`compare` and `sweep`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ...data.core.errors import InputError
from ..scenario.load import ScenarioSource
from ..session import Progress
from ..studies.plan import make_plan
from ..studies.study import Study
from ..studies.variants import Strategies
from .study_runner import run_study
from .workers import Workers


def compare(
    scenario: ScenarioSource = None,
    strategies: Strategies | None = None,
    *,
    out: str | PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    agent: str | None = None,
    baseline: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Run each strategy in its own copy of a scenario, and set the results side by side.

    Args:
        scenario: As for `load_scenario`.
        strategies: Names or classes; by default `naive`, the scenario's own and `perfect`. It may also be a
            dict from a label to a class, or to the keys of that variant, where `strategy` is the studied
            agent's.
        out: The study's folder. Finished runs that it holds are kept.
        overrides: Keys to change, by dotted path, as for `load_scenario`.
        agent: The agent that is studied; by default the first. The others are its rivals.
        baseline: The strategy that differences are measured from; by default the first.
        workers: How many local processes; by default one per core. With 1, runs stay in this process.
        scheduler: The address of a Dask cluster, in place of local processes.
        overwrite: Whether to do every run again.
        progress: Called with the runs done and the runs in all.

    Returns:
        The study. A run that fails raises nothing: see `Study.failures`.

    Raises:
        InputError: The scenario, its data or an argument is wrong. Nothing was simulated.
    """
    plan = make_plan("comparison", scenario, strategies, {}, overrides or {}, agent, baseline)
    return run_study(plan, Path(out), Workers(workers, scheduler), overwrite, progress)


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Sequence[Any]],
    *,
    out: str | PathLike[str],
    strategies: Strategies | None = None,
    rank: str = "value",
    overrides: Mapping[str, Any] | None = None,
    agent: str | None = None,
    baseline: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Run a scenario with every combination of some values.

    Args:
        scenario: As for `load_scenario`.
        vary: The values to try, by dotted key.
        out: The study's folder. Finished runs that it holds are kept.
        strategies: As for `compare`, but by default only the scenario's own. Each meets every combination.
        rank: `value`, or `npv` to also appraise every run over the scenario's `[investment]`.
        overrides: Keys to change, by dotted path, as for `load_scenario`.
        agent: The agent that is studied; by default the first whose keys are varied.
        baseline: The strategy that differences are measured from; by default the first.
        workers: How many local processes; by default one per core. With 1, runs stay in this process.
        scheduler: The address of a Dask cluster, in place of local processes.
        overwrite: Whether to do every run again.
        progress: Called with the runs done and the runs in all.

    Returns:
        The study. A run that fails raises nothing: see `Study.failures`.

    Raises:
        InputError: The scenario, its data or an argument is wrong. Nothing was simulated.
    """
    if rank not in ("value", "npv"):
        raise InputError(f"runs cannot be ranked by {rank!r}; use value or npv")
    if not vary:
        raise InputError("there is nothing to sweep; name a key and its values, as in --vary seed=0,1,2")
    plan = make_plan("sweep", scenario, strategies, vary, overrides or {}, agent, baseline)
    return run_study(plan, Path(out), Workers(workers, scheduler), overwrite, progress, rank)
