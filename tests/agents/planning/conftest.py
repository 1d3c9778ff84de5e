from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import vppsim

DAYS = 9
FIRST_HOUR = datetime(2021, 1, 1, tzinfo=UTC)
QUIET_RESERVE = {
    f"afrr_{side}_{name}": value
    for side in ("up", "down")
    for name, value in {"capacity_price": 10, "demand_mw": 500, "activated_mw": 0, "energy_price": 50}.items()
}


@pytest.fixture
def backtest(tmp_path):
    """Runs one agent on 6 and 7 January 2021, in UTC. A column is a number, a day's profile or all hours."""

    def run(assets, *, columns=None, rules=None, **agent):
        times = [FIRST_HOUR + timedelta(hours=hour) for hour in range(24 * DAYS)]
        values = {"day_ahead_price": 50} | QUIET_RESERVE | (columns or {})
        table = {name: np.resize(np.asarray(v, dtype=float), len(times)) for name, v in values.items()}
        pl.DataFrame({"time": times} | table).write_parquet(tmp_path / "market.parquet")
        scenario = {
            "start": "2021-01-06",
            "end": "2021-01-07",
            "data": {"files": [str(tmp_path / "market.parquet")]},
            "market": {"time_zone": "UTC", "volume_step_mw": 0} | (rules or {}),
            "agents": [
                {"name": "vpp", "strategy": "det-c3", "markets": ["day_ahead"], "assets": assets} | agent
            ],
        }
        return vppsim.run(scenario, out=tmp_path / "results", overwrite=True, report=False)

    return run
