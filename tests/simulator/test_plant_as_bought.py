"""Limits, fees, auxiliary load, outages and fade: in the plans, the physics, the ledger and the audit."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import vppsim
from vppsim.models.assets.store.outages import forced_out

BATTERY = {
    "name": "battery",
    "kind": "battery",
    "power_mw": 10,
    "energy_mwh": 10,
    "soc_initial": 0,
    "round_trip_efficiency": 1,
}
AUXILIARY = {"name": "cooling", "kind": "auxiliary", "power_mw": 0.2, "serves": "battery"}
HOUR = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.hour()
PRICE = pl.when(HOUR == 3).then(20.0).when(HOUR == 12).then(100.0).when(HOUR < 12).then(61.0).otherwise(59.0)
"""With any wear above 2 per MWh, only the cycle from hour 3 to hour 12 pays."""
WEAR = {"degradation": {"model": "throughput", "cost_per_mwh": 10}}
PLANNERS = [("perfect", "day_ahead"), ("adaptive", "day_ahead"), ("adaptive", "intraday_continuous")]


@pytest.fixture
def scenario(bench):
    prices = {"imbalance_long_price": PRICE - 200, "imbalance_short_price": PRICE + 200, "fcr_price": 30.0}
    file = bench.market(date(2025, 5, 10), 40, day_ahead_price=PRICE, intraday_index_price=PRICE, **prices)

    def build(strategy="perfect", market="day_ahead", battery=(), others=(), days=1, rules=(), **keys):
        markets = [market] if isinstance(market, str) else market
        agent = bench.agent(strategy, [BATTERY | WEAR | dict(battery), *others], markets=markets, **keys)
        rules = dict(rules)
        if "intraday_continuous" in markets:
            rules["intraday_spread_per_mwh"] = 0
        return bench.scenario(agent, file=file, days=days, market=rules)

    return build


def audited(scenario, out=None):
    results = vppsim.run(scenario, out, report=False)
    assert (found := vppsim.audit(results)), str(found)
    return results


def fees(results):
    lines = results.ledger.filter(item="fees").group_by("detail").agg(pl.col("amount").sum().cast(pl.Float64))
    return dict(lines.rows())


@pytest.mark.parametrize(("strategy", "market"), PLANNERS)
def test_each_fee_is_booked(scenario, strategy, market):
    keys = {"import_fee_per_mwh": 3, "export_fee_per_mwh": 2, "optimiser_share": 0.1}
    results = audited(scenario(strategy, market, rules={"fee_per_mwh": 0.5}, **keys))
    assert fees(results) == {"exchange": -10, "grid_import": -30, "grid_export": -20, "optimiser": -74}
    assert results.profit == 800 - 134 - 100


@pytest.mark.parametrize(("strategy", "market"), PLANNERS)
@pytest.mark.parametrize(
    ("key", "pays", "ruins"),
    [
        ("fee_per_mwh", 30, 36),
        ("import_fee_per_mwh", 62, 72),
        ("export_fee_per_mwh", 62, 72),
        ("optimiser_share", 0.85, 0.89),
    ],
)
def test_plans_leave_a_cycle_that_fees_would_ruin(scenario, strategy, market, key, pays, ruins):
    """The cycle earns 80 for each MWh, and wears the battery by 10."""

    def drawn_mwh(value):
        keys = {"rules": {key: value}} if key == "fee_per_mwh" else {key: value}
        return vppsim.run(scenario(strategy, market, **keys)).dispatch["discharge_mw"].sum()

    assert (drawn_mwh(pays), drawn_mwh(ruins)) == pytest.approx((10, 0))


def test_an_optimiser_pays_for_no_loss(scenario):
    results = audited(scenario("naive", others=[AUXILIARY], optimiser_share=0.5))
    assert fees(results) == {} and float(results.profit) == pytest.approx(-0.2 * (120 + 11 * 61 + 11 * 59))


@pytest.mark.parametrize("detail", ["exchange", "grid_import", "optimiser"])
def test_the_audit_misses_no_fee(scenario, tmp_path, detail):
    audited(scenario(rules={"fee_per_mwh": 1}, import_fee_per_mwh=1, optimiser_share=0.1), tmp_path / "out")
    path = tmp_path / "out/ledger.parquet"
    pl.read_parquet(path.read_bytes()).filter(pl.col("detail") != detail).write_parquet(path)
    assert any(
        f.subject.endswith(detail) and "missing" in f.problem for f in vppsim.audit(path.parent).findings
    )


@pytest.mark.parametrize(("strategy", "market"), PLANNERS)
def test_with_no_import_it_charges_from_its_own_wind(scenario, strategy, market):
    results = audited(scenario(strategy, market, others=["wind"], import_limit_mw=0, export_limit_mw=12))
    meter = results.table("meter")
    assert (meter["power_mw"].min(), meter["power_mw"].max()) == pytest.approx((0, 12), abs=1e-6)
    assert meter["power_mw"].gather([3, 12]).to_list() == pytest.approx([0, 12], abs=1e-6)
    assert results.summary["imbalance_mwh"][0] == pytest.approx(0, abs=1e-6)
    if market == "day_ahead":
        # 5 MWh are stored at 20 and 2 at 61, and all 7 are sold at 100.
        until_noon = float(results.ledger.filter(HOUR <= 12)["amount"].sum())
        assert until_noon == pytest.approx(5 * (120 + 11 * 61) + 5 * 70 + 2 * 29)


def test_the_plant_holds_each_limit_whatever_it_is_told(scenario, bench):
    reckless = bench.strategy(
        "def dispatch(self, step): return {'battery': Setpoint(99 * (-1) ** step.index)}"
    )
    results = audited(scenario(reckless, battery={"soc_initial": 1}, import_limit_mw=3, export_limit_mw=0))
    assert results.table("meter")["power_mw"].abs().max() == 0
    results = audited(scenario(reckless, import_limit_mw=3, grid_limit_mw=2))
    power_mw = results.table("meter")["power_mw"]
    assert (power_mw.min(), power_mw.max()) == pytest.approx((-3, 2))


def test_reserve_is_held_to_the_limit_on_its_side(scenario):
    results = audited(
        scenario("perfect", ["day_ahead", "afrr"], {"energy_mwh": 80, "soc_initial": 0.5}, import_limit_mw=2)
    )
    meter = results.table("meter")
    assert meter["down_mw"].max() == pytest.approx(2) and meter["up_mw"].max() > 5


@pytest.mark.parametrize(("strategy", "market"), PLANNERS)
def test_auxiliary_load_is_bought_ahead(scenario, strategy, market):
    results = audited(scenario(strategy, market, others=[AUXILIARY]))
    assert float(results.profit) == pytest.approx(700 - 0.2 * (120 + 11 * 120))


def test_the_plant_without_storage_loses_its_auxiliary_load(scenario, tmp_path):
    study = vppsim.compare(scenario(others=["wind", AUXILIARY]), ["perfect"], out=tmp_path / "out", workers=1)
    assert study.table["added_value"][0] == pytest.approx(700 - 0.2 * 1_440)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"import_limit_mw": 0, "others": [AUXILIARY]}, "set import_limit_mw to 0.2 or more"),
        ({"others": [AUXILIARY | {"serves": "batery"}]}, "did you mean 'battery'"),
        ({"import_limit_mw": 1, "export_limit_mw": 1, "grid_limit_mw": 1}, "remove it"),
        ({"battery": {"outages": [{"start": "2025-06-03", "end": "2025-06-02"}]}}, "swap them"),
    ],
)
def test_what_cannot_hold_is_refused(scenario, keys, message):
    with pytest.raises(vppsim.InputError, match=message):
        vppsim.load_scenario(scenario(**keys))


@pytest.mark.parametrize(("strategy", "market"), [*PLANNERS, ("adaptive", ["day_ahead", "afrr"])])
def test_a_planned_outage_is_not_traded(scenario, strategy, market):
    outage = {"outages": [{"start": "2025-06-03", "end": "2025-06-03"}]}
    results = audited(scenario(strategy, market, outage, days=3))
    meter = results.table("meter").select(pl.col("sold_mw", "up_mw", "down_mw").abs()).sum_horizontal()
    assert meter[:24].sum() > 0 == meter[24:48].sum() < meter[48:].sum()
    assert results.summary["imbalance_mwh"][0] == pytest.approx(0, abs=1e-6)


def test_a_forced_outage_takes_even_hindsight_by_surprise(scenario):
    failing = {"forced_outage_share": 0.5, "forced_outage_duration": "3h", "soc_initial": 0.5}
    keys = {"market": ["day_ahead", "fcr"], "battery": failing, "days": 2, "rules": {"fcr_gate": "08:00"}}
    results, idle = audited(scenario(**keys)), audited(scenario("naive", **keys))
    is_out, meter = results.dispatch["max_mw"] == 0, results.table("meter")
    assert is_out.equals(idle.dispatch["max_mw"] == 0) and 0 < is_out.sum() < 48
    assert meter.filter(is_out)["missing_fcr_mw"].sum() == pytest.approx(meter.filter(is_out)["fcr_mw"].sum())
    assert meter.filter(is_out)["fcr_mw"].sum() > 0 and meter.filter(is_out)["power_mw"].abs().max() == 0


def test_forced_outages_take_their_share():
    is_out = forced_out(0.03, 48, 4_000_000, np.random.default_rng(0))
    assert is_out.mean() == pytest.approx(0.03, rel=0.06)


@pytest.mark.parametrize(("strategy", "market"), PLANNERS)
def test_plans_and_physics_see_what_is_left(scenario, strategy, market):
    """It loses 5% a day and 5% a cycle. A day-ahead bid is made before the midnight at which that shows."""
    fade = {"fade_per_year": 0.05 * 365, "fade_per_cycle": 0.05}
    results = audited(scenario(strategy, market, fade, days=4, rules={"volume_step_mw": 0}))
    fullest = results.dispatch["energy_mwh"].reshape((4, 24)).arr.max().to_list()
    assert fullest == pytest.approx([10, 9, 8.05, 7.15])  # The last is 7.1475, to the nearest 0.25%.
    sold = results.table("meter")["sold_mw"].gather_every(24, 12).to_list()
    assert sold == pytest.approx(fullest if market == "intraday_continuous" else [10, *fullest[:3]], abs=1e-6)


def test_prequalification_sees_what_is_left(scenario, bench):
    offerer = bench.strategy(
        "def bid(self, gate): return Bids([AfrrOffer('up', 10.0)] * (gate.market == 'afrr'))"
    )
    battery = {
        "fade_per_year": 0.1 * 365,
        "soc_initial": 1,
        "degradation": {"model": "cycle-depth", "cost_per_kwh": 100},
    }
    results = audited(scenario(offerer, ["day_ahead", "afrr"], battery, days=4))
    assert results.table("meter")["up_mw"].gather_every(24).to_list() == pytest.approx([10, 10, 9, 8])
    assert results.dispatch["energy_mwh"].gather_every(24).to_list() == pytest.approx([10, 9, 8, 7])


def test_a_fading_plant_resumes_to_the_same_result(scenario, tmp_path, same_tables):
    battery = {
        "fade_per_year": 1.5,
        "forced_outage_share": 0.1,
        "degradation": {"model": "cycle-depth", "cost_per_kwh": 50},
    }
    keys = scenario("adaptive", ["day_ahead", "intraday_continuous", "afrr"], battery, days=5)

    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vppsim.run(keys, tmp_path / "out", progress=interrupt)
    same_tables(vppsim.run(keys, tmp_path / "out", resume=True, report=False), audited(keys))
