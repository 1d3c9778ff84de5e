from datetime import date

import polars as pl
import pytest
from typer.testing import CliRunner

from vppsim import InputError
from vppsim.simulator.cli.app import app
from vppsim.simulator.cli.studies import parse_grid


@pytest.fixture
def vppsim(tmp_path, monkeypatch, world):
    """Runs a command in a folder whose `plant/wind.toml` earns 6,100 a day."""
    (tmp_path / "plant").mkdir()
    (tmp_path / "plant" / "wind.toml").write_text(
        f"start = 2025-06-02\nend = 2025-06-03\ndata.files = ['{world()['data']['files'][0]}']\n"
        "[[agents]]\nname = 'vpp'\nstrategy = 'naive'\n"
        "assets = [{name = 'wind', kind = 'wind', power_mw = 10}]\n"
    )
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(app, line.split())


def test_compare_shows_its_table_and_report_rebuilds_the_page(vppsim, tmp_path):
    result = vppsim("compare plant/wind.toml --workers 1")
    assert result.exit_code == 0
    lines = [line.split() for line in result.stdout.splitlines()]
    assert ["naive", "perfect", "(foresight)"] in lines and ["Profit", "12,200", "12,200"] in lines
    assert "sees the future" in result.stderr

    page = tmp_path / "results" / "wind-comparison" / "report.html"
    before = page.read_bytes()
    page.unlink()
    assert vppsim("report results/wind-comparison").exit_code == 0
    assert page.read_bytes() == before


def test_a_failed_run_gives_status_1_and_a_table_of_the_rest(vppsim, bench, tmp_path):
    bench.strategy("def bid(self, gate): raise ValueError('[bold]no')")  # input2.py, in the current folder
    result = vppsim("compare plant/wind.toml --strategies input2.py:Mine,naive --workers 1 --out out")
    assert result.exit_code == 1
    assert "ValueError: [bold]no" in result.stderr and "1 of 2 runs failed" in result.stderr
    assert "12,200" in result.stdout
    assert (tmp_path / "out" / "input2.py_Mine" / "run.json").exists()


def test_sweep_shows_a_row_per_run(vppsim, tmp_path):
    result = vppsim(
        "sweep plant/wind.toml --vary agents.vpp.assets.wind.power_mw=10,20 --workers 1 --out out"
    )
    assert ["20", "24,400", "+12,200"] in [line.split() for line in result.stdout.splitlines()]
    assert pl.read_parquet(tmp_path / "out" / "sweep.parquet")["profit"].to_list() == [12_200, 24_400]


def test_a_sweep_shows_delivery_beside_value(vppsim, bench, tmp_path):
    """A day's calls are 24 MWh, and the stores start with 3 and 6."""
    strategy = bench.strategy("""
        def bid(self, gate): return Bids([AfrrOffer("up", 1, 0, 0)] if gate.market == "afrr" else [])
        def dispatch(self, step): return {"b": Setpoint(up_mw=1)}
    """)
    (tmp_path / "store.toml").write_text(
        f"start = 2025-06-02\nend = 2025-06-02\ndata.files = ['{bench.market(afrr_up_activated_mw=50.0)}']\n"
        f"[[agents]]\nname = 'vpp'\nstrategy = '{strategy}'\nmarkets = ['afrr']\n"
        "[[agents.assets]]\nname = 'b'\nkind = 'battery'\npower_mw = 1\nenergy_mwh = 6\n"
        "soc_initial = 0.5\ndischarge_efficiency = 1\n"
    )
    result = vppsim("sweep store.toml --vary agents.vpp.assets.b.energy_mwh=6,12 --workers 1")
    assert [word for word in result.stdout.split() if word.endswith("%")] == ["12.5%", "25.0%"]


@pytest.mark.parametrize(
    "line", ["sweep plant/wind.toml", "compare plant/wind.toml --strategies ,", "report plant"]
)
def test_bad_input_gives_status_2(vppsim, line):
    result = vppsim(line)
    assert result.exit_code == 2 and result.stderr.startswith("error: ")


def test_values_are_split_at_their_own_commas_only():
    grid = parse_grid(
        ["seed=0..2,7", "m=[day_ahead],[day_ahead,afrr]", 't="a,b", 24h', "d={x=1,y=2}", "e=2025-01-31"]
    )
    assert grid == {
        "seed": [0, 1, 2, 7],
        "m": [["day_ahead"], ["day_ahead", "afrr"]],
        "t": ["a,b", "24h"],
        "d": [{"x": 1, "y": 2}],
        "e": [date(2025, 1, 31)],
    }


@pytest.mark.parametrize(
    "arguments", [["seed"], ["=1"], ["seed=1,,2"], ["seed=3..1"], ["seed=0..99999999999"], ["a=1", "a=2"]]
)
def test_a_malformed_grid_is_refused(arguments):
    with pytest.raises(InputError, match="--vary"):
        parse_grid(arguments)
