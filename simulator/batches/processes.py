"""Runs jobs in processes on this machine. A process that dies takes only its own job with it."""

import os
import re
import signal
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from threading import Thread
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

from ..garbage import collect_rarely
from .jobs import Endings, Job, perform

_THREAD_LIMITS = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's CPU quota."""
    return cpu_count()


def run_in_processes(jobs: Sequence[Job], workers: int) -> Endings:
    """Each job as it ends, with its error if it failed. A pool breaks as a whole, so each has one worker."""
    waiting = deque(jobs)
    idle = []
    busy: dict[Future[str | None], tuple[ProcessPoolExecutor, Job]] = {}
    lifeline, held_end = Pipe(duplex=False)
    env = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pool = (
                    idle.pop()
                    if idle
                    else ProcessPoolExecutor(1, initializer=_serve, initargs=(lifeline,), env=env)
                )
                job = waiting.popleft()
                busy[pool.submit(perform, job)] = pool, job
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                pool, job = busy.pop(future)
                try:
                    error = future.result()
                    idle.append(pool)
                except BrokenProcessPool as death:
                    code = "".join(f" with code {code}" for code in re.findall(r"\((-?\d+)\)}", str(death)))
                    error = f"its process died{code}; if out of memory, use fewer --workers"
                yield job, error
    finally:
        # A run that is killed goes on from its last checkpoint next time.
        for pool in (*idle, *(pool for pool, _ in busy.values())):
            pool.shutdown(kill_workers=pool not in idle)
        held_end.close()


def _serve(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    collect_rarely()
    Thread(target=_die_with_parent, args=(lifeline,), daemon=True).start()


def _die_with_parent(lifeline: Any) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(1)
