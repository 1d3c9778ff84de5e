"""A CHP turns gas into power and heat, and runs when the two are worth more than the gas."""

import numpy as np
import pytest

from vppsim.models.assets.chp.chp import Chp
from vppsim.models.assets.zone.zone import ThermalZone
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Volume
from vppsim.models.obligation import Obligation, Setpoint
from vppsim.models.plant import Plant
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings

CHP = Chp(name="chp", power_mw=0.07)
COLD = {"temperature_c": 5.0}


def zone(name):
    """It needs 140 kW, more than the CHP's 110 kW of heat, and has no range in which to store any."""
    keys = {"capacitance_mj_per_k": 20, "conductance_kw_per_k": 10, "heating_kw": 200}
    return ThermalZone.model_validate({"name": name, "temperature_max_c": 19} | keys)


def planned_kw(assets, price, gas):
    portfolio = Portfolio(assets)
    model = Grm("chp", portfolio, Shape(2, 0.5), SolverSettings.model_validate({}))
    inputs = ModelInputs(price, price, price, Volume(*portfolio.power_range_mw), COLD, gas=gas, gas_price=28)
    inputs.extra_gas_price = 42
    solution = model.solve({asset.name: asset.initial_state() for asset in assets}, inputs)
    return 1_000 * solution[model.units[0].power_mw][0]


@pytest.mark.parametrize(("asked_kw", "power_kw"), [(-5, 0), (35, 35), (500, 70)])
def test_gas_splits_into_power_and_heat_and_the_zones_share_the_heat(asked_kw, power_kw):
    plant = Plant(Portfolio((zone("a"), CHP, zone("b"))), 0.5)
    reading = plant.step({"chp": Setpoint(asked_kw / 1_000)}, Obligation(), COLD)
    gas_kw = power_kw / 0.35
    pumped_kw = 140 - 0.55 * gas_kw / 2
    assert 1_000 * reading.assets["chp"].gas_mw == pytest.approx(gas_kw)
    assert [1_000 * asset.heat_mw for asset in map(reading.assets.get, ("a", "chp", "b"))] == pytest.approx(
        [pumped_kw, 0.55 * gas_kw, pumped_kw]
    )
    assert 1_000 * reading.power_mw == pytest.approx(power_kw - 2 * pumped_kw / 2.5)


@pytest.mark.parametrize(
    ("assets", "break_even"),
    [((CHP,), 28 / 0.35), ((CHP, zone("a")), 28 / (0.35 + 0.55 / 2.5))],
    ids=["heat is lost", "heat saves the pump's power"],
)
def test_it_starts_at_its_break_even_price(assets, break_even):
    assert planned_kw(assets, break_even - 0.1, Volume(0, 0.2)) == pytest.approx([0, 0])
    assert planned_kw(assets, break_even + 0.1, Volume(0, 0.2)) == pytest.approx([70, 70])


@pytest.mark.parametrize(("price", "power_kw"), [(1, [35, 0]), (119, [35, 0]), (121, [70, 70])])
def test_gas_already_bought_is_burnt_and_extra_gas_must_pay_its_own_price(price, power_kw):
    bought_mw = np.array([0.1, 0])
    assert planned_kw((CHP,), price, Volume(bought_mw, bought_mw)) == pytest.approx(power_kw)


def test_more_energy_out_than_in_is_refused():
    with pytest.raises(ValueError, match="add up to more than 1"):
        Chp(name="chp", power_mw=1, electric_efficiency=0.5, thermal_efficiency=0.6)
