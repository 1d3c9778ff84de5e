"""Plans against the plant: what each backing sells, and what a day of calls then does to the battery."""

from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Reserve, StoreInputs, Volume
from vppsim.models.obligation import Obligation, Setpoint
from vppsim.models.planning.schedule import read_schedule
from vppsim.models.plant import Plant
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings
from vppsim.tests.products import AFRR, missed_mw

STEPS = 12
LOSSES = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}
DESIGNS = [
    {},
    LOSSES,
    LOSSES | {"soc_min": 0.2, "soc_max": 0.9, "self_discharge_per_hour": 0.02, "soc_end_min": 0.5},
    LOSSES | {"charging_curve": [[0, 1], [0.5, 1], [1, 0.1]]},
    LOSSES | {"min_power_mw": 1},
    {"degradation": {"model": "depth-and-rate", "cost_per_kwh": 100}},
]


def whole_day(**shares):
    return {"model": "whole-day", **shares}


def battery(backing, **keys):
    sizes = {"power_mw": 5, "energy_mwh": 20, "charge_efficiency": 1, "discharge_efficiency": 1}
    return Battery(name="battery", backing=backing, **sizes | keys)


@cache
def model_of(store, steps):
    return Grm("grm", Portfolio((store,)), Shape(steps, 1.0, reserves=AFRR), SolverSettings())


def plan(store, *, price=50.0, up=0.0, down=0.0, shares=(0, 0), start_mwh=10, pending=(0, 0), trades=True):
    """A day's schedule. A direction without a price is not offered."""
    up, down = (
        Reserve(Volume(0, 10 * np.greater(paid, 0)), paid, activated_share=share, energy_price=price)
        for paid, share in zip((up, down), shares, strict=True)
    )
    step = np.arange(STEPS)
    inputs = ModelInputs(price, -1e3, 1e3, Volume(-5 * trades, 5 * trades), reserves={"up": up, "down": down})
    inputs.new_day, inputs.day_end = step == 0, step == STEPS - 1
    inputs.stores = {"battery": StoreInputs(pending_mwh=pending)}
    model = model_of(store, STEPS)
    solution = model.solve({"battery": store.initial_state()._replace(energy_mwh=start_mwh)}, inputs)
    return read_schedule(model, solution, STEPS).assets["battery"]


def missed_mwh(store, schedule, calls, start_mwh):
    """Follow the baseline with these shares of the reserve called: positive is up. Add up all that lacks."""
    plant, missed = Plant(Portfolio((store,)), 1.0, AFRR), 0.0
    plant.restore({"battery": store.initial_state()._replace(energy_mwh=start_mwh)._asdict()})
    for baseline, up, down, call in zip(
        schedule.baseline_mw, schedule.up_mw, schedule.down_mw, calls, strict=True
    ):
        obligation = Obligation(baseline, up, down, 0, max(call, 0) * up, max(-call, 0) * down)
        reading = plant.step({"battery": Setpoint(baseline)}, obligation, {})
        assert store.min_mwh <= reading.assets["battery"].energy_mwh <= store.max_mwh
        missed += abs(baseline + obligation.activated_up_mw - obligation.activated_down_mw - reading.power_mw)
        missed += (
            missed_mw(reading, "missing_up_mw")
            + missed_mw(reading, "missing_down_mw")
            + missed_mw(reading, "undelivered_up_mw", "undelivered_down_mw")
        )
    return missed


def by_step(values):
    return st.lists(values, min_size=STEPS, max_size=STEPS).map(np.array)


days = st.fixed_dictionaries(
    {
        "design": st.sampled_from(DESIGNS),
        "price": by_step(st.integers(-100, 300)),
        "up": by_step(st.integers(0, 200)),
        "down": by_step(st.integers(0, 200)),
        "shares": st.sampled_from([(0, 0), (1, 0), (0.5, 0.5), (0.2, 0.4)]),
        # The lowest, projected and highest start, as shares of the usable energy.
        "starts": st.lists(st.integers(0, 10), min_size=3, max_size=3).map(sorted),
        "calls": by_step(st.sampled_from([-1, 1]) | st.floats(-1, 1)),
    }
)


def worst_miss_mwh(backing, day):
    """Plan the day, then meet its own calls, all up and all down, from both ends of the possible starts."""
    store = battery(backing, **day["design"])
    low, start, high = (store.min_mwh + n / 10 * (store.max_mwh - store.min_mwh) for n in day["starts"])
    prices = {name: day[name].astype(float) for name in ("price", "up", "down")}
    schedule = plan(
        store, **prices, shares=day["shares"], start_mwh=start, pending=(start - low, high - start)
    )
    patterns = day["calls"], np.ones(STEPS), -np.ones(STEPS)
    return max(missed_mwh(store, schedule, calls, mwh) for calls in patterns for mwh in (low, high))


@given(days, st.sampled_from([whole_day(), whole_day(), whole_day(up_share=0.5, down_share=0.3)]))
def test_under_whole_day_backing_no_call_within_the_awards_is_missed(day, backing):
    assert worst_miss_mwh(backing, day) < 1e-5


@pytest.mark.parametrize("backing", ["none", "duration"])
def test_the_same_search_finds_the_papers_failure_under_weaker_backing(backing):
    """With no doubt about the start and a plain battery, only repeated calls can cause it."""
    plain = days.map(lambda day: day | {"design": {}, "starts": [5, 5, 5], "shares": (0, 0)})
    day = find(
        plain, lambda day: worst_miss_mwh(backing, day) > 5, settings=settings(phases=[Phase.generate])
    )
    assert worst_miss_mwh(whole_day(), day) < 1e-5


def test_figure_1_each_hour_is_backed_and_the_third_call_still_fails():
    store = battery("duration")
    schedule = plan(store, up=10.0, trades=False)
    assert schedule.up_mw == pytest.approx([5] * STEPS)
    assert missed_mwh(store, schedule, [1, 1] + [0] * 10, 10) == 0
    # The 5 MWh that lack count twice: as imbalance, and as a missed call.
    assert missed_mwh(store, schedule, [1, 1, 1] + [0] * 9, 10) == pytest.approx(10)


@pytest.mark.parametrize(
    ("backing", "pending", "up_mwh", "down_mwh"),
    [
        ("none", (0, 0), 5 * STEPS, 5 * STEPS),
        ({"model": "duration", "duration": "4h"}, (0, 0), 8 * 0.8 / 4 * STEPS, 12 / 0.9 / 4 * STEPS),
        (whole_day(), (0, 0), 8 * 0.8, 12 * 0.8),
        (whole_day(), (3, 2), 5 * 0.8, 10 * 0.8),
        (whole_day(up_share=0.25, down_share=0.1), (0, 0), 5 * 0.8, 2 * 0.8),
        (whole_day(up_share=0.25, down_share=0.1), (1, 3), 4 * 0.8, 0),
        (whole_day(up_share=0), (0, 0), 0, 12 * 0.8),
    ],
)
def test_what_each_backing_sells_with_8_of_20_mwh_in_store(backing, pending, up_mwh, down_mwh):
    schedule = plan(
        battery(backing, **LOSSES), up=10.0, down=10.0, start_mwh=8, pending=pending, trades=False
    )
    assert (schedule.up_mw.sum(), schedule.down_mw.sum()) == pytest.approx((up_mwh, down_mwh), abs=1e-6)


def test_fixed_shares_are_kept_out_of_arbitrage_even_with_no_reserve_sold():
    price = np.repeat([10.0, 200.0], STEPS // 2)
    schedule = plan(battery(whole_day(up_share=0.3, down_share=0.2)), price=price, up=1e-3)
    assert (schedule.energy_mwh.min(), schedule.energy_mwh.max()) == pytest.approx((6, 16))


def test_down_reserve_given_by_discharging_less_does_not_overfill():
    """The paper books r↓·η_ch for it, but what stays in store is r↓/η_dis."""
    store = battery(whole_day(), power_mw=2, **LOSSES)
    schedule = plan(store, price=100.0, down=500.0, start_mwh=15)
    assert (schedule.down_mw * (schedule.baseline_mw > 0)).sum() > 1
    assert missed_mwh(store, schedule, -np.ones(STEPS), 15) < 1e-6


def test_the_last_hour_keeps_its_share_whatever_the_end_of_day_limit():
    """The paper's α scales the floor in the last hour, share and all."""
    price = np.linspace(10, 90, STEPS)
    schedule = plan(battery(whole_day(), soc_end_min=0.09), price=price, up=500.0)
    assert schedule.energy_mwh[-1] >= schedule.up_mw.sum() - 1e-6 > 5


@pytest.mark.parametrize(("price", "end_mwh"), [(50.0, 6), (-50.0, 14)])
def test_plans_end_the_day_within_its_limits(price, end_mwh):
    schedule = plan(battery("none", soc_end_min=0.3, soc_end_max=0.7), price=price)
    assert schedule.energy_mwh[-1] == pytest.approx(end_mwh)


def test_a_battery_with_a_minimum_power_holds_reserve_only_on_one_side_of_it():
    schedule = plan(battery("none", min_power_mw=1), up=10.0, down=10.0)
    assert schedule.up_mw + schedule.down_mw == pytest.approx([4] * STEPS)
    assert (
        np.abs([schedule.baseline_mw + schedule.up_mw, schedule.baseline_mw - schedule.down_mw]).min() > 0.999
    )
