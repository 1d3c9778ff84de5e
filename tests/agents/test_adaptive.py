"""`adaptive` in the whole loop."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import vppsim
from vppsim.data.synthetic import synthetic_market

WIND = {"name": "wind", "kind": "wind", "power_mw": 10}
WEAR = {"model": "throughput", "cost_per_mwh": 30}
BATTERY = {"name": "battery", "kind": "battery", "power_mw": 2, "energy_mwh": 4, "degradation": WEAR}
ZONE = "Europe/Madrid"


def world(seed=1):
    return synthetic_market(date(2025, 2, 20), date(2025, 4, 6), time_zone=ZONE, seed=seed)


@pytest.fixture
def run(tmp_path):
    """Runs from the day before the clocks change."""

    def run_(
        assets=(WIND, BATTERY), days=2, strategy="adaptive", agent=None, data=None, options=None, **keys
    ):
        file = tmp_path / "market.parquet"
        if data is not None or not file.exists():
            (world() if data is None else data).write_parquet(file)
        own = {"name": "vpp", "strategy": strategy, "markets": ["day_ahead", "afrr"], "assets": list(assets)}
        scenario = {
            "start": date(2025, 3, 29),
            "end": date.fromordinal(date(2025, 3, 28).toordinal() + days),
            "data": {"files": [str(file)]},
            "market": {"rules": "spain-2016"},
            "agents": [own | {"settings": {"look_ahead": "24h"}} | (agent or {})],
        }
        return vppsim.run(scenario | keys, report=False, **(options or {}))

    return run_


def test_it_delivers_more_than_planning_on_mean_activation_in_spain(shared):
    keys = {"start": "2016-04-10", "end": "2016-04-17"}
    scenario = shared / "scenarios" / "vpp-spain-2016.toml"
    ours, papers = (
        vppsim.run(scenario, overrides=keys | {"agents.vpp.strategy": name}, report=False).summary
        for name in ("adaptive", "grm-c3")
    )
    for column in ("degradation", "reserve_held", "activation_delivered"):
        assert ours[column].item() > papers[column].item(), column


def test_nothing_unpublished_reaches_an_order(run):
    def unpublished_from(column):
        """At the reserve gate of 29 March."""
        if column.endswith(("_forecast", "_demand_mw")) or column == "day_ahead_price":
            return datetime(2025, 3, 31, tzinfo=ZoneInfo(ZONE))
        day, hour = (30, 0) if column.endswith("_capacity_price") else (29, 16)
        return datetime(2025, 3, day, hour, tzinfo=ZoneInfo(ZONE))

    first, other, time = world(), world(seed=2), pl.col("time").dt.convert_time_zone(ZONE)
    mixed = first.with_columns(
        pl.when(time >= unpublished_from(name)).then(other[name]).otherwise(name).alias(name)
        for name in first.columns[1:]
    )
    runs = [run(data=data) for data in (first, mixed)]
    orders = [r.orders.filter(~pl.col("market").str.ends_with("_energy")).drop("awarded_mw") for r in runs]
    assert orders[0].filter(time.dt.day() == 30, market="afrr_up_capacity").height
    assert_frame_equal(*orders, check_exact=True)
    assert runs[0].profit != runs[1].profit


def test_a_resumed_run_gives_the_same_results(run, tmp_path):
    def stop(done, total):
        if done == 4:
            raise KeyboardInterrupt

    out, days_done = tmp_path / "out", []
    with pytest.raises(KeyboardInterrupt):
        run(days=5, options={"out": out, "progress": stop})
    resumed = run(days=5, options={"out": out, "resume": True, "progress": lambda n, _: days_done.append(n)})
    whole = run(days=5)
    assert days_done[0] == 3
    for table in ("ledger", "dispatch", "orders"):
        assert_frame_equal(resumed.table(table), whole.table(table), check_exact=True)


@pytest.mark.parametrize("rules", ["spain-2016", "europe", "germany-2019", "netherlands-2026"])
def test_with_no_intraday_market_it_sells_only_what_it_can_deliver(run, rules):
    average = {"settings": {"look_ahead": "24h", "energy_bid": "average"}}
    results = run(
        [BATTERY | {"power_mw": 10, "energy_mwh": 40}], days=5, agent=average, market={"rules": rules}
    )
    assert results.summary["afrr_up_capacity"].item() + results.summary["afrr_down_capacity"].item() > 0
    assert results.summary["activation_delivered"].item() > 0.95


def test_a_surprise_in_the_day_ahead_price_is_not_traded_through_imbalance(run):
    noon = pl.col("time").dt.convert_time_zone(ZONE) == datetime(2025, 3, 29, 12, tzinfo=ZoneInfo(ZONE))
    quiet = world().with_columns(afrr_up_activated_mw=0.0, afrr_down_activated_mw=0.0)
    spike = quiet.with_columns(pl.col("day_ahead_price", "^imbalance.*$") + 1_000 * noon)
    results = run([BATTERY], days=1, data=spike)
    (step,) = results.table("meter").filter(noon).iter_rows(named=True)
    assert results.dispatch.filter(noon)["energy_mwh"].item() > 0.5
    assert step["power_mw"] == approx(step["sold_mw"], abs=0.1)


def test_a_higher_miss_price_buys_delivery(run):
    cheap, dear = (
        run(days=4, agent={"settings": {"look_ahead": "24h", "planned_miss_price": price}}).summary
        for price in (0, 2_000)
    )
    assert 1 - dear["activation_delivered"].item() < (1 - cheap["activation_delivered"].item()) / 2


def test_wind_stops_when_it_is_worth_less_than_its_running_cost(run):
    assert (
        run([WIND | {"running_cost_per_mwh": 5_000}, BATTERY], days=1)
        .dispatch.filter(asset="wind")["power_mw"]
        .max()
        == 0
    )


@pytest.mark.parametrize(
    ("assets", "agent"),
    [
        ([WIND, BATTERY], {"grid_limit_mw": 6}),
        ([BATTERY, BATTERY | {"name": "second"}], {}),
        ([WIND | {"afrr": True}, BATTERY], {}),
        ([BATTERY | {"backing": "whole-day"}], {}),
    ],
)
def test_any_plant_sells_reserve(run, assets, agent):
    results = run(assets, days=1, agent=agent)
    assert results.summary["afrr_up_capacity"].item() > 0


def test_without_a_store_it_earns_what_the_stochastic_grm_does(run):
    """So a better sale of wind cannot pass for the battery's added value."""
    ours, papers = (
        run([WIND], strategy=name, agent={"markets": ["day_ahead"]}) for name in ("adaptive", "grm-c3")
    )
    assert_frame_equal(ours.ledger, papers.ledger)


def test_it_waits_for_history_and_then_trades(run):
    results = run(days=6, data=world().filter(pl.col("time").dt.date() >= date(2025, 3, 28)))
    assert any("waited" in warning for warning in results.warnings)
    assert results.summary["afrr_up_capacity"].item() > 0


def test_cheaper_degradation_costs_neither_profit_nor_the_reserve():
    """It tempts the battery into activation that takes more capacity than it pays.

    Energy prices stay within 150 of the day-ahead price, so that no lucky spike decides the ten days.
    """
    market = synthetic_market(date(2024, 11, 1), date(2025, 1, 15), time_zone="Europe/Brussels")
    price = pl.col("day_ahead_price")
    market = market.with_columns(pl.col("^afrr_.*_energy_price$").clip(price - 150, price + 150))
    keys = {"end": "2025-01-10", "data.files": market}
    dear, cheap = (
        vppsim.run(
            overrides=keys | {"agents.vpp.assets.battery.degradation.cost_per_kwh": cost},
            report=False,
        ).summary.row(0, named=True)
        for cost in (400, 20)
    )
    capacity = dear["afrr_up_capacity"] + dear["afrr_down_capacity"]
    assert cheap["profit"] > dear["profit"] - capacity / 50
    assert cheap["reserve_held"] > 0.99


def test_a_bid_that_is_seldom_in_merit_has_energy_for_when_it_is(run):
    """Every ninth day, it is activated in full for four hours. That is under 5% of all spans."""
    local = pl.col("time").dt.convert_time_zone(ZONE).dt
    is_called = (local.ordinal_day() % 9 == 7) & local.hour().is_between(8, 11)
    data = world().with_columns(
        afrr_up_activated_mw=pl.when(is_called).then(500.0).otherwise(0.0),
        afrr_up_energy_price=pl.lit(2_000.0),
        afrr_down_activated_mw=pl.lit(0.0),
    )
    results = run([BATTERY], days=1, data=data, market={"rules": "europe", "time_zone": ZONE})
    assert results.table("meter")["activated_up_mw"].sum() > 0
    assert results.summary["activation_delivered"].item() > 0.99
