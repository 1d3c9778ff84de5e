"""Real processes, and a real Dask cluster on this machine's loopback."""

import multiprocessing
import shutil
import socket
import sys

import pytest

import vppsim
from vppsim import InputError
from vppsim.simulator.batches import cluster
from vppsim.simulator.batches.processes import usable_cores

SIZE = "agents.vpp.assets.battery.energy_mwh"


def assert_same(first, second, same_tables):
    assert first.table.equals(second.table) and first.daily.equals(second.daily)
    for run in first.table["run"]:
        same_tables(first.results(run), second.results(run))


def test_the_number_of_processes_changes_nothing(tmp_path, same_tables):
    options = {"strategies": ["naive", "grm-c3"], "overrides": {"end": "2025-01-07"}}
    one, three = (vppsim.compare(out=tmp_path / str(n), workers=n, **options) for n in (1, 3))
    assert_same(one, three, same_tables)
    assert not multiprocessing.active_children()


def test_a_process_that_dies_takes_only_its_own_run(tmp_path, world, bench):
    fatal = bench.strategy("def bid(self, gate): __import__('os')._exit(9)")
    variants = {"fatal": {"strategy": fatal}, "a": {}, "b": {"seed": 1}}
    study = vppsim.compare(world(assets=["wind"]), variants, out=tmp_path / "out", workers=2)
    assert "died with code 9" in study.failures["fatal"]
    assert study.table["profit"].to_list() == [None, 12_200, 12_200]


def test_an_interrupt_leaves_no_process_behind(tmp_path, world, bench):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    endless = bench.strategy("def bid(self, gate): __import__('time').sleep(600)")
    with pytest.raises(KeyboardInterrupt):
        vppsim.compare(
            world(assets=["wind"]), [endless, "naive"], out=tmp_path / "out", workers=2, progress=interrupt
        )
    assert not multiprocessing.active_children()


def test_a_cluster_that_loses_a_worker_gives_the_results_of_one_process(tmp_path, world, trader, same_tables):
    distributed = pytest.importorskip("distributed")
    # On a worker, the first run to reach its second day ends that worker's process.
    lost = tmp_path / "lost"
    fragile = trader(
        extra=f"""
bid_soundly = bid
def bid(self, gate):
    import os
    if gate.day.day == 3 and os.environ.get("ON_WORKER") and not os.path.exists({str(lost)!r}):
        os.mkdir({str(lost)!r})
        os._exit(1)
    return self.bid_soundly(gate)
"""
    )
    scenario, grid = vppsim.load_scenario(world(fragile, days=3)), {SIZE: [4, 5, 6, 8]}
    alone = vppsim.sweep(scenario, grid, out=tmp_path / "alone", workers=1)

    def hide_inputs(jobs_done, total):
        """By the first answer all inputs are sent, and no worker may need the client's."""
        for file in tmp_path.glob("input*") if jobs_done == 1 else ():
            shutil.move(file, file.with_name(f"hidden-{file.name}"))
        for file in tmp_path.glob("hidden-*") if jobs_done == total else ():
            shutil.move(file, file.with_name(file.name.removeprefix("hidden-")))

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
        env={"ON_WORKER": "1"},
    ) as local:
        address = local.scheduler_address
        spread = vppsim.sweep(
            scenario, grid, out=tmp_path / "spread", scheduler=address, progress=hide_inputs
        )
    assert lost.exists() and not spread.failures
    assert_same(alone, spread, same_tables)
    assert spread.results("energy_mwh=4").record == alone.results("energy_mwh=4").record
    assert (tmp_path / "spread" / "energy_mwh=4" / "report.html").exists()


def test_a_silent_scheduler_is_bad_input_and_costs_no_results(tmp_path, world, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    scenario = world(assets=["wind"])
    vppsim.compare(scenario, ["naive"], out=tmp_path / "out", workers=1)
    with socket.socket() as taken, pytest.raises(InputError, match="no Dask scheduler answers"):
        taken.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        vppsim.compare(scenario, ["naive"], out=tmp_path / "out", scheduler=address, overwrite=True)
    assert vppsim.open_study(tmp_path / "out").results("naive").profit == 12_200


def test_a_scheduler_without_workers_is_given_up_on_with_the_remedy(tmp_path, world, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    keys = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, processes=False, **keys) as local,
        pytest.raises(InputError, match="has no worker; start one with: dask worker tcp://127"),
    ):
        vppsim.compare(world(), ["naive"], out=tmp_path / "out", scheduler=local.scheduler_address)


def test_without_dask_the_extra_is_named(tmp_path, world, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"vppsim\[dask\]"):
        vppsim.compare(world(), ["naive"], out=tmp_path / "out", scheduler="unused")


def test_the_count_of_workers_obeys_a_cpu_quota(monkeypatch):
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda _: 1)
    assert usable_cores() == 1
