"""The planning model on cases small enough to work out by hand."""

import numpy as np
import pytest

from vppsim.models.assets.base import AssetState
from vppsim.models.assets.renewable.renewable import Wind
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.edm import Edm
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Reserve, StoreInputs, Volume
from vppsim.models.planning.schedule import read_schedule
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverError, SolverSettings
from vppsim.tests.products import AFRR, band

OPEN = Volume(-100, 100)
WIND = Wind(name="wind", power_mw=10)


def battery(**keys):
    lossless = {
        "power_mw": 1,
        "energy_mwh": 2,
        "soc_initial": 0,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    }
    return Battery(name="battery", **lossless | keys)


def market(*prices, spread=20, sold=OPEN, **keys):
    price = np.array(prices, dtype=float)
    return ModelInputs(price, price - spread, price + spread, sold, **keys)


def plan(assets, inputs, step_hours=1.0, **shape):
    steps = len(inputs.price)
    model = (Edm if shape.get("real_time") else Grm)(
        "grm", Portfolio(tuple(assets)), Shape(steps, step_hours, **shape), SolverSettings()
    )
    solution = model.solve({asset.name: asset.initial_state() for asset in assets}, inputs)
    return solution, read_schedule(model, solution, steps)


@pytest.mark.parametrize("step_hours", [1.0, 0.25])
def test_arbitrage_pays_for_the_losses(step_hours):
    store = battery(charge_efficiency=0.9, discharge_efficiency=0.8)
    solution, schedule = plan([store], market(10, 50), step_hours)
    assert schedule.bids_mw["sold"] == pytest.approx([-1, 0.72])
    assert solution.objective == pytest.approx((0.72 * 50 - 10) * step_hours)
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(solution.objective))


def test_a_full_battery_does_not_burn_energy_at_a_negative_price():
    # Charging and discharging at once would take 0.25 MW and earn 25.
    solution, schedule = plan([battery(soc_initial=1, charge_efficiency=0.5)], market(-100, 0))
    assert schedule.bids_mw["sold"][0] == pytest.approx(0)
    assert solution.objective == pytest.approx(0)


@pytest.mark.parametrize(("discount", "premium", "bid_mw"), [(1, 9, 2), (5, 5, 5), (9, 1, 8)])
def test_the_wind_bid_is_the_newsvendor_quantile(discount, premium, bid_mw):
    inputs = market(
        50, conditions={"wind_pu": np.array([[0.2], [0.5], [0.8]])}, probability=np.full(3, 1 / 3)
    )
    inputs.long_price, inputs.short_price = 50 - discount, 50 + premium
    _, schedule = plan([WIND], inputs, scenarios=3)
    assert schedule.bids_mw["sold"] == pytest.approx([bid_mw])


def test_only_the_first_stage_shares_its_bid():
    wind = {"wind_pu": np.array([[0.2, 0.2], [0.8, 0.8]])}
    inputs = market(50, 50, conditions=wind, probability=0.5, first_stage=np.array([True, False]))
    solution, _ = plan([WIND], inputs, scenarios=2)
    assert solution.objective == pytest.approx((5 * 50 - 3 * 20) + 5 * 50)


@pytest.mark.parametrize(("capacity_price", "reserve_mw"), [(1, 0), (30, 1)])
def test_battery_power_is_set_aside_for_wind_errors_unless_reserve_pays_more(capacity_price, reserve_mw):
    # Stored energy is worth the day-ahead price, so a MW kept free saves the spread in half the cases.
    reserve = Reserve(Volume(0, 1), capacity_price)
    inputs = market(
        50,
        conditions={"wind_pu": np.array([[0.4], [0.6]])},
        probability=0.5,
        reserves={"up": reserve, "down": reserve},
        stores={"battery": StoreInputs(final_values=50)},
    )
    _, schedule = plan([WIND, battery(soc_initial=0.5)], inputs, scenarios=2, reserves=AFRR)
    assert [*schedule.bids_mw["up"], *schedule.bids_mw["down"]] == pytest.approx([reserve_mw] * 2)
    assert schedule.amounts["energy"] + schedule.amounts["imbalance"] == pytest.approx(250 - 20 * reserve_mw)


@pytest.mark.parametrize("prices", [(50, 90, 95), (50, 10, 20)])
def test_an_imbalance_price_that_beats_the_day_ahead_price_is_not_played(prices):
    inputs = ModelInputs(*(np.array([price], dtype=float) for price in prices), OPEN, {"wind_pu": 0.5})
    _, schedule = plan([WIND], inputs)
    assert schedule.bids_mw["sold"] == pytest.approx([5])


def test_a_fixed_ratio_shifts_the_baseline_to_use_all_the_power():
    reserve = Reserve(Volume(0, 2), 100)
    inputs = market(10, reserves=band(reserve, reserve, 3.0))
    _, schedule = plan([battery(soc_initial=0.5)], inputs, reserves=AFRR)
    assert [schedule.bids_mw[name][0] for name in ("up", "down", "sold")] == pytest.approx([1.5, 0.5, -0.5])


def test_a_block_has_one_volume():
    # Apart, the second hour would sell 1 MW of energy at 30 and no reserve.
    up = Reserve(Volume(0, 1), np.array([40.0, 0.0]), same_block=np.array([False, True]))
    solution, schedule = plan([battery(soc_initial=1)], market(0, 30, reserves={"up": up}), reserves=AFRR)
    assert schedule.bids_mw["up"] == pytest.approx([1, 1])
    assert solution.objective == pytest.approx(40)


def test_expected_activation_moves_energy_and_earns_its_price():
    up = Reserve(Volume(1, 1), 10, 1_000, activated_share=0.25, energy_price=80)
    _, schedule = plan(
        [battery(soc_initial=0.5)], market(5, sold=Volume(), reserves={"up": up}), reserves=AFRR
    )
    assert schedule.assets["battery"].energy_mwh == pytest.approx([0.75])
    assert schedule.amounts["afrr_up_energy"] == pytest.approx(20)


def test_an_award_beyond_the_plant_is_a_priced_shortfall():
    up = Reserve(Volume(3, 3), 10, 15)
    _, schedule = plan([battery(soc_initial=1)], market(0, sold=Volume(), reserves={"up": up}), reserves=AFRR)
    assert schedule.amounts["reserve_shortfall"] == pytest.approx(-2 * 15)


def test_an_open_bid_is_never_oversold_even_with_no_penalty():
    _, schedule = plan(
        [battery(soc_initial=1)], market(0, reserves={"up": Reserve(Volume(0, 3), 10, 0)}), reserves=AFRR
    )
    assert schedule.bids_mw["up"] == pytest.approx([1])


def test_stored_energy_is_worth_its_best_later_use():
    store = battery(power_mw=5, soc_initial=0.5, discharge_efficiency=0.8)
    _, schedule = plan([store], market(10, 30, 100))
    # It is full after the first hour. A MWh less costs 30 to buy back, and a MWh more fetches 0.8 × 30.
    assert 24 - 1e-6 <= schedule.assets["battery"].energy_value[0] <= 30 + 1e-6
    assert schedule.assets["battery"].energy_value[1] == pytest.approx(80)


@pytest.mark.parametrize(("value", "power_mw"), [(20, 1), (50, 0), (90, -1)])
def test_the_redispatch_weighs_imbalance_against_stored_energy(value, power_mw):
    inputs = market(50, sold=Volume(), stores={"battery": StoreInputs(final_values=value)})
    _, schedule = plan([battery(soc_initial=0.5)], inputs, real_time=True)
    assert schedule.assets["battery"].power_mw == pytest.approx([power_mw])


@pytest.mark.parametrize(("price", "power_mw"), [(0, 0), (1_000, 0.5)])
def test_an_activation_that_costs_more_than_imbalance_is_delivered_at_a_price(price, power_mw):
    inputs = market(
        50,
        sold=Volume(),
        reserves={"up": Reserve(Volume(0.5, 0.5), activated_share=1.0)},
        stores={"battery": StoreInputs(final_values=50)},
        delivery_range_mw=(0.5, np.inf),
        missed_activation_price=price,
    )
    store = battery(soc_initial=0.5, degradation={"model": "throughput", "cost_per_mwh": 100})
    _, schedule = plan([store], inputs, reserves=AFRR, real_time=True)
    assert schedule.assets["battery"].power_mw == pytest.approx([power_mw])


def test_a_missing_input_is_named():
    model = Grm("grm", Portfolio((WIND,)), Shape(2, 1.0), SolverSettings())
    with pytest.raises(SolverError, match=r"price\[1\] is missing"):
        model.solve({"wind": AssetState()}, market(1, np.nan, conditions={"wind_pu": 0.5}))
