from datetime import UTC, date, datetime, timedelta
from hashlib import sha256

import numpy as np
import polars as pl
import pytest

from vppsim.data import InputError
from vppsim.data.importing.load import market_data_from_frame

PRICE = "day_ahead_price"
BIDS = "start,end,direction,volume_mw,capacity_price,energy_price"
DAY = "2024-01-01T00:00Z,2024-01-02T00:00Z"


def with_gap(first, length):
    return [None if first <= hour < first + length else 50 + hour for hour in range(24)]


def today(loaded, column=PRICE):
    return loaded.market.columns[column][loaded.market.calendar.steps_of(date(2024, 1, 1))].tolist()


@pytest.mark.parametrize("drop_rows", [False, True])
def test_a_short_gap_takes_the_last_value_and_is_reported(save, load, table_lines, drop_rows):
    lines = table_lines(day_ahead_price=with_gap(5, 3))
    save([line for line in lines if not (drop_rows and line.endswith(","))])
    loaded = load([PRICE], files="data.csv")
    assert today(loaded)[3:9] == [53, 54, 54, 54, 54, 58]
    assert loaded.market.warnings == (
        "data.csv: day_ahead_price took the last value in 1 gap(s) of 3 h in all, "
        "first from 2024-01-01 05:00+00:00 to 2024-01-01 08:00+00:00",
    )


def test_a_long_gap_names_column_time_and_remedy(save, load, table_lines):
    save(table_lines(day_ahead_price=with_gap(5, 4)))
    message = r'data.csv, row 6: day_ahead_price has a gap of 4 h from 2024-01-01 05:00.*vpp.*max_gap = "4h"'
    with pytest.raises(InputError, match=message):
        load([PRICE], files="data.csv")
    assert today(load([PRICE], files="data.csv", max_gap="4h"))[8] == 54


def test_a_long_gap_that_is_not_needed_stays_missing_and_never_zero(save, load, table_lines):
    save(table_lines(day_ahead_price=with_gap(0, 0), imbalance_long_price=with_gap(5, 4)))
    assert np.isnan(today(load([PRICE], files="data.csv"), "imbalance_long_price")[5:9]).all()
    with pytest.raises(InputError, match=r"imbalance_long_price has a gap.*settlement") as error:
        load([PRICE], optional=["imbalance_long_price", "imbalance_short_price"], files="data.csv")
    assert len(error.value.problems) == 1


def test_an_energy_price_may_be_empty_only_while_nothing_is_activated(save, load, table_lines):
    price = "afrr_up_energy_price"
    save(table_lines(afrr_up_energy_price=with_gap(5, 9), afrr_up_activated_mw=[1] * 5 + [0] * 9 + [1] * 10))
    assert load([price], files="data.csv").market.warnings == ()
    save(table_lines(afrr_up_energy_price=with_gap(5, 9), afrr_up_activated_mw=[1] * 24))
    with pytest.raises(InputError, match="while reserve was activated"):
        load([price], files="data.csv")


def test_finer_data_is_averaged_and_energy_prices_by_volume(save, load, table_lines):
    columns = {
        PRICE: [10, 20, 30, 60],
        "afrr_up_activated_mw": [30, 0, 10, 0],
        "afrr_up_energy_price": [100, 999, 200, None],
    }
    save(table_lines(minutes=15, **{name: values * 24 for name, values in columns.items()}))
    loaded = load(columns, files="data.csv")
    assert [today(loaded, name)[7] for name in columns] == [30, 10, 125]


def test_a_series_may_change_from_hours_to_quarter_hours(save, load, table_lines):
    quarters = table_lines("2024-01-01T12:00", 15, day_ahead_price=[1, 2, 3, 6] * 12)
    save(table_lines(day_ahead_price=range(50, 62)) + quarters[1:])
    loaded = load([PRICE], minutes=15, files="data.csv")
    assert today(loaded)[40:52] == [60] * 4 + [61] * 4 + [1, 2, 3, 6]
    assert loaded.market.warnings == ()
    assert today(load([PRICE], files="data.csv"))[11:13] == [61, 3]


def test_all_missing_columns_and_periods_are_told_together(save, load, table_lines):
    save(table_lines(day_ahead_price=with_gap(0, 0), wind_mw=[5] * 24))
    with pytest.raises(InputError) as error:
        load([PRICE, "fcr_price", "gas_price", "wind_pu"], end=date(2024, 1, 2), files="data.csv")
    capacity, lacking, period = error.value.problems
    assert "no columns fcr_price, gas_price, which are needed by agent 'vpp'" in lacking
    assert "data.capacity_mw.wind" in capacity
    assert "to 2024-01-02 00:00+00:00, but is needed" in period


def test_folders_and_globs_are_merged_and_hashed(save, load, table_lines):
    lines = table_lines(day_ahead_price=range(50, 74))
    first = save(lines[:14], "in/a/part.csv")
    save(lines[:1] + lines[12:], "in/b/part.csv")
    save(b"\x00\x01", "in/.DS_Store")
    for files in ("in", "in/*/*.csv", ["in\\a\\part.csv", "in/b"]):
        loaded = load([PRICE], files=files)
        assert today(loaded) == list(range(50, 74))
        assert loaded.market.input_hashes["a/part.csv"] == sha256(first.read_bytes()).hexdigest()
    with pytest.raises(InputError, match=r"data.files: no file matches .*did you mean part.csv"):
        load(files="in/a/prat.csv")


def test_an_asset_may_name_any_column_and_others_do_not_matter(save, load, table_lines):
    save(table_lines(Farm_A=[0.5] * 24, remark=["fine"] * 24, serial=[1] * 24))
    save(table_lines(serial=[2] * 24), "other.csv")
    assert today(load(["Farm_A"], files="*.csv"), "Farm_A") == [0.5] * 24
    with pytest.raises(InputError, match=r"row 2: 'fine' under 'remark' is not a number"):
        load(["remark"], files="*.csv")


def test_the_rules_choose_the_zone(save, load):
    save(["MARGINALPDBC;", *(f"2024;01;01;{period};40;50;" for period in range(1, 25)), "*"], "omie.1")
    assert today(load([PRICE], rules_zone="Europe/Madrid", files="omie.1")) == [50] * 24
    assert today(load([PRICE], rules_zone="Europe/Madrid", files="omie.1", zone="pt")) == [40] * 24


def test_a_file_under_the_wrong_key_is_told_its_key(save, load):
    save([BIDS, f"{DAY},up,5,1,2"])
    with pytest.raises(InputError, match=r"holds aFRR bids, not time series; list it under data.afrr_bids"):
        load(files="data.csv")
    with pytest.raises(InputError, match="no down bids from 2024-01-01 00:00"):
        load(afrr_bids="data.csv")


def test_bids_with_one_price_take_the_other_from_the_energy_list_or_the_record(save, load, table_lines):
    sides = ("up", "down")
    save([BIDS, *(f"{DAY},{side},{bid}," for side in sides for bid in ("30,9", "10,2"))], "capacity.csv")
    quarter = "2024-01-01T00:00Z,2024-01-01T00:15Z"
    save([BIDS, *(f"{quarter},{side},{bid}" for side in sides for bid in ("4,,70", "4,,20"))], "energy.csv")
    save([BIDS, "2023-12-31T00:00Z,2024-01-01T00:00Z,up,5,1,"], "history.csv")
    market = load(afrr_bids=["history.csv", "capacity.csv", "energy.csv"]).market
    assert market.books.at(23, "up") is None
    assert market.books.at(24, "up").volume_mw.tolist() == [30, 10]
    assert [market.books.at(24, side).energy_price.tolist() for side in sides] == [[70, 20], [20, 70]]
    assert "matched by rank" in market.warnings[0]

    with pytest.raises(
        InputError, match="no energy_price; add the list of energy bids, or a file with afrr_up"
    ):
        load(afrr_bids="capacity.csv")
    save(table_lines(afrr_up_energy_price=[60, 80] * 12, afrr_down_energy_price=[15] * 24))
    market = load(files="data.csv", afrr_bids="capacity.csv").market
    assert [market.books.at(30, side).energy_price.tolist() for side in sides] == [[70, 70], [15, 15]]


def test_curves_and_frequency_keep_their_own_resolution(save, load):
    save(["start,end,side,volume_mw,price", f"{DAY},Buy,5,90", f"{DAY},sell,7,10"], "curves.csv")
    samples = [f"2024-01-01T00:{minute}:00Z,{hz}" for minute, hz in [(14, 49.9), (15, 50.1), (16, 50.2)]]
    save(["time,frequency_hz", *samples], "hz.csv")
    loaded = load(minutes=15, day_ahead_curves="curves.csv", frequency="hz.csv")
    assert loaded.curves.select("side", "volume_mw", "price").rows() == [("buy", 5, 90), ("sell", 7, 10)]
    assert [loaded.frequency.at(step).tolist() for step in (96, 97)] == [[49.9], [50.1, 50.2]]
    assert loaded.frequency.at(98) is None
    assert "data.frequency lacks 94 of the run's 96 steps" in loaded.market.warnings[0]


def test_a_frame_is_read_like_a_file():
    times = [datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(24)]
    frame = pl.DataFrame({"time": times, PRICE: range(50, 74)})
    run = {"time_zone": "UTC", "step_minutes": 30, "start": date(2024, 1, 1), "end": date(2024, 1, 1)}
    assert today(market_data_from_frame(frame, **run))[:3] == [50, 50, 51]
    with pytest.raises(InputError, match="has no UTC offset"):
        market_data_from_frame(frame.with_columns(pl.col("time").dt.replace_time_zone(None)), **run)


@pytest.mark.parametrize(
    "year", ["spain-2018", "germany-2019", "germany-2024-afrr", "germany-2024-intraday", "britain-2019-07"]
)
def test_a_recorded_year_loads_as_written(shared, load, year):
    path = shared / f"data/years/{year}.csv"
    frame = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
    first, last = frame["time"][0], frame["time"][-1]
    minutes = (frame["time"][1] - first).seconds // 60
    market = load(day=first.date(), end=last.date(), minutes=minutes, files=str(path), max_gap="0h").market
    steps = np.searchsorted(market.calendar.times, frame["time"].dt.replace_time_zone(None).to_numpy())
    for column in frame.drop("time"):
        np.testing.assert_array_equal(market.columns[column.name][steps], column.cast(float).to_numpy())
