"""Rules that differ by zone, and what the data may show of them."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import vppsim
from vppsim.agents import AfrrOffer, Bids, BlockOrder, EnergyOrder, FcrOffer, LoopOrder, Setpoint

SERVICES = {f"{name}_{side}_price": 6.0 for name in ("dc", "dm", "dr") for side in ("low", "high")}
LATE = date(2024, 12, 2)


def british(desk, offers, **keys):
    return desk.run({"fcr": offers}, "britain-2024", step="30min", columns=SERVICES, **keys)


def test_british_response_energy_is_no_imbalance(desk):
    """At 49.8 Hz all of 1 MW of DR is due."""
    results = british(desk, [FcrOffer(1, 0, "dr", "up")], hz=49.8)
    assert desk.metered(results, "power_mw") == 1
    assert results.profit == 24 * 6


@pytest.mark.parametrize(
    ("service", "day", "sold_mw"), [("dc", LATE, 9), ("dm", LATE, 8), ("dr", LATE, 7), ("dr", None, 10)]
)
def test_each_british_service_keeps_its_own_headroom(desk, service, day, sold_mw):
    """10 MW ÷ (1 + headroom), in whole MW, from 15 November 2024."""
    results = british(desk, [FcrOffer(10, 0, service)], day=day)
    assert desk.metered(results, "fcr_low_mw", "fcr_high_mw") == (sold_mw, sold_mw)


@pytest.mark.parametrize(("service", "sold_mw"), [("dc", 0), ("dr", 5)])
def test_each_british_service_has_its_own_response_time(desk, service, sold_mw):
    results = british(desk, [FcrOffer(10, 0, service, "up")], battery={"ramp_mw_per_min": 30})
    assert desk.metered(results, "fcr_low_mw") == sold_mw


def test_an_unavailable_british_half_hour_loses_only_its_pay(desk):
    results = british(desk, [FcrOffer(4, 0, "dc", "up")], battery={"soc_initial": 0})
    assert desk.amounts(results) == {"fcr_capacity/dc_low": 576, "reserve_shortfall/dc_low": -576}


def test_spains_band_needs_no_stored_energy_until_it_is_activated(desk):
    offers = [AfrrOffer("up", 5), AfrrOffer("down", 5)]
    results = desk.run({"afrr": offers}, "spain-2016", step="1h", battery={"soc_initial": 0})
    assert results.profit == 2 * 5 * 24 * 12


def test_the_netherlands_allow_deliberate_imbalance():
    scenario = vppsim.load_scenario(overrides={"market.rules": "netherlands-2026"})
    assert scenario.market.allows_deliberate_imbalance


def test_an_intraday_auction_takes_no_loop(desk):
    first = 1.0 * (np.arange(96) == 0)
    scenario = desk.scenario(["intraday_auction"], columns={"intraday_auction_1_price": 80.0})
    loop = LoopOrder(BlockOrder(-first), BlockOrder(first[::-1]))
    with pytest.raises(vppsim.InputError, match="max_intraday_loops"):
        desk.play(scenario, lambda gate: Bids([loop]), lambda step: {})


def sold_on_quotes(desk, rules, rows):
    """`rows` are the minutes before noon, the bid and its volume. It always offers 1 MW more."""
    scenario = desk.scenario(["intraday_continuous"], rules)
    noon = datetime(*scenario["start"].timetuple()[:3], 12, tzinfo=UTC)
    quotes = [(noon - timedelta(minutes=m), noon, price, 900.0 + m, mw, 1.0) for m, price, mw in rows]
    names = ["quoted_at", "time", "bid_price", "ask_price", "bid_mw", "ask_mw"]
    scenario["data"]["intraday_quotes"] = [pl.DataFrame(quotes, names, orient="row")]
    results = desk.play(
        scenario, lambda gate: Bids([EnergyOrder(1, 100)]), lambda s: {"battery": Setpoint(s.duty.sold_mw)}
    )
    assert vppsim.audit(results).passed
    return results.table("meter")["sold_mw"].sum()


@pytest.mark.parametrize(
    ("rules", "minutes", "sold_mw"),
    [("germany-2024", 6, 1), ("germany-2024", 4, 0), ("spain-2026", 60, 1), ("spain-2026", 59, 0)],
)
def test_continuous_trading_closes_by_the_zone(desk, rules, minutes, sold_mw):
    assert sold_on_quotes(desk, rules, [(minutes, 500.0, 1.0)]) == sold_mw


@pytest.mark.parametrize(
    ("bids", "sold_mw"),
    [
        ([(500.0, 1.0)] * 3, 1),
        ([(500.0, 1.0), (500.0, 1.5), (500.0, 1.0)], 1.5),
        ([(500.0, 1.0), (501.0, 1.0), (500.0, 1.0)], 2),
        ([(500.0, 1.0), (50.0, 1.0), (500.0, 1.0)], 2),
    ],
)
def test_a_resting_quote_is_taken_once(desk, bids, sold_mw):
    """A better bid only hides the first. A worse one shows that the first has gone."""
    rows = [(120 - 30 * n, *bid) for n, bid in enumerate(bids)]
    assert sold_on_quotes(desk, "germany-2024", rows) == sold_mw


@pytest.mark.parametrize("every", ["1h", "15m"])
def test_hourly_data_comes_out_at_the_end_of_its_hour(desk, every):
    """Also where a table of quarter-hours repeats it, and in the nowcast."""
    wind = {"name": "wind", "kind": "wind", "power_mw": 1, "column": "farm_pu"}
    scenario = desk.scenario(["day_ahead"], beside=[wind], nowcast="persistence")
    times = pl.datetime_range(
        datetime(2024, 6, 29, tzinfo=UTC), datetime(2024, 7, 3, tzinfo=UTC), every, eager=True
    )
    scenario["data"]["files"].append(pl.DataFrame({"time": times, "farm_pu": times.dt.hour() / 100}))
    seen = []

    def dispatch(step):
        now = desk.context.view.now.astimezone(UTC) - timedelta(hours=1)
        seen.append((desk.context.view.history("farm_pu")[-1], step.conditions["farm_pu"], now.hour / 100))
        return {}

    desk.play(scenario, lambda gate: Bids(), dispatch)
    assert np.ptp(seen, axis=1).max() < 1e-12


def test_an_intraday_sale_that_is_never_delivered_leans_on_imbalance(desk):
    """Sold at 130 and bought back at 100 as imbalance, in each of 24 hours."""
    prices = {
        "intraday_auction_1_price": 130.0,
        "imbalance_long_price": 100.0,
        "imbalance_short_price": 100.0,
    }
    results = desk.run({"intraday_auction": [EnergyOrder(10, 100)]}, columns=prices, power_mw=0)
    assert results.summary.select("imbalance_gain", "leans_on_imbalance").row(0) == (7_200, True)


@pytest.mark.parametrize(
    ("market", "keys", "warns"),
    [
        ("afrr", {"columns": {"afrr_up_demand_mw": 100.0}}, True),
        ("afrr", {}, False),
        ("fcr", {"market": {"fcr_demand_mw": 136}}, True),
        ("day_ahead", {"battery": {"power_mw": 2_000}}, True),
        (
            "intraday_continuous",
            {
                "battery": {"power_mw": 2_000},
                "columns": {"intraday_index_price": 80.0},
                "market": {"day_ahead": {"model": "impact", "slope_per_mw": 0.01}},
            },
            True,
        ),
    ],
)
def test_a_large_part_of_any_market_is_questioned(desk, market, keys, warns):
    results = desk.run({market: []}, audit=False, **keys)
    assert any(f"large part of the market {market}" in text for text in results.warnings) == warns


@pytest.mark.parametrize(("error", "warns"), [(0, True), (0.01, False)])
def test_a_forecast_that_equals_its_outcome_is_questioned(desk, error, warns):
    wind = pl.col("time").dt.minute() / 100
    results = desk.run(
        {"day_ahead": []}, columns={"wind_pu": wind, "wind_pu_forecast": wind + error}, audit=False
    )
    assert any("equals its outcome" in text for text in results.warnings) == warns


def test_the_bundled_year_is_activated_both_ways():
    items = vppsim.run(overrides={"end": "2025-01-20"}, report=False).ledger["item"]
    assert {"afrr_up_energy", "afrr_down_energy"} <= set(items)
