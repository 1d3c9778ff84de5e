"""Figures that look like a wrong unit get a question with their key and the remedy."""

from pathlib import Path

import pytest

import vppsim
from vppsim.simulator.scenario.load import load_scenario
from vppsim.simulator.scenario.unit_checks import unit_questions

BATTERY = "agents.vpp.assets.battery"
USUAL = {
    "investment": {"years": 2, "discount_rate": 0.07},
    f"{BATTERY}.capex_per_mw": 150_000,
    f"{BATTERY}.capex_per_mwh": 250_000,
    f"{BATTERY}.fixed_cost_per_mw_year": 10_000,
    f"{BATTERY}.fade_per_year": 0.02,
    f"{BATTERY}.fade_per_cycle": 2e-5,
}


@pytest.fixture
def plant(bench):
    return bench.scenario(bench.agent(bench.strategy(), ["battery"]))


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        (f"{BATTERY}.capex_per_mwh", 250, "as capex_per_kwh, or capex_per_mwh = 250000"),
        (f"{BATTERY}.capex_per_mwh", 250e6, "capex_per_mwh = 250000."),
        (f"{BATTERY}.capex_per_mw", 900, "capex_per_kw"),
        (f"{BATTERY}.capex", 12.5, "millions"),
        (f"{BATTERY}.fixed_cost_per_mw_year", 10, "fixed_cost_per_kw_year"),
        (f"{BATTERY}.fixed_cost_per_year", 0.02, "a share"),
        (f"{BATTERY}.fade_per_year", 2, "write 0.02."),
        (f"{BATTERY}.fade_per_cycle", 0.002, "write 2e-05."),
        (f"{BATTERY}.forced_outage_share", 0.5, "per cent"),
        (f"{BATTERY}.self_discharge_per_hour", 0.03, "per day or month"),
        (f"{BATTERY}.charge_efficiency", 0.05, "the loss"),
        (f"{BATTERY}.max_cycles_per_day", 365, "per year"),
        (f"{BATTERY}.degradation", {"model": "throughput", "cost_per_mwh": 0.02}, "write 20."),
        (f"{BATTERY}.degradation", {"model": "cycle-depth", "cost_per_kwh": 250_000}, "write 250."),
        ("agents.vpp.import_fee_per_mwh", 0.08, "write 80."),
        ("agents.vpp.optimiser_share", 0.5, "write 0.005."),
        ("agents.vpp.grid_limit_mw", 2_000, "write 2."),
        ("market.fee_per_mwh", 0.0001, "write 0.1."),
        ("market.shortfall_factor", 150, "write 1.5."),
        ("investment.discount_rate", 0.7, "0.07 for 7%"),
        ("investment.price_trend.day_ahead", -0.6, "whole life"),
        (
            "investment.augmentation",
            [{"asset": "battery", "year": 1, "energy_mwh": 4, "cost": 600}],
            "whole amount",
        ),
    ],
)
def test_a_wrong_unit_is_questioned(plant, key, value, remedy):
    (question,) = unit_questions(load_scenario(load_scenario(plant, USUAL), {key: value}))
    assert key in question
    assert remedy in question


def test_the_examples_raise_no_question():
    for path in (Path(vppsim.__file__).parent / "simulator/examples").glob("*.toml"):
        assert not list(unit_questions(load_scenario(path.stem)))


def test_every_command_asks_once_and_only_of_the_users_figures(plant, tmp_path):
    """An appraisal's one day fades by a whole year, which is no slip of the user's."""
    scenario = load_scenario(plant, USUAL | {f"{BATTERY}.capex_per_mwh": 250})
    for outcome in (
        vppsim.run(scenario),
        vppsim.compare(scenario, {"own": {}}, out=tmp_path / "compare", workers=1),
        vppsim.sweep(scenario, {"seed": [1]}, out=tmp_path / "sweep", rank="npv", workers=1),
        vppsim.appraise(scenario, out=tmp_path / "appraise", report=False),
    ):
        (question,) = (warning for warning in outcome.warnings if "unusually" in warning)
        assert "capex_per_mwh = 250 " in question
