"""Random processes that are functions of absolute time, so that any span of them agrees with any other."""

import zlib

import numpy as np

from ..core.arrays import Floats

_BLOCK = 4_096
_KNOTS_PER_MEMORY = 24
_KERNEL_MEMORIES = 6


class Noise:
    """Independent, named streams of standard normal noise from one seed."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def white(self, name: str, start: int, stop: int) -> Floats:
        """The independent draws numbered from `start` up to `stop`."""
        key = [self._seed % 2**64, zlib.crc32(name.encode())]
        blocks = [
            np.random.default_rng([*key, block % 2**64]).standard_normal(_BLOCK)
            for block in range(start // _BLOCK, (stop - 1) // _BLOCK + 1)
        ]
        return np.concatenate(blocks)[start % _BLOCK :][: stop - start]

    def drifting(self, name: str, times: Floats, memory: float, finest: float = 1.0) -> Floats:
        """A process whose correlation over a lag is exp(−lag ÷ memory), at ascending `times`.

        It is linear between knots at least `finest` apart. All three arguments share one unit. A finite
        kernel stands in for the recursion, which would depend on where it started.
        """
        spacing = max(memory / _KNOTS_PER_MEMORY, finest)
        kernel = np.exp(-np.arange(int(_KERNEL_MEMORIES * memory / spacing) + 1) * spacing / memory)
        start = int(times[0] // spacing)
        stop = int(times[-1] // spacing) + 2
        draws = self.white(name, start - len(kernel) + 1, stop)
        knots = np.convolve(draws, kernel / np.linalg.norm(kernel), "valid")
        return np.interp(times, np.arange(start, stop) * spacing, knots)
