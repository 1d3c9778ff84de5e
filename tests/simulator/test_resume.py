"""A run that stops goes on to the same tables, and no folder is ever lost or shared."""

import errno
import json
import subprocess
import sys
from pathlib import Path

import pytest

import vppsim
from vppsim.simulator.results.folder import RunFolder
from vppsim.simulator.results.journal import Journal

# Its orders hang on everything that a checkpoint must hold: memory, randomness, old awards and the plant.
WINDING = """
    total = 0.0
    def bid(self, gate):
        rng, position, count = self.context.rng, self.context.position, len(gate.steps)
        self.context.warn("a gate")
        if gate.market == "afrr":
            return Bids([AfrrOffer("up", rng.random(count)), AfrrOffer("down", 1, 0, 99)], np.zeros(count))
        if gate.market == "fcr":
            return Bids([FcrOffer(1)])
        past = position.sold_mw.sum() + position.up_mw.sum() + np.nansum(position.day_ahead_price)
        volume = (past + self.total + gate.state["battery"].energy_mwh) % 7
        return Bids([EnergyOrder(volume)], expected={"day_ahead": past})
    def dispatch(self, step):
        self.total += step.duty.activated_up_mw + 0.01
        battery = Setpoint(step.state["battery"].energy_mwh / 4 - 1)
        return {"wind": Setpoint(self.total % 5), "battery": battery}
"""
RESUMABLE = """
    def checkpoint(self): return self.total
    def restore(self, checkpoint): self.total = checkpoint
"""


@pytest.fixture
def winding(bench):
    def build(resumable=True):
        strategy = bench.strategy(WINDING + RESUMABLE * resumable)
        agent = bench.agent(strategy, ["wind", "battery"], markets=["day_ahead", "afrr", "fcr"], count=2)
        file = bench.market(afrr_up_activated_mw=0.5, fcr_price=3)
        market = {"fcr_gate": "08:00", "volume_step_mw": 0}
        return bench.scenario(agent, file=file, days=8, market=market, nowcast="persistence")

    return build


def run(scenario, out, **options):
    return vppsim.run(scenario, out, report=False, **options)


def interrupt(scenario, out, after_days, **options):
    def progress(done, total):
        if done == after_days:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(scenario, out, progress=progress, **options)


def resume(scenario, out):
    """The results, and the day from which the run went on."""
    days = []
    return run(scenario, out, resume=True, progress=lambda done, total: days.append(done)), days[0]


@pytest.mark.parametrize(("stop", "first_day"), [(1, 0), (3, 3), (5, 3), (8, 6)])
def test_an_interrupted_run_goes_on_to_the_same_tables(winding, tmp_path, same_tables, stop, first_day):
    scenario, out = winding(), tmp_path / "out"
    interrupt(scenario, out, stop)
    resumed, went_on_from = resume(scenario, out)
    assert went_on_from == first_day
    same_tables(resumed, vppsim.run(scenario))
    assert not (out / "unfinished").exists()


@pytest.mark.parametrize("strategy", ["naive", "perfect", "grm-c3"])
def test_built_in_strategies_go_on_to_the_same_tables(tmp_path, same_tables, strategy):
    scenario = vppsim.load_scenario(None, {"end": "2025-01-06", "agents.vpp.strategy": strategy})
    interrupt(scenario, tmp_path, 4)
    resumed, went_on_from = resume(scenario, tmp_path)
    assert went_on_from == 3
    same_tables(resumed, vppsim.run(scenario))


def test_a_killed_run_holds_the_folder_until_it_dies_and_then_goes_on(winding, tmp_path, same_tables):
    scenario, out = winding(), tmp_path / "out"
    child = (
        "import json, sys, vppsim\n"
        "def progress(done, total):\n"
        "    if done == 7: print(flush=True); sys.stdin.read()\n"
        "vppsim.run(json.loads(sys.argv[1]), sys.argv[2], progress=progress)"
    )
    command = [sys.executable, "-c", child, json.dumps(scenario, default=str), out]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            for option in ("resume", "overwrite"):
                with pytest.raises(vppsim.InputError, match="another run is writing"):
                    run(scenario, out, **{option: True})
        finally:
            process.kill()
    assert not list(out.glob("*.parquet"))
    with pytest.raises(vppsim.InputError, match=r"has not finished.*--resume"):
        vppsim.open_results(out)
    resumed, went_on_from = resume(scenario, out)
    assert went_on_from == 6
    same_tables(resumed, vppsim.run(scenario))


@pytest.mark.parametrize(
    ("owner", "method", "failing_call"),
    [
        (Journal, "commit", 5),
        (RunFolder, "write_checkpoint", 2),
        (Journal, "write_parquet", 1),
        (RunFolder, "write_record", 2),
    ],
)
def test_a_full_disk_costs_a_few_days_at_most(
    winding, tmp_path, same_tables, monkeypatch, owner, method, failing_call
):
    scenario, out, calls, works = winding(), tmp_path / "out", [], getattr(owner, method)

    def fills_up(*arguments):
        calls.append(None)
        if len(calls) < failing_call:
            return works(*arguments)
        with (out / "unfinished/ledger.rows").open("ab") as file:
            file.write(b"half a row")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(owner, method, fills_up)
        with pytest.raises(vppsim.RunError, match=r"No space left.*--resume"):
            run(scenario, out)
    assert not json.loads((out / "run.json").read_text())["finished"]
    assert not list(out.glob("*.parquet"))
    resumed, went_on_from = resume(scenario, out)
    assert went_on_from >= 3
    same_tables(resumed, vppsim.run(scenario))


def without_key(key):
    return lambda content: json.dumps({k: v for k, v in json.loads(content).items() if k != key}).encode()


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("checkpoint.json", lambda content: b""),
        ("checkpoint.json", lambda content: content.replace(b"2025-06-05", b"2025-06-06")),
        ("checkpoint.json", without_key("sites")),
        ("checkpoint.json", without_key("checksum")),
        ("meter.rows", lambda content: b""),
        ("ledger.rows", lambda content: content[:40] + bytes([content[40] ^ 1]) + content[41:]),
        ("ledger.rows", lambda content: bytes(len(content))),
        ("ledger.rows", None),
    ],
)
def test_a_damaged_file_is_named_and_the_run_starts_again(bench, tmp_path, caplog, name, damage):
    scenario = bench.scenario(bench.agent(markets=["day_ahead"]), days=4)
    interrupt(scenario, tmp_path, 3)
    checkpoint = tmp_path / "unfinished/checkpoint.json"
    if damage:
        path = checkpoint.with_name(name)
        path.write_bytes(damage(path.read_bytes()))
    resumed, went_on_from = resume(scenario, tmp_path)
    assert went_on_from == (0 if damage else 3)
    assert (Path(name).stem in caplog.text) == bool(damage)
    assert resumed.profit == 4 * 24 * 5 * 50


def test_a_strategy_that_cannot_save_its_memory_starts_again_and_says_so(
    winding, tmp_path, same_tables, caplog
):
    scenario, out = winding(resumable=False), tmp_path / "out"
    interrupt(scenario, out, 7)
    resumed, went_on_from = resume(scenario, out)
    assert went_on_from == 0
    assert "has no checkpoint() and restore()" in caplog.text
    same_tables(resumed, vppsim.run(scenario))


@pytest.mark.parametrize("change", ["scenario", "data", "strategy"])
def test_a_run_is_not_resumed_on_other_inputs(winding, tmp_path, change):
    scenario, out = winding(), tmp_path / "out"
    interrupt(scenario, out, 4)
    if change == "scenario":
        scenario["agents"][0]["assets"][1]["energy_mwh"] = 9
        named = "agents.vpp.assets.battery.energy_mwh was 8.0 and is now 9.0"
    else:
        path = Path(
            scenario["data"]["files"][0] if change == "data" else scenario["agents"][0]["strategy"][:-5]
        )
        path.write_text(path.read_text().replace("0.01", "0.02").replace("50.0", "51.0"))
        named = f"{path.name} is not the same"
    before = (out / "unfinished/checkpoint.json").read_bytes()
    with pytest.raises(vppsim.InputError, match=named):
        run(scenario, out, resume=True)
    assert (out / "unfinished/checkpoint.json").read_bytes() == before


def test_resuming_a_finished_run_simulates_nothing(bench, tmp_path):
    scenario, days = bench.scenario(), []
    run(scenario, tmp_path / "out")
    assert run(scenario, tmp_path / "out", resume=True, progress=lambda *day: days.append(day)).finished
    assert not days


def test_another_run_is_replaced_only_when_asked_and_other_files_stay(bench, tmp_path):
    scenario, out = bench.scenario(), tmp_path / "out"
    run(scenario, out)
    (out / "notes.txt").write_text("mine")
    with pytest.raises(vppsim.InputError, match=r"holds another run.*--overwrite"):
        run(scenario | {"seed": 1}, out)
    with pytest.raises(vppsim.InputError, match="move start and end"):
        run(scenario | {"end": "2026-01-01"}, out, overwrite=True)
    assert vppsim.open_results(out).record["scenario"]["seed"] == 0
    assert run(scenario | {"seed": 1}, out, overwrite=True).record["scenario"]["seed"] == 1
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("resume", [False, True])
def test_a_users_file_of_the_same_name_is_not_replaced(bench, tmp_path, resume):
    (tmp_path / "orders.parquet").write_text("mine")
    with pytest.raises(vppsim.InputError, match=r"already holds orders.parquet"):
        run(bench.scenario(), tmp_path, resume=resume)
    assert (tmp_path / "orders.parquet").read_text() == "mine"


def test_a_file_is_no_folder(bench):
    with pytest.raises(vppsim.InputError, match="cannot be used as a folder"):
        run(bench.scenario(), bench.market())


def test_an_unfinished_run_of_an_earlier_format_is_refused(bench, tmp_path):
    scenario = bench.scenario(bench.agent(markets=["day_ahead"]), days=4)
    interrupt(scenario, out := tmp_path / "out", 3)
    record = json.loads((out / "run.json").read_bytes()) | {"format_version": 2}
    (out / "run.json").write_text(json.dumps(record, indent=2), encoding="utf-8")
    with pytest.raises(vppsim.InputError, match=r"cannot be resumed.*results format 2.*--overwrite"):
        run(scenario, out, resume=True)
    assert run(scenario, out, overwrite=True).profit == 4 * 24 * 5 * 50
