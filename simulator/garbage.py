"""Python's garbage collector, while vppsim runs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely() -> None:
    """Models are many small objects that live long, and each full collection walks through them all."""
    gc.set_threshold(100_000)


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """The same for a while, in a process that is not vppsim's own."""
    before = gc.get_threshold()
    collect_rarely()
    try:
        yield
    finally:
        gc.set_threshold(*before)
