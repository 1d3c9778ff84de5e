"""Whole-day backing in whole runs, where calls keep coming between a gate and midnight."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vppsim
from vppsim.data.synthetic import synthetic_market

START, DAYS = date(2025, 3, 29), 3  # The second day has 23 hours.
BATTERY = {"name": "battery", "kind": "battery", "power_mw": 5, "energy_mwh": 20, "backing": "whole-day"}
LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "self_discharge_per_hour": 0.01}
CURVE = {"charging_curve": [[0, 1], [0.5, 1], [0.8, 0.6], [1, 0.1]]}
SECOND = BATTERY | {"name": "second", "power_mw": 3, "energy_mwh": 6, "soc_min": 0.2}
WIND = {"name": "wind", "kind": "wind", "power_mw": 20, "running_cost_per_mwh": 10}
MARKETS = {
    "band after energy": {"rules": "spain-2016", "price_floor": -500},
    "reserve first": {"rules": "europe"},
    "pay-as-bid blocks": {"rules": "germany-2019", "min_reserve_bid_mw": 0.3},
    "gates within steps": {"rules": "europe", "day_ahead_gate": "12:20", "afrr_gate": "22:40"},
}
PATTERNS = {
    "all up": [(1, 0)],
    "all down": [(0, 1)],
    "up until the gates, then down": [(1, 0)] * 12 + [(0, 1)] * 12,
    "a day each way": [(0, 1)] * 36 + [(1, 0)] * 36,
}


def fixed(up_share, down_share):
    return {"backing": {"model": "whole-day", "up_share": up_share, "down_share": down_share}}


@cache
def usual_market(minutes, seed):
    first, last = START - timedelta(days=35), START + timedelta(days=DAYS + 3)
    frame = synthetic_market(first, last, time_zone="Europe/Brussels", step_minutes=minutes, seed=seed)
    # Dear capacity makes a plan sell all that its backing allows.
    return frame.with_columns(pl.col("^afrr_.*_capacity_price$") * (3 if seed else 10))


def run(folder, calls, assets, *, market="reserve first", minutes=60, seed=0, nowcast="exact", **agent):
    """Run with the called shares (up, down) of `calls`, an hour each and repeated. History is as usual."""
    frame = usual_market(minutes, seed)
    is_run = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.date() >= START
    history, days = frame.filter(~is_run), frame.filter(is_run)
    shares = np.resize(np.repeat(np.array(calls, dtype=float), 60 // minutes, axis=0), (len(days), 2))
    for side, share, price in zip(("up", "down"), shares.T, (2_000.0, -2_000.0), strict=True):
        # A merit order calls the plant first, so there a share is of its size and not of the system's.
        partly_mw = pl.col(f"afrr_{side}_demand_mw") if market == "band after energy" else 5
        days = days.with_columns(
            (pl.Series(share) * pl.when(pl.Series(share == 1)).then(5_000).otherwise(partly_mw)).alias(
                f"afrr_{side}_activated_mw"
            ),
            pl.when(pl.Series(share > 0))
            .then(price if market != "band after energy" else pl.col("day_ahead_price"))
            .alias(f"afrr_{side}_energy_price"),
        )
    pl.concat([history, days]).write_parquet(folder / "market.parquet")
    agent = {"name": "vpp", "strategy": "guaranteed-reserve", "markets": ["day_ahead", "afrr"]} | agent
    scenario = {
        "start": START,
        "end": START + timedelta(days=DAYS - 1),
        "step": f"{minutes}min",
        "nowcast": nowcast,
        "data": {"files": [str(folder / "market.parquet")]},
        "market": MARKETS[market],
        "agents": [agent | {"assets": assets}],
    }
    return vppsim.run(scenario, report=False)


def total(results, *columns):
    return sum(results.table("meter")[column].abs().sum() for column in columns)


def shortfall(results):
    return total(results, "missing_up_mw", "missing_down_mw", "undelivered_mw")


CASES = {
    "plain": ([BATTERY], {}),
    "losses": ([BATTERY | LOSSY], {"market": "band after energy", "strategy": "det-c3"}),
    "curve": ([BATTERY | CURVE | {"soc_initial": 0.9}], {"nowcast": "persistence"}),
    "fixed shares from empty": ([BATTERY | fixed(0.4, 0.3) | {"soc_initial": 0}], {}),
    "two batteries": ([BATTERY, SECOND | LOSSY], {"market": "pay-as-bid blocks", "nowcast": "persistence"}),
    "beside wind": ([WIND, BATTERY], {"strategy": "grm-c2", "nowcast": "persistence", "grid_limit_mw": 12}),
    "late gate": ([WIND, BATTERY | LOSSY], {"market": "gates within steps", "strategy": "det-c2"}),
    "perfect": ([WIND, BATTERY], {"strategy": "perfect", "market": "band after energy"}),
    "new plans after the sale": (
        [WIND, BATTERY | LOSSY | fixed(0.6, None) | {"energy_mwh": 60, "soc_initial": 0.2}],
        {"strategy": "perfect", "market": "pay-as-bid blocks", "grid_limit_mw": 12, "seed": 1},
    ),
    "mpc": ([BATTERY], {"strategy": "stacking-mpc", "settings": {"horizon": "4h"}}),
}


@pytest.mark.parametrize("pattern", ["all up", "all down"])
@pytest.mark.parametrize("case", CASES)
def test_nothing_is_missed_however_long_the_calls_last(tmp_path, case, pattern):
    assets, options = CASES[case]
    results = run(tmp_path, PATTERNS[pattern], assets, **options)
    assert total(results, "up_mw", "down_mw") > 10
    assert total(results, "activated_up_mw", "activated_down_mw") > 1
    assert shortfall(results) == 0
    assert results.summary["reserve_shortfall"].item() == 0


def test_a_guarantee_that_was_not_asked_for_outlasts_a_fall_in_capacity(tmp_path):
    battery = {key: value for key, value in BATTERY.items() if key != "backing"} | {"fade_per_year": 2}
    results = run(tmp_path, PATTERNS["all down"], [battery])
    assert total(results, "activated_down_mw") > 1
    assert total(results, "undelivered_mw") < 20 * 2 * DAYS / 365  # The MWh that fade are not covered.


@pytest.mark.parametrize("backing", ["none", "duration"])
@pytest.mark.parametrize("pattern", ["all up", "all down"])
def test_the_same_calls_defeat_weaker_backings(tmp_path, backing, pattern):
    results = run(tmp_path, PATTERNS[pattern], [BATTERY | {"backing": backing}])
    assert total(results, "undelivered_mw") > BATTERY["energy_mwh"]


shares = st.sampled_from([0, 1]) | st.floats(0.01, 1)
backings = st.sampled_from([{}, fixed(0.3, 0.3), fixed(0.5, 0.5), fixed(0.6, None)])
wear = [{"model": model, "cost_per_kwh": 100} for model in ("throughput", "cycle-depth", "depth-and-rate")]


@st.composite
def batteries(draw, keys):
    extras = [LOSSY, CURVE, {"soc_end_min": 0.4, "soc_end_max": 0.7}, {"energy_mwh": 60}]
    for extra in extras:
        keys = keys | (extra if draw(st.booleans()) else {})
    start = {"soc_initial": draw(st.sampled_from([0.2, 0.5, 1]))}
    return keys | start | draw(backings) | {"degradation": draw(st.sampled_from(["none", *wear]))}


@settings(max_examples=settings().max_examples // 10)
@given(
    calls=st.sampled_from(list(PATTERNS.values()))
    | st.lists(st.tuples(shares, shares), min_size=1, max_size=30),
    first=batteries(BATTERY),
    others=st.tuples(st.none() | batteries(SECOND), st.none() | st.just(WIND)),
    options=st.fixed_dictionaries(
        {
            "market": st.sampled_from(list(MARKETS)),
            "nowcast": st.sampled_from(["exact", "persistence"]),
            "strategy": st.sampled_from(["guaranteed-reserve", "det-c1", "det-c3", "grm-c2", "perfect"]),
            "settings": st.just({"look_ahead": "24h"}),
            "grid_limit_mw": st.sampled_from([None, 12]),
            "minutes": st.sampled_from([60, 60, 30]),
            "seed": st.integers(0, 1),
        }
    ),
)
def test_nothing_is_missed_in_any_run(tmp_path_factory, calls, first, others, options):
    results = run(tmp_path_factory.mktemp("run"), calls, [first, *filter(None, others)], **options)
    assert shortfall(results) == 0


@pytest.mark.parametrize("nowcast", ["exact", "persistence"])
def test_a_battery_keeps_its_part_when_the_wind_beside_it_fails(tmp_path, monkeypatch, nowcast):
    calm = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.date() >= START
    frame = usual_market(60, 0).with_columns(wind_pu=pl.when(calm).then(0.0).otherwise("wind_pu"))
    monkeypatch.setitem(globals(), "usual_market", lambda *_: frame)
    results = run(tmp_path, PATTERNS["all up"], [WIND | {"afrr": True}, BATTERY], nowcast=nowcast)
    assert shortfall(results) > 10
    assert results.summary["reserve_shortfall"].item() < 0
    battery = results.dispatch.filter(asset="battery").join(results.table("meter"), on="time")
    held = battery.filter(pl.col("planned_up_mw") > 1e-6)
    assert held["planned_up_mw"].sum() > 5
    assert held["activated_up_mw"].to_list() == pytest.approx(held["up_mw"].to_list(), abs=1e-9)
    assert held["power_mw"].to_list() == pytest.approx(
        list(held["planned_mw"] + held["planned_up_mw"]), abs=1e-6
    )


def test_the_run_says_what_the_guarantee_does_not_cover(tmp_path):
    results = run(tmp_path, [(0, 0)], [BATTERY | {"min_power_mw": 1, "ramp_mw_per_min": 0.1}])
    gaps = [warning for warning in results.warnings if "does not cover" in warning]
    assert len(gaps) == 2
    assert "min_power_mw" in gaps[0]
    assert "ramp" in gaps[1]


def test_the_redispatch_keeps_duration_backing(tmp_path):
    """Without calls, only the wind's errors could draw the battery below what its reserve needs."""
    battery = BATTERY | {"backing": {"model": "duration", "duration": "3h"}}
    results = run(tmp_path, [(0, 0)], [WIND, battery])
    rows = results.dispatch.filter(asset="battery").join(results.table("meter"), on="time").sort("time")
    start_mwh, up_mw, down_mw = rows["energy_mwh"].shift(fill_value=10), rows["up_mw"], rows["down_mw"]
    assert up_mw.sum() > 20
    assert (start_mwh - up_mw * 3 / 0.95).min() > -1e-6
    assert (start_mwh + down_mw * 3 * 0.95).max() < 20 + 1e-6


def test_days_end_within_their_limits_despite_forecast_errors(tmp_path):
    battery = BATTERY | {"soc_end_min": 0.6, "soc_end_max": 0.65}
    results = run(tmp_path, [(0, 0)], [WIND, battery], markets=["day_ahead"])
    hour = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.hour()
    ends_mwh = results.dispatch.filter(hour == 23, asset="battery")["energy_mwh"]
    assert len(ends_mwh) == DAYS
    assert ends_mwh.is_between(12 - 1e-6, 13 + 1e-6).all()
