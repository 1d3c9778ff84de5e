"""Runs jobs in processes on this machine. One that dies takes only its own job with it."""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from threading import Thread
from types import ModuleType
from typing import Any

from .jobs import Job, perform

_GRACE_SECONDS = 5
_MOST_WINDOWS_WORKERS = 60
"""Windows cannot wait on many more pipes at once."""
_THREAD_LIMITS = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_in_processes(jobs: Sequence[Job], workers: int) -> Generator[tuple[Job, str | None]]:
    """Each job as it ends, with its error if it failed."""
    if sys.platform == "win32":
        workers = min(workers, _MOST_WINDOWS_WORKERS)
    waiting, started = deque(jobs), []
    busy: dict[Any, tuple[_Worker, Job]] = {}
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                if not idle:
                    started.append(_Worker())
                    idle.append(started[-1])
                worker, job = idle.pop(), waiting.popleft()
                with suppress(OSError):  # A dead worker is found out when its answer is read.
                    worker.pipe.send(job)
                busy[worker.pipe] = worker, job
            for pipe in wait(list(busy)):
                worker, job = busy.pop(pipe)
                try:
                    error = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    error = (
                        f"its process died with code {worker.stop()}; if out of memory, use fewer --workers"
                    )
                yield job, error
    finally:
        for worker, _ in busy.values():
            worker.interrupt()
        for worker in started:
            worker.pipe.close()
        for worker in started:
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        # A forked process would inherit locks that Polars's and HiGHS's threads hold.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,))
        with _plain_start():
            self._process.start()
        far_end.close()

    def interrupt(self) -> None:
        """Its run goes on from the last checkpoint next time."""
        self._process.terminate()

    def stop(self) -> int | None:
        """Let it tidy up, and return its exit code."""
        self.pipe.close()
        self._process.join(_GRACE_SECONDS)
        self._process.kill()
        self._process.join()
        return self._process.exitcode


@contextmanager
def _plain_start() -> Iterator[None]:
    """Start a process with one thread per library, and without running the caller's script again in it."""
    main, unset = sys.modules["__main__"], [name for name in _THREAD_LIMITS if name not in os.environ]
    sys.modules["__main__"] = ModuleType("__main__")
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        for name in unset:
            del os.environ[name]


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            pipe.send(perform(pipe.recv()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
