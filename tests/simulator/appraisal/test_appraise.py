import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

import vppsim
from vppsim import InputError, RunError
from vppsim.simulator.cli.app import app

YEAR = np.arange(1, 11)
PER_MWH = 365 * 80
BATTERY = "agents.vpp.assets.battery"


def appraise(scenario, folder, **options):
    return vppsim.appraise(scenario, out=folder / "out", report=False, **options)


def present(amounts, rate=0.08):
    return sum(amount / (1 + rate) ** year for year, amount in enumerate(amounts, start=1))


def test_linear_fade_on_a_flat_spread_is_arithmetic(project, tmp_path):
    appraisal = appraise(project({"fade_per_year": 0.02}, days=5), tmp_path)
    flow, row = appraisal.cashflow, appraisal.table.row(0, named=True)

    # Each of the five days stands for a fifth of the year, and starts with what the earlier ones have left.
    # Capacity falls in steps of 0.25%, which is all that the tolerance allows for.
    mean_mwh = 10 * (1 - 0.02 * (YEAR - 1 + 0.4))
    cash = PER_MWH * mean_mwh - 20_000
    assert flow["year"].to_list() == list(range(11))
    assert flow["energy_mwh"].to_list() == pytest.approx(10 - 0.2 * np.arange(11))
    assert flow["cash_flow"].to_list() == pytest.approx([-1e6, *cash], rel=3e-4)
    assert flow["simulated"].sum() == 3
    assert row["npv"] == pytest.approx(present(cash) - 1e6, rel=5e-4)
    assert present(cash, row["irr"]) == pytest.approx(1e6, rel=3e-4)
    assert row["payback_years"] == pytest.approx(3 + (1e6 - cash[:3].sum()) / cash[3], rel=3e-4)
    assert (row["worst_year"], row["worst_year_cash_flow"]) == (10, pytest.approx(cash[-1], rel=3e-4))
    assert row["lcos_per_mwh"] == pytest.approx(
        20 + (1e6 + present([20_000] * 10)) / present(365 * mean_mwh), rel=3e-4
    )
    assert row["npv_p90"] is None and vppsim.audit(appraisal)


def test_cycles_wear_it_and_augmentation_restores_it(project, tmp_path):
    added = [{"asset": "battery", "year": 4, "energy_mwh": 3, "cost": 200_000}]
    keys = {"fade_per_cycle": 1e-4, "power_mw": 20, "degradation": {"model": "throughput", "cost_per_mwh": 5}}
    appraisal = appraise(project(keys, days=1, augmentation=added), tmp_path)

    capacity = [10.0]
    for year in YEAR:
        capacity.append(capacity[-1] * (1 - 365e-4) + 3 * (year == 4))
    assert appraisal.cashflow["energy_mwh"].to_list() == pytest.approx(capacity)
    # The 5 per MWh is booked, but the lost capacity costs more, so only that counts.
    start_mwh = np.array(capacity[:-1])
    assert appraisal.cashflow["profit"][1:].to_list() == pytest.approx(365 * 75 * start_mwh, rel=1e-4)
    cash = PER_MWH * start_mwh - 20_000 - 200_000 * (YEAR == 4)
    assert appraisal.cashflow["cash_flow"][1:].to_list() == pytest.approx(cash, rel=1e-4)
    assert vppsim.audit(appraisal)


def test_without_fade_degradation_is_paid_and_one_run_serves_all_years(project, tmp_path):
    appraisal = appraise(project({"degradation": {"model": "throughput", "cost_per_mwh": 5}}), tmp_path)
    assert appraisal.cashflow["cash_flow"][1:].to_list() == pytest.approx([3_650 * 75 - 20_000] * 10)
    assert len(list((appraisal.folder / "years").iterdir())) == 1
    assert any("never fades" in warning for warning in appraisal.warnings)


def test_a_trend_compounds_and_the_battery_is_told_from_the_plant(project, tmp_path):
    wind = {"name": "wind", "kind": "wind", "power_mw": 10, "capex_per_kw": 1_200}
    scenario = project(others=[wind], days=1, years=3, price_trend={"day_ahead": -0.1, "fcr": -0.2})
    appraisal = appraise(scenario, tmp_path)
    row, level = appraisal.table.row(0, named=True), 0.9 ** np.arange(3)
    assert row["added_npv"] == pytest.approx(present(PER_MWH * 10 * level - 20_000) - 1e6)
    assert row["npv"] - row["added_npv"] == pytest.approx(present(365 * 5 * 1_220 * level) - 12e6)
    assert "investment.price_trend.fcr has no effect: no agent trades there." in appraisal.warnings
    assert not appraisal.record["synthetic"] and appraisal.results(3).synthetic


def test_other_energy_prices_follow_the_day_ahead_price(bench):
    def prices(**factors):
        agent = bench.agent(bench.strategy(), ["battery"], markets=["day_ahead", "afrr"])
        results = vppsim.run(bench.scenario(agent, synthetic={"price_factors": factors}))
        names = ("day_ahead", "imbalance_short", "afrr_up_energy", "afrr_up_capacity")
        return results.table("inputs").select(f"{name}_price" for name in names).row(0)

    assert prices(day_ahead=0.5) == (25, 35, 45, 10)
    assert prices(day_ahead=0.5, imbalance=2, afrr=0.1) == (25, 25 + 2 * 20, 45, 1)


def test_the_years_of_the_data_take_turns(project, bench, tmp_path):
    local = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt
    peak = pl.when(local.date() < date(2026, 6, 2)).then(100.0).otherwise(60.0)
    price = pl.when(local.hour() == 12).then(peak).otherwise(20.0)
    file = bench.market(
        days=745, day_ahead_price=price, imbalance_long_price=price, imbalance_short_price=price
    )
    # The strategy counts steps, so it misses noon on the two days on which the clocks change.
    appraisal = appraise(project(file=file, days=733, years=5), tmp_path)
    assert appraisal.cashflow["profit"][1:].to_list() == pytest.approx(
        [3_630 * s for s in (80, 40, 80, 40, 80)]
    )
    assert appraisal.table["worst_year"][0] == 2
    assert "The days from 2027-06-02 on make no whole year, and are left out." in appraisal.warnings


def test_p90_comes_from_resampled_weeks(project, bench, tmp_path):
    """One day in four weeks makes all the profit, and (3/4)^4 = 32% of resamples miss it."""
    local = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt
    price = pl.when(local.date() == date(2025, 6, 9), local.hour() == 12).then(300.0).otherwise(20.0)
    file = bench.market(
        days=45, day_ahead_price=price, imbalance_long_price=price, imbalance_short_price=price
    )
    row = appraise(project(file=file, days=28), tmp_path).table.row(0, named=True)
    assert row["profit"] == pytest.approx(2_800 * 365 / 28)
    assert row["profit_p90"] == pytest.approx(0, abs=1e-6)
    assert row["npv_p90"] == pytest.approx(-1e6 - present([20_000] * 10))


def test_an_interrupted_appraisal_goes_on_and_new_costs_need_no_run(project, tmp_path):
    scenario, seen = project({"fade_per_year": 0.02, "fade_per_cycle": 1e-5}, days=5), []

    def interrupt(done, total):
        if done == 9:
            raise KeyboardInterrupt

    whole = appraise(scenario, tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        appraise(scenario, tmp_path, progress=interrupt)
    with pytest.raises(InputError, match="cut short"):
        vppsim.open_appraisal(tmp_path / "out")
    resumed = appraise(scenario, tmp_path, progress=lambda *both: seen.append(both))
    assert resumed.cashflow.equals(whole.cashflow)
    assert min(done for done, _ in seen) == 5 and seen[-1] == (15, 15)

    written = {path: path.stat().st_mtime_ns for path in (tmp_path / "out/years").rglob("*.parquet")}
    cheaper = appraise(scenario, tmp_path, overrides={f"{BATTERY}.capex": 400_000})
    assert cheaper.table["npv"][0] == pytest.approx(whole.table["npv"][0] + 600_000)
    assert written == {path: path.stat().st_mtime_ns for path in (tmp_path / "out/years").rglob("*.parquet")}
    with pytest.raises(InputError, match=r"another scenario.*power_mw.*--overwrite"):
        appraise(scenario, tmp_path, overrides={f"{BATTERY}.power_mw": 5})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"investment": None}, "has no .investment.; add that table"),
        ({"investment.discount_rate": 7}, "0.07 for 7%"),
        ({"investment.price_trend.dayahead": 0.1}, "did you mean 'day_ahead'"),
        ({"investment.price_trend.fcr": 0.1, "market.fcr_price": 5}, "fcr_price is fixed"),
        (
            {"investment.augmentation": [{"asset": "b", "year": 1, "energy_mwh": 1, "cost": 1}]},
            "name 'battery'",
        ),
        (
            {"investment.augmentation": [{"asset": "battery", "year": 10, "energy_mwh": 1, "cost": 1}]},
            "never run",
        ),
        ({f"{BATTERY}.fade_per_year": 2}, "0.02 for 2%"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_folder(project, tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        appraise(project(), tmp_path, overrides=changes)
    assert not (tmp_path / "out").exists()


def test_a_battery_that_wears_out_is_named(project, tmp_path):
    with pytest.raises(RunError, match=r"worn out in year 7.*augmentation"):
        appraise(project({"fade_per_year": 0.15}), tmp_path)


@pytest.mark.parametrize(
    ("table", "column"),
    [("cashflow", "profit"), ("cashflow", "capex"), ("appraisal", "npv"), ("appraisal", "irr")],
)
def test_the_audit_finds_a_changed_figure(project, tmp_path, table, column):
    path = appraise(project(days=1), tmp_path).folder / f"{table}.parquet"
    pl.read_parquet(path.read_bytes()).with_columns(pl.col(column) * 1.001).write_parquet(path)
    assert any(column in finding.problem for finding in vppsim.audit(path.parent).findings)


def test_the_command_shows_the_verdict(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = project({"capex": 0}, days=1)
    settings = {key: scenario[key] for key in ("investment", "market", "data")}
    lines = [f"start = {scenario['start']}", f"end = {scenario['end']}"]
    for name, keys in (*((f"[{k}]", v) for k, v in settings.items()), ("[[agents]]", scenario["agents"][0])):
        lines += [name, *(f"{key} = {json.dumps(value)}" for key, value in keys.items() if key != "assets")]
    lines += [
        "[[agents.assets]]",
        *(f"{k} = {json.dumps(v)}" for k, v in scenario["agents"][0]["assets"][0].items()),
    ]
    (tmp_path / "plant.toml").write_text("\n".join(lines))
    shown = CliRunner().invoke(app, ["appraise", "plant.toml", "--no-report"], env={"COLUMNS": "200"})
    assert shown.exit_code == 0, shown.output
    assert f"{present([272_000] * 10):,.0f}" in shown.stdout
    assert "none: no year's cash flow is negative" in shown.stdout
    assert "has no capex" in shown.stderr and "3 of 3 days" in shown.stderr
    assert (tmp_path / "results/plant-appraisal/cashflow.parquet").exists()


SIZES = {f"{BATTERY}.power_mw": [5, 10, 20], f"{BATTERY}.energy_mwh": [10, 20]}
SIZED = {"capex": 0, "capex_per_mw": 50_000, "capex_per_kwh": 100, "fade_per_year": 0.01}


def test_a_sweep_ranks_by_npv(project, tmp_path):
    study = vppsim.sweep(project(SIZED, days=1, years=4), SIZES, out=tmp_path / "out", rank="npv", workers=1)
    for power, energy, npv in study.table.select(*SIZES, "npv").rows():
        cycled_mwh = np.minimum(power, energy * (1 - 0.01 * np.arange(4)))
        assert npv == pytest.approx(
            present(PER_MWH * cycled_mwh - 20_000) - 50_000 * power - 100_000 * energy
        )
    assert study.table.filter(rank=1).select(*SIZES).row(0) == (10, 10)
    assert study.table.sort("value")[-1].select(*SIZES).row(0) == (20, 20)
    assert study.cashflow.height == 6 * 5 and vppsim.audit(study)


def test_a_cluster_ranks_as_one_process_does(project, tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario, sizes = project(SIZED, days=1, years=2), {f"{BATTERY}.energy_mwh": [5, 10]}
    local = vppsim.sweep(scenario, sizes, out=tmp_path / "local", rank="npv", workers=1)
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        remote = vppsim.sweep(
            scenario, sizes, out=tmp_path / "dask", rank="npv", scheduler=cluster.scheduler_address
        )
    assert remote.table.equals(local.table) and remote.cashflow.equals(local.cashflow)
    assert remote.table["npv"].null_count() == 0
