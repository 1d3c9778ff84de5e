import numpy as np
import pytest
from pytest import approx

from vppsim.data.core.errors import InputError
from vppsim.markets import AfrrOffer, EnergyOrder, FcrOffer, GasOrder
from vppsim.markets.contracts.fees import Fee, MarginShare
from vppsim.markets.energy.imbalance import imbalance_prices
from vppsim.markets.settlement.ledger import Entry, round_amount, to_lines
from vppsim.markets.settlement.trades import Meter, Statement, Trade
from vppsim.markets.settling import settle

AS_BID = {"afrr_capacity_pricing": "pay-as-bid", "afrr_energy_pricing": "pay-as-bid"}


def first_step(lines):
    """The first step's lines as {item or item/detail: (quantity, price, amount)}."""
    return {
        f"{item}/{detail}".rstrip("/"): approx((quantity, price, amount / 10_000))
        for step, item, detail, quantity, price, amount in zip(*lines, strict=True)
        if step == lines.step[0]
    }


def test_the_example_in_the_docs(day):
    market = day(rules={"afrr_activation": "pro-rata"}, afrr_up_activated_mw=300)
    lines = market.settle([EnergyOrder(10), AfrrOffer("up", 4)], 10.5, missing_up_mw=1, undelivered_mw=1.5)
    assert first_step(lines) == {
        "day_ahead": (10, 50, 500),
        "afrr_up_capacity": (4, 12, 48),
        "afrr_up_energy": (2, 90, 180),
        "imbalance/short": (-1.5, 70, -105),
        "reserve_shortfall/afrr_up_capacity": (-1, 18, -18),
        "reserve_shortfall/afrr_up_energy": (-1.5, 20, -30),
    }
    assert lines.step.tolist() == np.repeat(market.steps, 6).tolist()


def test_a_buyer_that_misses_part_of_a_downward_call_in_a_quarter_hour(day):
    market = day(step_minutes=15, afrr_down_activated_mw=300)
    orders = [EnergyOrder(-8), AfrrOffer("down", 6, 0, 25), FcrOffer(4)]
    lines = market.settle(orders, -12, missing_down_mw=2, missing_fcr_mw=1, undelivered_mw=-2)
    assert first_step(lines) == {
        "day_ahead": (-2, 50, -100),
        "afrr_down_capacity": (1.5, 7, 10.5),
        "afrr_down_energy": (-1.5, 20, -30),
        "fcr_capacity": (1, 9, 9),
        "imbalance/long": (0.5, 35, 17.5),
        "reserve_shortfall/afrr_down_capacity": (-0.5, 10.5, -5.25),
        "reserve_shortfall/fcr_capacity": (-0.25, 13.5, -3.375),
        "reserve_shortfall/afrr_down_energy": (-0.5, 15, -7.5),
    }


def test_pay_as_bid_pays_own_prices_but_fines_at_the_marginal_one(day):
    market = day(step_minutes=30, rules=AS_BID, afrr_up_activated_mw=300)
    orders = [AfrrOffer("up", 1, 2, 72), AfrrOffer("up", 3, 6, 80)]
    assert first_step(market.settle(orders, 0, missing_up_mw=99, undelivered_mw=99)) == {
        "afrr_up_capacity": (2, 5, 10),
        "afrr_up_energy": (2, 78, 156),
        "imbalance/short": (-2, 70, -140),
        "reserve_shortfall/afrr_up_capacity": (-2, 18, -36),
        "reserve_shortfall/afrr_up_energy": (-2, 8, -16),
    }


@pytest.mark.parametrize(("bid", "given_back"), [(25, (-4, 10, -40)), (35, None), (45, None)])
def test_only_a_gain_on_a_missed_call_is_given_back(day, bid, given_back):
    market = day(rules=AS_BID, afrr_down_activated_mw=300)
    lines = first_step(market.settle([AfrrOffer("down", 4, 0, bid)], 0, undelivered_mw=-99))
    assert lines.get("reserve_shortfall/afrr_down_energy") == given_back


@pytest.mark.parametrize(("intraday", "fine"), [(None, 50 + 10), (200, 200 + 10), (-90, 12)])
def test_missing_capacity_can_cost_its_pay_and_the_price_of_energy(day, intraday, fine):
    market = day(rules=AS_BID | {"shortfall_pricing": "energy"}, intraday_index_price=intraday)
    lines = first_step(market.settle([AfrrOffer("up", 4, 5)], 0, missing_up_mw=3))
    assert lines["reserve_shortfall/afrr_up_capacity"] == (-3, 5 + fine, -3 * (5 + fine))


def test_a_missed_call_can_be_fined_a_multiple_of_its_marginal_price(day):
    market = day(rules=AS_BID | {"undelivered_factor": 2}, afrr_up_activated_mw=300)
    lines = first_step(market.settle([AfrrOffer("up", 4, 0, 75)], 1, undelivered_mw=3))
    assert lines["reserve_shortfall/afrr_up_energy"] == (-3, 75 - 70 + 2 * 90, -3 * 185)


def test_trades_of_one_product_add_up_at_their_mean_price(day):
    product = day().gates("day_ahead")[0].products[0]
    trades = [
        Trade("day_ahead", product, steps, *np.array(figures, dtype=float))
        for steps, figures in (
            (range(5, 7), [[1, 0], [10, np.nan], [30, np.nan]]),
            (range(5, 6), [[3], [50], [70]]),
        )
    ]
    for own, figures in ((trades, [[4, 0], [40, 0], [60, 0]]), (trades[1:], [[3, 0], [50, 0], [70, 0]])):
        (joined,) = Statement(range(5, 7), 1, own, Meter(), np.zeros(2)).trades_in("day_ahead")
        assert np.array(joined[3:6]).tolist() == figures


def test_gas_is_paid_as_bought_and_extra_gas_costs_more(day):
    market = day(step_minutes=30, rules={"extra_gas_factor": 1.2})
    assert first_step(market.settle([GasOrder(4)], 0, gas_mw=5)) == {
        "fuel/day_ahead": (-2, 30, -60),
        "fuel/extra": (-0.5, 36, -18),
    }
    assert first_step(market.settle([GasOrder(4)], 0)) == {"fuel/day_ahead": (-2, 30, -60)}
    assert first_step(market.settle([], 0, gas_mw=1)) == {"fuel/extra": (-0.5, 36, -18)}


def test_a_gas_price_is_needed_only_where_gas_is_used(day):
    assert not len(day(gas_price=None).settle([], 0).step)
    with pytest.raises(InputError, match="gas_price is missing"):
        day(gas_price=np.nan).settle([], 0, gas_mw=1)


def test_the_plants_costs_are_booked_as_they_are(day):
    assert first_step(day(step_minutes=15).settle([], 0, degradation_cost=3.5, operation_cost=1.25)) == {
        "degradation": (-1, 3.5, -3.5),
        "operation": (-1, 1.25, -1.25),
    }


@pytest.mark.parametrize(
    ("imbalance", "long", "short", "expected"),
    [
        ("dual", 35, 70, (35, 70)),
        ("dual", 60, 45, (50, 50)),
        ("dual", None, 70, (40, 70)),
        ("dual", 35, None, (35, 60)),
        ("single", 80, 80, (80, 80)),
        ("single", 20, 30, (25, 25)),
        ("single", None, -5, (-5, -5)),
        ("single", None, None, (40, 60)),
        ("recorded", 60, 45, (60, 45)),
        ("recorded", None, 45, (40, 45)),
        ("recorded", 60, None, (60, 60)),
    ],
)
def test_imbalance_prices(day, imbalance, long, short, expected):
    market = day(rules={"imbalance": imbalance}, imbalance_long_price=long, imbalance_short_price=short)
    prices = imbalance_prices(np.full(24, 50.0), market.steps, market.rules, market.data)
    assert (prices[0][0], prices[1][0]) == expected


def test_without_a_trade_all_output_is_imbalance(day):
    market = day(imbalance_long_price=None)
    lines = market.settle([], 3)
    assert first_step(lines) == {"imbalance/long": (3, 40, 120)}


def test_amounts_round_half_to_even_whatever_the_binary_noise():
    money = np.array([0.00005, 0.00015, -0.00025, 1.00005, 0.7 * 0.0015, 0.000051, 1e9 + 0.0001])
    assert round_amount(money).tolist() == [0, 2, -2, 10_000, 10, 1, 10**13 + 1]


@pytest.mark.parametrize(("quantity", "price"), [(np.nan, 1), (1, np.nan), (1e8, 1e8)])
def test_an_amount_that_is_no_number_is_never_booked(quantity, price):
    with pytest.raises(ValueError, match="cannot settle fuel in step 7"):
        to_lines([Entry("fuel", "", np.array([quantity]), np.array([price]))], range(7, 8))


@pytest.mark.parametrize(
    ("side", "power_mw", "missed_mw", "imbalance", "fine"),
    [
        # Delivering would have left a shortfall of 1 at 72, not one of 2.5 at 75: 77 for each MW missed.
        ("up", 9.5, 1.5, {"imbalance/short": (-2.5, 75, -187.5)}, 90 - 77),
        # Delivering would have left a surplus of 1 at 33, not one of 2.5 at 30: 28 for each MW missed.
        ("down", 9.5, -1.5, {"imbalance/long": (2.5, 30, 75)}, 28 - 20),
    ],
)
def test_a_deviation_moves_its_price_and_the_fine_follows(day, side, power_mw, missed_mw, imbalance, fine):
    rules = {"afrr_activation": "pro-rata", "imbalance_slope_per_mw": 2}
    market = day(rules=rules, **{f"afrr_{side}_activated_mw": 300})
    lines = first_step(
        market.settle([EnergyOrder(10), AfrrOffer(side, 4)], power_mw, undelivered_mw=missed_mw)
    )
    assert {name: line for name, line in lines.items() if name.startswith("imbalance")} == imbalance
    assert lines[f"reserve_shortfall/afrr_{side}_energy"] == (-1.5, fine, -1.5 * fine)


@pytest.mark.parametrize(
    ("power_mw", "expected"),
    [
        # Each of 48 half-hours earns 4 × (50 − 2 − 5), and the optimiser takes a tenth.
        (8, {"exchange": -8 * 48, "grid_export": -20 * 48, "optimiser": -172 * 48 / 10}),
        (-8, {"exchange": -8 * 48, "grid_import": -12 * 48}),
    ],
)
def test_fees_go_by_turnover_and_meter_and_the_optimiser_shares_no_loss(day, power_mw, expected):
    market = day(step_minutes=30)
    statement = market.statement(market.clear(a=[EnergyOrder(power_mw)]), "a", Meter(power_mw=power_mw))
    contracts = [
        Fee(name="exchange", on="turnover", price_per_mwh=2),
        Fee(name="grid_import", on="import", price_per_mwh=3),
        Fee(name="grid_export", on="export", price_per_mwh=5),
        MarginShare(name="optimiser", share=0.1),
    ]
    lines = settle([market.market("day_ahead")], statement, market.data, contracts)
    details = np.array(lines.detail)
    assert {detail: lines.amount[details == detail].sum() / 1e4 for detail in set(details) - {""}} == expected
