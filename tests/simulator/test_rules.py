"""The nine rules of the twin, each tried on whole runs."""

import pickle
import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import vppsim
from vppsim.data.synthetic import synthetic_market
from vppsim.simulator.scenario.packing import pack

TIME = pl.col("time")
HOUR = TIME.dt.convert_time_zone("Europe/Brussels").dt.hour()


def june(day, local_hour):
    return datetime.fromisoformat(f"2025-06-{day:02}T{local_hour:02}:00+02:00").astimezone(UTC)


def amounts(results):
    return dict(results.ledger.group_by("item").agg(pl.col("amount").sum()).iter_rows())


class TestNoLookAhead:
    @staticmethod
    def orders_in_two_futures(bench, strategy):
        """Two worlds that agree only in what is published by the day-ahead gate of 2 June, at noon."""
        worlds = [
            synthetic_market(date(2025, 4, 1), date(2025, 6, 10), time_zone="Europe/Brussels", seed=seed)
            for seed in (1, 2)
        ]

        def unpublished_from(column):
            if column.endswith(("_forecast", "_demand_mw", "_capacity_price")):
                return june(4, 0)
            return june(3, 0) if column == "day_ahead_price" else june(2, 12)

        mixed = worlds[0].with_columns(
            pl.when(unpublished_from(name) <= TIME).then(worlds[1][name]).otherwise(name).alias(name)
            for name in worlds[0].columns[1:]
        )
        agent = bench.agent(strategy, ["wind", "battery"], markets=["day_ahead", "afrr"])
        runs = (vppsim.run(bench.scenario(agent, file=bench.save(w), days=2)) for w in (worlds[0], mixed))
        at_gates = ~pl.col("market").str.ends_with("_energy")
        return [run.orders.filter(at_gates).drop("awarded_mw") for run in runs]

    @pytest.mark.parametrize("strategy", ["naive", "grm-c3"])
    def test_changing_everything_unpublished_changes_no_order(self, bench, strategy):
        first, second = self.orders_in_two_futures(bench, strategy)
        assert first["time"].max() >= june(3, 20)
        assert first.equals(second)

    def test_perfect_knowledge_does_notice(self, bench):
        first, second = self.orders_in_two_futures(bench, "perfect")
        assert not first.equals(second)

    def test_the_results_name_a_strategy_that_sees_the_future(self, bench):
        results = vppsim.run(bench.scenario(bench.agent("perfect")))
        assert results.record["agents"][0]["foresight"]
        assert any("sees the future" in warning for warning in results.warnings)

    @pytest.mark.parametrize(("nowcast", "lag"), [("exact", 0), ("persistence", 1)])
    def test_the_nowcast_is_the_truth_or_the_step_before(self, bench, nowcast, lag):
        echo = bench.strategy("""
            def bid(self, gate):
                return Bids([AfrrOffer("up", 2)] if gate.market == "afrr" else [])
            def dispatch(self, step):
                return {"wind": Setpoint(step.conditions["wind_pu"], up_mw=step.duty.activated_up_mw)}
        """)
        file = bench.market(wind_pu=HOUR / 100, afrr_up_activated_mw=HOUR / 20)
        agent = bench.agent(echo, ["wind", "battery"], markets=["afrr"])
        results = vppsim.run(bench.scenario(agent, file=file, nowcast=nowcast))
        told = results.dispatch.filter(asset="wind")[1:]
        assert told["planned_mw"].to_list() == pytest.approx([(hour - lag) / 100 for hour in range(1, 24)])
        assert told["planned_up_mw"].to_list() == pytest.approx([(hour - lag) / 20 for hour in range(1, 24)])


class TestThePlantDecides:
    def test_a_battery_gives_only_what_it_holds(self, bench):
        greedy = bench.strategy("""
            def bid(self, gate):
                return Bids([EnergyOrder(2)])
            def dispatch(self, step):
                return {"battery": Setpoint(1000)}
        """)
        results = vppsim.run(bench.scenario(bench.agent(greedy, ["battery"])))
        assert results.dispatch["power_mw"].to_list() == [2, 2] + [0] * 22
        assert results.dispatch["energy_mwh"].to_list() == [2] + [0] * 23
        assert amounts(results) == {"day_ahead": 24 * 2 * 50, "imbalance": -22 * 2 * 70}

    def test_a_negative_price_does_not_make_it_charge_and_discharge_at_once(self, bench):
        file = bench.market(day_ahead_price=-100.0, imbalance_long_price=None, imbalance_short_price=None)
        dispatch = vppsim.run(bench.scenario(bench.agent("perfect", ["battery"]), file=file)).dispatch
        assert dispatch["charge_mw"].sum() > 5
        assert (dispatch["charge_mw"] * dispatch["discharge_mw"]).max() == 0
        stored = 4 + (0.8 * dispatch["charge_mw"] - dispatch["discharge_mw"]).cum_sum()
        assert dispatch["energy_mwh"].to_list() == pytest.approx(stored.to_list(), abs=1e-9)


def test_money_comes_from_settlement_alone_rounded_once_per_line(bench):
    boastful = bench.strategy("""
        def bid(self, gate):
            return Bids([EnergyOrder(1 / 3)], expected={"day_ahead": 1e9})
        def dispatch(self, step):
            return {"wind": Setpoint(1 / 3)}
    """)
    results = vppsim.run(bench.scenario(bench.agent(boastful), market={"volume_step_mw": 0}))
    assert results.ledger["amount"].to_list() == [Decimal("16.6667")] * 24
    assert results.profit == Decimal("400.0008")
    assert results.table("expected").select("day", "expected", "realised").rows() == [
        (date(2025, 6, 2), 1e9, Decimal("400.0008"))
    ]


class TestOneClearingPath:
    def test_with_no_agent_the_recorded_prices_come_out(self, bench):
        file = bench.market(day_ahead_price=HOUR * 3 - 20, afrr_up_activated_mw=5, afrr_down_activated_mw=7)
        clearing = vppsim.run(bench.scenario(file=file)).clearing
        assert dict(clearing.group_by("market").agg("price").iter_rows()) == {
            "day_ahead": [hour * 3 - 20 for hour in range(24)],
            "afrr_up_capacity": [10] * 24,
            "afrr_down_capacity": [8] * 24,
            "afrr_up_energy": [90] * 24,
            "afrr_down_energy": [20] * 24,
        }

    @pytest.mark.parametrize("order", [1, -1])
    def test_a_tie_is_shared_pro_rata_whoever_comes_first(self, bench, order):
        offer = bench.strategy("""
            def bid(self, gate):
                return Bids([AfrrOffer("up", self.context.settings["mw"], capacity_price=1)])
        """)
        agents = [
            bench.agent(offer, ["battery"], name, markets=["afrr"], settings={"mw": mw})
            for name, mw in (("a", 2), ("b", 1))
        ]
        results = vppsim.run(bench.scenario(*agents[::order], file=bench.market(afrr_up_demand_mw=1.5)))
        earned = dict(results.summary.select("agent", "afrr_up_capacity").iter_rows())
        assert earned == {"a": 24 * 1, "b": 24 * 0.5}


@pytest.mark.parametrize(("step", "per_hour"), [("1h", 1), ("30min", 2), ("15min", 4)])
@pytest.mark.parametrize(
    ("day", "hours", "midnight"),
    [(date(2025, 3, 30), 23, "2025-03-29T23:00Z"), (date(2025, 10, 26), 25, "2025-10-25T22:00Z")],
)
def test_the_calendar_is_real(bench, step, per_hour, day, hours, midnight):
    seller = bench.strategy("""
        def bid(self, gate):
            return Bids([EnergyOrder(np.full(len(gate.steps), 5.0))])
        def dispatch(self, step):
            return {"wind": Setpoint(5)}
    """)
    file = bench.market(day.replace(day=20))
    results = vppsim.run(bench.scenario(bench.agent(seller), file=file, start=day, step=step))
    assert results.dispatch.height == hours * per_hour
    assert results.dispatch["time"][0] == datetime.fromisoformat(midnight)
    assert results.ledger["quantity"].sum() == 5 * hours
    assert amounts(results) == {"day_ahead": 5 * hours * 50}


class TestNoDeliberateImbalance:
    @pytest.mark.parametrize("strategy", ["perfect", "grm-c3"])
    @pytest.mark.parametrize("price", [500.0, -500.0])
    def test_a_tempting_single_price_is_not_traded_on(self, bench, strategy, price):
        file = bench.market(date(2025, 5, 1), 40, imbalance_long_price=price, imbalance_short_price=price)
        agent = bench.agent(strategy, ["wind", "battery"])
        rules = {"imbalance": "single", "volume_step_mw": 0}
        summary = vppsim.run(bench.scenario(agent, file=file, market=rules)).summary
        assert summary["day_ahead"][0] >= 24 * 5 * 50 - 1
        assert summary["imbalance_mwh"][0] < 1e-3

    @pytest.mark.parametrize("strategy", ["naive", "perfect", "grm-c3"])
    def test_wind_is_curtailed_below_its_running_cost(self, bench, strategy):
        price = pl.when(HOUR < 6).then(5.0).otherwise(50.0)
        absent = dict.fromkeys(["imbalance_long_price", "imbalance_short_price"])
        file = bench.market(date(2025, 5, 1), 40, day_ahead_price=price, **absent)
        wind = {"name": "wind", "kind": "wind", "power_mw": 10, "running_cost_per_mwh": 12}
        results = vppsim.run(bench.scenario(bench.agent(strategy, [wind]), file=file))
        assert results.dispatch["power_mw"].to_list() == pytest.approx([0] * 6 + [5] * 18)
        assert results.profit == 18 * 5 * (50 - 12)


class TestMissingIsNeverZero:
    @staticmethod
    def with_gap(value, hours):
        return pl.when(~TIME.is_between(june(2, 10), june(2, 10 + hours), closed="left")).then(value)

    def test_a_short_gap_takes_the_last_value_and_is_reported(self, bench):
        file = bench.market(day_ahead_price=self.with_gap(HOUR + 41, 3))
        results = vppsim.run(bench.scenario(file=file))
        assert results.clearing.filter(market="day_ahead")["price"][8:14].to_list() == [
            49,
            50,
            50,
            50,
            50,
            54,
        ]
        assert any("day_ahead_price took the last value" in warning for warning in results.warnings)

    @pytest.mark.parametrize("column", ["day_ahead_price", "wind_pu", "imbalance_short_price"])
    def test_a_long_gap_stops_the_run_before_it_starts(self, bench, tmp_path, column):
        scenario = bench.scenario(bench.agent(), file=bench.market(**{column: self.with_gap(0.5, 4)}))
        with pytest.raises(vppsim.InputError, match=rf"{column} has a gap .*2025-06-02 10:00.*max_gap"):
            vppsim.run(scenario, tmp_path / "out")
        assert not (tmp_path / "out").exists()

    def test_a_gap_in_data_that_the_run_does_not_need_is_no_obstacle(self, bench):
        file = bench.market(afrr_up_capacity_price=self.with_gap(10.0, 9))
        assert vppsim.run(bench.scenario(bench.agent(), file=file)).finished

    def test_without_history_an_agent_waits_and_the_run_says_so(self, bench):
        file = bench.market(date(2025, 6, 1), wind_pu_forecast=None)
        results = vppsim.run(bench.scenario(bench.agent("grm-c3"), file=file))
        assert results.orders.is_empty()
        assert any("waited at the day_ahead gate" in warning for warning in results.warnings)


class TestNothingFailsSilently:
    def test_unknown_keys_are_refused_together_with_suggestions(self, bench):
        scenario = bench.scenario(bench.agent(market=["afrr"]), sead=1, market={"price_kap": 9})
        with pytest.raises(vppsim.InputError) as refusal:
            vppsim.run(scenario)
        assert sorted(refusal.value.problems) == [
            "scenario: agents.vpp.market: unknown key; did you mean 'markets'?",
            "scenario: market.price_kap: unknown key; did you mean 'price_cap'?",
            "scenario: sead: unknown key; did you mean 'seed'?",
        ]

    def test_reserve_that_is_not_held_is_priced_and_reported(self, bench):
        oversold = bench.strategy("def bid(self, gate): return Bids([AfrrOffer('up', 5)])")
        agent = bench.agent(oversold, ["battery"], markets=["afrr"])
        summary = vppsim.run(bench.scenario(agent, market={"prequalification": False})).summary
        assert summary["reserve_held"][0] == pytest.approx(2 / 5)
        assert summary["reserve_shortfall"][0] == -24 * 3 * 1.5 * 10

    def test_a_solver_failure_names_day_agent_and_model_and_keeps_the_days_so_far(self, bench, tmp_path):
        failing = bench.strategy("""
            def bid(self, gate):
                from vppsim.models.solver.settings import SolverError
                if gate.day.day == 5:
                    raise SolverError("the plan is infeasible", "max: x")
                return Bids([EnergyOrder(1)])
        """)
        with pytest.raises(vppsim.RunError, match=r"'vpp'.*2025-06-04 12:00.*2025-06-05.*failed-model.lp"):
            vppsim.run(bench.scenario(bench.agent(failing), days=6), tmp_path / "out")
        assert (tmp_path / "out/unfinished/failed-model.lp").read_text() == "max: x"
        kept = vppsim.open_results(tmp_path / "out", unfinished=True)
        assert (kept.finished, kept.record["days_done"]) == (False, 2)
        assert amounts(kept)["day_ahead"] == 2 * 24 * 50


class TestSameInputsSameResults:
    RANDOM = (
        "def bid(self, gate): return Bids([EnergyOrder(self.context.rng.uniform(0, 9, len(gate.steps)))])"
    )

    def test_all_randomness_comes_from_the_seed(self, bench, same_tables):
        scenario = {"end": "2025-01-02", "agents": [bench.agent(bench.strategy(self.RANDOM))]}
        first, again, other = (vppsim.run(scenario, overrides={"seed": seed}) for seed in (1, 1, 2))
        same_tables(first, again)
        assert not first.orders["offered_mw"].equals(other.orders["offered_mw"])
        assert not first.table("inputs").equals(other.table("inputs"))

    def test_a_worker_without_the_files_gets_the_same_results(self, bench, tmp_path, same_tables):
        scenario = vppsim.load_scenario(bench.scenario(bench.agent(bench.strategy(self.RANDOM)), days=2))
        here, packed = vppsim.run(scenario), pickle.dumps(pack(scenario))
        for file in tmp_path.glob("input*"):
            file.unlink()
        worker = (
            "import pathlib, pickle, sys, vppsim\n"
            "vppsim.run(pickle.load(sys.stdin.buffer).unpack(pathlib.Path('in')), 'out', report=False)"
        )
        subprocess.run([sys.executable, "-c", worker], input=packed, cwd=tmp_path, check=True)
        there = vppsim.open_results(Path(tmp_path, "out"))
        same_tables(here, there)
        assert here.record == there.record
