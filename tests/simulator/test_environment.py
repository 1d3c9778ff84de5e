"""The Gymnasium environment: what it shows, what it pays, and that it is the same simulation as a run."""

import multiprocessing
import pickle
from copy import deepcopy
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import polars as pl
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from polars.testing import assert_frame_equal
from pytest import approx

import vppsim
from vppsim.data.synthetic import synthetic_market

BATTERY = {"name": "battery", "kind": "battery", "power_mw": 10, "energy_mwh": 20}
WIND = {"name": "wind", "kind": "wind", "power_mw": 8}
ALL_MARKETS = ["day_ahead", "intraday_auction", "intraday_continuous", "afrr", "afrr_energy", "fcr"]
MIDNIGHT = datetime(2025, 6, 10, tzinfo=UTC)


def small(days=2, assets=None, **keys):
    """In UTC, energy costs as much as the hour of the day, and the battery loses nothing."""
    times = [MIDNIGHT + timedelta(hours=hour) for hour in range(-96, 24 * days)]
    table = pl.DataFrame({"time": times, "day_ahead_price": [float(t.hour) for t in times], "wind_pu": 0.5})
    agent = {"name": "vpp", "strategy": "naive", "assets": assets or [BATTERY | {"round_trip_efficiency": 1}]}
    return vppsim.load_scenario(
        {
            "start": MIDNIGHT.date(),
            "end": MIDNIGHT.date() + timedelta(days - 1),
            "data": {"files": table},
            "market": {"time_zone": "UTC"},
            "agents": [agent | keys],
        }
    )


def cycle(_=None, rows=1):
    """Buys 10 MW at 3:00 and sells it at 19:00: 160 a day."""
    action = np.zeros((rows, 25), np.float32)
    action[0, 3], action[0, 19] = -1, 1
    return action


def restless(shape, seen):
    """Acts in every row, and differently for the least change in what it sees."""
    return np.random.default_rng(np.frombuffer(b"".join(seen[k] for k in sorted(seen)), np.uint32)).uniform(
        -1, 1, shape
    )


def play(env, policy, **reset):
    (seen, info), steps, ended = env.reset(**reset), [], False
    while not ended:
        assert seen in env.observation_space
        after, reward, ended, truncated, info = env.step(policy(seen))
        steps.append((seen, reward, info))
        seen = after
        assert not truncated
    return zip(*steps, strict=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("truncate", [False, True])
def test_it_passes_the_checker(truncate):
    check_env(vppsim.make_env(small(4, [WIND, BATTERY]), days=2, dispatch=True, truncate=truncate))


@pytest.mark.parametrize("days", [1, 2])
def test_a_truncated_episode_ends_with_the_plant_s_state(days):
    env = gymnasium.make(vppsim.make_env(small(days), days=1, truncate=True).spec)
    env.reset(options={"start": MIDNIGHT.date()})
    seen, reward, terminated, truncated, _ = env.step(cycle().clip(max=0))
    assert (reward, terminated, truncated) == (-30, False, True)
    assert seen in env.observation_space
    assert (seen["energy_mwh"], seen["open"].sum(), seen["sold_mw"].any()) == (20, 24, False)
    assert seen["day_ahead_price"][:24] == approx(range(24), abs=0.5)


def pickled(env):
    return pickle.loads(pickle.dumps(env))


@pytest.mark.parametrize("copy", [deepcopy, pickled])
@pytest.mark.parametrize("decisions", [None, 0, 30, 50])
def test_a_copy_goes_on_as_the_original_does(copy, decisions):
    """An episode has 50 decisions, and the rival draws random numbers."""
    rival = {
        "name": "rival",
        "strategy": f"{Path(__file__).with_name('reckless.py')}:Reckless",
        "assets": [WIND],
    }
    agents = [*small().origin.keys["agents"], rival]
    env = vppsim.make_env(small(6), {"agents": agents}, days=2, dispatch=True, truncate=True)
    env.action_space.seed(1)
    env.np_random = np.random.default_rng(2)
    if decisions is not None:
        env.reset()
        for _ in range(decisions):
            env.step(env.action_space.sample())
    futures = []
    for own in (copy(copy(env)), env):
        steps = (
            [] if decisions is None else [own.step(own.action_space.sample()) for _ in range(50 - decisions)]
        )
        futures.append([steps, own.results().ledger.rows(), own.reset(), own.reset()])
    assert data_equivalence(*futures, exact=True)


def test_a_pickle_refuses_data_that_has_changed(bench):
    scenario = bench.scenario(bench.agent())
    stored = pickle.dumps(vppsim.make_env(scenario))
    Path(bench.market(day_ahead_price=60.0)).replace(scenario["data"]["files"][0])
    with pytest.raises(vppsim.InputError, match=r"input1\.csv has changed"):
        pickle.loads(stored)


def test_rewards_are_the_ledger_s_amounts_once_a_day_is_settled():
    _, rewards, infos = play(vppsim.make_env(small(3)), cycle)
    # The first day ends between the gates for the second and the third.
    assert rewards == (0, 160, 320) and infos[1]["ledger"] == {"day_ahead": 160}


def test_a_limit_price_keeps_an_order_out():
    env = vppsim.make_env(small(1), prices={"day_ahead": (0, 40)})
    assert env.action_rows == ("day_ahead", "day_ahead_price")
    # Both limits are 20: the purchase at 3 is made, and the sale at 19 is not.
    assert list(play(env, partial(cycle, rows=2)))[1] == (-30,)


def test_without_dispatch_the_plant_follows_its_position():
    env = vppsim.make_env(small(1, [WIND, BATTERY | {"round_trip_efficiency": 1}]))
    play(env, lambda _: np.full((1, 25), 2 / 18))
    power_mw = env.results().dispatch.pivot("asset", index="time", values="power_mw")
    # 2 of the wind's 4 MW are sold. The rest fills the battery's 10 MWh of room, and is then curtailed.
    assert power_mw["battery"].to_list() == approx([-2] * 5 + [0] * 19)
    assert power_mw["wind"].to_list() == approx([4] * 5 + [2] * 19)


def test_with_dispatch_the_policy_sets_the_power():
    env = vppsim.make_env(small(1), dispatch=True)
    play(env, lambda _: np.array([[0.0] * 25, [0.5] * 25]))
    assert env.results().dispatch["power_mw"].to_list() == approx([5, 5] + [0] * 22)


@pytest.mark.parametrize(
    ("source", "overrides", "dispatch", "items"),
    [
        (
            "five-markets",
            {"start": "2026-03-29", "end": "2026-03-29", "step": "1h", "agents.vpp.markets": ALL_MARKETS},
            False,
            "day_ahead intraday_auction intraday_continuous afrr_up_capacity afrr_down_energy fcr_capacity",
        ),
        ("stacking-chp", {"start": "2025-10-26", "end": "2025-10-26"}, True, "day_ahead fuel"),
        (
            {"agents": [{"name": "vpp", "strategy": "perfect", "markets": "fcr", "assets": [BATTERY]}]},
            {"end": "2025-01-01", "step": "30min", "market.rules": "britain-2024"},
            False,
            "fcr_capacity",
        ),
    ],
)
def test_a_policy_earns_the_same_through_run(source, overrides, dispatch, items):
    env = vppsim.make_env(source, overrides, dispatch=dispatch)
    asks_nothing = np.array([["capacity" in row and "price" in row] for row in env.action_rows])

    def policy(seen):
        return np.where(asks_nothing, -1, restless(env.action_space.shape, seen) * 0.2 + 0.3)

    _, rewards, _ = play(env, policy)
    name = env.results().summary["agent"][0]
    keys = overrides | {f"agents.{name}.strategy": env.strategy(policy), f"agents.{name}.settings": {}}
    results = vppsim.run(source, overrides=keys)
    assert_frame_equal(results.ledger, env.results().ledger)
    assert sum(rewards) == approx(float(results.profit), abs=1e-6)
    assert set(items.split()) <= set(results.ledger["item"]) and vppsim.audit(results).passed


def test_no_unpublished_value_reaches_an_observation():
    """Each series is changed from the first step that is not out by 10:30 on 10 June, local time."""
    table = synthetic_market(
        date(2025, 6, 3),
        date(2025, 6, 12),
        time_zone="Europe/Berlin",
        intraday_index=True,
        intraday_auctions=3,
    )
    tomorrow, now = MIDNIGHT + timedelta(hours=22), MIDNIGHT + timedelta(hours=8)
    first_unknown = dict.fromkeys(["day_ahead_price", "intraday_auction_1_price"], tomorrow)
    first_unknown |= dict.fromkeys(["imbalance_short_price", "afrr_up_activated_mw", "wind_pu"], now)
    first_unknown["intraday_index_price"] = now + timedelta(hours=1)
    changed = table.with_columns(
        pl.when(pl.col("time") >= time).then(pl.col(column) / 2).otherwise(column).alias(column)
        for column, time in first_unknown.items()
    )
    agent = {"name": "vpp", "strategy": "perfect", "markets": ALL_MARKETS[:4], "assets": [WIND, BATTERY]}
    keys = {"start": "2025-06-10", "end": "2025-06-11", "nowcast": "persistence", "agents": [agent]}
    runs = []
    for frame in (table, changed):
        env = vppsim.make_env(keys, {"data.files": frame}, columns=list(first_unknown), dispatch=True)
        runs.append(next(play(env, partial(restless, env.action_space.shape))))
    hours = [float(seen["clock"][0]) for seen in runs[0]]
    midnight = hours.index(0)
    known = next(n for n in range(midnight, len(hours)) if hours[n] > 10.5)
    assert known > 20 and data_equivalence(runs[0][:known], runs[1][:known], exact=True)
    for column in first_unknown:
        assert any((a[column] != b[column]).any() for a, b in zip(*runs, strict=True)), column


def test_quotes_show_once_they_are_made(tmp_path):
    rows = ["quoted_at,time,bid_price,ask_price", "2025-06-10T04:30Z,2025-06-10T12:00Z,70,72"]
    (tmp_path / "quotes.csv").write_text("\n".join(rows), encoding="utf-8")
    env = vppsim.make_env(
        small(1, markets="intraday_continuous"), {"data.intraday_quotes": tmp_path / "quotes.csv"}
    )
    seen, rewards, _ = play(env, lambda seen: (seen["bid_price"][None] > 0) * (seen["sold_mw"] == 0) * 0.5)
    assert next(each["clock"][0] for each in seen if each["bid_price"].any()) == 5 and sum(rewards) == 350


def test_an_episode_starts_on_a_drawn_or_a_named_day():
    env = vppsim.make_env(small(4), days=2)
    drawn = [env.reset(seed=seed)[1]["day"] for seed in (*range(20), 0)]
    assert set(drawn) == {"2025-06-10", "2025-06-11", "2025-06-12"} and drawn[0] == drawn[-1]
    assert sum(list(play(env, cycle, options={"start": date(2025, 6, 12)}))[1]) == 320
    assert env.results().ledger["time"].dt.day().unique().sort().to_list() == [12, 13]
    assert vppsim.audit(env.results()).passed
    with pytest.raises(vppsim.InputError, match="from 2025-06-10 to 2025-06-12"):
        env.reset(options={"start": "2025-06-13"})


def test_rivals_keep_their_strategies_and_their_money():
    agents = [{"name": "farm", "strategy": "naive", "assets": [WIND]}, *small().origin.keys["agents"]]
    env = vppsim.make_env(small(1), {"agents": agents}, agent="vpp")
    assert list(play(env, cycle))[1] == (160,)
    assert env.results().summary["profit"].to_list() == [4 * sum(range(24)), 160]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    "way", ["sync", *sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})]
)
def test_it_works_in_vector_environments(way):
    copies = 1 if way == "spawn" else 2
    makers, vector = [partial(vppsim.make_env, small(4), days=1)] * copies, gymnasium.vector
    envs = vector.SyncVectorEnv(makers) if way == "sync" else vector.AsyncVectorEnv(makers, context=way)
    try:
        assert envs.reset(seed=0)[0]["day_ahead_price"].shape == (copies, 25)
        # The step after an episode's end resets it.
        rewards = [envs.step(np.stack([cycle()] * copies))[1].tolist() for _ in range(3)]
    finally:
        envs.close()
    assert rewards == [[160] * copies, [0] * copies, [160] * copies]


def test_a_forked_copy_refuses_what_would_hang_it(monkeypatch):
    scenario, other = small(), small(3)
    env = vppsim.make_env(scenario)
    monkeypatch.setattr("vppsim.simulator.environment.worlds._loaded_by", {-1})
    assert vppsim.make_env(scenario).action_rows == ("day_ahead",)
    for task in (env.results, partial(vppsim.make_env, other)):
        with pytest.raises(vppsim.InputError, match='context="spawn"'):
            task()


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({"days": 3}, "from 1 to the scenario's 2"),
        ({"agent": "vp"}, "vpp"),
        ({"columns": ["day_ahead"]}, "day_ahead_price"),
        ({"prices": {"fcr": (0, 1)}}, "bids for no 'fcr'"),
        ({"prices": {"day_ahead": 50}}, "the lowest and the highest"),
        ({"overrides": {"agents.vpp.count": 2}}, "count to 1"),
    ],
)
def test_bad_arguments_are_refused(arguments, remedy):
    with pytest.raises(vppsim.InputError, match=remedy):
        vppsim.make_env(small(), **arguments)


def test_a_bad_action_is_refused_and_can_be_given_again():
    env = vppsim.make_env(small(1))
    with pytest.raises(vppsim.InputError, match="call reset"):
        env.step(cycle())
    env.reset()
    for action in (np.zeros(24), cycle() * np.nan, "sell"):
        with pytest.raises(vppsim.InputError, match=r"shape \(1, 25\)"):
            env.step(action)
    assert env.step(cycle())[1] == 160
