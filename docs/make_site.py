"""Builds the manual into site/, and fails on a broken link: python docs/make_site.py"""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("agents", "data", "markets", "models", "simulator")


def main() -> int:
    # The API reference reads the source from a folder that has the package's name, and a checkout may not.
    package = ROOT / "build" / "api" / "vppsim"
    shutil.rmtree(package, ignore_errors=True)
    for part in PARTS:
        shutil.copytree(ROOT / part, package / part, ignore=shutil.ignore_patterns("__pycache__"))
    for module in ROOT.glob("*.py"):
        shutil.copy(module, package)
    return subprocess.call([sys.executable, "-m", "zensical", "build", "--clean", "--strict"], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
