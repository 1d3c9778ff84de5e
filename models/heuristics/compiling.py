"""Compiles a function with Numba. Its cache only saves time, so no fault of the cache stops a run."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from ...data.tables import outputs

_PLAIN_WORK = 1_000
"""Short runs are done before Numba would have loaded. Both ways give the same numbers."""


class Kernel:
    """A function of plain loops, which is compiled once a process has used it enough for that to pay."""

    def __init__(self, function: Callable[..., Any], *helpers: Callable[..., Any]) -> None:
        self._function = function
        self._helpers = helpers
        self._work = 0

    def __call__(self, work: int, *arguments: Any) -> Any:
        """`work` is the number of steps that this call goes through."""
        self._work += work
        return (self.compiled if self._work > _PLAIN_WORK else self._function)(*arguments)

    @cached_property
    def compiled(self) -> "CompiledFunction":
        from numba.extending import register_jitable

        for helper in self._helpers:
            register_jitable(_nrt=False)(helper)  # They make no arrays, and counting references is slow.
        return CompiledFunction(self._function)


class CompiledFunction:
    """Calls the compiled code from the cache, or compiles it anew where the cache fails."""

    def __init__(self, function: Callable[..., Any]) -> None:
        from numba import njit

        self._function = function
        self._uncached = njit(function)
        self._signature_count = 0
        self._cached: Any
        try:
            self._cached = njit(cache=True)(function)
            # Numba checks nothing that it loads, and damaged machine code would crash the process.
            outputs.remove_damaged(self._cache_files())
        except Exception:
            self._cached = None

    def __call__(self, *arguments: Any) -> Any:
        if self._cached is not None:
            try:
                result = self._cached(*arguments)
                if len(self._cached.overloads) > self._signature_count:
                    self._note_new_code()
                return result
            except Exception:  # An error of the function's own comes again below.
                self._cached = None
        return self._uncached(*arguments)

    def _note_new_code(self) -> None:
        self._signature_count = len(self._cached.overloads)
        if self._cached.stats.cache_misses:
            for path in self._cache_files():
                outputs.give_receipt(path)

    def _cache_files(self) -> list[Path]:
        module = Path(self._function.__code__.co_filename).stem
        return list(Path(self._cached.stats.cache_path).glob(f"{module}.{self._function.__name__}-*.nb[ic]"))
