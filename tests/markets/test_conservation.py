"""Whatever two agents trade, on any day and at prices that vary by step, no money appears or vanishes."""

from collections import Counter
from datetime import date

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from vppsim.markets import AfrrOffer, EnergyOrder, FcrOffer, GasOrder
from vppsim.markets.settlement.trades import Meter

HOURS = {date(2024, 6, 3): 24, date(2024, 3, 31): 23, date(2024, 10, 27): 25}
SIDES = ("up", "down")
FEWER = settings(max_examples=settings().max_examples * 2 // 5)
AGENTS = ("a", "b")
ROUNDING = 100 * 4 * 0.5e-4
"""Half a last digit on each of four lines a step."""


def by_step(values):
    """A list that repeats through the day."""
    return st.lists(values, min_size=1, max_size=7)


prices = st.integers(-200, 400).map(float)
powers = st.integers(-500, 500).map(lambda n: n / 10)
volumes = powers.map(abs)
energy = st.lists(st.tuples(by_step(powers), st.none() | prices), max_size=2)
traders = st.fixed_dictionaries(
    {
        "day_ahead": energy,
        "intraday_auction": energy,
        "gas": by_step(volumes),
        "afrr": st.lists(
            st.builds(AfrrOffer, st.sampled_from(SIDES), volumes, st.integers(0, 13), prices), max_size=4
        ),
        "fcr": st.lists(st.builds(FcrOffer, volumes, st.integers(0, 10)), max_size=2),
        "power_mw": by_step(powers),
        "burnt_mw": by_step(volumes),
    }
)
books = st.tuples(
    *(st.tuples(st.just(side), st.integers(1, 90), st.integers(0, 20), prices) for side in SIDES * 2)
)
pricing = st.sampled_from(["pay-as-cleared", "pay-as-bid"])
ENERGY_PRICES = [
    "day_ahead",
    "imbalance_long",
    "imbalance_short",
    "gas",
    "afrr_up_energy",
    "afrr_down_energy",
]
ENERGY_PRICES += [f"intraday_auction_{number}" for number in (1, 2, 3)]
worlds = st.fixed_dictionaries(
    {
        "day": st.sampled_from(list(HOURS)),
        "step_minutes": st.sampled_from([60, 30, 15]),
        "book": st.none() | books,
        "rules": st.fixed_dictionaries(
            {
                "afrr_capacity_pricing": pricing,
                "afrr_energy_pricing": pricing,
                "afrr_activation": st.sampled_from(["merit-order", "pro-rata"]),
                "afrr_block": st.sampled_from(["1h", "4h"]),
                "imbalance": st.just("recorded"),
                "extra_gas_factor": st.just(1.25),
            }
        ),
        **{f"{name}_price": by_step(prices) for name in ENERGY_PRICES},
        **{f"afrr_{side}_capacity_price": by_step(st.integers(0, 30)) for side in SIDES},
        **{f"afrr_{side}_activated_mw": by_step(st.integers(0, 200)) for side in SIDES},
        **{f"afrr_{side}_demand_mw": st.integers(1, 150) for side in SIDES},
        "fcr_price": by_step(st.integers(0, 30)),
    }
)


def orders_of(trader, name, steps):
    if name in ("afrr", "fcr"):
        return trader[name]
    orders = [EnergyOrder(np.resize(volume_mw, len(steps)), limit) for volume_mw, limit in trader[name]]
    return orders + [GasOrder(np.resize(trader["gas"], len(steps)))] * (name == "day_ahead")


def trade(market, traders):
    """Every gate's clearings, each with its market's name."""
    clearings, earlier = [], {}
    for name in ("day_ahead", "intraday_auction", "afrr", "fcr"):
        rules = market.market(name)
        for gate in market.gates(name):
            bids = {
                agent: rules.check(orders_of(trader, name, gate.steps), gate, market.calendar, [])
                for agent, trader in zip(AGENTS, traders, strict=True)
                if gate.takes_orders
            }
            results = rules.clear(gate, bids, market.data, earlier)
            earlier |= {clearing.product: clearing for clearing in results}
            clearings += [(name, clearing) for clearing in results]
    return clearings


def totals(*lines):
    sums = Counter()
    for own in lines:
        for item, amount in zip(own.item, own.amount, strict=True):
            sums[item] += amount / 10_000
    return sums


def meter_of(market, trader):
    power_mw, gas_mw = (np.resize(trader[key], len(market.steps)) for key in ("power_mw", "burnt_mw"))
    return Meter(power_mw=power_mw, gas_mw=gas_mw)


@FEWER
@given(worlds, st.tuples(traders, traders))
def test_what_the_agents_receive_is_what_the_others_and_the_operator_pay(day, world, traders):
    market = day(**world)
    clearings, hours = trade(market, traders), market.calendar.step_hours
    booked = totals(
        *(market.lines(clearings, a, meter_of(market, t)) for a, t in zip(AGENTS, traders, strict=True))
    )
    paid = Counter()
    for _, clearing in clearings:
        product, own = clearing.product, max((c.stop for c in clearing.columns.values()), default=0)
        others_mw, price = clearing.awarded_mw[:, own:], np.nan_to_num(clearing.price)[:, None]
        if product.kind == "energy":
            paid[product.name] -= (others_mw * price).sum() * hours
        elif product.kind != "fuel":
            # The operator's bill, less the part of it that goes to the other providers.
            bill = clearing.awarded_mw.sum(axis=1) * np.nan_to_num(clearing.average_price)
            theirs = others_mw * (np.nan_to_num(clearing.limit[:, own:]) if product.pay_as_bid else price)
            if product.kind == "activation" and not product.pay_as_bid:
                # An agent's bid that only a swing reaches is paid its own price.
                excess = np.fmax(product.sign * (clearing.limit[:, :own] - price), 0)
                bill += product.sign * (clearing.awarded_mw[:, :own] * excess).sum(axis=1)
            paid[product.name] += (
                (-1 if product.name == "afrr_down_energy" else 1) * hours * (bill.sum() - theirs.sum())
            )
    assert len(paid) == 7
    assert {item: booked[item] for item in paid} == approx(dict(paid), abs=2 * ROUNDING)


@FEWER
@given(worlds, st.tuples(traders, traders))
def test_each_metered_megawatt_hour_is_paid_for_once_and_at_its_own_steps_price(day, world, traders):
    market, trader = day(**world), traders[0]
    meter, hours, count = meter_of(market, trader), market.calendar.step_hours, len(market.steps)
    assert count * hours == HOURS[world["day"]]
    lines = market.lines(trade(market, traders), "a", meter)
    rows, column = lines.step - market.steps.start, lambda name: np.resize(world[name], count)

    is_energy = np.isin(
        lines.item, ["day_ahead", "intraday_auction", "imbalance", *map("afrr_{}_energy".format, SIDES)]
    )
    assert np.bincount(rows, lines.quantity * is_energy, count) == approx(meter.power_mw * hours, abs=1e-6)

    for row, item, detail, price in zip(rows, lines.item, lines.detail, lines.price, strict=True):
        if item in ("day_ahead", "intraday_auction", "imbalance"):
            assert price == column("_".join(filter(None, (item, detail, "price"))))[row]
    assert lines.amount / 10_000 == approx(lines.quantity * lines.price, abs=0.50001e-4)

    bought_mw = np.resize(trader["gas"], count)
    charged_mw = bought_mw + 1.25 * np.maximum(meter.gas_mw - bought_mw, 0)
    assert totals(lines)["fuel"] == approx(-(charged_mw * column("gas_price")).sum() * hours, abs=ROUNDING)


@FEWER
@given(worlds, st.tuples(traders, traders), by_step(volumes), by_step(powers), st.booleans())
def test_a_shortfall_only_ever_costs_money(day, world, traders, missing_mw, undelivered_mw, by_energy):
    world["rules"] = world["rules"] | {"shortfall_pricing": "energy" if by_energy else "capacity"}
    market = day(**world)
    clearings, meter, count = trade(market, traders), meter_of(market, traders[0]), len(market.steps)
    missing = dict.fromkeys(
        ("missing_up_mw", "missing_down_mw", "missing_fcr_mw"), np.resize(missing_mw, count)
    )
    sound = market.lines(clearings, "a", meter)
    faulty = market.lines(
        clearings,
        "a",
        Meter(
            meter,
            undelivered_up_mw=np.resize(undelivered_mw, count).clip(0),
            undelivered_down_mw=-np.resize(undelivered_mw, count).clip(max=0),
            **missing,
        ),
    )
    is_fine = faulty.item == "reserve_shortfall"
    assert faulty.amount[~is_fine].tolist() == sound.amount.tolist()
    assert (faulty.amount[is_fine] <= 0).all()
