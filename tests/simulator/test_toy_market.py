"""A whole market in one file. The loop, the models and the strategies know nothing of it."""

from datetime import date, time

import polars as pl
import pytest

import vppsim
from vppsim.data.core.products import Product
from vppsim.markets.clearing.clearing import stack
from vppsim.markets.clearing.energy_auction import around_price
from vppsim.markets.market import Market, Needs, daily_gate
from vppsim.markets.registry import MARKETS

HOUR = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.hour()


class Supper(Market):
    """Sells tomorrow's energy in two-hour blocks at 19:37."""

    name = "supper"
    product = Product("supper", "energy", "supper_price", minutes=120)

    def needs(self):
        return Needs(required=("supper_price",))

    def gates(self, day, calendar):
        return [daily_gate(self.name, day, calendar.minute_before(day, time(19, 37)), calendar, self.product)]

    def clear(self, gate, bids, data, earlier):
        price = data.recorded("supper_price", gate.steps)
        return [around_price(stack(bids, self.product, gate.steps), price, 0.0, gate.steps, self.product)]


@pytest.mark.parametrize("markets", [["supper"], ["day_ahead", "supper"]])
@pytest.mark.parametrize("strategy", ["det-c3", "adaptive"])
def test_a_built_in_strategy_trades_in_it(bench, monkeypatch, tmp_path, strategy, markets):
    monkeypatch.setitem(MARKETS, "supper", Supper)
    price = pl.when(HOUR // 2 == 1).then(10.0).when(HOUR // 2 == 9).then(90.0).otherwise(50.0)
    battery = {"name": "battery", "kind": "battery", "power_mw": 1, "energy_mwh": 2, "soc_initial": 0}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    battery["degradation"] = {"model": "throughput", "cost_per_mwh": 1}
    file = bench.market(date(2025, 5, 1), 40, supper_price=price)
    scenario = bench.scenario(bench.agent(strategy, [battery], markets=markets), file=file, days=2)
    results = vppsim.run(scenario, tmp_path / "out")
    assert results.summary["supper"][0] == 2 * 2 * (90 - 10)
    assert results.profit == 2 * 2 * (90 - 10 - 1)
