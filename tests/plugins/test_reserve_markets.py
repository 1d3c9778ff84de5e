"""Reserve markets are keyed by their name alone: a copy of aFRR, and mFRR beside it."""

from datetime import date

import polars as pl
import pytest

import vppsim
from vppsim.data.synthetic import synthetic_market
from vppsim.markets.reserves.afrr import Afrr
from vppsim.plugins import register

DAY = date(2025, 6, 2)


class Twin(Afrr):
    name = "twin"


def with_copies(bench, name):
    """Five synthetic weeks, in which another market has just the prices and volumes of aFRR."""
    frame = synthetic_market(date(2025, 5, 1), date(2025, 6, 8), time_zone="Europe/Brussels")
    copies = pl.col("^afrr_.*$").name.map(lambda column: column.replace("afrr", name))
    return bench.save(frame.with_columns(copies))


def sums(results):
    return dict(
        results.ledger.group_by("item").agg(pl.col("amount").sum()).filter(pl.col("amount") != 0).rows()
    )


@pytest.mark.parametrize("strategy", ["adaptive", "perfect", "grm-c3"])
def test_afrr_under_another_name_gives_the_same_amounts(bench, strategy):
    register(Twin)
    file = with_copies(bench, "twin")
    afrr, twin = (
        vppsim.run(
            bench.scenario(
                bench.agent(strategy, ["wind", "battery"], markets=["day_ahead", name]), file=file, days=2
            )
        )
        for name in ("afrr", "twin")
    )
    assert sums(afrr)["afrr_up_capacity"] > 0 and sums(afrr)["afrr_up_energy"] > 0
    assert {item.replace("twin", "afrr"): amount for item, amount in sums(twin).items()} == sums(afrr)
    assert vppsim.audit(twin).passed


OFFERS = """
def bid(self, gate):
    if gate.market == "day_ahead":
        return Bids([EnergyOrder(0)])
    return Bids([AfrrOffer("up", {"afrr": 3}.get(gate.market, 4), 0, 150)])
"""


@pytest.mark.parametrize("name", ["twin", "mfrr"])
def test_two_reserves_are_metered_and_paid_apart(bench, name):
    """5 MW of wind hold the 3 MW of aFRR, and so only 2 of the other 4. The other is activated for 1 MW."""
    register(Twin)
    other = {
        "up_capacity_price": 20.0,
        "down_capacity_price": 1.0,
        "up_activated_mw": 1.0,
        "up_energy_price": 200.0,
    }
    file = bench.market(**{f"{name}_{column}": value for column, value in other.items()})
    wind = {"name": "wind", "kind": "wind", "power_mw": 10, "afrr": True}
    agent = bench.agent(bench.strategy(OFFERS), [wind], markets=["day_ahead", "afrr", name])
    results = vppsim.run(bench.scenario(agent, file=file, market={f"{name}_gate": "10:00"}))
    expected = {"up_mw": 3, "missing_up_mw": 0, "activated_up_mw": 0}
    expected |= {f"{name}_up_mw": 4, f"{name}_missing_up_mw": 2, f"{name}_activated_up_mw": 1}
    assert results.table("meter").select(*expected).unique().to_dicts() == [pytest.approx(expected)]
    assert sums(results) == {
        "afrr_up_capacity": 3 * 24 * 10,
        f"{name}_up_capacity": 4 * 24 * 20,
        f"{name}_up_energy": 1 * 24 * 150,
        "reserve_shortfall": -2 * 24 * 30,
    }
    assert vppsim.audit(results).passed


def test_a_run_in_both_danish_reserves_resumes_and_is_reported(bench, same_tables, tmp_path):
    frame = pl.read_csv(with_copies(bench, "mfrr"), try_parse_dates=True)
    dearer_by_day = pl.col("^mfrr_.*capacity_price$") * (pl.col("time").dt.hour() > 11) * 3
    agent = bench.agent("adaptive", ["battery"], markets=["day_ahead", "afrr", "mfrr"])
    file = bench.save(frame.with_columns(dearer_by_day))
    scenario = bench.scenario(agent, file=file, days=3, market={"rules": "denmark-2025"})
    whole = vppsim.run(scenario, tmp_path / "whole")
    assert {"afrr", "mfrr"} <= {item.split("_")[0] for item in sums(whole) if item.endswith("_capacity")}
    assert vppsim.audit(whole).passed
    report = (tmp_path / "whole" / "report.html").read_text(encoding="utf-8")
    assert "mFRR up capacity" in report or "mFRR down capacity" in report

    def stop(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vppsim.run(scenario, tmp_path / "parts", progress=stop)
    same_tables(vppsim.run(scenario, tmp_path / "parts", resume=True), whole)
