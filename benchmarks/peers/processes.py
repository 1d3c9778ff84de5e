"""Times whole processes on one thread, and makes the environments that the peers run in."""

import os
import subprocess
import sys
import tempfile
import venv
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1_024


class Usage(NamedTuple):
    cpu_seconds: float
    """With those of its child processes, such as a solver's."""
    wall_seconds: float
    peak_mb: float
    output: str

    def __str__(self) -> str:
        return f"{self.cpu_seconds:,.2f} s ({self.wall_seconds:,.2f} s)"


def measure(command: Sequence[object], repeats: int = 1) -> Usage:
    """The run with the median CPU time."""
    return sorted(_measure_once([str(part) for part in command]) for _ in range(repeats))[repeats // 2]


def _measure_once(command: list[str]) -> Usage:
    # An installed program has its bytecode cached.
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=variables | _ONE_THREAD)
        _, status, usage = os.wait4(process.pid, 0)
        wall_seconds = perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise SystemExit(f"{' '.join(command)} failed:\n{errors.read().decode(errors='replace')}")
        peak_mb = usage.ru_maxrss * _BYTES_PER_RSS_UNIT / 1e6
        return Usage(usage.ru_utime + usage.ru_stime, wall_seconds, peak_mb, output.read().decode())


def peer_python(package: str, folder: Path) -> tuple[Path, str]:
    """The Python of the package's own environment, which is made on first use, and the package's version."""
    python = folder / package / "bin" / "python"
    ask = [python, "-c", f"from importlib.metadata import version; print(version({package!r}))"]
    if not python.exists():
        venv.create(folder / package, with_pip=True, symlinks=True)
    if subprocess.run(ask, capture_output=True).returncode:
        print(f"installing {package} into {folder / package}", file=sys.stderr)
        measure([python, "-m", "pip", "install", package])
    return python, measure(ask).output.strip()
