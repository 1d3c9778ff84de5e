"""Activation within a step: its swing, and up and down taking turns in the plant."""

from datetime import UTC, datetime, timedelta
from math import exp

import numpy as np
import polars as pl
import pytest

import vppsim
from vppsim.agents import AfrrOffer, FcrOffer

BOTH = {"afrr": [AfrrOffer("up", 4, 0, 0), AfrrOffer("down", 4, 0, 200)]}
EVEN = {"afrr_up_activated_mw": 100.0, "afrr_down_activated_mw": 100.0}
EVEN_MW = 100 * (1 - exp(-4 / 200))
"""What the first 4 MW are activated for, each way."""
ALL_DAY = [{"start": "2024-07-01", "end": "2024-07-01"}]


def total_mwh(results, column, table="dispatch"):
    return results.table(table)[column].sum() / 4


def test_the_first_bid_runs_for_about_half_of_a_step_that_swings_evenly(desk):
    results = desk.run(BOTH, columns=EVEN)
    assert desk.metered(results, "activated_up_mw", "activated_down_mw") == pytest.approx([EVEN_MW] * 2)


def test_both_directions_bear_losses_degradation_and_fees(desk):
    battery = {"charge_efficiency": 0.9, "degradation": {"model": "throughput", "cost_per_mwh": 5}}
    results = desk.run(
        BOTH, columns=EVEN, battery=battery, agent={"import_fee_per_mwh": 2, "export_fee_per_mwh": 3}
    )
    each_way_mwh, amounts = 24 * EVEN_MW, desk.amounts(results)
    assert total_mwh(results, "discharge_mw") == pytest.approx(each_way_mwh)
    assert results.dispatch["energy_mwh"][-1] == pytest.approx(40 - 0.1 * each_way_mwh)
    assert [
        amounts[item] for item in ("degradation", "fees/grid_import", "fees/grid_export")
    ] == pytest.approx([-5 * each_way_mwh, -2 * each_way_mwh, -3 * each_way_mwh], abs=0.01)
    assert results.summary["activation_delivered"][0] == 1


def test_a_battery_that_is_out_delivers_neither_direction_and_keeps_no_pay(desk):
    prices = {"afrr_up_energy_price": 120.0, "afrr_down_energy_price": 20.0}
    prices |= {"imbalance_long_price": 10.0, "imbalance_short_price": 150.0}
    rules = {"undelivered_factor": 0, "imbalance": "dual"}
    results = desk.run(BOTH, columns=EVEN | prices, battery={"outages": ALL_DAY}, market=rules)
    assert results.summary["activation_delivered"][0] == pytest.approx(0)
    energy = [amount for item, amount in desk.amounts(results).items() if item.endswith("_energy")]
    assert sum(energy) == pytest.approx(0, abs=0.01)
    assert any("fines of" in text and "afrr paid" in text for text in results.warnings)


def test_a_cycle_limit_stops_the_swing(desk):
    results = desk.run(BOTH, columns=EVEN, battery={"max_cycles_per_day": 0.1})
    assert total_mwh(results, "discharge_mw") == pytest.approx(8)
    assert total_mwh(results, "undelivered_up_mw", "meter") == pytest.approx(24 * EVEN_MW - 8)


def test_a_swing_within_the_baseline_reverses_no_flow(desk):
    """It sells nothing, but runs at 5 MW until the store is empty. Down only lowers that power."""
    results = desk.run(BOTH, columns=EVEN, power_mw=5, battery={"energy_mwh": 400})
    assert total_mwh(results, "charge_mw") == 0


def test_the_audit_catches_activation_that_cancelled(desk, tmp_path):
    scenario = desk.scenario(BOTH, columns=EVEN)
    (tmp_path / "both.py").write_text(
        "from vppsim.agents import AfrrOffer, Bids\n"
        "class Both:\n"
        "    def __init__(self, context): ...\n"
        "    def bid(self, gate): return Bids([AfrrOffer('up', 4, 0, 0), AfrrOffer('down', 4, 0, 200)])\n"
        "    def dispatch(self, step): return {}\n"
    )
    scenario["agents"][0]["strategy"] = f"{tmp_path / 'both.py'}:Both"
    path = vppsim.run(scenario, tmp_path / "out", report=False).folder / "dispatch.parquet"
    for columns in (("charge_mw", "discharge_mw"), ("swing_mw",)):
        pl.read_parquet(path).with_columns(pl.col(columns) * 0).write_parquet(path)
        assert not vppsim.audit(path.parent).passed


def test_the_set_point_decides_by_seconds(desk):
    """Each quarter-hour asks for 60 MW for 3 minutes, 1 MW for 6, and -2 MW for 6."""
    first = datetime(2024, 6, 30, 22, tzinfo=UTC)
    times = pl.datetime_range(first, first + timedelta(1), "10s", closed="left", eager=True)
    setpoint = pl.DataFrame(
        {"time": times, "afrr_setpoint_mw": np.resize(np.repeat([60, 1, -2], [18, 36, 36]), 8_640)}
    )
    scenario = desk.scenario(BOTH)
    scenario["data"]["afrr_setpoint"] = [setpoint]
    results = desk.play(scenario, lambda gate: vppsim.agents.Bids(BOTH["afrr"]), lambda step: {})
    assert desk.metered(results, "activated_up_mw", "activated_down_mw") == pytest.approx((0.8 + 0.4, 0.8))
    assert results.table("inputs")["afrr_up_activated_mw"].to_list() == pytest.approx([12.4] * 96)
    assert vppsim.audit(results).passed


@pytest.mark.parametrize(
    ("first", "missing_mw"),
    [({"outages": ALL_DAY}, 8), ({"power_mw": 3}, 5), ({"energy_mwh": 2}, 4), ({}, 0)],
)
def test_one_batterys_energy_does_not_back_anothers_power(desk, first, missing_mw):
    """Beside an empty battery, the first holds what its own power and its own half charge allow."""
    empty = {"name": "empty", "kind": "battery", "power_mw": 10, "energy_mwh": 80, "soc_initial": 0}
    scenario = desk.scenario(["fcr"], battery=first, beside=[empty])
    results = desk.play(scenario, lambda gate: vppsim.agents.Bids([FcrOffer(8, 0)]), lambda step: {})
    assert desk.metered(results, "missing_fcr_mw") == missing_mw
    assert vppsim.audit(results).passed
