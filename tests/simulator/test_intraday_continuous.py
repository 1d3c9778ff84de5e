"""Continuous trading on an index and on quotes, and the battery's limits, in whole runs."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import vppsim
from vppsim.agents import Battery, Bids, EnergyOrder, Gate, Setpoint
from vppsim.data.synthetic import synthetic_market

BATTERY = {"name": "battery", "kind": "battery", "power_mw": 10, "energy_mwh": 20}
LOSSLESS = BATTERY | {"round_trip_efficiency": 1, "soc_initial": 0}
MIDNIGHT = datetime(2025, 6, 10, tzinfo=UTC)
FIVE = ["day_ahead", "intraday_auction", "intraday_continuous", "afrr", "fcr"]


def at(hour):
    return MIDNIGHT + timedelta(hours=hour)


@pytest.fixture
def scenario(tmp_path):
    """One day in UTC, after ten that were alike."""

    def build(
        index=lambda hour: 50, quotes=None, assets=(BATTERY,), strategy="naive", columns=None, **market
    ):
        times = [at(hour) for hour in range(-240, 96)]
        prices = {"day_ahead_price": lambda hour: 50, "intraday_index_price": index} | (columns or {})
        table = {
            name: pl.Series([price(t.hour) for t in times], dtype=pl.Float64)
            for name, price in prices.items()
        }
        pl.DataFrame({"time": times} | table).write_parquet(tmp_path / "market.parquet")
        data = {"files": [str(tmp_path / "market.parquet")]}
        if quotes is not None:
            rows = [
                ",".join([at(q).isoformat(), at(t).isoformat(), *map(str, rest)]) for q, t, *rest in quotes
            ]
            (tmp_path / "quotes.csv").write_text(
                "\n".join(["quoted_at,time,bid_price,ask_price,bid_mw,ask_mw", *rows])
            )
            data["intraday_quotes"] = str(tmp_path / "quotes.csv")
        agent = {
            "name": "vpp",
            "strategy": strategy,
            "markets": ["intraday_continuous"],
            "assets": list(assets),
        }
        rules = {"time_zone": "UTC", "volume_step_mw": 0} | market
        return {"start": "2025-06-10", "end": "2025-06-10", "data": data, "market": rules, "agents": [agent]}

    return build


def trade(scenario, orders_at=lambda gate: [], power_mw=0):
    simulation = vppsim.start(scenario)
    while decision := simulation.advance():
        is_gate = isinstance(decision.question, Gate)
        simulation.answer(Bids(orders_at(decision.question)) if is_gate else {"battery": Setpoint(power_mw)})
    return simulation.results()


def hour_of(step):
    return step % 24


def amounts(results):
    lines = results.ledger.filter(item="intraday_continuous")
    return {
        (time.hour, detail): float(amount)
        for time, detail, amount in lines["time", "detail", "amount"].rows()
    }


def test_an_order_is_filled_half_the_spread_from_the_index_if_that_meets_its_limit(scenario):
    orders = {
        8: [EnergyOrder(2, 78), EnergyOrder(3, 78.01)],
        9: [EnergyOrder(-4, 92), EnergyOrder(-1, 91.99), EnergyOrder(1)],
    }
    results = trade(
        scenario(lambda hour: 10 * hour, intraday_spread_per_mwh=4),
        lambda gate: orders.get(hour_of(gate.steps.start), []),
    )
    assert amounts(results) == {(8, "sell"): 2 * 78, (9, "buy"): -4 * 92, (9, "sell"): 88}
    assert set((results.orders["time"] - results.orders["closed_at"]).to_list()) == {timedelta(hours=1)}
    assert vppsim.audit(results).passed


def test_a_product_without_an_index_is_not_traded(scenario):
    results = trade(scenario(lambda hour: None if hour == 5 else 50), lambda gate: [EnergyOrder(1)])
    assert {hour for hour, _ in amounts(results)} == set(range(24)) - {5}
    assert any("not on offer" in warning for warning in results.warnings)


def test_the_index_shows_only_once_its_window_has_closed(scenario, tmp_path):
    (tmp_path / "peek.py").write_text(
        "from vppsim.agents import Bids\n"
        "class Peek:\n"
        "    def __init__(self, context): self.context = context\n"
        "    def dispatch(self, step): return {}\n"
        "    def bid(self, gate):\n"
        "        known = len(self.context.view.history('intraday_index_price'))\n"
        "        self.context.warn(f'{gate.steps.start - known} steps between')\n"
        "        return Bids()\n"
    )
    results = vppsim.run(scenario(strategy=f"{tmp_path}/peek.py:Peek") | {"step": "15min"}, report=False)
    # The index is hourly. At 11:00, for 12:00, the window of 11:45 is open, so all of that hour is unknown.
    # It shows at 11:15, for 12:15, and nothing more does until 12:15.
    assert [w[:29] for w in results.warnings if "between" in w] == [
        f"vpp: {steps} steps between (24 time" for steps in (4, 1, 2, 3)
    ]


def test_a_quote_is_taken_once_and_not_after_max_gap(scenario):
    quotes = [(1, 12, 60, 62, 3, 3), (3, 12, 70, 72, 1, 1), (0, 20, 90, 92, 1, 1)]

    def sell(gate):
        hours = hour_of(np.array(gate.steps))
        return [
            EnergyOrder(
                2.0 * (hours == 12) + 1.0 * (hours == 20) * (hour_of(gate.next_step) > 3) * (hours[0] > 0)
            )
        ]

    results = trade(scenario(quotes=quotes), sell)
    assert amounts(results) == {(12, "sell"): approx(3 * 60 + 70)}
    assert vppsim.audit(results).passed


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((1, 12, 62, 60, 1, 1), "bid lies above"),
        ((1, 12.5, 60, 62, 1, 1), "within a step"),
        ((1, 12, "x", 62, 1, 1), "row 2: 'x' under 'bid_price' is not a number"),
        ((1, 12, 60, "inf", 1, 1), "under 'ask_price' is not a number"),
        ((1, 12, 60, 62, -1, 1), "under 'bid_mw' is negative"),
        ((1, 12, 60, 5, 62, 1, 1), "has no heading"),
        ((13, 12, 60, 62, 1, 1), "no quote comes before its delivery"),
    ],
)
def test_quotes_that_make_no_sense_are_refused(scenario, row, cause):
    with pytest.raises(vppsim.InputError, match=cause):
        vppsim.run(scenario(quotes=[row]))


def test_adaptive_trades_back_when_the_quotes_turn(scenario):
    """It buys 10 MWh at 21 to sell at 79. Then it buys that sale back at 31 and sells an hour later at 99."""
    first, later = {6: (19, 21), 10: (79, 81), 11: (49, 51)}, {10: (29, 31), 11: (99, 101)}
    quotes = [
        (now, hour, *(later if now >= 8 else first)[hour], 10, 10)
        for now in range(11)
        for hour in (later if now >= 8 else first)
        if hour > now
    ]
    quotes += [(now, hour, 0, 1_000, 0, 0) for now in range(-9, 23) for hour in (23, 47)]
    store = LOSSLESS | {"energy_mwh": 10}
    results = vppsim.run(scenario(quotes=quotes, assets=[store], strategy="adaptive"), report=False)
    assert float(results.profit) == approx(10 * (-21 + 79 - 31 + 99))
    assert results.summary["imbalance_mwh"].item() == approx(0)


@pytest.mark.parametrize("strategy", ["perfect", "adaptive"])
def test_plans_keep_the_charging_power_and_the_cycles(scenario, strategy):
    """One cycle of 20 MWh, bought at 5 MW in the four cheapest hours and sold in the dearer peak."""
    shape = {0: 10, 1: 10, 2: 20, 3: 20, 7: 100, 8: 100, 18: 150, 19: 150}

    def price(hour):
        return shape.get(hour, 60)

    store = LOSSLESS | {"charge_power_mw": 5, "max_cycles_per_day": 1}
    keys = scenario(price, None, [store], strategy, {"day_ahead_price": price}, intraday_spread_per_mwh=0)
    results = vppsim.run(keys, report=False)
    assert float(results.profit) == approx(20 * 150 - 10 * 10 - 10 * 20, rel=1e-3)
    assert vppsim.audit(results).passed


def test_the_plant_enforces_the_charging_power_and_the_cycles(scenario):
    store = BATTERY | {"charge_power_mw": 2, "max_cycles_per_day": 0.25, "soc_initial": 0.5}
    keys = scenario(assets=[store]) | {"end": "2025-06-11"}
    assert trade(keys, power_mw=-10).dispatch["power_mw"].min() == -2
    given_mw = trade(keys, power_mw=3).dispatch["power_mw"].to_numpy().reshape(2, 24)
    assert given_mw.sum(axis=1).tolist() == approx([5 * 0.95] * 2)


def test_a_round_trip_efficiency_holds_from_grid_to_grid(scenario):
    even, given = (
        Battery(**BATTERY, round_trip_efficiency=0.81, **keys) for keys in ({}, {"discharge_efficiency": 1})
    )
    assert (even.charge_efficiency, even.discharge_efficiency, given.charge_efficiency) == approx(
        (0.9, 0.9, 0.81)
    )
    with pytest.raises(vppsim.InputError, match="leave those two out"):
        vppsim.run(scenario(assets=[BATTERY | {"round_trip_efficiency": 0.9, "charge_efficiency": 0.8}]))


def world(seed):
    days = date(2025, 3, 10), date(2025, 4, 8)
    keys = {"step_minutes": 15, "afrr_block_minutes": 240, "single_imbalance": True, "intraday_auctions": 3}
    return synthetic_market(*days, time_zone="Europe/Berlin", seed=seed, intraday_index=True, **keys)


def stacked(folder, data, end="2025-03-30", assets=(BATTERY,), **options):
    data.write_parquet(folder / "market.parquet")
    agent = {"name": "vpp", "strategy": "adaptive", "markets": FIVE, "assets": list(assets)}
    keys = {"start": "2025-03-29", "end": end, "step": "15min", "market": {"rules": "germany-2024"}}
    return vppsim.run(
        keys | {"data": {"files": [str(folder / "market.parquet")]}, "agents": [agent]},
        report=False,
        **options,
    )


def test_no_unpublished_value_changes_an_order_in_five_markets(tmp_path):
    now = datetime(2025, 3, 29, 10, tzinfo=UTC)
    tomorrow, day_after = datetime(2025, 3, 29, 23, tzinfo=UTC), datetime(2025, 3, 30, 22, tzinfo=UTC)

    def unpublished_from(column):
        if column.endswith(("_forecast", "_demand_mw", "_capacity_price")) or column == "fcr_price":
            return day_after
        if column == "day_ahead_price" or column.startswith("intraday_auction"):
            return tomorrow
        # A fill is known at once, and tells something of the index up to the product on offer now.
        return now + timedelta(hours=1) * (column == "intraday_index_price")

    first, other = world(1), world(2)
    mixed = first.with_columns(
        pl.when(pl.col("time") >= unpublished_from(name)).then(other[name]).otherwise(name).alias(name)
        for name in first.columns[1:]
    )
    assets = [BATTERY, {"name": "sun", "kind": "solar", "power_mw": 15}]
    runs = [stacked(tmp_path, data, assets=assets) for data in (first, mixed)]
    sent = [
        r.orders.filter(pl.col("closed_at") <= now, ~pl.col("market").str.ends_with("_energy")) for r in runs
    ]
    assert {"intraday_continuous", "intraday_auction", "day_ahead"} < set(sent[0]["market"])
    assert_frame_equal(*(orders.drop("awarded_mw") for orders in sent), check_exact=True)
    assert runs[0].profit != runs[1].profit
    assert vppsim.audit(runs[0]).passed


def test_a_resumed_run_in_five_markets_gives_the_same_results_and_delivers(tmp_path):
    def stop(done, total):
        if done == 4:
            raise KeyboardInterrupt

    data, end, out = world(1), "2025-04-02", tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        stacked(tmp_path, data, end, out=out, progress=stop)
    resumed, whole = stacked(tmp_path, data, end, out=out, resume=True), stacked(tmp_path, data, end)
    for table in ("ledger", "dispatch", "orders"):
        assert_frame_equal(resumed.table(table), whole.table(table), check_exact=True)
    assert whole.summary["activation_delivered"].item() > 0.99


def test_a_comparison_shows_hindsight_on_the_best_single_market_and_equal_results(scenario, tmp_path):
    """Alone, day-ahead earns 20 × (70 − 50), and the index 20 × (150 − 50)."""
    columns = {"day_ahead_price": lambda hour: 70 if hour >= 22 else 50}
    keys = scenario(
        lambda hour: 150 if hour >= 22 else 50, None, [LOSSLESS], columns=columns, intraday_spread_per_mwh=0
    )
    keys["agents"][0]["markets"].append("day_ahead")
    table = vppsim.compare(keys, ["det-c1", "det-c3", "perfect"], out=tmp_path / "out", workers=1).table
    rows = {row["strategy"]: row for row in table.to_dicts()}
    assert float(rows["perfect in day_ahead"]["profit"]) == approx(400)
    assert float(rows["perfect in intraday_continuous"]["profit"]) == approx(2_000)
    assert rows["perfect in day_ahead"]["share_of_single_market"] == approx(0.2)
    assert (rows["det-c1"]["same_as"], rows["det-c3"]["same_as"]) == (None, "det-c1")


def test_quotes_are_read_as_a_spreadsheet_saves_them(scenario, tmp_path):
    keys = scenario(quotes=[])
    rows = ["Our quotes", "Quoted_at; Time; Bid_price; Ask_price;", f"{at(11)}; {at(12)}; 60.5; 62;"]
    (tmp_path / "quotes.csv").write_text("\r\n".join(rows), encoding="utf-16", newline="")
    results = trade(keys, lambda gate: [EnergyOrder(1.0 * (hour_of(gate.steps.start) == 12))])
    assert amounts(results) == {(12, "sell"): 60.5}


@pytest.mark.parametrize(
    ("prices", "decimal", "bid"),
    [("60,5;62,25", None, 60.5), ("1.060,5;", None, 1_060.5), ("60,125;", ",", 60.125)],
)
def test_quotes_may_have_decimal_commas(scenario, tmp_path, prices, decimal, bid):
    keys = scenario(quotes=[])
    keys["data"]["decimal"] = decimal
    (tmp_path / "quotes.csv").write_text(f"quoted_at;time;bid_price;ask_price\n{at(11)};{at(12)};{prices}")
    results = trade(keys, lambda gate: [EnergyOrder(1.0 * (hour_of(gate.steps.start) == 12))])
    assert amounts(results) == {(12, "sell"): bid}


def test_a_run_on_quotes_resumes_where_no_gate_closes_at_midnight(scenario, tmp_path):
    quotes = [(hour - 3, hour, 30 + 40 * (hour % 2), 31 + 40 * (hour % 2), 5, 5) for hour in range(96)]
    keys = scenario(quotes=quotes, strategy="adaptive", intraday_continuous_closes="5min")
    keys["end"] = "2025-06-13"

    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vppsim.run(keys, tmp_path / "out", report=False, progress=stop)
    resumed = vppsim.run(keys, tmp_path / "out", report=False, resume=True)
    assert_frame_equal(resumed.ledger, vppsim.run(keys, report=False).ledger, check_exact=True)
