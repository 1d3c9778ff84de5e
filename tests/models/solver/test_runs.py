"""Whole runs under each `[solver]` setting."""

import os
import sys

import polars as pl
import pytest

import vppsim
from vppsim.data.core.errors import InputError
from vppsim.models.solver.availability import check_solver


def scenario(strategy, markets=("day_ahead",), **solver):
    wear = {"model": "depth-and-rate", "cost_per_kwh": 100, "bands": 2}
    battery = {"name": "battery", "kind": "battery", "power_mw": 2, "energy_mwh": 8, "degradation": wear}
    agent = {"name": "vpp", "strategy": strategy, "markets": markets, "assets": [battery]}
    return {
        "start": "2025-03-03",
        "end": "2025-03-03",
        "market": {"volume_step_mw": 0},
        "solver": solver,
        "agents": [agent | {"settings": {"look_ahead": "24h"}}],
    }


def plans(results):
    return results.solves.filter(pl.col("model") == "grm")


@pytest.mark.parametrize("mode", ["fast", "exact"])
def test_a_run_with_foresight_earns_the_same_with_every_solver(other_solver_name, mode):
    expected = vppsim.run(scenario("perfect", mode=mode, gap=0))
    found = vppsim.run(scenario("perfect", name=other_solver_name, mode=mode, gap=0))
    assert float(expected.ledger["amount"].sum()) > 10
    assert float(found.ledger["amount"].sum()) == pytest.approx(
        float(expected.ledger["amount"].sum()), abs=0.01
    )


def test_a_run_with_reserve_and_redispatch_works_with_every_solver(other_solver_name):
    expected = vppsim.run(scenario("det-c2", ("day_ahead", "afrr")))
    found = vppsim.run(scenario("det-c2", ("day_ahead", "afrr"), name=other_solver_name))
    assert plans(found)["objective"][0] == pytest.approx(plans(expected)["objective"][0], abs=0.01)
    assert found.solves.filter(pl.col("model") == "edm")["status"].to_list() == ["optimal"] * 24


def test_the_exact_mode_records_a_bound_within_its_gap():
    fast, exact = (
        plans(vppsim.run(scenario("det-c2", mode=mode, gap=0.001))).row(0, named=True)
        for mode in ("fast", "exact")
    )
    assert (fast["status"], exact["status"]) == ("feasible", "optimal")
    assert fast["objective"] <= exact["objective"] <= exact["bound"] <= 1.001 * exact["objective"] + 1e-6


def test_a_run_that_hits_the_time_limit_goes_on_and_says_so():
    overrides = {"end": "2025-01-01", "solver.mode": "exact", "solver.gap": 0, "solver.time_limit": "1s"}
    results = vppsim.run("wind-battery", overrides=overrides | {"agents.vpp.strategy": "grm-c3"})
    plan = plans(results).row(0, named=True)
    assert plan["status"] == "time_limit"
    assert plan["bound"] > plan["objective"]
    assert any("solver.time_limit" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("cbc", "Install it with: pip install cbcbox"),
        ("xpress", "Install it with: pip install xpress"),
        ("glpk", "Install it with: apt install glpk-utils"),
        ("CBC", "Did you mean 'cbc'"),
        ("gurobbi", "Did you mean 'gurobi'"),
        ("", 'Use "highs", "cbc" or an installed Pyomo solver'),
    ],
)
def test_a_missing_solver_comes_with_its_remedy(name, remedy, without_cbcbox, monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "xpress", None)
    with pytest.raises(InputError, match=f"solver.name: the solver '{name}' was not found. {remedy}"):
        check_solver(name)
    assert not caplog.records


def test_a_missing_solver_stops_a_run_before_it_starts(tmp_path):
    with pytest.raises(InputError, match="the solver 'simplex' was not found"):
        vppsim.run(scenario("perfect", name="simplex"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a shell script")
def test_a_solver_that_crashes_leaves_the_model_file(without_cbcbox, monkeypatch, tmp_path):
    (tmp_path / "cbc").write_text('#!/bin/sh\necho "Version: 2.10.8"\ncase "$*" in *-solve*) exit 3;; esac\n')
    (tmp_path / "cbc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(vppsim.RunError, match="cbc failed on the model grm"):
        vppsim.run(scenario("perfect", name="cbc"), tmp_path / "out")
    (model_file,) = (tmp_path / "out").rglob("*.lp")
    assert "energy_balance" in model_file.read_text()
