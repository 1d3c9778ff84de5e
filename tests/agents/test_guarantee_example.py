"""The bundled plant of the guaranteed-reserve paper, from scenario to ledger."""

import polars as pl
import pytest

import vppsim

BATTERY_ONLY = {"agents.vpp.assets.wind.afrr": False, "agents.vpp.assets.solar.afrr": False}


def run(overrides):
    return vppsim.run("guaranteed-reserve", overrides=overrides, report=False)


def test_the_example_keeps_to_its_line_its_cap_and_the_ratio():
    results = run({"start": "2025-04-05", "end": "2025-04-07", "market.afrr_ratio": 1.25})
    meter = results.table("meter")
    assert meter["power_mw"].max() <= 50 + 1e-6
    assert 5 < meter["up_mw"].max() <= 0.15 * 105
    assert meter["up_mw"].to_list() == pytest.approx(list(1.25 * meter["down_mw"]))
    made = dict(results.dispatch.group_by("asset").agg(pl.col("power_mw").clip(0).sum()).rows())
    summary = results.summary.row(0, named=True)
    assert float(summary["operation"]) == pytest.approx(-10 * made["wind"] - 5 * made["solar"], abs=0.01)
    assert float(summary["degradation"]) == pytest.approx(-3 * made["battery"], abs=0.01)


def test_between_their_running_costs_solar_runs_and_wind_does_not():
    constants = {"day_ahead_price": 7, "imbalance_long_price": 6, "imbalance_short_price": 8}
    results = run(
        {"end": "2025-01-01", "agents.vpp.markets": ["day_ahead"], "synthetic.constants": constants}
    )
    wind, solar = (results.dispatch.filter(asset=name) for name in ("wind", "solar"))
    assert wind["max_mw"].sum() > 100
    assert wind["power_mw"].sum() == pytest.approx(0, abs=1e-6)
    assert solar["power_mw"].sum() == pytest.approx(solar["max_mw"].sum())
    assert solar["power_mw"].sum() > 10


def test_the_papers_ordering_holds_in_a_run_on_a_spanish_march_day(shared):
    files = [str(shared / "data/years/spain-2018.csv")]
    day = {"start": "2018-03-27", "end": "2018-03-27", "data.files": files, "data.max_gap": "24h"}
    everyone, battery = (run(day | case).summary.row(0, named=True) for case in ({}, BATTERY_ONLY))
    assert everyone["profit"] > battery["profit"]
    assert everyone["day_ahead"] < battery["day_ahead"]
    assert everyone["afrr_up_capacity"] > 2 * battery["afrr_up_capacity"]
