"""The CPU time of an MPC step on the bundled stacking plants, with its warm start and without.

python benchmarks/stacking.py
"""

from collections.abc import Mapping
from time import process_time
from unittest.mock import patch

import numpy as np

import vppsim
from vppsim.agents.dispatcher.dispatcher import Dispatcher
from vppsim.agents.strategy import Step
from vppsim.models.obligation import Setpoint
from vppsim.models.solver.program import Program

DAYS = {"start": "2025-01-13", "end": "2025-01-16"}


def timed(example: str) -> str:
    """A step is all from the plant's state to its setpoints. A day is the mean of the second and third."""
    steps_ms, setpoints = [], Dispatcher.setpoints

    def timed_setpoints(mpc: Dispatcher, step: Step) -> Mapping[str, Setpoint]:
        started = process_time()
        answer = setpoints(mpc, step)
        steps_ms.append(1_000 * (process_time() - started))
        return answer

    done_s: dict[int, float] = {}
    with patch.object(Dispatcher, "setpoints", timed_setpoints):
        vppsim.run(
            example,
            overrides=DAYS,
            report=False,
            progress=lambda days, _: done_s.setdefault(days, process_time()),
        )
    mean, median, most = np.mean(steps_ms), np.median(steps_ms), max(steps_ms)
    return f"{mean:.1f} | {median:.1f} | {most:.0f} | {(done_s[3] - done_s[1]) / 2:.2f}"


def main() -> None:
    print("example | start | mean step, ms | median | slowest | whole day, s")
    for example in ("stacking", "stacking-chp"):
        print(f"{example} | warm | {timed(example)}", flush=True)
        with patch.object(Program, "keep"):
            print(f"{example} | cold | {timed(example)}", flush=True)


if __name__ == "__main__":
    main()
