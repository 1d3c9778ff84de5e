"""Programs and results of release 0.1.0 (commit 6d7c027) still work."""

import shutil
from importlib import import_module
from pathlib import Path

import polars as pl
import pytest

import vppsim
from vppsim.simulator.report import write_report

SHOWN_IN_ITS_DOCS = {
    "vppsim.agents": "Battery Bids Context EnergyOrder Gate MarketView Setpoint Step",
    "vppsim.agents.forecasts.profiles": "hourly_mean",
    "vppsim.data": "import_files",
    "vppsim.data.synthetic": "synthetic_bids synthetic_frequency synthetic_market synthetic_weather",
    "vppsim.markets.clearing.merit_order": "take_cheapest",
}


@pytest.mark.parametrize("module", SHOWN_IN_ITS_DOCS)
def test_the_imports_that_its_docs_show_still_work(module):
    names = SHOWN_IN_ITS_DOCS[module].split()
    assert [name for name in names if not hasattr(import_module(module), name)] == []


def test_a_comparison_in_format_1_opens_audits_and_reports(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format-1-study"), tmp_path / "study")
    study = vppsim.open_study(folder)
    stored = pl.read_parquet(folder / "det-c3" / "ledger.parquet")
    assert study.table["profit"][0] == study.results("det-c3").profit == stored["amount"].sum()
    assert vppsim.audit(study).passed
    for page in (folder, folder / "det-c3"):
        write_report(page)
        assert "aFRR up capacity" in (page / "report.html").read_text(encoding="utf-8")
