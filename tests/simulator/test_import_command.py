import polars as pl
import pytest
import typer
from typer.testing import CliRunner

from vppsim.data import InputError, import_files
from vppsim.simulator.cli.app import app as vppsim_app
from vppsim.simulator.cli.importing import import_command

PRICES = "Datum von;Datum bis;Frankreich [€/MWh];Deutschland/Luxemburg [€/MWh]\n" + "".join(
    f"01.02.2024 {hour:02}:00;;9;{price}\n" for hour, price in enumerate(["50,5", "-", "52"])
)
FARM = "Zeit;Park\n01/02/2024 00:30;1.000\n01/02/2024 01:00;500\n"
BIDS = """start,end,direction,volume_mw,capacity_price,energy_price
2024-02-01T00:00Z,2024-02-01T04:00Z,up,5,1,2
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"prices.csv": PRICES, "farm.csv": FARM, "bids.csv": BIDS}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    app = typer.Typer()
    app.command()(import_command)
    return lambda arguments: CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_without_out_it_only_prints(run, tmp_path):
    printed = run("prices.csv --zone DE-LU")
    for finding in (
        "prices.csv: SMARD download, zone DE-LU",
        "day_ahead_price from Deutschland/Luxemburg [€/MWh]",
        "day_ahead_price (per MWh): 50.5 to 52",
        "2024-01-31 23:00+00:00 to 2024-02-01 02:00+00:00, step 1 h, 1 gap(s) of 1 h",
        "day_ahead: has all its columns",
        "fcr: lacks fcr_price",
    ):
        assert finding in printed
    assert len(list(tmp_path.iterdir())) == 3


def test_files_are_merged_at_their_finest_step(run, tmp_path):
    run(
        "prices.csv farm.csv --out new/market.csv --zone de --column wind_mw=Park --unit wind_mw=kW "
        "--capacity wind=2 --time-zone Europe/Berlin --date-order day-first --decimal , --stamps end"
    )
    assert (tmp_path / "new/market.csv").read_text().splitlines() == [
        "time,day_ahead_price,wind_pu",
        "2024-01-31T23:00:00Z,50.5,0.5",
        "2024-01-31T23:30:00Z,50.5,0.25",
        "2024-02-01T00:00:00Z,,",
        "2024-02-01T00:30:00Z,,",
        "2024-02-01T01:00:00Z,52.0,",
        "2024-02-01T01:30:00Z,52.0,",
    ]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_bids_get_a_file_of_their_own_and_all_reads_back(run, suffix):
    printed = run(f"prices.csv bids.csv --zone DE --out market.{suffix}")
    assert f'afrr_bids = ["market-afrr-bids.{suffix}"]' in printed
    direct, written = import_files(["prices.csv", "bids.csv"], zone="DE"), import_files("market*")
    assert written.table.equals(direct.table)
    assert written.afrr_bids.equals(direct.afrr_bids)
    assert written.table.schema["time"] == pl.Datetime("us", "UTC")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("prices.csv", "several zones: FR, DE-LU; .*--zone"),
        ("price.csv", "did you mean prices.csv"),
        ("bids.csv --out market.xlsx", r"\.csv or \.parquet"),
        ("bids.csv --out bids.csv", "one of the files that were read"),
        ("bids.csv --out farm.csv/market.csv", "cannot be written"),
        ("bids.csv --capacity 5", "wind=62000"),
        ("bids.csv --capacity wind=-5", "capacity_mw.wind: .*greater than 0"),
        ("bids.csv --time-zone Europe/Berln", "Europe/Berlin"),
    ],
)
def test_bad_arguments_change_no_file(run, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        run(arguments)
    assert [path.read_text(encoding="utf-8") for path in sorted(tmp_path.iterdir())] == [BIDS, FARM, PRICES]


def test_bad_input_ends_with_status_2(run):
    result = CliRunner().invoke(vppsim_app, ["import", "prices.csv"])
    assert result.exit_code == 2
    assert "several zones" in result.stderr


def test_a_backtest_runs_straight_from_the_smard_export(shared, tmp_path):
    """Over the 25-hour day, it earns what it does on the recorded year."""
    scenario = str(shared / "scenarios/arbitrage-germany-2024.toml")
    ledgers = []
    for files in ("../data/exports/smard/Gro_handelspreise_2024*.csv", "../data/years/germany-2024.csv"):
        out = tmp_path / str(len(ledgers))
        keys = [
            "start=2024-10-26",
            "end=2024-10-28",
            f'data.files=["{(shared / "scenarios" / files).as_posix()}"]',
        ]
        result = CliRunner().invoke(
            vppsim_app, ["run", scenario, "--out", str(out), *(f"--set={key}" for key in keys)]
        )
        assert result.exit_code == 0, result.output
        ledgers.append(pl.read_parquet(out / "ledger.parquet").filter(item="day_ahead"))
    assert ledgers[0].drop("quantity").equals(ledgers[1].drop("quantity"))
    assert ledgers[0]["amount"].sum() > 0


def test_a_set_point_keeps_its_seconds_in_a_file_of_its_own(run, tmp_path):
    rows = "".join(f"2024-02-01T00:00:{4 * n:02}Z,{mw}\n" for n, mw in enumerate([30, -20, "", 10]))
    (tmp_path / "seconds.csv").write_text("time,afrr_setpoint_mw\n" + rows, encoding="utf-8")
    paths = import_files(["prices.csv", "seconds.csv"], zone="DE-LU").write("market.csv")
    assert pl.read_csv(paths["files"])["day_ahead_price"].to_list() == [50.5, None, 52]
    assert paths["afrr_setpoint"].name == "market-afrr-setpoint.csv"
    assert pl.read_csv(paths["afrr_setpoint"])["afrr_setpoint_mw"].to_list() == [30, -20, None, 10]
