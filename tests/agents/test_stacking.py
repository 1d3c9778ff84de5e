"""`stacking-mpc` in the loop, on the bundled plants and on small markets made for one question."""

from copy import copy, deepcopy
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import vppsim
from vppsim.models.solver.basis import Basis
from vppsim.models.solver.program import Program

HOURS = 0.5
BATTERY = {"name": "battery", "kind": "battery", "power_mw": 10, "energy_mwh": 20}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
WIND = {"name": "wind", "kind": "wind", "power_mw": 10}


def example(name="stacking-chp", **keys):
    return deepcopy(dict(vppsim.load_scenario(name).origin.keys)) | {"end": "2025-01-14"} | keys


def column(results, asset, name):
    return results.dispatch.filter(asset=asset)[name].to_numpy()


def total(results, name):
    return results.dispatch.group_by("time").agg(pl.col(name).sum()).sort("time")[name].to_numpy()


def amount(results, item):
    return float(results.summary[item][0])


@pytest.fixture(scope="module")
def chp_run():
    """Cheap gas makes the CHP run, and a dearer price for extra gas tells the two apart."""
    overrides = {"synthetic.constants.gas_price": 20, "market.extra_gas_factor": 1.2}
    return vppsim.run(example(), overrides=overrides, report=False)


@pytest.fixture
def small(tmp_path):
    """Runs hourly on 6 January 2021 in Britain. A column is a number, a day's profile or all of 8 days."""

    def run(assets, markets, *, hz=None, columns=None, end="2021-01-06", strategy="stacking-mpc", **settings):
        times = [datetime(2021, 1, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(24 * 8)]
        values = {"day_ahead_price": 50} | (columns or {})
        table = {name: np.resize(np.asarray(v, dtype=float), len(times)) for name, v in values.items()}
        pl.DataFrame({"time": times} | table).write_parquet(tmp_path / "market.parquet")
        data = {"files": ["market.parquet"]}
        if hz is not None:
            minutes = [times[120] + timedelta(minutes=minute) for minute in range(48 * 60)]
            samples = np.repeat(np.resize(np.asarray(hz, dtype=float), 48), 60)
            pl.DataFrame({"time": minutes, "frequency_hz": samples}).write_parquet(tmp_path / "hz.parquet")
            data["frequency"] = ["hz.parquet"]
        agent = {
            "name": "vpp",
            "strategy": strategy,
            "markets": markets,
            "assets": assets,
            "settings": settings,
        }
        market = {"rules": "britain-2020", "fcr_block": "1h", "volume_step_mw": 0}
        keys = {"start": "2021-01-06", "end": end, "data": data, "market": market, "agents": [agent]}
        return vppsim.run(vppsim.load_scenario(keys, base_dir=tmp_path), report=False)

    return run


def test_power_balances_from_the_assets_to_the_ledger(chp_run):
    meter = chp_run.table("meter")
    assert meter["power_mw"].to_numpy() == pytest.approx(total(chp_run, "power_mw"), abs=1e-12)
    energy = chp_run.ledger.filter(pl.col("item").is_in(["day_ahead", "imbalance"]))
    assert energy["quantity"].sum() == pytest.approx(HOURS * meter["power_mw"].sum(), abs=1e-6)
    for store in (asset for asset in example()["agents"][0]["assets"] if "energy_kwh" in asset):
        charge_mw, discharge_mw = (column(chp_run, store["name"], n) for n in ("charge_mw", "discharge_mw"))
        flow_mw = charge_mw * store["charge_efficiency"] - discharge_mw / store["discharge_efficiency"]
        expected_mwh = store["energy_kwh"] / 2_000 + HOURS * np.cumsum(flow_mw)
        assert column(chp_run, store["name"], "energy_mwh") == pytest.approx(expected_mwh, abs=1e-9)


def test_heat_balances_in_every_zone(chp_run):
    """Against the heat equation itself, integrated second by second."""
    inputs = chp_run.table("inputs").join(chp_run.table("meter").select("time"), on="time").sort("time")
    outside_c, sun, people = (
        inputs[n].to_numpy() for n in ("temperature_c", "irradiance_w_per_m2", "occupancy")
    )
    chp_w = 1e6 * column(chp_run, "chp", "heat_mw")
    assert chp_w.max() > 10_000
    for zone in (asset for asset in example()["agents"][0]["assets"] if asset["kind"] == "zone"):
        gain_w = 1e6 * column(chp_run, zone["name"], "heat_mw") + chp_w / 3
        gain_w += zone["solar_aperture_m2"] * sun + zone["occupant_gain_w"] * people
        ends_c = column(chp_run, zone["name"], "temperature_c")
        inside_c = np.append(20.5, ends_c[:-1])
        for _ in range(1_800):
            net_w = gain_w - 1_000 * zone["conductance_kw_per_k"] * (inside_c - outside_c)
            inside_c += net_w / (1e6 * zone["capacitance_mj_per_k"])
        assert ends_c == pytest.approx(inside_c, abs=1e-3)
        assert 19 - 1e-6 <= ends_c.min() <= ends_c.max() <= 22 + 1e-6


def test_gas_balances_and_what_is_burnt_beyond_the_purchase_is_settled(chp_run):
    meter = chp_run.table("meter")
    burnt_mw, bought_mw = meter["gas_mw"].to_numpy(), meter["gas_bought_mw"].to_numpy()
    assert column(chp_run, "chp", "power_mw") == pytest.approx(0.35 * burnt_mw)
    assert column(chp_run, "chp", "heat_mw") == pytest.approx(0.55 * burnt_mw)
    extra_mw = np.maximum(burnt_mw - bought_mw, 0)
    assert min(bought_mw.sum(), extra_mw.sum()) > 0.01
    assert amount(chp_run, "fuel") == pytest.approx(
        -HOURS * (20 * bought_mw + 24 * extra_mw).sum(), abs=0.005
    )


def test_the_response_is_kept_by_parts_that_are_uneven_in_each_battery(chp_run):
    fcr_mw = chp_run.table("meter")["fcr_mw"].to_numpy()
    assert fcr_mw.mean() > 0.3
    for side in ("planned_fcr_up_mw", "planned_fcr_down_mw"):
        assert total(chp_run, side) == pytest.approx(fcr_mw, abs=1e-7)
    assert (
        chp_run.dispatch["planned_fcr_up_mw"] - chp_run.dispatch["planned_fcr_down_mw"]
    ).abs().max() > 0.05
    assert chp_run.summary["reserve_held"][0] > 0.999


def test_rounding_to_four_decimals_moves_a_small_plants_profit_by_under_a_penny(chp_run):
    unrounded = (chp_run.ledger["quantity"] * chp_run.ledger["price"]).sum()
    assert amount(chp_run, "profit") == pytest.approx(unrounded, abs=0.005)


def test_a_plant_in_kw_earns_a_thousandth_of_the_same_plant_in_mw(small):
    def profit(unit):
        battery = {"name": "b", "kind": "battery", f"power_{unit}": 5, f"energy_{unit}h": 8}
        prices = {"day_ahead_price": 50 + 30 * np.sin(np.arange(24) / 2)}
        return amount(small([battery], ["day_ahead", "fcr"], hz=[49.93, 50.06, 50], columns=prices), "profit")

    assert 1_000 * profit("kw") == pytest.approx(profit("mw"), rel=2e-3)


def test_response_moves_to_the_battery_that_still_has_energy(small):
    """One battery is cheaper to stand ready, until a long low frequency has drained it."""
    cheap = BATTERY | LOSSLESS | {"name": "cheap", "power_mw": 1, "energy_mwh": 2}
    dear = BATTERY | LOSSLESS | {"name": "dear", "power_mw": 1, "fcr_cost_per_mw_hour": 3}
    dear["degradation"] = {"model": "throughput", "cost_per_mwh": 100}
    prices = {"imbalance_short_price": 500, "imbalance_long_price": 500}
    results = small([cheap, dear], ["fcr"], hz=[49.9] * 4 + [50] * 44, columns=prices, horizon="1h")
    assert results.table("meter")["fcr_mw"][:4].to_list() == pytest.approx([1] * 4)
    assert column(results, "dear", "planned_fcr_up_mw")[0] == pytest.approx(0)
    assert column(results, "dear", "planned_fcr_up_mw")[1:4].min() > 0.1
    assert total(results, "response_mw")[:4] == pytest.approx([0.5] * 4)
    assert amount(results, "reserve_shortfall") == 0


def test_it_buys_dear_imbalance_to_keep_the_response(small):
    """At 49.9 Hz half of its response is due all day, which is more than five times what it can store."""
    battery = BATTERY | {"power_mw": 2, "energy_mwh": 2}
    keys = {"hz": 49.9, "columns": {"imbalance_short_price": 2_000, "imbalance_long_price": 2_000}}
    kept = small([battery], ["day_ahead", "fcr"], **keys)
    assert kept.table("meter")["fcr_mw"].min() > 0.5
    assert kept.summary["reserve_held"][0] == 1
    assert total(kept, "power_mw").sum() < 2


@pytest.mark.parametrize(("hz", "sign"), [(49.8, 1), (50.2, -1)])
def test_a_battery_that_runs_empty_or_full_falls_short_and_is_settled(small, hz, sign):
    """All its power is sold as response, so nothing can refill it: 2 MWh last two of five hours."""
    battery = BATTERY | LOSSLESS | {"power_mw": 1, "energy_mwh": 4}
    results = small([battery], ["fcr"], hz=[hz] * 5 + [50] * 43, max_response_share=1)
    assert results.table("meter")["missing_fcr_mw"][:5].to_list() == pytest.approx([0, 0, 1, 1, 1])
    early = results.ledger.filter(pl.col("time").dt.hour() < 5).group_by("item").agg(pl.col("amount").sum())
    expected = {"fcr_capacity": 5 * 5, "reserve_shortfall": -3 * 1.5 * 5, "imbalance": 2 * (sign * 50 - 10)}
    assert {item: float(value) for item, value in early.rows() if value} == pytest.approx(expected)


@pytest.mark.parametrize(("budget", "short_hour"), [(0, 10), (1, 11)])
def test_the_budget_moves_a_shortfall_out_of_the_hour_that_has_spiked(small, budget, short_hour):
    """Wind fails at 10:00. That hour is the cheapest to be short in on average, but once it cost 90."""
    price = np.tile(np.where(np.arange(24) == 11, 62.0, 70.0), 8)
    price[10::24] = [50, 90, 50, 50, 50, 50, 50, 50]
    wind = np.full(24 * 8, 0.5)
    wind[120 + 10] = 0.4
    columns = {"wind_pu": wind, "wind_pu_forecast": 0.5, "imbalance_short_price": price}
    battery = BATTERY | LOSSLESS | {"power_mw": 1, "energy_mwh": 2, "soc_end_min": 0.5, "soc_end_max": 0.5}
    battery["degradation"] = {"model": "throughput", "cost_per_mwh": 0.1}
    meter = small([WIND, battery], ["day_ahead"], columns=columns, robust_budget=budget).table("meter")
    short_mw = (meter["sold_mw"] - meter["power_mw"]).to_numpy()
    assert short_mw[short_hour] == pytest.approx(1)


def test_without_arbitrage_the_battery_ignores_the_price(small):
    prices = {"day_ahead_price": [20] * 12 + [120] * 12}
    idle = small([BATTERY], ["day_ahead"], columns=prices, arbitrage=False)
    assert column(idle, "battery", "energy_mwh") == pytest.approx([10] * 24)
    battery = BATTERY | {"soc_initial": 0}
    stacked = amount(small([battery], ["day_ahead"], columns=prices), "profit")
    assert stacked == pytest.approx(20 * 0.95 * 120 - 20 / 0.95 * 20, abs=0.01)


def test_on_the_last_day_it_does_not_hoard_for_a_day_that_is_never_traded(small):
    """Were tomorrow's heating taken as unbought, it would go short today to avoid tomorrow's dear 00:00."""
    zone = {"name": "zone", "kind": "zone", "capacitance_mj_per_k": 5, "conductance_kw_per_k": 2}
    zone |= {"heating_kw": 60, "temperature_max_c": 19}
    columns = {"temperature_c": 5, "imbalance_long_price": 45, "imbalance_short_price": [2_000] + [55] * 23}
    results = small([zone, BATTERY | {"soc_initial": 0}], ["day_ahead"], columns=columns)
    assert results.table("meter")["sold_mw"].to_list() == pytest.approx([-0.002 * 14 / 2.5] * 24)
    assert results.summary["imbalance_mwh"][0] == pytest.approx(0, abs=1e-6)


def test_a_comfort_limit_that_cannot_be_held_is_priced_and_reported(small):
    zone = {"name": "zone", "kind": "zone", "capacitance_mj_per_k": 5, "conductance_kw_per_k": 2}
    zone |= {"heating_kw": 20, "temperature_initial_c": 15, "discomfort_cost_per_k_hour": 3}
    results = small([zone], ["day_ahead"], columns={"temperature_c": 5})
    assert column(results, "zone", "temperature_c") == pytest.approx([15] * 24)
    assert amount(results, "operation") == pytest.approx(-3 * 4 * 24)
    assert any("comfort" in warning for warning in results.warnings)


def test_zones_stay_comfortable_when_the_weather_is_not_known():
    keys = example("stacking", nowcast="persistence")
    agent = keys["agents"][0]
    agent["markets"], agent["assets"] = ["day_ahead"], [a for a in agent["assets"] if "energy_kwh" not in a]
    results = vppsim.run(keys, report=False)
    assert results.dispatch["discomfort_k"].sum() == 0
    assert results.summary["imbalance_mwh"][0] > 0


def german(strategy, assets, **keys):
    agent = {"name": "vpp", "strategy": strategy, "markets": ["day_ahead", "afrr", "fcr"], "assets": assets}
    return {
        "start": "2025-03-29",
        "end": "2025-03-30",
        "market": {"rules": "germany-2024"},
        "agents": [agent],
    } | keys


@pytest.mark.parametrize("strategy", ["stacking-mpc", "det-c3", "perfect"])
def test_fcr_and_afrr_never_share_a_megawatt(strategy):
    prices = {"constants": {"fcr_price": 25, "afrr_up_capacity_price": 15, "afrr_down_capacity_price": 15}}
    battery = BATTERY | {"backing": "duration", "energy_mwh": 15, "fcr_duration": "15min"}
    meter = vppsim.run(german(strategy, [battery], synthetic=prices), report=False).table("meter")
    sold, up, down, fcr = (meter[f"{name}_mw"].to_numpy() for name in ("sold", "up", "down", "fcr"))
    assert ((fcr > 0) & (up + down > 0)).any()
    assert (2 * fcr + up + down).max() <= 20 + 1e-6
    # A day-ahead order is rounded to the nearest 0.1 MW.
    assert (sold + fcr + up)[sold > 0].max() <= 10.05 + 1e-6
    assert (-sold + fcr + down)[sold < 0].max() <= 10.05 + 1e-6


def test_whole_day_backing_delivers_every_call():
    keys = german("stacking-mpc", [BATTERY | {"backing": "whole-day", "energy_mwh": 60}, WIND])
    keys["agents"][0]["markets"] = ["day_ahead", "afrr"]
    results = vppsim.run(keys, report=False)
    meter = results.table("meter")
    assert (meter["activated_up_mw"] + meter["activated_down_mw"]).sum() > 1
    assert results.summary.select("activation_delivered", "reserve_held").row(0) == (1, 1)


@pytest.mark.parametrize(("day", "steps"), [("2025-03-30", 46), ("2025-10-26", 50)])
@pytest.mark.parametrize("horizon", ["10min", "36h"])
def test_it_runs_through_a_clock_change_with_any_horizon(day, steps, horizon):
    agent = {"name": "vpp", "strategy": "stacking-mpc", "markets": ["day_ahead", "fcr"], "assets": [BATTERY]}
    agent["settings"] = {"horizon": horizon}
    results = vppsim.run(example(start=day, end=day, agents=[agent]), report=False)
    assert results.solves.filter(model="mpc").height == steps
    assert results.summary["reserve_held"][0] > 0.99


def test_a_warm_start_finds_the_optimum_of_a_cold_one(monkeypatch):
    gaps, keep = [], Program.keep

    def compare_and_keep(program, basis):
        if basis.checkpoint():
            objectives = []
            for start in (copy(basis), Basis()):
                keep(program, start)
                objectives.append(program.relax().objective)
            gaps.append(objectives[0] - objectives[1])
        keep(program, basis)

    monkeypatch.setattr(Program, "keep", compare_and_keep)
    vppsim.run(example(end="2025-01-13", step="1h"), overrides={"market.fcr_block": "1h"}, report=False)
    assert gaps == pytest.approx([0] * 23, abs=1e-6)


def test_a_resumed_run_gives_the_same_tables(tmp_path):
    keys = example(end="2025-01-17", step="1h", market={"rules": "britain-2020", "fcr_block": "1h"})
    keys["agents"][0]["settings"]["horizon"] = "12h"
    whole = vppsim.run(keys, tmp_path / "whole", report=False)

    def stop(done, _):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vppsim.run(keys, tmp_path / "parts", report=False, progress=stop)
    days = []
    resumed = vppsim.run(
        keys, tmp_path / "parts", report=False, resume=True, progress=lambda n, _: days.append(n)
    )
    assert days[0] >= 3
    for table in ("ledger", "dispatch", "orders"):
        assert_frame_equal(resumed.table(table), whole.table(table), check_exact=True)


def test_the_blackout_of_9_august_2019_gets_the_full_response(shared, tmp_path):
    july = pl.read_csv(shared / "data/years/britain-2019-07.csv", try_parse_dates=True)
    july.with_columns(pl.col("time").dt.offset_by("4w")).write_csv(tmp_path / "prices.csv")
    frequency = shared / "data/exports/elexon/RollingSystemFrequency_20190819_1757.csv"
    data = {"files": [str(tmp_path / "prices.csv")], "frequency": [str(frequency)]}
    results = vppsim.run(
        example("stacking", start="2019-08-09", end="2019-08-09", data=data), tmp_path / "out"
    )

    lines = [line.split(",") for line in frequency.read_text().splitlines()]
    hz = np.array([float(line[2]) for line in lines if "20190809153000" <= line[1] < "20190809160000"])
    share = np.sign(50 - hz) * np.clip((np.abs(hz - 50) - 0.05) / 0.1, 0, 1)
    event = pl.col("time") == datetime(2019, 8, 9, 15, 30, tzinfo=UTC)
    fcr_mw = results.table("meter").filter(event)["fcr_mw"].item()
    assert fcr_mw > 0.3
    assert results.dispatch.filter(event)["response_mw"].sum() == pytest.approx(fcr_mw * share.mean())
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "48.889 Hz" in report
    assert "Zone temperature" in report
