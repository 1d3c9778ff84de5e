"""Files as the publishers gave them, against the recorded years and against each other."""

from datetime import UTC, datetime
from functools import cache

import numpy as np
import polars as pl
import pytest

from vppsim.data import import_files

PRICE, IMBALANCE = ["day_ahead_price"], ["imbalance_long_price", "imbalance_short_price"]
UNUSED = (
    "DayAheadPrices_2019_15min",
    "PRICES_ESIOS_1739",
    "export_SecondaryReserve",
    "RESULT_OVERVIEW_ENERGY",
)


def afrr(name):
    return [f"afrr_{direction}_{name}" for direction in ("up", "down")]


@pytest.fixture(scope="module")
def export(shared):
    @cache
    def imported(path):
        zone = {"omie": "ES", "smard": "DE-LU"}.get(path.parent.name)
        capacity_mw = {"wind": 62_000, "solar": 90_000} if "Erzeugung" in path.name else {}
        return import_files(path, zone=zone, capacity_mw=capacity_mw)

    def export(pattern):
        (path,) = [pattern] if not isinstance(pattern, str) else (shared / "data/exports").glob(pattern)
        return imported(path)

    return export


def test_every_export_is_read_or_named_as_unused(shared, export):
    paths = sorted((shared / "data/exports").glob("*/*"))
    assert len(paths) >= 46
    for path in paths:
        imported = export(path)
        tables = [imported.table, imported.afrr_bids, imported.day_ahead_curves, imported.frequency]
        is_unused = path.name.startswith(UNUSED)
        assert sum(table is not None for table in tables) == (not is_unused), path.name
        assert ("holds nothing that vppsim uses" in imported.summary) == is_unused, path.name
        assert len(imported.warnings) == ("SPOTDiario" in path.name), path.name


@pytest.mark.parametrize(
    ("pattern", "year", "columns", "count", "rounding"),
    [
        ("elexon/ssp*", "britain-2019-07", IMBALANCE, 1_488, 5e-5),
        ("elexon/ssp*", "britain-2020-01", IMBALANCE, 1_488, 5e-5),
        ("entsoe/Day-ahead Prices_2019*", "germany-2019", PRICE, 8_760, 0),
        ("netztransparenz/rebap*", "germany-2024", IMBALANCE, 35_136, 0),
        ("regelleistung/LIST*2019*", "germany-2019", afrr("demand_mw"), 8_760, 0),
        ("regelleistung/RESULT_OVERVIEW*2019*", "germany-2019", afrr("capacity_price"), 8_760, 5e-5),
        ("smard/Gro*.csv", "germany-2024", PRICE, 35_136, 0),
        ("smard/Realisierte_*", "germany-2024", ["wind_pu", "solar_pu"], 35_136, 5e-6),
        ("smard/Prog*", "germany-2024", ["wind_pu_forecast", "solar_pu_forecast"], 8_784, 5e-6),
        ("smard/Realisierter_*", "germany-2024", ["load_mw"], 35_136, 0),
    ],
)
def test_exports_agree_with_the_recorded_years(shared, export, pattern, year, columns, count, rounding):
    recorded = pl.read_csv(shared / f"data/years/{year}.csv", try_parse_dates=True, infer_schema_length=None)
    both = export(pattern).table.join(recorded, on="time")
    assert both.height == count
    for column in columns:
        np.testing.assert_allclose(
            both[column], both[f"{column}_right"], rtol=0, atol=rounding + 1e-9, equal_nan=False
        )


@pytest.mark.parametrize(("year", "day", "prices"), [(2016, 30, [49.75, 47.9]), (2017, 29, [82.05 / 2] * 2)])
def test_esios_differs_from_the_recorded_years_only_within_the_repeated_hour(
    shared, export, year, day, prices
):
    """In 2016 the record swaps the hours that the export tells by offset; in 2017 the export sums them."""
    recorded = pl.read_csv(
        shared / f"data/years/spain-{year}.csv", columns=["time", *PRICE], try_parse_dates=True
    )
    both = export("esios/*SPOT*").table.join(recorded, on="time", maintain_order="left")
    assert both.height == recorded.height
    differing = both.filter(pl.col("day_ahead_price").ne_missing(pl.col("day_ahead_price_right")))
    assert differing["time"].to_list() == [datetime(year, 10, day, hour, tzinfo=UTC) for hour in (0, 1)]
    assert differing["day_ahead_price"].to_list() == prices
    assert differing["day_ahead_price_right"].sum() == pytest.approx(sum(prices))


def test_bids_agree_with_the_recorded_year(shared, export):
    bids = export("regelleistung/afrr_bids_2019*").afrr_bids
    recorded = pl.scan_parquet(shared / "data/years/germany-2019-afrr-bids.parquet")
    recorded = recorded.filter(pl.col("start") <= bids["start"].max()).collect()
    assert bids.sort(pl.all()).equals(recorded.sort(pl.all()))


def test_the_2024_bids_add_up_to_the_published_volume_and_price(shared, export):
    folder = shared / "data/exports/regelleistung"
    table = import_files([folder / "LIST*2024*", folder / "RESULT_OVERVIEW*2024*"]).table
    for direction in ("up", "down"):
        bids = export("regelleistung/*ANONYM*").afrr_bids.filter(direction=direction)
        totals = bids.group_by(time="start").agg(pl.col("volume_mw").sum(), pl.col("capacity_price").max())
        both = totals.join(table, on="time")
        assert both.height == 31 * 6
        assert both["volume_mw"].to_list() == both[f"afrr_{direction}_demand_mw"].to_list()
        assert both["capacity_price"].to_list() == both[f"afrr_{direction}_capacity_price"].to_list()


def test_omie_layouts_agree_and_days_are_whole(export):
    assert export("omie/INT_PBC*").table.equals(export("omie/*20251001.1").table)
    assert [export(f"omie/*{day}*").table.height for day in (20200329, 20240331, 20251026)] == [23, 23, 100]
    assert export("omie/Offer*").day_ahead_curves["price"].max() == 180.3


def test_the_blackout_at_1653_summer_time_has_the_lowest_frequency(export):
    time, hz = export("elexon/Rolling*").frequency.sort("frequency_hz").row(0)
    assert (f"{time:%F %H:%M}", hz) == ("2019-08-09 15:53", 48.889)
