"""The files in examples/ run as their comments say, and do what they claim."""

import shlex
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

import vppsim
from vppsim.agents.registry import load_forecaster
from vppsim.data.core.calendar import Calendar
from vppsim.data.core.market_data import MarketData
from vppsim.data.core.view import MarketView
from vppsim.markets.rules.rules import Rules
from vppsim.markets.timetable import Timetable
from vppsim.simulator.cli.app import app

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("scenario", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_command_in_a_scenario_works(scenario, tmp_path, monkeypatch):
    (command,) = (line for line in scenario.read_text(encoding="utf-8").splitlines() if "#   vppsim" in line)
    monkeypatch.chdir(ROOT)
    extra = ["--set", "end=2025-01-04", "--workers", "1", "--out", str(tmp_path)]
    result = CliRunner().invoke(app, [*shlex.split(command)[2:], *extra])
    assert result.exit_code == 0, result.output
    assert (vppsim.open_study(tmp_path).table["cycles"] > 0).all()


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_the_rule_buys_low_sells_high_and_delivers(step):
    over_a_clock_change = {"start": "2025-03-24", "end": "2025-04-02", "step": step}
    results = vppsim.run(EXAMPLES / "buy-low-sell-high.toml", overrides=over_a_clock_change)
    trades = results.ledger.filter(item="day_ahead")
    bought, sold = trades.filter(pl.col("quantity") < 0), trades.filter(pl.col("quantity") > 0)
    assert bought["price"].mean() < sold["price"].mean() and results.profit > 0
    # Orders are rounded to 0.1 MW, and nothing else may go to imbalance.
    assert results.summary["imbalance_mwh"][0] < 0.01 * sold["quantity"].sum()


def test_the_forecaster_gives_the_last_week_s_mean_or_waits():
    calendar = Calendar("Europe/Brussels", 60, date(2025, 6, 1), date(2025, 6, 12))
    data = MarketData(
        calendar,
        {"day_ahead_price": 100.0 * calendar.day_number + calendar.hour, "x": np.ones(calendar.size)},
    )
    forecaster_class = load_forecaster("recent_days.py:RecentDays", EXAMPLES)

    def forecast(column, day, steps):
        published = Timetable.of(["day_ahead"], Rules(), calendar).publication_of
        return forecaster_class(MarketView(data, published, lambda: day * 1_440 + 600)).forecast(
            column, steps
        )

    # On the morning of day 9, days 3 to 9 are the last seven published.
    expected = [*(900 + np.arange(24)), *(600 + np.arange(24))]
    assert forecast("day_ahead_price", 9, range(9 * 24, 11 * 24)).tolist() == expected
    assert forecast("x", 0, range(24, 48)) is None
