from collections import Counter

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vppsim.markets import AfrrOffer, EnergyOrder, FcrOffer
from vppsim.markets.settlement.trades import Meter

prices = st.integers(-200, 400).map(float)
powers = st.integers(-500, 500).map(lambda n: n / 10)
volumes = powers.map(abs)
orders = st.lists(
    st.builds(EnergyOrder, powers, st.none() | prices)
    | st.builds(AfrrOffer, st.sampled_from(["up", "down"]), volumes, st.integers(0, 13), prices)
    | st.builds(FcrOffer, volumes, st.integers(0, 10)),
    max_size=5,
)
rules = st.fixed_dictionaries(
    {
        "afrr_capacity_pricing": st.sampled_from(["pay-as-cleared", "pay-as-bid"]),
        "afrr_energy_pricing": st.sampled_from(["pay-as-cleared", "pay-as-bid"]),
        "afrr_activation": st.sampled_from(["merit-order", "pro-rata"]),
        "afrr_ratio": st.sampled_from([None, "demand"]),
        "afrr_netting": st.booleans(),
        "imbalance": st.sampled_from(["dual", "single"]),
    }
)
columns = {
    "day_ahead_price": prices,
    "imbalance_long_price": prices,
    "imbalance_short_price": prices,
    "afrr_up_energy_price": prices,
    "afrr_down_energy_price": prices,
    "afrr_up_activated_mw": st.integers(0, 700),
    "afrr_down_activated_mw": st.integers(0, 500),
}
markets = st.fixed_dictionaries(columns | {"rules": rules})


def totals(lines):
    amounts = Counter()
    for item, amount in zip(lines.item, lines.amount, strict=True):
        amounts[item] += amount / 10_000
    return amounts


def owed_mw(clearings, agent="a"):
    day_ahead, _, _, up, down, _ = (clearing.awarded_to(agent) for _, clearing in clearings)
    return day_ahead + up - down


@given(markets, orders)
def test_delivering_exactly_what_was_sold_costs_nothing(day, market, orders):
    market = day(**market)
    lines = market.settle(orders, owed_mw(market.clear(a=orders)))
    assert not {"imbalance", "reserve_shortfall"} & set(lines.item)


@given(st.fixed_dictionaries(columns), powers, powers)
def test_under_dual_pricing_a_deviation_never_beats_the_day_ahead_price(day, columns, sold_mw, power_mw):
    profit = day(**columns).settle([EnergyOrder(sold_mw)], power_mw).amount.sum() / 10_000
    assert profit <= 24 * power_mw * columns["day_ahead_price"] + 1e-6


@given(markets, st.sampled_from(["up", "down"]), st.integers(1, 50), st.integers(1, 200), st.floats(0, 1))
def test_the_missed_part_of_a_call_earns_nothing(day, market, direction, volume_mw, undercut, share):
    up = direction == "up"
    energy_price = market[f"afrr_{direction}_energy_price"] + (-undercut if up else undercut)
    full_call = {"afrr_up_activated_mw": 600 * up, "afrr_down_activated_mw": 400 * (not up)}
    market, orders = day(**market | full_call), [AfrrOffer(direction, volume_mw, 0, energy_price)]
    if market.rules.afrr_ratio:
        orders.append(AfrrOffer("down" if up else "up", volume_mw, 0, energy_price))
    called_mw = owed_mw(market.clear(a=orders))
    assert called_mw.all()
    whole = totals(market.settle(orders, called_mw))
    missed = totals(market.settle(orders, (1 - share) * called_mw, undelivered_mw=share * called_mw))
    rounding = 24 * 3 * 1e-4
    assert sum(missed.values()) <= sum(whole.values()) - share * whole[f"afrr_{direction}_energy"] + rounding


@given(markets, orders, powers, volumes, powers)
def test_four_equal_quarter_hours_settle_like_one_hour(day, market, orders, power_mw, missing_mw, missed_mw):
    meter = {"missing_up_mw": missing_mw, "missing_fcr_mw": missing_mw, "undelivered_mw": missed_mw}
    hours, quarters = (
        totals(day(**market, step_minutes=minutes).settle(orders, power_mw, **meter)) for minutes in (60, 15)
    )
    for item in hours | quarters:
        assert quarters[item] == approx(hours[item], abs=0.02)  # half a last digit on each line


@given(markets, orders, orders, powers)
def test_identical_agents_earn_the_same_in_any_order(day, market, twin, other, power_mw):
    market = day(**market, afrr_up_demand_mw=60, afrr_down_demand_mw=40)
    amounts = [
        market.lines(clearings, agent, Meter(power_mw=power_mw)).amount.tolist()
        for clearings in (market.clear(a=twin, b=other, c=twin), market.clear(c=twin, a=twin, b=other))
        for agent in "ac"
    ]
    assert all(own == amounts[0] for own in amounts)


@given(st.fixed_dictionaries(columns), st.sampled_from(["merit-order", "pro-rata"]))
def test_an_agent_too_small_to_matter_earns_the_recorded_prices(day, columns, activation):
    market = day(**columns, rules={"afrr_activation": activation})
    orders = [
        EnergyOrder(0.01),
        AfrrOffer("up", 0.01, 0, -999),
        AfrrOffer("down", 0.01, 0, 999),
        FcrOffer(0.01),
    ]
    lines = market.settle(orders, owed_mw(market.clear(a=orders)))
    assert len(set(lines.item)) >= 4
    for step, item, price in zip(lines.step, lines.item, lines.price, strict=True):
        assert price == market.data.columns[f"{item}_price".replace("fcr_capacity", "fcr")][step]
