"""Hands jobs to this process, to local processes or to a Dask cluster."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...data.core.errors import InputError
from ..session import Progress
from .cluster import run_on_cluster
from .jobs import COMMON, Endings, Job, perform
from .processes import run_in_processes, usable_cores


@dataclass(frozen=True)
class Workers:
    """Where jobs run: in `count` local processes, one per core by default, or on a `scheduler`'s cluster."""

    count: int | None
    scheduler: str | None

    def __post_init__(self) -> None:
        if self.count is not None and (self.scheduler is not None or self.count < 1):
            raise InputError(
                "--workers is a number of local processes: give 1 or more, and no --scheduler with it"
            )

    def start(self, jobs: Sequence[Job], progress: Progress | None = None) -> Endings:
        """Each job as it ends, with its error if it failed. Only jobs in this process report `progress`."""
        if self.count == 1:
            return _run_here(jobs, progress)
        for named in {named.kind: named for job in jobs for named in job.scenario.named_classes}.values():
            named.pickled()  # A class that cannot be pickled is refused before any run starts.
        if self.scheduler is not None and jobs:
            return run_on_cluster(jobs, self.scheduler)
        return run_in_processes(jobs, self.count or usable_cores())


def _run_here(jobs: Sequence[Job], progress: Progress | None) -> Endings:
    try:
        yield from ((job, perform(job, progress)) for job in jobs)
    finally:
        COMMON.clear()
