"""Runs jobs on a Dask cluster. Inputs travel to the workers as bytes, and results travel back."""

import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

from ...data.core.errors import InputError
from ...data.tables.outputs import locked, write_files
from ..results.folder import RECORD, REPORT, TABLE_FILES, RunFolder
from ..results.marks import is_result
from ..scenario.packing import PackedScenario, pack
from ..scenario.scenario import Scenario
from .jobs import Endings, Job, perform

CONNECT_SECONDS = 10
WORKER_SECONDS = 300
"""A cluster that scales on demand needs a while to start its first worker."""

_FILES = (*TABLE_FILES, REPORT, RECORD)
"""The files that come back. The record is written last, since it marks the run as finished."""
_ONE_AT_A_TIME = Lock()
"""Pyomo keeps state per process, so a worker's threads take turns."""


def run_on_cluster(jobs: Sequence[Job], address: str) -> Endings:
    """Each job as it ends, with its error if it failed. Dask repeats the jobs of a worker that is lost."""
    return _gather(_connect(address), jobs, address)


def _gather(client: Any, jobs: Sequence[Job], address: str) -> Endings:
    from distributed import KilledWorker, as_completed

    with client:
        if not client.nthreads():
            remedy = f"start one with: dask worker {address}"
            logging.getLogger("vppsim").warning("Waiting up to %d s for a worker; %s", WORKER_SECONDS, remedy)
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise InputError(f"the scheduler at {address} has no worker; {remedy}") from None
        shipped: dict[bytes, Any] = {}
        futures = {_submit(client, job, shipped): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            job: Job = futures.pop(future)
            files = {}
            try:
                files, error = future.result()
            except KilledWorker:
                error = "every worker that tried it died; it may need more memory than they have"
            except (CancelledError, OSError):
                error = f"the scheduler at {address} was lost; give the command again"
            except Exception as failure:
                error = f"{type(failure).__name__}: {failure}; the cluster needs this same vppsim"
            future.release()
            yield job, error or _store(job.folder, files)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with pip install "vppsim[dask]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); give the address that `dask scheduler` prints"
        ) from None


def _submit(client: Any, job: Job, shipped: dict[bytes, Any]) -> Any:
    """Each file is sent once, as a task and not as scattered data, so that it outlives any worker."""
    packed = pack(job.scenario)
    contents = []
    for content in packed.files.values():
        if (digest := sha256(content).digest()) not in shipped:
            shipped[digest] = client.submit(bytes, content, pure=False)
        contents.append(shipped[digest])
    # Dask takes tuples and dataclasses among a task's arguments apart, but leaves a partial whole.
    work = partial(_work, version("vppsim"), packed.scenario, tuple(packed.files), job.report)
    return client.submit(work, *contents, pure=False)


def _work(
    release: str, scenario: Scenario, names: Sequence[str], report: bool, *contents: bytes
) -> tuple[dict[str, bytes], str | None]:
    if version("vppsim") != release:
        return {}, f"a worker has vppsim {version('vppsim')}; install {release} on the cluster"
    with _ONE_AT_A_TIME, TemporaryDirectory(prefix="vppsim-") as scratch:
        packed = PackedScenario(scenario, dict(zip(names, contents, strict=True)))
        folder = Path(scratch, "results")
        if error := perform(Job(packed.unpack(Path(scratch, "inputs")), folder, report)):
            lost = "a worker's scratch folder (to keep that, run without --scheduler)"
            return {}, error.replace(str(RunFolder(folder).unfinished), lost)
        return {name: (folder / name).read_bytes() for name in _FILES if (folder / name).exists()}, None


def _store(path: Path, files: Mapping[str, bytes]) -> str | None:
    """Write a job's files into its folder. An error is returned, so that the other jobs go on."""
    try:
        with locked(path):
            RunFolder(path).clear()
            write_files({path / name: files[name] for name in files}, is_result)
    except InputError as error:
        return str(error)
    except OSError as error:
        return f"cannot write to {path}: {error.strerror or error}. Make room, then give the command again."
    return None
