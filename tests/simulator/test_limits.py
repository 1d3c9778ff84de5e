"""The limits in the manual are the ones in force."""

from pathlib import Path

import polars as pl
import pytest

import vppsim
from vppsim.data.core import limits
from vppsim.simulator.report import write_report
from vppsim.simulator.scenario import settings
from vppsim.simulator.scenario.load import MAX_SCENARIO_BYTES
from vppsim.simulator.studies.plan import MAX_RUNS


def test_the_manual_states_each_limit():
    page = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text(encoding="utf-8")
    stated = [
        f"| {settings.MAX_YEARS} years",
        f"included | {settings.MAX_AGENTS:,} |",
        f"agent | {settings.MAX_ASSETS:,} |",
        f"steps | {settings.MAX_AGENT_STEPS:,} |",
        f"sweep | {MAX_RUNS:,} |",
        f"file | {MAX_SCENARIO_BYTES / 1e6:,.0f} MB |",
        f"{limits.MAX_FILE_BYTES / 1e6:,.0f} MB, {limits.MAX_COLUMNS:,} columns",
        f"{limits.MAX_CELLS:,} cells",
        f"{limits.MAX_UNPACKED_BYTES / 1e6:,.0f} MB and {limits.MAX_FILES:,} files",
        f"{limits.MAX_TABLE_ROWS:,} rows",
        f"{limits.MAX_HISTORY_DAYS} days",
    ]
    assert [words for words in stated if words not in page] == []


def test_a_scenario_file_past_its_limit_is_refused_unread(tmp_path):
    with (tmp_path / "large.toml").open("wb") as file:
        file.truncate(MAX_SCENARIO_BYTES + 1)
    with pytest.raises(vppsim.InputError, match="the limit is 10 MB"):
        vppsim.load_scenario(tmp_path / "large.toml")


def test_reading_results_runs_no_file_that_their_scenario_names(bench):
    strategy = bench.strategy()
    folder = vppsim.run(bench.scenario(bench.agent(strategy)), bench.folder / "run", report=False).folder
    Path(strategy.rpartition(":")[0]).write_text("raise SystemExit('it ran')", encoding="utf-8")
    assert write_report(folder).is_file()
    assert vppsim.audit(folder).passed


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("grids.grid.MAX_CELLS", 4 * 10_000 - 1, "10,000 rows and 4 columns"),
        ("grids.archives.MAX_FILE_BYTES", 100_000, "too large"),
        ("files.MAX_UNPACKED_BYTES", 100_000, "unpacks to more than"),
    ],
)
def test_quotes_past_a_limit_are_refused(bench, tmp_path, monkeypatch, limit, value, message):
    prices = pl.int_range(10_000).sqrt()
    times = {"quoted_at": pl.lit("2025-06-02T10:00Z"), "time": pl.lit("2025-06-02T12:00Z")}
    path = tmp_path / "quotes.parquet"
    pl.select(**times, bid_price=prices, ask_price=prices + 1).write_parquet(path, compression="uncompressed")
    monkeypatch.setattr(f"vppsim.data.readers.{limit}", value)
    agent = bench.agent(bench.strategy(), markets=["intraday_continuous"])
    with pytest.raises(vppsim.InputError, match=f"intraday_quotes: quotes.parquet.*{message}"):
        vppsim.run(bench.scenario(agent, data={"intraday_quotes": [str(path)]}))
