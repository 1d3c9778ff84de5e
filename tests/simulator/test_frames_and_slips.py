"""Tables in memory serve as files do, and inputs that are probably slips get a question."""

import pickle
from datetime import UTC, datetime, timedelta, timezone

import pandas as pd
import polars as pl
import pytest

import vppsim
from vppsim.data import import_files
from vppsim.simulator.scenario.packing import pack

TIMES = [datetime(2024, 6, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(8 * 24)]
TABLE = pl.DataFrame({"time": TIMES}).with_columns(day_ahead_price=50.0, wind_pu=0.5, wind_pu_forecast=0.5)
WIND = {"name": "wind", "kind": "wind", "power_mw": 4}


def scenario(table=TABLE, assets=(WIND,), strategy="naive", **agent):
    agents = [{"name": "vpp", "strategy": strategy, "assets": list(assets)} | agent]
    return {"start": "2024-06-06", "end": "2024-06-07", "data": {"files": table}, "agents": agents}


def battery(power_mw, energy_mwh, **keys):
    return [{"name": "store", "kind": "battery", "power_mw": power_mw, "energy_mwh": energy_mwh} | keys]


def indexed():
    return TABLE.to_pandas().set_index("time").rename_axis(None)


@pytest.mark.parametrize(
    "table",
    [
        TABLE.lazy(),
        TABLE.to_pandas(),
        indexed().tz_convert(timezone(timedelta(hours=5, minutes=30))),
        [indexed()["day_ahead_price"], TABLE.drop("day_ahead_price")],
    ],
)
def test_frames_of_any_kind_are_imported(table):
    assert import_files(table).table.equals(TABLE)


def test_a_frame_without_a_zone_is_asked_for_it_like_a_file():
    naive = indexed().tz_localize(None)
    with pytest.raises(vppsim.InputError, match=r"<table \w+ of 192 rows>, row 1.*data.time_zone"):
        import_files(naive)
    assert import_files(naive.to_period("h"), time_zone="UTC").table.equals(TABLE)


def test_a_run_on_a_frame_is_stored_reported_audited_and_resumed_only_on_the_same(tmp_path):
    results = vppsim.run(scenario(indexed()), tmp_path)
    assert results.profit == 2 * 48 * 50
    assert (tmp_path / "report.html").is_file()
    assert vppsim.audit(tmp_path).passed
    assert vppsim.run(scenario(indexed()), tmp_path, resume=True, report=False).profit == results.profit
    with pytest.raises(vppsim.InputError, match="cannot be resumed"):
        vppsim.run(scenario(TABLE.with_columns(day_ahead_price=51.0)), tmp_path, resume=True)
    with pytest.raises(vppsim.InputError, match="pass the frame again"):
        vppsim.load_scenario(scenario(results.record["scenario"]["data"]["files"]))


def test_a_frame_travels_to_a_worker_beside_files(tmp_path):
    TABLE.select("time", "day_ahead_price").write_csv(tmp_path / "prices.csv")
    files = [tmp_path / "prices.csv", TABLE.drop("day_ahead_price")]
    loaded = vppsim.load_scenario(scenario(), {"data.files": files})
    assert vppsim.run(pickle.loads(pickle.dumps(pack(loaded))).unpack(tmp_path / "worker")).profit == 4_800


def test_amounts_come_as_floats_on_request():
    results = vppsim.run(scenario())
    assert results.table("ledger")["amount"].dtype.is_decimal()
    assert results.table("ledger", floats=True)["amount"].to_numpy().sum() == 4_800.0
    assert pd.api.types.is_float_dtype(results.table("summary", floats=True).to_pandas()["profit"])


@pytest.mark.parametrize(
    ("keys", "question"),
    [
        ({"assets": battery(20, 40_000)}, "lasts 2,000 hours, and its starting charge"),
        ({"assets": battery(500, 1)}, "lasts 7 seconds. Is power_mw in kW?"),
        ({"assets": battery(5_000, 10_000)}, "5,000 MW are a large part of the market day_ahead"),
        (
            {"assets": [WIND | {"power_mw": 400}], "count": 3},
            "1,200 MW are a large part of the market day_ahead",
        ),
        ({"grid_limit_mw": 3}, "with wind_pu they peak at 2 MW"),
        # At 1 MW and 95%, a day adds 22.8 MWh to 100.
        (
            {"assets": battery(1, 100, soc_initial=0, soc_end_min=0.9), "strategy": "adaptive"},
            "soc_end_min of 90% on 2 of 2 days, which ended at 23% to 46%",
        ),
        ({"assets": battery(10, 20, soc_initial=0, soc_end_min=0.9), "strategy": "adaptive"}, None),
        ({"grid_limit_mw": 2}, None),
    ],
)
def test_probable_slips_are_questioned(keys, question):
    asked = [warning for warning in vppsim.run(scenario(**keys)).warnings if "?" in warning]
    assert [question in warning for warning in asked] == [True] * (question is not None)


@pytest.mark.parametrize(
    ("forecast", "is_questioned"), [(0.39, True), (0.41, False), (0.62, False), (0.63, True)]
)
def test_a_forecast_that_is_a_quarter_off_all_week_is_questioned(forecast, is_questioned):
    results = vppsim.run(scenario(TABLE.with_columns(wind_pu_forecast=forecast)), report=False)
    assert any("different plants" in warning for warning in results.warnings) == is_questioned
