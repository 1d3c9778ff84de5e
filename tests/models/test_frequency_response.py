"""The droop within a step: who gives the response, and what an empty or full battery misses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vppsim.models.assets.store.store import Battery, ThermalStore
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Reserve, Volume
from vppsim.models.obligation import Obligation, Setpoint
from vppsim.models.plant import Plant
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings
from vppsim.tests.products import FCR, missed_mw

HOURS = 0.5


def battery(name="a", **keys):
    usual = {"power_kw": 100, "energy_kwh": 100, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    return Battery.model_validate({"name": name} | usual | keys)


def respond(assets, droop, fcr_mw=0.1, **setpoints):
    return Plant(Portfolio(assets), HOURS, FCR).step(
        setpoints, Obligation(fcr_mw=fcr_mw), {}, {"fcr": np.array(droop, dtype=float)}
    )


def test_swings_that_cancel_at_the_meter_still_lose_energy():
    reading = respond((battery(),), [0.4, -0.4] * 900)
    assert reading.power_mw == pytest.approx(0, abs=1e-12)
    assert 1_000 * reading.assets["a"].energy_mwh == pytest.approx(50 + 10 * 0.9 - 10 / 0.8)
    assert missed_mw(reading, "missing_fcr_mw") == 0


def test_each_direction_goes_to_the_batteries_that_hold_it_and_none_to_a_thermal_store():
    assets = (battery("a"), battery("b"), ThermalStore(name="t", power_mw=1, energy_mwh=1))
    parts = {"a": Setpoint(fcr_up_mw=0.075), "b": Setpoint(fcr_up_mw=0.025, fcr_down_mw=0.1)}
    a, b, store = respond(assets, [0.8, -0.4], **parts).assets.values()
    assert (a.discharge_mw, a.charge_mw) == pytest.approx((0.03, 0))
    assert (b.discharge_mw, b.charge_mw) == pytest.approx((0.01, 0.02))
    assert store.power_mw == 0


@pytest.mark.parametrize(
    ("soc", "droop", "given_kw", "end_kwh"),
    [(0.25, 1, 25 * 0.8 / HOURS, 0), (0.91, -1, -9 / 0.9 / HOURS, 100)],
)
def test_a_battery_that_runs_empty_or_full_misses_the_rest(soc, droop, given_kw, end_kwh):
    reading = respond((battery(soc_initial=soc),), [droop] * 120)
    assert 1_000 * reading.power_mw == pytest.approx(given_kw)
    assert 1_000 * reading.assets["a"].energy_mwh == pytest.approx(end_kwh)
    assert 1_000 * missed_mw(reading, "missing_fcr_mw") == pytest.approx(100 - abs(given_kw))


def test_an_empty_battery_misses_nothing_while_the_frequency_asks_for_nothing():
    assert missed_mw(respond((battery(soc_initial=0),), [0] * 10), "missing_fcr_mw") == 0


def test_power_spent_on_arbitrage_is_not_there_for_response():
    reading = respond((battery(),), [0] * 10, a=Setpoint(power_mw=0.03))
    assert missed_mw(reading, "missing_fcr_mw") == pytest.approx(0.03)


@given(st.floats(0, 1), st.lists(st.floats(-1, 1), min_size=1, max_size=40))
def test_the_vectorised_step_equals_a_loop_over_the_samples(soc, droop):
    """The store is so small that it can hit both limits several times."""
    reading = respond((battery(energy_kwh=5, soc_initial=soc),), droop)
    stored_kwh, hours, flows_kw = 5 * soc, HOURS / len(droop), []
    for share in droop:
        flow_kw = min(max(100 * share, (stored_kwh - 5) / 0.9 / hours), stored_kwh * 0.8 / hours)
        stored_kwh -= flow_kw * hours * (1 / 0.8 if flow_kw > 0 else 0.9)
        flows_kw.append(flow_kw)
    own = reading.assets["a"]
    assert 1_000 * own.energy_mwh == pytest.approx(stored_kwh, abs=1e-6)
    assert 1_000 * own.power_mw == pytest.approx(np.mean(flows_kw), abs=1e-5)
    missed_kw = np.abs(100 * np.array(droop) - flows_kw).mean()
    assert 1_000 * own.missed_response_mw == pytest.approx(missed_kw, abs=1e-5)


def offer(assets, sold_mw=0.0):
    """The most response that a step can hold around a sale, and the setpoints that hold it."""
    model = Grm("fcr", Portfolio(assets), Shape(1, HOURS, reserves=FCR), SolverSettings.model_validate({}))
    inputs = ModelInputs(0, -1e3, 1e3, Volume(sold_mw, sold_mw), reserves={"fcr": Reserve(Volume(0, 1), 5)})
    solution = model.solve({asset.name: asset.initial_state() for asset in assets}, inputs)
    setpoints = {}
    for unit in model.units:
        power_mw, up_mw, down_mw = (solution[v].item() for v in (unit.power_mw, *unit.parts_mw.values()))
        setpoints[unit.asset.name] = Setpoint(power_mw, fcr_up_mw=up_mw, fcr_down_mw=down_mw)
    return solution[model.trading.reserves["fcr"].volume_mw].item(), setpoints


def test_a_full_and_an_empty_battery_together_hold_what_neither_can_alone():
    full, empty = battery("full", soc_initial=1), battery("empty", soc_initial=0)
    assert offer((full,))[0] == offer((empty,))[0] == pytest.approx(0)
    assert offer((full, empty))[0] >= 0.1 - 1e-9


@pytest.mark.parametrize("droop", [1, -1])
@pytest.mark.parametrize(("soc", "sold_mw"), [(0.5, 0), (0.2, 0), (1, 0.03), (0, -0.03), (0.9, 0.02)])
def test_planned_response_lasts_a_whole_step_in_either_direction(soc, sold_mw, droop):
    assets = (battery(soc_initial=soc),)
    fcr_mw, setpoints = offer(assets, sold_mw)
    assert fcr_mw > 0.02
    assert missed_mw(respond(assets, [droop] * 30, fcr_mw, **setpoints), "missing_fcr_mw") == 0
