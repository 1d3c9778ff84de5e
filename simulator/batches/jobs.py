"""One run of a study, as a worker gets it."""

from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

from ...data.core.errors import InputError
from ..errors import RunError
from ..running import run_into
from ..scenario.scenario import Scenario
from ..session import Progress
from ..setup.common import Common
from ..setup.world import build_world

COMMON = Common()


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    folder: Path
    report: bool


Endings = Generator[tuple[Job, str | None]]
"""Each job as it ends, with its error if it failed."""


def perform(job: Job, progress: Progress | None = None) -> str | None:
    """Run a job, from its checkpoint if it has one. A failure is returned, so that the other jobs go on."""
    try:
        world = build_world(job.scenario, COMMON)
        run_into(world, job.folder, overwrite=False, resume=True, report=job.report, progress=progress)
    except (InputError, RunError) as error:
        return str(error)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    return None
