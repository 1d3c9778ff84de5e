"""Today's code side by side with the last release, as a Markdown table.

python benchmarks/against_release.py [five-lines] [intraday] [stack]

Each figure is the CPU time of a whole process on one thread, with its report.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from peers.processes import measure
from real_data import real_scenario

HERE = Path(__file__).resolve().parent
RELEASE = "e6b2fb5"
COMMAND = "import sys; sys.path.insert(0, sys.argv.pop(1)); from vppsim.simulator.cli import main; main()"
WORK = {
    "five-lines": ("intraday-germany-2024", f"--set=agents.vpp.strategy={HERE / 'five_lines.py'}:FiveLines"),
    "intraday": ("intraday-germany-2024",),
    "stack": ("stack-germany-2019",),
}


def cpu_seconds(parent: Path, scenario: str, *options: str) -> float:
    """`parent` holds the package. Two days come first, to fill the caches of bytecode and machine code."""
    path = real_scenario(scenario)
    command = [
        sys.executable,
        "-c",
        COMMAND,
        parent,
        "run",
        path,
        "--out",
        parent / "out",
        "--overwrite",
        *options,
    ]
    measure([*command, f"--set=end={scenario[-4:]}-02-02"])
    return measure(command).cpu_seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        today = Path(scratch) / "today"
        today.mkdir()
        (today / "vppsim").symlink_to(HERE.parent)
        release = Path(scratch) / "release"
        (release / "vppsim").mkdir(parents=True)
        files = subprocess.run(
            ["git", "-C", HERE.parent, "archive", RELEASE], capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", release / "vppsim"], input=files.stdout, check=True)
        print("| Work | Today | The release | Times as fast |\n|---|--:|--:|--:|")
        for name in sys.argv[1:] or WORK:
            ours, theirs = (cpu_seconds(parent, *WORK[name]) for parent in (today, release))
            print(f"| {name} | {ours:.1f} s | {theirs:.1f} s | {theirs / ours:.2f} |", flush=True)


if __name__ == "__main__":
    main()
