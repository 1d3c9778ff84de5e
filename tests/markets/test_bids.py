from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from vppsim.data.core.errors import InputError
from vppsim.markets import PRESETS, AfrrOffer, EnergyOrder, FcrOffer, GasOrder, Rules


def conformed(day, market, order):
    return day.bids(market, {"a": [order]})["a"]


@pytest.mark.parametrize(("asked_mw", "bid_mw"), [(1.26, 1.3), (-1.24, -1.2), (0.6, 0.6), (0.4, 0)])
def test_energy_is_rounded_to_the_nearest_step(day, asked_mw, bid_mw):
    market = day(rules={"volume_step_mw": 0.1, "min_bid_mw": 0.5})
    assert market.day_ahead(a=[EnergyOrder(asked_mw)]).awarded_to("a")[0] == bid_mw


@pytest.mark.parametrize(("asked_mw", "bid_mw"), [(1.29, 1.2), (1.9999999, 2), (1, 1), (0.99, 0)])
def test_reserve_is_rounded_down_but_solver_noise_is_forgiven(day, asked_mw, bid_mw):
    market = day(rules={"volume_step_mw": 0.1, "min_reserve_bid_mw": 1})
    assert market.afrr(a=[AfrrOffer("up", asked_mw)])[0].awarded_to("a")[0] == bid_mw
    assert market.fcr(a=[FcrOffer(asked_mw)]).awarded_to("a")[0] == bid_mw


def test_limits_are_held_within_floor_and_cap(day):
    (bid,) = conformed(day(), "day_ahead", EnergyOrder(1, np.resize([-900, 30, np.inf], 24)))
    assert bid.price[:3].tolist() == [-500, 30, 4_000]


@pytest.mark.parametrize(("when", "hours"), [("2024-03-31", 3), ("2024-06-03", 4), ("2024-10-27", 5)])
def test_a_block_follows_the_wall_clock_and_takes_its_smallest_volume_and_mean_price(day, when, hours):
    market = day(day=date.fromisoformat(when), rules={"afrr_block": "4h"})
    rising = np.arange(20.0 + hours)
    (bid,) = conformed(market, "afrr", AfrrOffer("up", 1 + rising, rising, -rising))
    assert bid.volume_mw[: hours + 1].tolist() == [1] * hours + [1 + hours]
    assert bid.price[0] == -bid.energy_price[0] == (hours - 1) / 2


@pytest.mark.parametrize(
    ("market", "order", "message"),
    [
        ("day_ahead", EnergyOrder(np.nan), "volume_mw is nan in step 0"),
        ("day_ahead", EnergyOrder(1, np.nan), "price is nan"),
        ("day_ahead", EnergyOrder(np.ones(23)), "has 23 values, but the gate has 24 steps"),
        ("day_ahead", EnergyOrder("much"), "give a number"),
        ("day_ahead", EnergyOrder(5e6), "check the unit"),
        ("day_ahead", GasOrder(-1), "must be 0 or more"),
        ("day_ahead", FcrOffer(1), "takes EnergyOrder or GasOrder, not FcrOffer"),
        ("afrr", AfrrOffer("down", -1), "must be 0 or more"),
        ("afrr", AfrrOffer("upward", 1), 'write "up" or "down"'),
    ],
)
def test_a_senseless_order_is_refused(day, market, order, message):
    with pytest.raises(InputError, match=f"{market} order 1 for 2024-06-03: .*{message}"):
        conformed(day(), market, order)


def test_a_bid_does_not_change_with_the_strategys_array(day):
    volume_mw = np.ones(24)
    (bid,) = conformed(day(), "day_ahead", GasOrder(volume_mw))
    volume_mw[:] = 9
    assert bid.volume_mw.max() == 1


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_survives_being_written_to_json(name):
    rules = Rules(**PRESETS[name])
    assert Rules.model_validate_json(rules.model_dump_json()) == rules


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"time_zone": "Madrid"}, "not a time zone"),
        ({"afrr_block": "5h"}, "must fill a day"),
        ({"afrr_ratio": 0}, "not a ratio"),
        ({"price_floor": 5_000}, "not below price_cap"),
        ({"afrr_gate": "09:00:30"}, "whole minutes"),
    ],
)
def test_a_senseless_rule_is_refused(rule, message):
    with pytest.raises(ValidationError, match=message):
        Rules(**rule)
