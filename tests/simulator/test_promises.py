"""A strategy that plans keeps its promises: with nothing unforeseen, it has no imbalance and no shortfall.

Not shown here: self-discharge, several stores, and plants with wind or sun. See the
limits of `adaptive` in the manual.

A longer search: HYPOTHESIS_PROFILE=long pytest tests/simulator/test_promises.py
"""

import json
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

import vppsim
from vppsim.agents.registry import STRATEGY_NAMES
from vppsim.data.synthetic import synthetic_bids, synthetic_market
from vppsim.data.synthetic.market import service_prices
from vppsim.markets import PRESETS
from vppsim.simulator.scenario.settings import MarketSettings

from .generated import READ_BOOKS, some_keys
from .generated_data import one_of

PLANNERS = [name for name in STRATEGY_NAMES if name not in ("naive", "replay")]
EXPECT_ACTIVATION = ("det-c1", "det-c2", "grm-c1", "grm-c2")
"""For these, a day without activation is unforeseen."""


def battery(random):
    power_mw = one_of(random, 4, 10, 25)
    limits = {
        "round_trip_efficiency": (0.8, 0.92),
        "charge_power_mw": (0.6 * power_mw,),
        "soc_min": (0.1,),
        "max_cycles_per_day": (1, 2),
        "ramp_mw_per_min": (power_mw / 20, power_mw / 5),
        "degradation": ({"model": "throughput", "cost_per_mwh": 8},),
    }
    size = {"power_mw": power_mw, "energy_mwh": power_mw * one_of(random, 1, 2, 4), "soc_initial": 0.5}
    return {"name": "battery", "kind": "battery"} | size | some_keys(random, limits)


def foreseeable_data(rules, start, minutes, seed):
    """One day over and over, level within each hour, with no activation."""
    table = synthetic_market(
        start - timedelta(30),
        start + timedelta(5),
        step_minutes=minutes,
        time_zone=rules.time_zone,
        seed=seed,
        single_imbalance=rules.imbalance == "single",
        afrr_block_minutes=max(60, rules.afrr_block // timedelta(minutes=1)),
        intraday_auctions=3,
        intraday_index=True,
    )
    hour = pl.col("time").dt.convert_time_zone(rules.time_zone).dt.hour()
    table = table.with_columns(pl.exclude("time").first().over(hour))
    return table.with_columns(service_prices([service.name for service in rules.fcr_services])).with_columns(
        pl.col("^afrr_.*_activated_mw$") * 0,
        imbalance_long_price=pl.col("day_ahead_price") - 30 * (rules.imbalance != "single"),
        imbalance_short_price=pl.col("day_ahead_price") + 30 * (rules.imbalance != "single"),
    )


def foreseeable_scenario(random, strategy, folder):
    # Lots would leave up to half of one as imbalance.
    market = {"rules": random.choice(list(PRESETS)), "volume_step_mw": 0, "min_bid_mw": 0}
    start = date(2025, one_of(random, 2, 6, 9), 10)
    if strategy in READ_BOOKS:
        market["rules"] = "germany-2019"
    rules = MarketSettings.model_validate(market)
    on_offer = {
        "afrr": rules.afrr_gate is not None and strategy not in EXPECT_ACTIVATION,
        "fcr": rules.fcr_gate is not None,
        "intraday_auction": bool(rules.on(start).intraday_auctions),
        "intraday_continuous": True,
    }
    markets = [name for name, is_there in on_offer.items() if is_there and random.random() < 0.5]
    assets = [battery(random)]
    if random.random() < 0.3:
        assets.append({"name": "cooling", "kind": "auxiliary", "power_mw": 0.2})
    minutes = one_of(random, 60, 60, 15)
    data = {"files": foreseeable_data(rules, start, minutes, random.randrange(100))}
    if "fcr" in markets:
        first = data["files"]["time"][0] + timedelta(29)
        minutes_apart = pl.datetime_range(first, first + timedelta(4), "1m", eager=True)
        data["frequency"] = pl.DataFrame({"time": minutes_apart}).with_columns(frequency_hz=50.0)
    if strategy in READ_BOOKS:
        markets = ["afrr"]
        assets = assets[:1]
        data["afrr_bids"] = synthetic_bids(
            start - timedelta(30), start + timedelta(5), time_zone=rules.time_zone
        )
    for key, table in data.items():
        table.write_parquet(folder / f"{key}.parquet")
    agent = {"name": "vpp", "strategy": strategy, "markets": ["day_ahead", *markets], "assets": assets}
    if strategy == "stacking-mpc":
        agent["settings"] = {"horizon": "4h"}
    return {
        "start": start,
        "end": start + timedelta(1),
        "step": f"{minutes}min",
        "market": market,
        "data": {key: [str(folder / f"{key}.parquet")] for key in data},
        "agents": [agent | some_keys(random, {"grid_limit_mw": (8,), "import_fee_per_mwh": (5,)}, 0.2)],
    }


@pytest.mark.parametrize("strategy", PLANNERS)
@settings(max_examples=settings().max_examples // 33, phases=[Phase.reuse, Phase.generate])
@given(random=st.randoms(use_true_random=True))
def test_with_nothing_unforeseen_there_is_no_imbalance_no_shortfall_and_no_broken_limit(strategy, random):
    with TemporaryDirectory() as folder:
        scenario = foreseeable_scenario(random, strategy, Path(folder))
        note(json.dumps(scenario, default=str))
        results = vppsim.run(scenario, Path(folder) / "results", report=False)
        summary = results.summary.row(0, named=True)
        assert summary["imbalance_mwh"] < 0.01
        assert summary["reserve_shortfall"] > -0.5
        found = vppsim.audit(results)
        assert found.passed, str(found)
