"""The strategies in the whole loop."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

import vppsim
from vppsim.simulator.examples import example_files

BATTERY = {"name": "b", "kind": "battery", "power_mw": 50, "energy_mwh": 100, "discharge_efficiency": 0.82}
RESERVE = [f"afrr_{direction}_{kind}" for direction in ("up", "down") for kind in ("capacity", "energy")]
START, DAYS = datetime(2024, 9, 20, tzinfo=UTC), 40


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A market in which every day is the same, so that a strategy's picture of tomorrow is true."""
    folder = tmp_path_factory.mktemp("market")
    times = pl.datetime_range(START, START + timedelta(DAYS), "1h", eager=True, closed="left")
    hour = times.dt.convert_time_zone("Europe/Brussels").dt.hour().to_numpy().astype(float)
    columns = {
        "day_ahead_price": 40 + 10 * np.sin(hour / 4),
        "afrr_up_activated_mw": 30 + 7 * (hour % 5),
        "afrr_down_activated_mw": 20 + 9 * (hour % 3),
        "wind_pu": 0.5,
    }
    pl.DataFrame({"time": times, **columns}).write_parquet(folder / "market.parquet")
    bids = np.arange(12.0)
    pl.concat(
        pl.DataFrame(
            {"direction": side, "volume_mw": 10.0, "capacity_price": 1 + bids, "energy_price": price}
        )
        for side, price in (("up", 45 + 25 * bids), ("down", 20 - 12 * bids))
    ).with_columns(start=START, end=START + timedelta(DAYS)).write_parquet(folder / "bids.parquet")
    return folder


def run(folder, strategy="price-maker", agent=None, planning="paper", **keys):
    """The paper's market asks for no stored energy, and activates by step means."""
    own = {"scenarios": 2, "up_energy_price": 42, "down_energy_price": 25, "planning": planning}
    keys["market"] = dict.fromkeys(("prequalification", "afrr_swing"), planning != "paper") | keys.get(
        "market", {}
    )
    vpp = {"name": "vpp", "strategy": strategy, "markets": ["day_ahead", "afrr"], "assets": [BATTERY]}
    data = {"files": str(folder / "market.parquet"), "afrr_bids": str(folder / "bids.parquet")}
    scenario = {"start": "2024-10-21", "end": "2024-10-22", "data": data}
    return vppsim.run(scenario | {"agents": [vpp | {"settings": own} | (agent or {})]} | keys)


def amounts(results, kind, items=RESERVE):
    table = results.table("expected")
    return [float(table.filter(item=item)[kind].sum()) for item in items]


@pytest.fixture(scope="module")
def one_way(folder, tmp_path_factory):
    """The same with one direction in each hour, since the paper's model lets the two cancel at no loss."""
    copy = tmp_path_factory.mktemp("one-way")
    is_up = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.hour() % 2
    pl.read_parquet(folder / "market.parquet").with_columns(
        pl.col("afrr_up_activated_mw") * is_up, pl.col("afrr_down_activated_mw") * (1 - is_up)
    ).write_parquet(copy / "market.parquet")
    pl.read_parquet(folder / "bids.parquet").write_parquet(copy / "bids.parquet")
    return copy


@pytest.fixture(scope="module")
def maker(one_way):
    return run(one_way)


def test_a_maker_with_a_true_picture_gets_what_it_expects(maker):
    items = [*RESERVE, "day_ahead"]
    assert min(np.abs(amounts(maker, "expected"))) > 100
    assert amounts(maker, "realised", items) == approx(amounts(maker, "expected", items), rel=0.01, abs=20)
    assert amounts(maker, "realised", ["imbalance", "reserve_shortfall"]) == approx([0, 0], abs=20)


def test_a_taker_expects_more_than_the_maker_and_gets_less(one_way, maker):
    taker = run(one_way, "price-taker")
    assert taker.table("expected")["expected"].sum() > 1.5 * float(maker.profit) > 1.5 * float(taker.profit)


def test_identical_agents_earn_the_same_and_less_than_one_alone(one_way, maker):
    first, second = run(one_way, agent={"count": 2}).summary["profit"]
    assert first == second < maker.profit * 9 / 10


@pytest.mark.parametrize(
    "keys",
    [
        {"start": "2024-10-27", "end": "2024-10-27", "step": "30min", "market": {"rules": "germany-2019"}},
        {"market": {"afrr_gate": "16:00", "afrr_block": "4h"}},
        {"agent": {"markets": ["afrr"]}},
        {"agent": {"assets": [BATTERY, {"name": "w", "kind": "wind", "power_mw": 20}], "grid_limit_mw": 55}},
        {"agent": {"assets": [BATTERY | {"degradation": {"model": "depth-and-rate", "cost_per_kwh": 50}}]}},
        {"solver": {"name": "cbc"}, "market": {"afrr_block": "12h"}},
    ],
    ids=["pay-as-bid on a 25-hour day", "aFRR gate last", "aFRR alone", "with wind", "with wear", "cbc"],
)
def test_the_picture_stays_true_under_other_rules_and_plants(one_way, keys):
    results = run(one_way, **{"end": "2024-10-21"} | keys)
    assert amounts(results, "expected", ["afrr_up_energy"])[0] > 1_000
    assert amounts(results, "realised") == approx(amounts(results, "expected"), rel=0.01, abs=20)
    # Rounded orders move a store that is planned to the very edge of the energy behind its reserve.
    assert amounts(results, "realised", ["reserve_shortfall"]) == approx([0], abs=float(results.profit) / 1e3)


@pytest.mark.parametrize("solver", [{}, {"name": "cbc"}, {"mode": "exact", "gap": 0.05}], ids=str)
def test_robust_planning_knows_that_the_directions_take_turns(folder, solver):
    results = run(folder, planning="robust", end="2024-10-21", market={"afrr_block": "12h"}, solver=solver)
    assert results.table("expected")["expected"].sum() == approx(float(results.profit), rel=0.1)
    assert results.profit > 10_000
    assert vppsim.audit(results).passed


def test_one_past_spike_carries_the_papers_expectation_but_not_the_robust_one(folder, tmp_path):
    """Three days before, the system activates all it has for an hour, and the last bids ask 99,999."""
    is_spike = pl.col("time") == datetime(2024, 10, 18, 10, tzinfo=UTC)
    activated_mw = pl.when(is_spike).then(120).otherwise("afrr_up_activated_mw")
    market = pl.read_parquet(folder / "market.parquet").with_columns(afrr_up_activated_mw=activated_mw)
    market.write_parquet(tmp_path / "market.parquet")
    price = pl.when(pl.col("energy_price") > 200).then(99_999).otherwise("energy_price")
    pl.read_parquet(folder / "bids.parquet").with_columns(energy_price=price).write_parquet(
        tmp_path / "bids.parquet"
    )
    ratios = {}
    for planning in ("paper", "robust"):
        results = run(tmp_path, planning=planning, end="2024-10-21", market={"afrr_block": "4h"})
        ratios[planning] = results.table("expected")["expected"].sum() / float(results.profit)
    assert ratios["paper"] > 5
    assert ratios["robust"] == approx(1, abs=0.25)


def test_the_kkt_form_is_a_setting(folder):
    own = {"form": "kkt", "scenarios": 1, "up_energy_price": 42, "down_energy_price": 25}
    keys = {"market": {"afrr_block": "24h"}, "solver": {"gap": 0.2}}
    results = run(folder, agent={"settings": own}, end="2024-10-21", **keys)
    assert "price-maker-kkt" in results.solves["model"]
    assert amounts(results, "realised") == approx(amounts(results, "expected"), rel=0.01, abs=20)
    assert results.profit > 1_000


def test_with_too_few_past_days_it_waits(folder):
    results = run(folder, agent={"settings": {"scenarios": 60}})
    assert results.orders.is_empty()
    assert any("too little history" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"agent": {"markets": ["day_ahead"]}}, 'add "afrr"'),
        ({"agent": {"assets": [BATTERY, BATTERY | {"name": "c"}]}}, "exactly one battery"),
        ({"agent": {"assets": [BATTERY | {"backing": "whole-day"}]}}, "whole-day"),
        ({"market": {"afrr_netting": True}}, "afrr_netting = false"),
        ({"agent": {"settings": {"form": "kkt", "planning": "robust"}}}, "leave out planning"),
        ({"data": {}}, "give data.afrr_bids"),
    ],
)
def test_what_it_cannot_do_is_refused_before_the_run(folder, keys, remedy):
    with pytest.raises(vppsim.InputError, match=remedy):
        run(folder, **keys)


@pytest.mark.parametrize("name", ["price-maker", "fleet"])
def test_the_bundled_examples_sell_reserve(name):
    results = vppsim.run(example_files()[name], overrides={"end": "2025-03-03"})
    assert results.synthetic
    assert amounts(results, "realised", ["afrr_up_energy"])[0] > 0
