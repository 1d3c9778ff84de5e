"""Wind and solar in a plan: cost, reserve, ramps, the line, χ and κ."""

import numpy as np
import pytest

from vppsim.models.assets.renewable.renewable import Solar, Wind
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Reserve, Volume
from vppsim.models.planning.schedule import read_schedule
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings
from vppsim.tests.products import AFRR, band

SOLAR = Solar(name="solar", power_mw=50, running_cost_per_mwh=5, afrr=True)


def wind(**keys):
    return Wind(**{"name": "wind", "power_mw": 50, "running_cost_per_mwh": 10, "afrr": True} | keys)


def plan(assets, price=(40,), up=-1, down=-1, ratio=None, one_direction=False, **limits):
    """Hours with 30 MW of wind and 20 MW of sun."""
    portfolio, price = Portfolio(tuple(assets), **limits), np.array(price, dtype=float)
    shape = Shape(len(price), 1.0, reserves=AFRR, one_direction=one_direction)
    model = Grm("grm", portfolio, shape, SolverSettings())
    inputs = ModelInputs(
        price,
        price - 10,
        price + 10,
        Volume(*portfolio.power_range_mw),
        {"wind_pu": np.full(len(price), 0.6), "solar_pu": np.full(len(price), 0.4)},
        reserves=band(
            Reserve(Volume(0, portfolio.afrr_limit_mw("up")), up),
            Reserve(Volume(0, portfolio.afrr_limit_mw("down")), down),
            ratio,
        ),
    )
    state = {asset.name: asset.initial_state() for asset in assets}
    return read_schedule(model, model.solve(state, inputs), len(price))


def bids(schedule):
    return pytest.approx([schedule.bids_mw[name].item() for name in ("sold", "up", "down")], abs=1e-6)


def test_each_unit_is_curtailed_below_its_running_cost():
    schedule = plan([wind(), SOLAR], price=[11, 9, 4])
    assert schedule.bids_mw["sold"] == pytest.approx([50, 20, 0])
    assert schedule.amounts["operation"] == pytest.approx(-(30 * 10 + 2 * 20 * 5))


@pytest.mark.parametrize(
    ("keys", "options", "expected"),
    [
        ({}, {"up": 29}, [30, 0, 0]),
        ({}, {"up": 31}, [0, 30, 0]),
        ({}, {"down": 1}, [30, 0, 30]),
        ({"min_power_mw": 8}, {"down": 1}, [30, 0, 22]),
        ({"min_power_mw": 8}, {"up": 100}, [8, 22, 0]),
        ({"ramp_mw_per_min": 0.8}, {"up": 100, "down": 1}, [18, 12, 12]),
        ({}, {"up": 100, "max_reserve_share": 0.15}, [22.5, 7.5, 0]),
        ({}, {"up": 100, "down": 100, "ratio": 1.5}, [12, 18, 12]),
        ({}, {"up": 1, "grid_limit_mw": 25}, [25, 0, 0]),
        ({}, {"up": 100, "down": 100, "ratio": 1.5, "grid_limit_mw": 25}, [10, 15, 10]),
        ({}, {"up": 100, "down": 100, "ratio": 1.5, "one_direction": True}, [30, 0, 0]),
    ],
)
def test_wind_holds_reserve_where_it_beats_the_margin_of_30(keys, options, expected):
    assert bids(plan([wind(**keys)], **options)) == expected


def test_only_the_chosen_assets_give_reserve():
    assert bids(plan([wind(afrr=False), SOLAR], up=100)) == [30, 20, 0]


def test_with_one_direction_each_the_dearer_unit_holds_the_upward_reserve():
    schedule = plan([wind(), SOLAR], up=30, down=30, ratio=1.2, one_direction=True, max_reserve_share=0.15)
    assert bids(schedule) == [35, 15, 12.5]
    assert (schedule.assets["wind"].up_mw, schedule.assets["solar"].down_mw) == pytest.approx((15, 12.5))


def test_kappa_counts_all_installed_power_and_limits_only_upward_reserve():
    battery = Battery(name="battery", power_mw=5, energy_mwh=50)
    portfolio = Portfolio((wind(), SOLAR, battery), grid_limit_mw=50, max_reserve_share=0.15)
    assert portfolio.afrr_limit_mw("up") == pytest.approx(0.15 * 105)
    assert portfolio.afrr_limit_mw("down") == 50 + 50 + 10


def test_plans_follow_the_ramp():
    schedule = plan([wind(ramp_mw_per_min=0.2)], price=[40, 40, 40, 9])
    assert schedule.bids_mw["sold"] == pytest.approx([12, 24, 30, 18])
