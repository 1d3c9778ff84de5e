"""`vppsim audit` on the examples, on studies and on folders that are no finished run."""

from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import vppsim
from vppsim.simulator import examples
from vppsim.simulator.cli.app import app

EXAMPLES = sorted(Path(examples.__file__).parent.glob("*.toml"))


def audit(folder):
    return CliRunner().invoke(app, ["audit", str(folder)])


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_bundled_example_passes(example):
    scenario = vppsim.load_scenario(example)
    results = vppsim.run(scenario, overrides={"end": scenario.start + timedelta(2)}, report=False)
    outcome = audit(results.folder)
    assert outcome.exit_code == 0, outcome.output
    assert f"Passed: {results.ledger.height:,} ledger lines" in outcome.stdout


def test_the_stored_result_of_format_1_passes():
    assert vppsim.audit(Path(__file__).parents[1] / "format-1").passed


def test_a_replay_without_agents_passes():
    found = vppsim.audit(vppsim.run({"end": "2025-01-01"}, report=False))
    assert (found.passed, found.lines) == (True, 0)


def test_an_altered_amount_is_named_and_ends_with_status_1(bench, forger_of):
    forger = forger_of(vppsim.run(bench.scenario(bench.agent()), bench.folder / "run", report=False).folder)
    forger.change("ledger", 3, amount=pl.col("amount") + 1)
    outcome = audit(forger.folder)
    assert outcome.exit_code == 1
    assert outcome.stdout.splitlines() == [
        "ledger.parquet row 3, 2025-06-02 01:00 UTC, vpp day_ahead: "
        "amount is 251, but should be 250 by quantity times price",
        "Failed: 1 finding on 24 ledger lines in 1 run.",
    ]


def test_many_findings_are_counted_and_the_first_are_shown(forger):
    ledger = forger.read("ledger")
    forger.write("ledger", ledger.with_columns(pl.col("amount") + 1))
    found = vppsim.audit(forger.folder)
    assert (found.count, len(found.findings), bool(found)) == (ledger.height, 20, False)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda f: (f.folder / "run.json").unlink(), "run.json is missing"),
        (lambda f: (f.folder / "meter.parquet").unlink(), "meter.parquet is missing"),
        (lambda f: (f.folder / "ledger.parquet").write_bytes(b"PAR1"), "ledger.parquet is damaged"),
        (lambda f: f.write("orders", f.read("orders").drop("price")), "lacks the column price"),
        (lambda f: f.write("ledger", f.read("ledger").with_columns(price=pl.lit("x"))), "too damaged"),
        (
            lambda f: rewrite(f.folder / "run.json", '"finished": true', '"finished": false'),
            "has not finished",
        ),
        (lambda f: rewrite(f.folder / "run.json", '"soc_min"', '"other"'), "too damaged"),
    ],
)
def test_a_folder_that_is_no_finished_run_ends_with_status_2(forger, damage, words):
    damage(forger)
    outcome = audit(forger.folder)
    assert outcome.exit_code == 2
    assert words in outcome.stderr


def rewrite(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    vary = {"agents.vpp.assets.battery.energy_mwh": [4, 8]}
    out = tmp_path_factory.mktemp("sweep")
    return vppsim.sweep(None, vary, out=out, overrides={"end": "2025-01-02"}, workers=1)


def test_a_study_passes_with_its_runs_and_its_plant_without_storage(sweep):
    found = vppsim.audit(sweep)
    assert (found.passed, found.runs) == (True, 3), found


def test_a_finding_in_a_study_names_its_run(sweep, forger_of):
    forger, run = forger_of(sweep.folder), sweep.table["run"][1]
    forger.change(f"{run}/ledger", 0, amount=pl.col("amount") + 1)
    files = {finding.file for finding in vppsim.audit(forger.folder).findings}
    assert {f"{run}/ledger.parquet", "sweep.parquet", "daily.parquet"} <= files


@pytest.mark.parametrize("column", ["profit", "imbalance", "stored_value", "value", "added_value"])
def test_a_figure_altered_in_a_studys_table(sweep, forger_of, column):
    forger = forger_of(sweep.folder)
    forger.change("sweep", 1, **{column: pl.col(column) + 1})
    assert [(f.file, f.row) for f in vppsim.audit(forger.folder).findings] == [("sweep.parquet", 1)]
