"""The package in examples/hydrogen, as installed, against ledgers worked out by hand."""

import ast
from datetime import date
from pathlib import Path

import polars as pl
import pytest

import vppsim

PACKAGE = Path(__file__).parents[2] / "examples" / "hydrogen"
HOUR = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.hour()
CHEAP_NIGHTS = pl.when(HOUR < 8).then(40.0).otherwise(120.0)
RR = {
    "rr_up_capacity_price": 60.0,
    "rr_up_demand_mw": 300.0,
    "rr_up_activated_mw": 30.0,
    "rr_up_energy_price": 180.0,
}
STACK = """
[[agents.assets]]
name = "stack"
kind = "electrolyser"
power_mw = 10
min_power_mw = 2
kg_per_mwh = 18
price_per_kg = 5
"""
WIND = """
[[agents.assets]]
name = "wind"
kind = "wind"
power_mw = 10
"""
LEVY = """
[[agents.contracts]]
name = "carbon"
kind = "carbon-levy"
price_per_t = 100
"""
either = pytest.mark.parametrize("strategy", ["adaptive", "perfect"])


@pytest.fixture
def day_of(bench, tmp_path):
    """Runs 2 June from a TOML file, and gives the ledger's sums once the audit has passed."""

    def run(strategy, agent, **columns):
        file = Path(bench.market(date(2025, 5, 1), 40, **columns)).name
        head = f'start = 2025-06-02\nend = 2025-06-02\n[data]\nfiles = ["{file}"]\n'
        path = tmp_path / "plant.toml"
        path.write_text(
            f'{head}[[agents]]\nname = "works"\nstrategy = "{strategy}"\n{agent}', encoding="utf-8"
        )
        results = vppsim.run(path, tmp_path / "out")
        found = vppsim.audit(tmp_path / "out")
        assert found.passed and not found.notes, str(found)
        sums = results.ledger.group_by("item").agg(pl.col("amount").sum())
        return {item: float(amount) for item, amount in sums.rows() if amount}

    return run


def report(tmp_path):
    return (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@either
def test_the_reserve_market_pays_capacity_and_activation(day_of, tmp_path, strategy):
    amounts = day_of(strategy, 'markets = ["day_ahead", "rr"]' + WIND + "afrr = true", **RR)
    assert amounts == {"rr_up_capacity": 5 * 24 * 60, "rr_up_energy": 5 * 24 * 180}
    assert "RR up capacity" in report(tmp_path) and "RR up energy" in report(tmp_path)


@either
def test_the_electrolyser_runs_while_power_costs_less_than_its_hydrogen_earns(day_of, tmp_path, strategy):
    amounts = day_of(strategy, STACK, day_ahead_price=CHEAP_NIGHTS, **at_a_spread(CHEAP_NIGHTS))
    assert amounts == {"day_ahead": -10 * 8 * 40, "hydrogen": 10 * 8 * 18 * 5}
    assert "Hydrogen" in report(tmp_path)


@either
@pytest.mark.parametrize(
    ("wind_mw", "expected"), [(1.5, {"day_ahead": 1.5 * 24 * 50}), (3, {"hydrogen": 3 * 24 * 90})]
)
def test_the_electrolyser_stays_off_below_its_minimum_load(day_of, strategy, wind_mw, expected):
    wind = {"wind_pu": wind_mw / 10, "wind_pu_forecast": wind_mw / 10}
    assert day_of(strategy, "import_limit_mw = 0" + STACK + WIND, **wind) == pytest.approx(expected)


@either
def test_the_electrolyser_sells_all_but_its_minimum_load_as_reserve(day_of, strategy):
    amounts = day_of(strategy, 'markets = ["day_ahead", "rr"]' + STACK + "afrr = true", **RR)
    assert amounts == {
        "day_ahead": -10 * 24 * 50,
        "rr_up_capacity": 8 * 24 * 60,
        "rr_up_energy": 8 * 24 * 180,
        "hydrogen": 2 * 24 * 90,
    }


@either
def test_the_levy_is_paid_on_imports_and_stops_them_in_dirty_hours(day_of, tmp_path, strategy):
    """A MWh leaves 90 − 50. The levy takes 20 of that until 06:00, and would take 60 later."""
    amounts = day_of(strategy, STACK + LEVY, carbon_t_per_mwh=pl.when(HOUR < 6).then(0.2).otherwise(0.6))
    assert amounts == {"day_ahead": -60 * 50, "hydrogen": 60 * 90, "contracts": -60 * 20}
    assert "Contracts" in report(tmp_path) and "carbon-levy" in report(tmp_path)


def at_a_spread(price):
    return {"imbalance_long_price": price - 10, "imbalance_short_price": price + 10}


@pytest.mark.parametrize(
    ("table", "column"),
    [("dispatch", "operation_cost"), ("meter", "rr_activated_up_mw"), ("inputs", "carbon_t_per_mwh")],
)
def test_the_audit_finds_a_forged_figure_of_each_plug_in(tmp_path, table, column):
    vppsim.run(PACKAGE / "plant.toml", tmp_path, overrides={"end": "2025-01-01"}, report=False)
    assert vppsim.audit(tmp_path).passed
    path = tmp_path / f"{table}.parquet"
    pl.read_parquet(path, memory_map=False).with_columns(pl.col(column) * 1.1).write_parquet(path)
    assert not vppsim.audit(tmp_path).passed


def test_the_package_imports_only_public_names():
    nodes = (node for path in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    assert {module for module in modules if module.startswith("vppsim")} == {"vppsim.plugins"}


def test_an_installed_package_leaves_no_trace_in_a_run_that_does_not_use_it(bench):
    results = vppsim.run(bench.scenario(bench.agent()))
    assert "rr_gate" not in results.record["scenario"]["market"]
    assert not {"hydrogen", "rr_up_capacity"} & set(results.summary.columns)
