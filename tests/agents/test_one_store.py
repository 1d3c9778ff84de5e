"""Plans, blocks, continuous bids and the redispatch all stand on one envelope, and keep to it."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

import vppsim
from vppsim.agents import Battery
from vppsim.data.synthetic import synthetic_market
from vppsim.models.assets.store.envelope import Envelope

HOUR = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.hour()
CHEAP = HOUR.is_in([2, 3, 4, 12, 13, 14])
DEAR = HOUR.is_in([7, 8, 9, 18, 19, 20])
TWO_PEAKS = pl.when(CHEAP).then(20.0).when(DEAR).then(200.0).otherwise(90.0)
BATTERY = {"name": "battery", "kind": "battery", "power_mw": 10, "energy_mwh": 20, "soc_initial": 0.5}
CONTINUOUS = ["day_ahead", "intraday_continuous"]
TIMES = pl.datetime_range(date(2025, 5, 10), date(2025, 6, 8), "1h", time_zone="UTC", eager=True)


def run(markets=("day_ahead",), assets=(BATTERY,), strategy="adaptive", columns=(), data=(), **keys):
    prices = {"day_ahead_price": TWO_PEAKS, "intraday_index_price": TWO_PEAKS, "fcr_price": 30.0}
    table = pl.DataFrame({"time": TIMES}).with_columns(**prices | dict(columns))
    agent = {"name": "vpp", "strategy": strategy, "markets": list(markets), "assets": list(assets)}
    scenario = {"start": "2025-06-02", "end": "2025-06-03", "data": {"files": table} | dict(data)}
    return vppsim.run(scenario | {"agents": [agent]} | keys, report=False)


def quotes(depth_mw, gap):
    """Each hour is quoted once, three hours ahead, at `gap` from its day-ahead price."""
    return pl.DataFrame({"time": TIMES}).with_columns(
        quoted_at=pl.col("time") - pl.duration(hours=3),
        bid_price=TWO_PEAKS + gap - 1,
        ask_price=TWO_PEAKS + gap + 1,
        bid_mw=depth_mw,
        ask_mw=depth_mw,
    )


def test_the_envelope_leaves_what_the_reserve_does_not_need():
    """4 MW up for an hour draws 5 MWh at 80%, and 2 MW down stores 1.8 MWh at 90%."""
    battery = Battery(**BATTERY, charge_efficiency=0.9, discharge_efficiency=0.8)
    reserve = np.array([[0, 0, 4.0], [0, 0, 2.0]])
    limits = Envelope(battery, 1).over(reserve, reserve, np.array([0, 1, 1]), np.zeros(3, bool))
    assert np.array(limits) == approx(np.array([[0, -10, -8], [0, 10, 6], [0, 5, 5], [20, 18.2, 18.2]]))


@pytest.mark.parametrize("markets", [["day_ahead", "fcr"], ["intraday_continuous", "fcr"], CONTINUOUS])
def test_a_narrower_envelope_alone_narrows_what_is_traded_and_run(markets, monkeypatch):
    def most_mw():
        results = run(markets, market={"fcr_gate": "08:00"}, columns={"fcr_price": 1.0})
        return results.table("meter")["sold_mw"].max(), results.dispatch["planned_mw"].max()

    assert most_mw() == approx((10, 10), abs=1)
    whole = Envelope.power_mw
    monkeypatch.setattr(Envelope, "power_mw", lambda self, up_mw, down_mw: whole(self, up_mw + 6, down_mw))
    assert max(most_mw()) <= 4.1


def test_five_small_batteries_earn_what_one_large_one_does():
    small = [BATTERY | {"name": f"b{n}", "power_mw": 2, "energy_mwh": 4} for n in range(5)]
    assert float(run(CONTINUOUS, small).profit) == approx(float(run(CONTINUOUS).profit), rel=1e-6)


def test_many_unlike_batteries_earn_the_sum_of_what_each_would():
    """Each sells its E MWh twice a day at 200, and buys them at 20. It starts and ends empty."""
    sizes_mwh = [1 + n / 10 for n in range(11)]
    own = {"power_mw": 1, "soc_initial": 0, "round_trip_efficiency": 1}
    own["degradation"] = {"model": "throughput", "cost_per_mwh": 1}
    assets = [BATTERY | own | {"name": f"b{n}", "energy_mwh": mwh} for n, mwh in enumerate(sizes_mwh)]
    results = run(assets=assets, market={"volume_step_mw": 0, "min_bid_mw": 0, "block_orders": False})
    assert results.solves.filter(model="grm").height >= 2 * 3, "they were not planned in batches"
    assert float(results.summary["day_ahead"].item()) == approx(2 * 2 * 180 * sum(sizes_mwh))
    assert results.summary["imbalance_mwh"].item() < 1e-3


@pytest.mark.parametrize("markets", [["day_ahead"], CONTINUOUS])
def test_a_ramp_holds_in_quarter_hours_and_the_battery_still_trades(markets):
    results = run(markets, [BATTERY | {"ramp_mw_per_min": 0.1}], step="15min")
    assert results.dispatch["power_mw"].diff().abs().max() < 1.501
    assert results.profit > 0


def test_on_thin_quotes_it_delivers_what_it_sold():
    thin = quotes(2.0, pl.when(HOUR % 2 == 1).then(8).otherwise(-8))
    assert run(CONTINUOUS, data={"intraday_quotes": thin}).summary["imbalance_mwh"].item() < 1


def test_perfect_does_not_count_on_an_index_that_quotes_replace():
    keys = {"columns": {"intraday_index_price": TWO_PEAKS + 8}, "data": {"intraday_quotes": quotes(2.0, 8)}}
    results = run(CONTINUOUS, strategy="perfect", **keys)
    assert float(results.profit) > 0.85 * float(run(strategy="perfect").profit)


def test_the_mpc_keeps_its_schedule_under_a_cycle_limit():
    results = run(assets=[BATTERY | {"max_cycles_per_day": 1}], strategy="stacking-mpc")
    assert results.summary["imbalance_mwh"].item() < 1


def test_a_spike_beyond_all_earlier_prices_finds_the_battery_ready():
    table = synthetic_market(
        date(2025, 4, 1), date(2025, 6, 6), time_zone="Europe/Berlin", intraday_index=True
    )
    is_spike = (pl.col("time").dt.date() == date(2025, 6, 3)) & HOUR.is_between(7, 10)
    table = table.with_columns(
        afrr_up_activated_mw=pl.when(is_spike).then(1_500.0).otherwise("afrr_up_activated_mw"),
        afrr_up_energy_price=pl.when(is_spike).then(14_999.0).otherwise("afrr_up_energy_price"),
    )
    results = run([*CONTINUOUS, "afrr"], data={"files": table}, market={"rules": "germany-2024"})
    assert results.summary["afrr_up_capacity"].item() > 0
    assert results.summary["imbalance_mwh"].item() < 1
