"""Runs of a study share their data and forecasts, and give what each would give alone."""

from datetime import date

import pytest

import vppsim
from vppsim.agents.forecasts.regression import RegressionForecaster
from vppsim.data.synthetic import synthetic_market
from vppsim.simulator.setup import common

SIZE = "agents.vpp.assets.battery.energy_mwh"


@pytest.fixture
def scenario(tmp_path):
    synthetic_market(date(2025, 1, 1), date(2025, 2, 10), time_zone="UTC", seed=1).write_parquet(
        tmp_path / "market.parquet"
    )
    battery = {"name": "battery", "kind": "battery", "power_mw": 2, "energy_mwh": 4}
    return {
        "start": "2025-02-01",
        "end": "2025-02-02",
        "data": {"files": [str(tmp_path / "market.parquet")]},
        "market": {"rules": "germany-2024"},
        "agents": [{"name": "vpp", "strategy": "adaptive", "markets": ["day_ahead"], "assets": [battery]}],
    }


def calls_of(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(1) or real(*arguments))
    return calls


def test_three_sizes_load_and_forecast_as_often_as_one(scenario, tmp_path, monkeypatch, same_tables):
    loads, forecasts = (
        calls_of(monkeypatch, common, "load_inputs"),
        calls_of(monkeypatch, RegressionForecaster, "forecast"),
    )
    study = vppsim.sweep(scenario, {SIZE: [2, 3, 4]}, out=tmp_path / "out", workers=1)
    in_study = len(forecasts)
    alone = vppsim.run(scenario)
    assert len(loads) == 1
    assert 0 < in_study <= len(forecasts) - in_study
    last = study.results(study.table["run"][2])
    same_tables(last, alone)
    assert last.warnings == alone.warnings
    assert any("_forecast" in warning for warning in last.warnings)


def test_other_rules_or_changed_files_share_nothing(scenario, tmp_path, same_tables):
    key = "market.day_ahead_gate"
    study = vppsim.sweep(scenario, {key: ["12:00", "03:00"]}, out=tmp_path / "out", workers=1)
    same_tables(study.results(study.table["run"][1]), vppsim.run(scenario, overrides={key: "03:00"}))

    kept, needs = common.Common(), common.ColumnNeeds({}, {}, {})
    before = kept.inputs(vppsim.load_scenario(scenario), needs, (), ())
    synthetic_market(date(2025, 1, 1), date(2025, 2, 10), time_zone="UTC", seed=2).write_parquet(
        tmp_path / "market.parquet"
    )
    after = kept.inputs(vppsim.load_scenario(scenario), needs, (), ())
    assert after[2] is not before[2]
    assert after[0].market.columns["day_ahead_price"][99] != before[0].market.columns["day_ahead_price"][99]
