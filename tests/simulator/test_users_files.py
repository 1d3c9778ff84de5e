"""vppsim deletes or replaces only what vppsim wrote, and never leaves half a file in place of a whole one."""

import errno
import json
import os
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import vppsim
from vppsim.data import import_files
from vppsim.simulator.cli.app import app
from vppsim.simulator.report import page, write_report
from vppsim.simulator.results.tables import TABLES

MINE = b"time,day_ahead_price\n2025-06-02T00:00:00Z,61.5\n"
WIND_DAY = 24 * 5 * 50
PLANT = """
start = 2025-06-02
end = 2025-06-02
data.files = ["input1.csv"]
investment = { years = 1, discount_rate = 0 }
[[agents]]
name = "vpp"
strategy = "naive"
markets = ["day_ahead"]
assets = [{ name = "wind", kind = "wind", power_mw = 10 }%s]
"""
BATTERY = ', { name = "battery", kind = "battery", power_mw = 1, energy_mwh = 1 }'
WHILE_RUNNING = ("checkpoint.json", "ledger.rows", "ledger.parquet", "failed-model.lp", "notes.txt")
NEARBY = (
    *("run.json", "study.json", "appraisal.json", "report.html", "ledger.parquet", "cashflow.parquet"),
    *(".run.json.new", ".report.html.new", ".market.csv.part", ".vppsim-receipts/notes.txt"),
    *("years/prices.csv", "years/2023/ledger.parquet", "without-storage/notes.txt"),
)


@pytest.fixture(autouse=True)
def folder(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "_scripts", lambda: ("", ""))  # Plotly's script makes a report 5 MB.
    bench.market()
    Path("plant.toml").write_text(PLANT % "")
    Path("hybrid.toml").write_text(PLANT % BATTERY)


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def run(out="out", **options):
    return vppsim.run("plant.toml", out, **{"report": False} | options)


def contents(folder="out"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def plant(paths):
    for path in map(Path, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(MINE)


def places_of(line):
    """Where a command writes, and other likely names. The ledger stands for a run's other tables."""
    assert command(line).exit_code == 0
    written = {path for path in contents() if path.stem == "ledger" or path.stem not in TABLES}
    runs = [path.parent for path in written if path.name == "run.json"]
    shutil.rmtree("out")
    within = {run / "unfinished" / name for run in runs for name in WHILE_RUNNING}
    return {path for path in written | within if path.parent.name != ".vppsim-receipts"} | {
        Path("out", name) for name in NEARBY
    }


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        ("run plant.toml --out out", ["", "--overwrite", "--resume"]),
        ("compare hybrid.toml --strategies naive --workers 1 --out out", ["", "--overwrite"]),
        ("sweep plant.toml --vary seed=1 --rank npv --workers 1 --out out", ["", "--overwrite"]),
        ("appraise plant.toml --out out", ["", "--overwrite"]),
        ("export done --out out/plant.xlsx", [""]),
        ("export done --out out/plant.csv", [""]),
        ("import input1.csv --out out/market.csv", [""]),
        ("import input1.csv --out out/market.parquet", [""]),
        ("init wind-battery --out out/plant.toml", [""]),
    ],
)
def test_a_users_files_in_every_place_stay_whole(line, flags):
    """The user moves away each file that the command names, and no other, until the command succeeds."""
    if line.startswith("export"):
        run("done")
    places = places_of(line)
    for flag in flags:
        mine = set(places)
        plant(mine)
        while (result := command(f"{line} {flag}")).exit_code:
            assert all(path.read_bytes() == MINE for path in mine)
            named = re.search(r"(\S+) already holds (\S+), which|(\S+) exists and", result.stderr)
            assert named, result.stderr
            path = Path(os.path.relpath(named[3] or Path(named[1], named[2])))
            mine.remove(path)
            path.unlink()
        assert command(f"{line} {flags[1 % len(flags)]}").exit_code == 0
        assert all(path.read_bytes() == MINE for path in mine)
        assert Path("out/years/prices.csv") in mine != places
        shutil.rmtree("out")


def test_a_report_is_replaced_until_the_user_edits_it():
    run(report=True)
    report = write_report("out")
    for mine in (MINE, report.read_bytes().replace(b"</h1>", b", checked</h1>")):
        report.write_bytes(mine)
        for line in ("report out", "run plant.toml --out out --overwrite"):
            assert command(line).exit_code == 2
        assert vppsim.open_results("out").profit == run(overwrite=True).profit == WIND_DAY
        assert report.read_bytes() == mine


def test_a_users_table_or_record_in_a_finished_run_costs_neither_it_nor_the_run():
    run()
    for name, write in {
        "ledger.parquet": pl.DataFrame({"amount": [1]}).write_parquet,
        "run.json": lambda path: path.write_text('{"format_version": 2, "finished": true}'),
    }.items():
        original = Path("out", name).read_bytes()
        write(Path("out", name))
        before = contents()
        with pytest.raises(vppsim.InputError, match=f"already holds {name}, which vppsim did not write"):
            run(overwrite=True)
        assert contents() == before
        Path("out", name).write_bytes(original)


@pytest.mark.parametrize("name", ["ledger.parquet", "unfinished", "unfinished/ledger.rows", ".lock"])
def test_a_link_and_what_it_leads_to_stay(name):
    run("other")
    link = Path("out", name)
    link.parent.mkdir(parents=True)
    link.symlink_to(Path("other" if name == "unfinished" else "other/ledger.parquet").absolute())
    before = contents("other")
    assert command("run plant.toml --out out --overwrite").exit_code == 2
    command("appraise plant.toml --out out --overwrite --no-report")
    assert link.is_symlink()
    assert contents("other") == before


@pytest.mark.parametrize("name", ["years/2023", "unfinished"])
def test_a_run_that_the_user_put_in_a_subfolder_is_not_overwritten(name):
    run(Path("out", name))
    vppsim.appraise("plant.toml", out="out", overwrite=True, report=False)
    assert vppsim.open_results(Path("out", name)).profit == WIND_DAY


def test_damaged_and_older_results_are_overwritten():
    tests = Path(__file__).parents[1]
    shutil.copytree(tests / "simulator/format-1", "out")
    Path("out/report.html").write_text("<!doctype html><footer>Written by vppsim 0.1.0.</footer>")
    run(overwrite=True, report=True)
    for name in ("ledger.parquet", "run.json"):
        Path("out", name).write_bytes(Path("out", name).read_bytes()[:100])
        Path("out/meter.parquet").write_bytes(bytes(100))
        assert run(overwrite=True).profit == WIND_DAY
    shutil.copytree(tests / "references/format-1-study", "study")
    study = vppsim.compare("plant.toml", {"det-c3": {}}, out="study", workers=1, overwrite=True)
    assert study.table["profit"].to_list() == [WIND_DAY]


def test_the_model_of_a_failed_solve_replaces_only_an_earlier_one(bench):
    failing = bench.strategy("""
        def bid(self, gate):
            from vppsim.models.solver.settings import SolverError
            raise SolverError("no plan", "max: x")
    """)
    scenario = bench.scenario(bench.agent(failing))
    for _ in range(2):
        with pytest.raises(vppsim.RunError, match="The model is in"):
            vppsim.run(scenario, "out", resume=True)
    plant(["out/unfinished/failed-model.lp"])
    for _ in range(2):
        with pytest.raises(vppsim.RunError, match=r"no plan\. The model was not written"):
            vppsim.run(scenario, "out", overwrite=True)
    assert Path("out/unfinished/failed-model.lp").read_bytes() == MINE


def test_a_file_that_comes_while_the_run_goes_stays():
    with pytest.raises(vppsim.InputError, match=r"already holds orders\.parquet"):
        run(progress=lambda done, total: plant(["out/orders.parquet"]))
    assert Path("out/orders.parquet").read_bytes() == MINE
    assert not json.loads(Path("out/run.json").read_text())["finished"]


def test_an_imported_table_is_replaced_until_the_user_edits_it(bench):
    for price in (1.0, 2.0):
        import_files(bench.market(day_ahead_price=price)).write("market.csv")
        assert pl.read_csv("market.csv")["day_ahead_price"][0] == price
    Path("market.csv").write_text(Path("market.csv").read_text().replace("2.0", "3.0"))
    with pytest.raises(vppsim.InputError, match="has changed since"):
        import_files("input1.csv").write("market.csv")
    import_files("input1.csv").write("out/inputs.parquet")
    assert command("run plant.toml --out out --overwrite").exit_code == 2


@pytest.mark.parametrize(
    ("line", "failing_file"),
    [
        ("export out --out out/plant.xlsx", 1),
        ("export out --out out/plant.csv", 3),
        ("import input1.csv --out out/market.csv", 1),
        ("report out", 1),
    ],
)
def test_a_full_disk_leaves_the_earlier_files_whole(monkeypatch, line, failing_file):
    run()
    assert command(line).exit_code == 0
    run(overwrite=True, report=True, overrides={"agents.vpp.assets.wind.power_mw": 20})
    before = contents()
    files = []

    def fill_up(descriptor):
        files.append(descriptor)
        if len(files) == failing_file:
            os.ftruncate(descriptor, 10)
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    assert "No space left" in command(line).stderr
    assert contents() == before
