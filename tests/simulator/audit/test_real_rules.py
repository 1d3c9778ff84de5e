"""A run that broke one of the markets' rules fails the audit, even if all its tables agree."""

import json
from datetime import date

import polars as pl
import pytest

import vppsim

STRATEGY = """
from vppsim.agents import Bids, Setpoint
from vppsim.markets import AfrrEnergyOffer, AfrrOffer, EnergyOrder, FcrOffer

class Steady:
    def __init__(self, context):
        self.is_british = "afrr" not in context.markets
    def bid(self, gate):
        if self.is_british:
            return Bids([FcrOffer(3, -99, "dc"), FcrOffer(2, -99, "dr")])
        orders = {
            "fcr": [FcrOffer(3)],
            "afrr": [AfrrOffer("up", 3, 0, -999), AfrrOffer("down", 1, 0, -999)],
            "afrr_energy": [AfrrEnergyOffer("up", 4, -999)],
            "day_ahead": [EnergyOrder([step // 4 % 2 + 7 for step in gate.steps])],
        }
        return Bids(orders[gate.market], [0] * len(gate.steps))
    def dispatch(self, step):
        return {"battery": Setpoint(2)}
"""
BATTERY = {"name": "battery", "kind": "battery", "power_mw": 10, "energy_mwh": 30}
WIND = {"name": "wind", "kind": "wind", "power_mw": 10}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A synthetic day in each of two countries, in which the battery runs empty."""
    folder = tmp_path_factory.mktemp("steady")
    (folder / "steady.py").write_text(STRATEGY, encoding="utf-8")
    markets = {"germany": ["day_ahead", "afrr", "afrr_energy", "fcr"], "britain": ["fcr"]}
    for country, names in markets.items():
        agent = {"name": "vpp", "strategy": f"{folder / 'steady.py'}:Steady", "markets": names}
        scenario = dict.fromkeys(("start", "end"), date(2025, 3, 3)) | {
            "step": "15min",
            "market": {"rules": f"{country}-2024"},
            "agents": [agent | {"assets": [BATTERY, WIND]}],
        }
        vppsim.run(scenario, folder / country, report=False)
    return folder


def problems(forger, table):
    return [f.problem for f in vppsim.audit(forger.folder).findings if f.file == f"{table}.parquet"]


@pytest.mark.parametrize("country", ["germany", "britain"])
def test_the_runs_pass_untouched(runs, country):
    assert vppsim.audit(runs / country).passed


@pytest.mark.parametrize(
    ("country", "path", "value", "table", "words"),
    [
        ("germany", "market.reserve_step_mw", 2, "orders", "reserve_step_mw"),
        ("germany", "market.min_reserve_bid_mw", 2, "orders", "min_reserve_bid_mw"),
        ("germany", "market.changes.1970-01-01.day_ahead_block", "2h", "meter", "day_ahead_block"),
        ("germany", "market.afrr_rating_share", 0.2, "meter", "the ratings and ramps"),
        ("germany", "market.fcr_rating_share", 0.35, "meter", "less what other reserve takes"),
        ("germany", "market.afrr_unsecured_duration", "8h", "meter", "the usable energy"),
        ("germany", "market.afrr_held_duration", "30min", "meter", "missing_up_mw"),
        ("germany", "market.fcr_duration", "30min", "meter", "missing_fcr_mw"),
        ("germany", "agents.0.assets.0.ramp_mw_per_min", 2, "meter", "the ratings and ramps"),
        ("germany", "agents.0.grid_limit_mw", 7.5, "orders", "what the plant can take and give"),
        ("germany", "agents.0.assets.1.power_mw", 5, "meter", "the position and the other assets"),
        ("britain", "market.fcr_rating_share", 0.4, "meter", "the ratings and ramps"),
        ("britain", "market.fcr_services.2.duration", "2h", "meter", "missing_fcr_low_mw"),
        ("britain", "market.fcr_services.0.droop", [[0.001, 0.9], [0.5, 1]], "frequency", "the droop"),
        ("britain", "market.shortfall_pricing", "capacity", "ledger", "price is"),
    ],
)
def test_a_rule_that_the_run_did_not_follow(runs, forger_of, country, path, value, table, words):
    forger = forger_of(runs / country)
    record = json.loads((forger.folder / "run.json").read_bytes())
    *parents, key = (int(part) if part.isdigit() else part for part in path.split("."))
    keys = record["scenario"]
    for parent in parents:
        keys = keys[parent]
    keys[key] = value
    (forger.folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    assert any(words in problem for problem in problems(forger, table))


def test_a_droop_that_starts_at_the_dead_band(runs, forger_of):
    forger = forger_of(runs / "germany")
    steady = {"lowest_hz": 49.98, "highest_hz": 49.98, "due_down_share": 0}
    for share, count in ((0.02 / 0.2, 0), ((0.02 - 0.01) / (0.2 - 0.01), 1)):
        forger.change("frequency", 0, due_up_share=share, **steady)
        assert ["the droop" in problem for problem in problems(forger, "frequency")] == [True] * count


def test_a_discharge_nominated_for_an_empty_battery(runs, forger_of):
    forger = forger_of(runs / "germany")
    assert forger.read("dispatch").filter(asset="battery")["energy_mwh"][-2] < 0.5
    forger.change("meter", 95, reserve_schedule_mw=5)
    assert any("what the reserve assets can run at" in problem for problem in problems(forger, "meter"))


def test_an_energy_bid_beyond_what_the_plant_qualifies_for(runs, forger_of):
    forger = forger_of(runs / "germany")
    forger.change("orders", forger.find("orders", market="afrr_up_energy", awarded_mw=0), offered_mw=40)
    assert any("the ratings and ramps" in problem for problem in problems(forger, "meter"))


@pytest.mark.parametrize("detail", ["dc_low", "dr_high"])
def test_a_services_price_raised(runs, forger_of, detail):
    forger = forger_of(runs / "britain")
    row = forger.find("clearing", detail=detail)
    forger.change("clearing", row, price=pl.col("price") + 1, average_price=pl.col("average_price") + 1)
    assert any("inputs.parquet" in problem for problem in problems(forger, "clearing"))


def test_a_services_fine_left_out(runs, forger_of):
    forger = forger_of(runs / "britain")
    row = forger.find("ledger", item="reserve_shortfall", detail="dr_low")
    forger.write("ledger", forger.read("ledger").filter(pl.int_range(pl.len()) != row))
    assert ["is missing" in problem for problem in problems(forger, "ledger")] == [True]
