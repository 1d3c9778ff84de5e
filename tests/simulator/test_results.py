"""The results folder, as other tools and later versions read it."""

import gc
import json
import shutil
from datetime import UTC, datetime
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest

import vppsim
from vppsim.simulator.report import write_report
from vppsim.simulator.results import journal
from vppsim.simulator.results.tables import TABLES

STORED = Path(__file__).parent / "format-1"


def test_a_stored_result_of_format_1_still_opens():
    """One day of selling 5 MW of wind at 50, with 4 MW blowing and the shortfall bought back at 70."""
    results = vppsim.open_results(STORED)
    assert results.record["format_version"] == 1
    assert results.profit == 24 * (5 * 50 - 70)
    assert results.summary.select("agent", "imbalance_mwh", "cycles").rows() == [("vpp", 24, 0)]
    assert results.dispatch["time"][0] == datetime(2025, 6, 1, 22, tzinfo=UTC)


def test_a_stored_result_of_format_2_opens_audits_and_reports(tmp_path):
    """One day of 5 MW of wind at 50. A battery holds 1 MW of FCR at 9, and 2 MW of aFRR each way at 10 and 8.

    It is activated for 0.5 MW each way, at its bids of 80 and 30. That release let the two cancel.
    """
    folder = shutil.copytree(STORED.with_name("format-2"), tmp_path / "copy")
    results = vppsim.open_results(folder)
    assert results.record["format_version"] == 2
    assert results.profit == 24 * (5 * 50 + 9 + 2 * (10 + 8) + 0.5 * (80 - 30))
    assert results.table("meter").select("two_way_mw", "response_mw").unique().rows() == [(0, None)]
    found = vppsim.audit(folder)
    assert found.passed, str(found)
    (note,) = found.notes
    assert note.startswith("In 24 steps, vpp was paid under an earlier rule")
    assert "7,680" in write_report(folder).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_todays_results_have_every_key_and_column_of_earlier_formats(bench, name):
    results, stored = vppsim.run(bench.scenario(bench.agent())), STORED.with_name(name)
    assert json.loads((stored / "run.json").read_text()).keys() <= results.record.keys()
    for path in stored.glob("*.parquet"):
        schema = pl.read_parquet_schema(path)
        if path.stem == "inputs":  # Its other columns follow the scenario.
            schema = {name: kind for name, kind in schema.items() if not name.startswith(("afrr", "fcr"))}
        assert schema.items() <= results.table(path.stem).schema.items()


def test_the_manual_names_every_table_and_column():
    manual = (Path(__file__).parents[2] / "docs/reference/results.md").read_text(encoding="utf-8")
    names = [f"{table}.parquet" for table in TABLES] + [name for table in TABLES.values() for name in table]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_tables_read_without_vppsim_and_say_what_they_rest_on(bench, tmp_path):
    scenario = bench.scenario(
        bench.agent(assets=["wind", "battery"]), synthetic={"constants": {"wind_pu": 0.5}}
    )
    out = vppsim.run(scenario, tmp_path / "out [1]", report=False).folder
    ledger = pq.read_table(out / "ledger.parquet")
    assert str(ledger.schema.field("time").type) == "timestamp[us, tz=UTC]"
    assert isinstance(ledger["amount"][0].as_py(), Decimal)
    assert json.loads(ledger.schema.metadata[b"vppsim"]) == {
        "format_version": 3,
        "finished": True,
        "synthetic": True,
    }
    results = vppsim.open_results(out)
    assert results.dispatch["energy_mwh"][:2].to_list() == [None, 4]
    data = Path(scenario["data"]["files"][0])
    assert results.record["input_hashes"] == {data.name: sha256(data.read_bytes()).hexdigest()}


def test_rows_are_in_time_order_and_whole_across_row_groups(bench, monkeypatch, same_tables):
    scenario = bench.scenario(bench.agent(count=2), days=2)
    whole = vppsim.run(scenario)
    monkeypatch.setattr(journal, "_ROWS_PER_GROUP", 7)
    same_tables(vppsim.run(scenario), whole)
    assert all(whole.table(name)["time"].is_sorted() for name in TABLES)


def test_results_without_a_folder_leave_nothing_behind(bench):
    results = vppsim.run(bench.scenario())
    folder, clearing = results.folder, results.clearing
    del results
    gc.collect()
    assert not folder.exists()
    assert clearing.height == 5 * 24


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.json", None, "run.json is missing"),
        ("run.json", "{", "run.json is damaged"),
        ("run.json", '{"format_version": 1, "finished": true}', "run.json is damaged"),
        ("run.json", '{"format_version": 4}', "format 4.*upgrade"),
        ("ledger.parquet", None, "ledger.parquet is missing"),
        ("ledger.parquet", "PAR1", "ledger.parquet is damaged"),
    ],
)
def test_a_damaged_folder_is_refused_by_name(tmp_path, name, content, message):
    folder = shutil.copytree(STORED, tmp_path / "copy")
    (folder / name).unlink()
    if content:
        (folder / name).write_text(content)
    with pytest.raises(vppsim.InputError, match=message):
        vppsim.open_results(folder).profit  # noqa: B018
