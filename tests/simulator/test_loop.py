"""What a strategy is told and when, and what happens when it misbehaves."""

from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest

import vppsim

ZONE = {
    "name": "office",
    "kind": "zone",
    "capacitance_mj_per_k": 50,
    "conductance_kw_per_k": 1,
    "heating_kw": 90,
}
CHP = {"name": "chp", "kind": "chp", "power_mw": 1, "electric_efficiency": 0.4}


def diary(bench, body, *, assets=("battery",), markets=("afrr", "day_ahead"), **keys):
    """What a strategy noted with `self.note(...)`."""
    strategy = bench.strategy("notes = []\nnote = notes.append\n" + body)
    scenario = vppsim.load_scenario(bench.scenario(bench.agent(strategy, assets, markets=markets), **keys))
    notes = scenario.strategy_class(scenario.agents[0]).notes
    notes.clear()
    vppsim.run(scenario)
    return notes


def test_gates_close_the_day_before_in_the_order_of_the_rules(bench):
    body = "def bid(self, gate): self.note(f'{self.context.view.now:%d %H:%M} {gate.market} {gate.day}')"
    assert diary(bench, body, days=2, market={"rules": "spain-2016"}) == [
        "01 12:00 day_ahead 2025-06-02",
        "01 16:00 afrr 2025-06-02",
        "02 12:00 day_ahead 2025-06-03",
        "02 16:00 afrr 2025-06-03",
    ]


@pytest.mark.parametrize(("afrr_gate", "known_mw"), [("11:59", 1), ("12:00", 0)])
def test_awards_are_known_a_minute_after_their_gate(bench, afrr_gate, known_mw):
    body = """
def bid(self, gate):
    if gate.market == "afrr":
        return Bids([AfrrOffer("up", 1)])
    position, first = self.context.position, gate.steps.start
    self.note((position.up_mw[first], np.isnan(position.day_ahead_price[first])))
"""
    assert diary(bench, body, market={"afrr_gate": afrr_gate}) == [(known_mw, True)]


@pytest.mark.parametrize(("gate", "steps_done"), [("00:00", 0), ("12:00", 12), ("12:59", 12), ("23:59", 23)])
def test_a_gate_sees_the_plant_as_the_last_whole_step_left_it(bench, gate, steps_done):
    body = """
def bid(self, gate):
    self.note((gate.steps.start - gate.next_step, round(gate.state["battery"].energy_mwh, 9)))
def dispatch(self, step):
    return {"battery": Setpoint(0.125)}
"""
    notes = diary(bench, body, markets=["day_ahead"], days=2, market={"day_ahead_gate": gate})
    assert notes == [(0, 4), (24 - steps_done, 4 - steps_done / 8)]


def test_a_day_of_reserve_is_settled_line_by_line(bench):
    strategy = bench.strategy("""
        def bid(self, gate):
            return Bids([AfrrOffer("up", 1, energy_price=90), AfrrOffer("down", 2, energy_price=20)])
    """)
    file = bench.market(afrr_up_activated_mw=25, afrr_down_activated_mw=6.25)
    agent = bench.agent(strategy, ["battery"], markets=["afrr"])
    results = vppsim.run(bench.scenario(agent, file=file, market={"afrr_swing": False}))
    summary = results.summary.row(0, named=True)
    assert {item: amount for item, amount in summary.items() if amount and item.startswith("afrr")} == {
        "afrr_up_capacity": 24 * 1 * 10,
        "afrr_down_capacity": 24 * 2 * 8,
        "afrr_up_energy": 24 * 0.25 * 90,
        "afrr_down_energy": -24 * 0.125 * 20,
    }
    # Each hour drains 0.25 − 0.8 × 0.125 of the 4 MWh, so the last three begin with under 1 MWh behind 1 MW.
    missing_mwh = 0.15 + 0.3 + 0.45
    assert float(summary["profit"]) == pytest.approx(240 + 384 + 540 - 60 - 1.5 * 10 * missing_mwh)
    assert summary["reserve_held"] == pytest.approx(1 - missing_mwh / (24 * 3))
    assert (summary["imbalance_mwh"], summary["activation_delivered"]) == (0, 1)
    assert summary["cycles"] == 24 * 0.25 / 8  # All upward energy is discharged.
    assert results.orders.filter(market="afrr_up_energy").row(0)[3:6] == (90, 1, 0.25)
    curve = results.table("merit_orders").filter(market="afrr_up_capacity")
    assert curve.select("agent", "price", "awarded_mw").rows() == [("vpp", 0, 1), (None, 10, 99)]


def test_copies_compete_and_earn_the_same(bench):
    strategy = bench.strategy(
        "def bid(self, gate): return Bids([AfrrOffer('up', 2, self.context.rng.random())])"
    )
    agent = bench.agent(strategy, ["battery"], markets=["afrr"], count=3)
    results = vppsim.run(bench.scenario(agent, file=bench.market(afrr_up_demand_mw=3)))
    assert results.summary["agent"].to_list() == ["vpp-1", "vpp-2", "vpp-3"]
    assert results.table("meter")["up_mw"].unique().to_list() == [1]


def test_the_price_gives_way_to_the_agents(bench):
    strategy = bench.strategy("def bid(self, gate): return Bids([EnergyOrder(4)])")
    market = {"day_ahead": {"model": "impact", "slope_per_mw": 0.5}}
    assert (
        vppsim.run(bench.scenario(bench.agent(strategy), market=market)).clearing["price"].unique().item()
        == 48
    )


def test_generators_make_the_price_and_its_history_where_none_is_recorded(bench):
    body = "def bid(self, gate): self.note(self.context.view.history('day_ahead_price')[-1])"
    generators = [{"capacity_mw": 100, "cost_per_mwh": cost} for cost in (10, 30, 90)]
    market = {"day_ahead": {"model": "merit-order", "generators": generators}}
    file = bench.market(day_ahead_price=None, load_mw=150)
    assert diary(bench, body, markets=["day_ahead"], file=file, market=market) == [30]


def test_recorded_frequency_is_followed_and_its_event_is_kept_in_full(bench):
    start = datetime(2025, 6, 2, 10, tzinfo=UTC)
    times = pl.datetime_range(start, start.replace(hour=11), "1m", closed="left", eager=True)
    frequency = bench.save(pl.DataFrame({"time": times, "frequency_hz": [49.0] * 15 + [50.0] * 45}))
    agent = bench.agent(
        bench.strategy("def bid(self, gate): return Bids([FcrOffer(1)])"), ["battery"], markets=["fcr"]
    )
    market = {"rules": "germany-2024", "fcr_price": 5}
    results = vppsim.run(bench.scenario(agent, market=market, data={"frequency": frequency}))

    assert results.dispatch.filter(time=start)["response_mw"].item() == pytest.approx(15 / 60)
    assert results.table("frequency").filter(time=start).row(0)[1:] == (49, 50, 0.25, 0)
    trace = results.table("response").filter(
        pl.col("time").is_in(times.implode()), pl.col("time").dt.hour() == 10
    )
    assert trace["due_mw"].to_list() == [1] * 15 + [0] * 45
    assert results.summary["fcr_capacity"].item() == 24 * 1 * 5
    assert results.record["synthetic_inputs"] == ["the grid frequency where none is recorded"]


def test_a_plant_that_burns_no_gas_cannot_order_any(bench):
    strategy = bench.strategy("def bid(self, gate): return Bids([GasOrder(2)])")
    with pytest.raises(vppsim.RunError, match="none of its assets burns any"):
        vppsim.run(bench.scenario(bench.agent(strategy), file=bench.market(gas_price=20)))


def test_gas_is_bought_ahead_and_the_rest_is_settled_as_extra(bench):
    strategy = bench.strategy("""
        def bid(self, gate):
            return Bids([EnergyOrder(1), GasOrder(2)])
        def dispatch(self, step):
            return {"chp": Setpoint(1)}
    """)
    keys = {"synthetic": {"constants": {"gas_price": 20}}, "market": {"extra_gas_factor": 2}}
    results = vppsim.run(bench.scenario(bench.agent(strategy, [CHP]), **keys))
    assert results.summary["fuel"].item() == -24 * (2 * 20 + 0.5 * 40)
    assert results.record["synthetic_inputs"] == ["gas_price = 20"]


@pytest.mark.parametrize(("recorded", "made_up"), [({}, ["temperature_c"]), ({"temperature_c": 5}, [])])
def test_weather_is_generated_only_where_the_data_has_none(bench, recorded, made_up):
    results = vppsim.run(bench.scenario(bench.agent(bench.strategy(), [ZONE]), file=bench.market(**recorded)))
    assert results.record["synthetic_inputs"] == made_up
    assert results.synthetic == any("synthetic" in warning for warning in results.warnings) == bool(made_up)
    assert (results.table("inputs")["temperature_c"].n_unique() > 1) == bool(made_up)
    assert results.dispatch["temperature_c"].is_between(19 - 1e-6, 30).all()


def test_synthetic_bids_make_a_merit_order():
    results = vppsim.run({"end": date(2025, 1, 1), "synthetic": {"afrr_bids": True}})
    prices = results.table("merit_orders").filter(market="afrr_up_capacity")["price"]
    assert prices.n_unique() > 10
    assert prices.is_sorted()


@pytest.mark.parametrize(
    ("keys", "agent", "message"),
    [
        ({}, {"markets": ["fcr"]}, "the rules 'europe' have no fcr market"),
        ({"market": {"rules": "germany-2024"}}, {"markets": ["fcr"]}, "fcr_price, .* agent 'vpp' in the fcr"),
        ({}, {"assets": [CHP]}, "gas_price, .* asset 'chp' of agent 'vpp'"),
        ({}, {"assets": [{"name": "pv", "kind": "solar", "power_mw": 1}]}, "no column solar_pu"),
        ({"solver": {"name": "abacus"}}, {}, "solver 'abacus' was not found"),
        ({"market": {"day_ahead": {"model": "curves"}}}, {}, "data.day_ahead_curves"),
        ({"synthetic": {"afrr_bids": True}}, {}, "synthetic market only"),
        ({"start": date(2030, 1, 1)}, {}, "move start and end"),
    ],
)
def test_a_run_that_could_not_finish_does_not_start(bench, keys, agent, message):
    with pytest.raises(vppsim.InputError, match=message):
        vppsim.run(bench.scenario(bench.agent(**agent), **keys))


@pytest.mark.parametrize(
    ("asset", "remedies"),
    [
        ({"kind": "battery", "power_kw": 50, "energy_kwh": 90}, ["volume_step_mw", "min_reserve_bid_mw"]),
        ({"kind": "wind", "power_mw": 2}, ["none of its assets gives that reserve"]),
        ({"kind": "battery", "power_mw": 2, "energy_mwh": 2}, []),
    ],
)
def test_a_plant_that_does_not_fit_its_markets_is_told_so(bench, asset, remedies):
    agent = bench.agent(bench.strategy(), [{"name": "unit", **asset}], markets=["afrr"])
    warnings = vppsim.run(bench.scenario(agent, market={"min_reserve_bid_mw": 1})).warnings
    assert all(remedy in warning for remedy, warning in zip(remedies, warnings, strict=True))


def test_a_strategy_may_refuse_a_plant_before_the_run(bench):
    picky = bench.strategy(
        "problems = staticmethod(lambda portfolio, *rest: [f'{len(portfolio.assets)} is too few'])"
    )
    with pytest.raises(vppsim.InputError, match=r"agents.vpp.strategy: 1 is too few"):
        vppsim.run(bench.scenario(bench.agent(picky)))


@pytest.mark.parametrize(
    ("body", "time", "cause"),
    [
        ("def __init__(self): pass", "06-01 00:00", "TypeError"),
        (
            "def bid(self, gate): return 1 / 0",
            "06-01 12:00",
            r"ZeroDivisionError(.|\n)*\.py\", line \d+, in bid",
        ),
        ("def bid(self, gate): raise SystemExit(0)", "06-01 12:00", "SystemExit"),
        ("def bid(self, gate): return [EnergyOrder(1)]", "06-01 12:00", r"return Bids\("),
        ("def bid(self, gate): return Bids([EnergyOrder(np.nan)])", "06-01 12:00", "order 1 .* is nan"),
        ("def bid(self, gate): return Bids([EnergyOrder([1, 2])])", "06-01 12:00", "has 2 values"),
        ("def bid(self, gate): return Bids([FcrOffer(1)])", "06-01 12:00", "not FcrOffer"),
        ("def bid(self, gate): return Bids(expected={'luck': 1})", "06-01 12:00", "the item 'luck'"),
        ("def bid(self, gate): return Bids([], [1, 2])", "06-01 12:00", "24 finite numbers"),
        ("def bid(self, gate): self.context.position.sold_mw[0] = 1", "06-01 12:00", "read-only"),
        ("def dispatch(self, step): pass", "06-02 00:00", "return a dict"),
        ("def dispatch(self, step): return {'wnd': Setpoint()}", "06-02 00:00", "the assets are wind"),
        ("def dispatch(self, step): return {'wind': 5}", "06-02 00:00", r"write Setpoint\("),
        ("def dispatch(self, step): return {'wind': Setpoint(np.nan)}", "06-02 00:00", "finite numbers"),
        ("def dispatch(self, step): return {'wind': Setpoint('5')}", "06-02 00:00", "finite numbers"),
        ("def dispatch(self, step): return {'wind': Setpoint(np.ones(1))}", "06-02 00:00", "finite numbers"),
        ("def checkpoint(self): return np.ones(2)\ndef restore(self, c): pass", "06-05 00:00", "tolist"),
    ],
)
def test_a_strategys_fault_is_named_with_the_simulated_time(bench, tmp_path, body, time, cause):
    with pytest.raises(
        vppsim.RunError, match=rf"'vpp' \(strategy .*:Mine\) failed at 2025-{time}\+02:00.*{cause}"
    ):
        vppsim.run(bench.scenario(bench.agent(bench.strategy(body)), days=4), tmp_path / "out")


def test_a_strategys_warnings_are_counted_and_bounded(bench):
    strategy = bench.strategy("""
        def dispatch(self, step):
            self.context.warn("it is dark")
            self.context.warn(f"step {step.index}")
            return {}
    """)
    warnings = vppsim.run(bench.scenario(bench.agent(strategy), days=4)).warnings
    assert warnings[0] == "vpp: it is dark (96 times, first at 2025-06-02 00:00+02:00)."
    assert len(warnings) == 51


@pytest.mark.parametrize(("offered_mw", "warned"), [(0.18, False), (0.19, True)])
def test_a_plant_that_misses_a_tenth_of_its_calls_is_named(bench, offered_mw, warned):
    """Its 4 MWh cover 93% of a day's calls at 0.18 MW, and 88% at 0.19 MW."""
    strategy = bench.strategy(f"""
        def bid(self, gate):
            return Bids([AfrrOffer("up", {offered_mw}, 0, 0)] if gate.market == "afrr" else [])
        def dispatch(self, step):
            return {{"battery": Setpoint(up_mw=step.duty.up_mw)}}
    """)
    agent = bench.agent(strategy, ["battery"], markets=["afrr"])
    file, rules = bench.market(afrr_up_activated_mw=50.0), {"volume_step_mw": 0, "min_reserve_bid_mw": 0}
    results = vppsim.run(bench.scenario(agent, file=file, market=rules))
    assert results.summary["activation_delivered"].item() == pytest.approx(4 / (24 * offered_mw))
    assert any("vpp: it delivered under 90%" in warning for warning in results.warnings) == warned


def test_solves_are_recorded_at_their_simulated_time(bench):
    strategy = bench.strategy("""
        def bid(self, gate):
            from vppsim.models.solver.settings import SolveRecord
            self.context.record_solve(SolveRecord("plan", "time_limit", 7.0, None, 0.5))
            return Bids()
    """)
    results = vppsim.run(bench.scenario(bench.agent(strategy)))
    assert results.solves.rows() == [
        (datetime(2025, 6, 1, 10, tzinfo=UTC), "vpp", "plan", "time_limit", 7, None, 0.5)
    ]
    assert "solver.time_limit" in results.warnings[0]


def test_numpy_numbers_serve_as_setpoints_through_a_checkpoint(bench):
    strategy = bench.strategy("""
        def dispatch(self, step):
            return {"battery": Setpoint(np.float32(0.03125)), "wind": Setpoint(np.int64(1))}
        def checkpoint(self): pass
        def restore(self, checkpoint): pass
    """)
    dispatch = vppsim.run(bench.scenario(bench.agent(strategy, ["wind", "battery"]), days=4)).dispatch
    assert np.allclose(dispatch["power_mw"], [1, 0.03125] * 96)
