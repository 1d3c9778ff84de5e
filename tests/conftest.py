import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

settings.register_profile("long", deadline=None, suppress_health_check=list(HealthCheck), max_examples=1_000)
# Shrinking a failed case can take minutes, so it is left to the long profile.
_QUICK = {"derandomize": True, "max_examples": 100, "phases": (Phase.explicit, Phase.generate)}
settings.register_profile("quick", settings.get_profile("long"), **_QUICK)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real market data and scenarios that the benchmarks read too."""
    folder = Path(os.environ.get("VPPSIM_DATA") or Path(__file__).resolve().parents[2] / "shared").resolve()
    if not (folder / "data").is_dir():
        pytest.skip("real market data is not redistributable; set VPPSIM_DATA to your folder of it")
    return folder
