"""A life whose capacity and prices change. A day earns 80 for each MWh that is cycled."""

import numpy as np
import polars as pl
import pytest

import vppsim

COSTLY = {"degradation": {"model": "throughput", "cost_per_mwh": 20}}
RESERVE = """
def bid(self, gate):
    return Bids([FcrOffer(8, {limit}) if gate.market == "fcr" else EnergyOrder(5)])
def dispatch(self, step):
    return {{"wind": Setpoint(5.0)}}
"""


def appraise(scenario, folder):
    return vppsim.appraise(scenario, out=folder / "out", report=False)


@pytest.mark.parametrize(
    "fade", [{"fade_per_year": 0.001}, {"fade_per_cycle": 1e-9}, {"fade_per_cycle": 1e-4}]
)
def test_fade_that_costs_no_profit_frees_no_degradation(project, tmp_path, fade):
    """Its 10 MW never fill its 20 MWh."""
    appraisal = appraise(project(COSTLY | fade | {"energy_mwh": 20}, days=1, years=2), tmp_path)
    assert appraisal.cashflow["cash_flow"][1:].to_list() == pytest.approx([3_650 * 60 - 20_000] * 2)


def test_cycle_fade_that_costs_less_than_degradation_is_not_counted_twice(project, tmp_path):
    """The battery is then worth what one without fade is."""
    appraisal = appraise(project(COSTLY | {"fade_per_cycle": 1e-4}, days=1, years=2), tmp_path)
    assert appraisal.cashflow["cycle_fade_loss"].to_list() == pytest.approx(
        [0, 0, 365 * 60 * 0.365], rel=1e-5
    )
    assert appraisal.table["npv"][0] == pytest.approx((3_650 * 60 - 20_000) * (1.08**-1 + 1.08**-2) - 1e6)
    assert vppsim.audit(appraisal)
    path = appraisal.folder / "cashflow.parquet"
    pl.read_parquet(path.read_bytes()).with_columns(pl.col("cycle_fade_loss") / 2).write_parquet(path)
    assert any("unpaid_degradation" in finding.problem for finding in vppsim.audit(path.parent).findings)


def test_added_cells_fade_from_their_own_first_year(project, tmp_path):
    added = [{"asset": "battery", "year": 1, "energy_mwh": 20, "cost": 2e6}]
    appraisal = appraise(project({"fade_per_year": 0.02}, days=1, years=3, augmentation=added), tmp_path)
    assert appraisal.cashflow["energy_mwh"].to_list() == pytest.approx([10, 29.8, 29.2, 28.6])


@pytest.mark.parametrize(
    ("fcr", "day_ahead", "limit", "runs"), [(-0.4, 0.1, 0, 4), (0.3, -0.5, 0, 4), (-0.25, 0, 3, 7)]
)
def test_each_market_follows_its_own_steep_trend(bench, tmp_path, fcr, day_ahead, limit, runs):
    """8 MW of FCR earn 10 an hour until the price falls under the limit, and 5 MW of wind earn 50."""
    battery = {"name": "battery", "kind": "battery", "power_mw": 10, "energy_mwh": 40}
    agent = bench.agent(
        bench.strategy(RESERVE.format(limit=limit)), [battery, "wind"], markets=["day_ahead", "fcr"]
    )
    file = bench.market(fcr_price=10.0)
    frequency = bench.save(pl.read_csv(file).select("time", frequency_hz=50.0))
    terms = {"years": 15, "discount_rate": 0.07, "price_trend": {"fcr": fcr, "day_ahead": day_ahead}}
    scenario = bench.scenario(agent, file=file, data={"frequency": [frequency]}, investment=terms)
    flow = appraise(scenario | {"market": {"fcr_gate": "08:00"}}, tmp_path).cashflow

    age = np.arange(15)
    fcr_price = 10 * (1 + fcr) ** age
    added = 8_760 * 8 * fcr_price * (fcr_price > limit)
    assert flow["profit"][1:].to_list() == pytest.approx(
        added + 8_760 * 5 * 50 * (1 + day_ahead) ** age, rel=1e-4
    )
    assert flow["added_profit"][1:].to_list() == pytest.approx(added, rel=1e-3, abs=1)
    assert flow["simulated"].sum() <= runs
