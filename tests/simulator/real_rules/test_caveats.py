"""What a run says beside its profit: imbalance that it leans on, idle settings, and rules out of date."""

from datetime import date

import pytest

import vppsim
from vppsim.markets import EnergyOrder

WIND = {"name": "wind", "kind": "wind", "power_mw": 10}


@pytest.mark.parametrize(
    ("sold_mw", "power_mw", "price", "gain", "leans"),
    [
        (0, 1, 80.0, 0, True),
        (1, 1, 500.0, 0, False),
        (1, 1.1, 80.0, 0, False),
        (1, 1.125, 80.0, 0, True),
        (1, 0, 30.0, 24 * 50, True),
        (1, 0.5, 100.0, -12 * 20, False),
    ],
)
def test_a_profit_leans_on_imbalance_if_that_brings_a_tenth_of_it(
    desk, sold_mw, power_mw, price, gain, leans
):
    """It brings money by spilling, or by buying back a sale below the day-ahead price."""
    columns = dict.fromkeys(("imbalance_long_price", "imbalance_short_price"), price)
    results = desk.run({"day_ahead": [EnergyOrder(sold_mw)]}, power_mw=power_mw, columns=columns)
    assert results.summary.select("imbalance_gain", "leans_on_imbalance").row(0) == (gain, leans)
    assert any("leans on imbalance" in warning for warning in results.warnings) == leans


def test_the_report_and_the_stored_run_say_that_a_profit_leans_on_imbalance(bench, tmp_path):
    spiller = bench.strategy("def dispatch(self, step): return {'wind': Setpoint(5)}")
    vppsim.run(bench.scenario(bench.agent(spiller)), tmp_path / "out")
    (warning,) = vppsim.open_results(tmp_path / "out").warnings
    assert f"leans on imbalance, which brought {24 * 5 * 40:,}, or {24 * 5 * (40 - 50):,} against" in warning
    assert "leans on imbalance, which most" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def opening_warnings(scenario):
    simulation = vppsim.start(scenario)
    return simulation.outcome()["warnings"]


@pytest.mark.parametrize(
    ("rules", "year", "warned"),
    [
        ("germany-2024", 2021, True),
        ("germany-2024", 2022, False),
        ("germany-2024", 2026, False),
        ("germany-2024", 2027, True),
        ("spain-2016", 2024, True),
        ("netherlands-2026", 2019, True),
        ("europe", 2005, False),
    ],
)
def test_a_preset_used_more_than_a_year_from_its_own_warns(desk, rules, year, warned):
    warnings = opening_warnings(desk.scenario(["day_ahead"], rules, day=date(year, 6, 15)))
    assert [f"The rules {rules} describe" in text for text in warnings] == [True] * warned


def planner(strategy, **settings):
    return {"agent": {"strategy": strategy, "settings": settings}}


@pytest.mark.parametrize(
    ("key", "keys", "idle_in", "used_in"),
    [
        ("market.afrr_duration", {"market": {"afrr_duration": "2h"}}, ["fcr"], ["afrr"]),
        ("market.fcr_duration", {"market": {"fcr_duration": "30min"}}, ["afrr"], ["fcr"]),
        ("market.shortfall_factor", {"market": {"shortfall_factor": 3}}, ["day_ahead"], ["fcr"]),
        ("max_reserve_share", {"agent": {"max_reserve_share": 0.5}}, ["day_ahead"], ["afrr"]),
        ("fcr_duration of 'battery'", {"battery": {"fcr_duration": "1h"}}, ["afrr"], ["fcr"]),
        ("backing of 'battery'", {"battery": {"backing": "whole-day"}}, ["fcr"], ["afrr"]),
        ("settings.energy_bid", planner("det-c3", energy_bid="cost"), ["day_ahead"], ["day_ahead", "afrr"]),
    ],
)
def test_a_setting_for_a_market_that_is_not_traded_is_reported(desk, key, keys, idle_in, used_in):
    for markets, count in ((idle_in, 1), (used_in, 0)):
        idle = [text for text in opening_warnings(desk.scenario(markets, **keys)) if "no effect" in text]
        assert [f"{key} has no effect" in text for text in idle] == [True] * count


@pytest.mark.parametrize(
    ("key", "keys", "remedy"),
    [
        (
            "settings.scenarios",
            planner("perfect", scenarios=5) | {"beside": [WIND]},
            planner("grm-c3", scenarios=5),
        ),
        ("settings.scenarios", planner("grm-c3", scenarios=5), {"beside": [WIND]}),
        (
            "settings.plan_degradation",
            planner("det-c3", plan_degradation=False),
            {"battery": {"degradation": {"model": "throughput", "cost_per_mwh": 3}}},
        ),
        ("soc_end_min of 'battery'", planner("naive") | {"battery": {"soc_end_min": 0.5}}, planner("det-c3")),
        ("solver", planner("naive") | {"solver": {"mode": "exact"}}, planner("det-c3")),
        ("market.fcr_price", {"market": {"fcr_price": 5}}, {"columns": {"fcr_price": None}}),
        (
            "market.imbalance_margin",
            {"market": {"imbalance_margin": 5}},
            {"columns": {"imbalance_long_price": None, "imbalance_short_price": None}},
        ),
        (
            "market.publication.solar_pu",
            {"market": {"publication": {"solar_pu": "1h"}}},
            {"columns": {"solar_pu": 0.5}},
        ),
    ],
)
def test_a_setting_that_the_strategy_the_plant_or_the_data_leaves_idle_is_reported(desk, key, keys, remedy):
    for own, count in ((keys, 1), (keys | remedy, 0)):
        warnings = opening_warnings(desk.scenario(["day_ahead", "fcr"], **own))
        assert [f"{key} has no effect" in text for text in warnings if "no effect" in text] == [True] * count


@pytest.mark.parametrize(("battery", "is_guaranteed"), [({}, True), ({"backing": "none"}, False)])
def test_guaranteed_reserve_keeps_its_guarantee_unless_told_otherwise(desk, battery, is_guaranteed):
    """All upward reserve is activated, all day."""
    columns = {
        "afrr_up_activated_mw": 2_000.0,
        "afrr_up_capacity_price": 200.0,
        "afrr_down_capacity_price": 0.0,
    }
    keys = {"step": "1h", "columns": columns, "battery": battery} | planner("guaranteed-reserve")
    results = vppsim.run(desk.scenario(["day_ahead", "afrr"], "spain-2016", **keys))
    summary = results.summary.row(0, named=True)
    assert summary["afrr_up_capacity"] > 0
    assert (summary["activation_delivered"] == 1) == is_guaranteed
    assert any("has no guarantee" in warning for warning in results.warnings) != is_guaranteed
