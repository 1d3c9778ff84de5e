"""Hands jobs to this process, to local processes or to a Dask cluster."""

from collections.abc import Sequence

from ...data.core.errors import InputError
from ..session import Progress
from .cluster import run_on_cluster
from .jobs import COMMON, Endings, Job, perform
from .processes import run_in_processes, usable_cores


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError(
            "--workers is a number of local processes: give 1 or more, and no --scheduler with it"
        )


def start_jobs(
    jobs: Sequence[Job], workers: int | None, scheduler: str | None, progress: Progress | None = None
) -> Endings:
    """Each job as it ends, with its error if it failed. Only jobs in this process report `progress`."""
    if workers != 1:
        for named in {named.kind: named for job in jobs for named in job.scenario.named_classes}.values():
            named.pickled()  # A class that cannot be pickled is refused before any run starts.
    if scheduler is not None and jobs:
        return run_on_cluster(jobs, scheduler)
    if workers == 1:
        return _run_here(jobs, progress)
    return run_in_processes(jobs, workers or usable_cores())


def _run_here(jobs: Sequence[Job], progress: Progress | None) -> Endings:
    try:
        yield from ((job, perform(job, progress)) for job in jobs)
    finally:
        COMMON.clear()
