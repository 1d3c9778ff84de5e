"""The scenarios on real data, against the answers at their top."""

from datetime import timedelta

import polars as pl
import pytest

import vppsim


def test_selling_the_spanish_wind_forecast_earns_what_arithmetic_says(shared):
    summary = vppsim.run(shared / "scenarios/wind-spain-2018.toml").summary
    assert float(summary["day_ahead"].item()) == pytest.approx(3_743_719.93, abs=0.05)
    assert float(summary["imbalance"].item()) == pytest.approx(-52_694.12, abs=0.05)


@pytest.mark.parametrize(
    ("name", "optimum"), [("arbitrage-spain-2016", 30_041.88), ("arbitrage-germany-2024", 226_049.73)]
)
def test_a_rolling_plan_comes_close_to_the_whole_years_optimum_and_no_further(shared, name, optimum):
    profit = float(vppsim.run(shared / f"scenarios/{name}.toml").profit)
    assert 0.995 * optimum <= profit <= optimum + 0.05


def test_german_bids_replay_to_the_published_prices(shared):
    results = vppsim.run(shared / "scenarios/replay-germany-2019.toml")
    published = pl.read_csv(
        shared / "data/years/germany-2019.csv", try_parse_dates=True, infer_schema_length=None
    )
    both = results.clearing.join(published, on="time")
    for side, median in (("up", 0.021), ("down", 0.016)):
        energy = both.filter(pl.col(f"afrr_{side}_activated_mw") > 50, market=f"afrr_{side}_energy")
        miss = (energy["average_price"] - energy[f"afrr_{side}_energy_price"]).abs()
        assert miss.median() == pytest.approx(median, abs=0.0005)
        capacity = both.filter(market=f"afrr_{side}_capacity")
        assert capacity.height == 365 * 96
        assert (capacity["price"] - capacity[f"afrr_{side}_capacity_price"]).abs().max() < 1e-3


@pytest.mark.parametrize(
    ("name", "step", "markets"),
    [
        ("vpp-spain-2016", "1h", 5),
        ("vpp-spain-2018", "1h", 5),
        ("price-maker-germany-2019", "1h", 5),
        ("arbitrage-germany-2024", "15min", 1),
    ],
)
def test_the_first_days_run_and_earn_money(shared, name, step, markets):
    scenario = vppsim.load_scenario(shared / f"scenarios/{name}.toml")
    results = vppsim.run(scenario, overrides={"end": scenario.start + timedelta(1), "step": step})
    assert results.clearing.height == markets * 48 * (4 if step == "15min" else 1)
    assert results.profit > 0
    assert not any("waited" in warning for warning in results.warnings)
