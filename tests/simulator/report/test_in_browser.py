"""Opens reports in headless Chromium and reads back what it drew."""

import html
import json
import re
import shutil
import subprocess
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

import vppsim

MARKUP = "</script><img src=x onerror=alert(1)><b id=injected><a href='x'>%{y}&amp;"
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")


@pytest.fixture
def browse(tmp_path):
    browser = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if browser is None:
        pytest.skip("no Chromium or Chrome on the PATH")

    def open_report(folder):
        probe = Path(shutil.copy(Path(__file__).with_name("probe.html"), folder))
        flags = "headless no-sandbox disable-gpu disable-background-networking allow-file-access-from-files"
        command = [
            browser,
            *(f"--{flag}" for flag in flags.split()),
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--dump-dom",
            "--enable-logging=stderr",
            "--virtual-time-budget=60000",
            f"--user-data-dir={tmp_path / 'profile'}",
            probe.as_uri(),
        ]
        ended = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=300)
        assert [line for line in ended.stderr.splitlines() if ":CONSOLE" in line] == []
        seen = json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', ended.stdout, re.S)[1]))
        assert (seen.get("error"), seen["fetched"], seen["injected"]) == (None, [], [])
        return seen

    return open_report


def named(traces, name):
    return next(trace for trace in traces if trace["name"] == name)


def test_a_run_shows_its_own_numbers_and_keeps_names_as_text(browse, bench, tmp_path):
    local = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt
    spike = (local.date() == date(2025, 3, 30)) & (local.hour() == 18)
    price = pl.when(spike).then(1_000.0).otherwise(local.hour() + 1.0)
    file = bench.market(date(2025, 2, 25), 60, day_ahead_price=price, imbalance_long_price=0.0)
    assets = ["wind", {"name": MARKUP, "kind": "battery", "power_mw": 1, "energy_mwh": 2}]
    scenario = bench.scenario(
        bench.agent(name=MARKUP, assets=assets), file=file, start=date(2025, 3, 1), days=50
    )
    vppsim.run(scenario | {"step": "15min"}, tmp_path / "out")
    seen = browse(tmp_path / "out")

    # The day of the spike is also the one that lacks the hour from 2:00.
    march, april = 5 * (31 * 300 + 1_000 - 19 - 3), 5 * 19 * 300
    assert any(f"{march + april:,}" in text for text in seen["text"])
    assert named(seen["charts"]["Cumulative profit"], "Profit")["y"][-1] == march + april
    assert named(seen["charts"]["Profit by market and month"], "Day-ahead")["y"] == [march, april]
    assert "synthetic" not in seen["title"]

    assert seen["opening"]["range"][0] < "2025-03-30" < seen["opening"]["range"][1]
    whole = seen["whole"]["traces"]["Day-ahead"]
    assert len(whole) < 50 * 96 / 2 and max(whole) == 1_000
    assert {7, 8, 9} <= set(seen["zoomed"]["traces"]["Day-ahead"]) <= {6, 7, 8, 9, 10}

    assert seen["title"].startswith(MARKUP) and MARKUP in seen["chartText"]
    own = [trace for trace in seen["charts"]["Merit order of one step"] if "script" in trace["name"]]
    assert own[-1]["y"] == [0]


def test_a_frequency_event_and_the_zones_are_in_sight(browse, bench, tmp_path):
    start = datetime(2025, 6, 1, 23, tzinfo=UTC)
    times = pl.datetime_range(start, start + timedelta(1), "15s", eager=True, closed="left")
    in_event = pl.col("time").is_between(start + timedelta(hours=17), start + timedelta(hours=17, minutes=5))
    hz = pl.DataFrame({"time": times}).with_columns(frequency_hz=pl.when(in_event).then(48.9).otherwise(50.0))
    holder = bench.strategy("def bid(self, gate): return Bids([FcrOffer(1.5)] * (gate.market == 'fcr'))")
    zone = {
        "name": "hall",
        "kind": "zone",
        "capacitance_mj_per_k": 50,
        "conductance_mw_per_k": 0.001,
        "heating_mw": 0.1,
    }
    agent = bench.agent(holder, ["battery", zone], markets=["day_ahead", "fcr"])
    keys = {"step": "30min", "market": {"rules": "britain-2020"}, "data": {"frequency": [bench.save(hz)]}}
    vppsim.run(bench.scenario(agent, **keys), tmp_path / "out")
    seen = browse(tmp_path / "out")

    event = seen["charts"]["Frequency events"]
    assert min(named(event, "Frequency")["y"]) == pytest.approx(48.9)
    assert max(named(event, "Response due")["y"]) == 1.5
    assert any(
        text.startswith("48.900 Hz on 2025-06-02 at 17:00:00. The plant gave 100.0%") for text in seen["text"]
    )
    assert all(18.9 < degrees < 22.1 for degrees in seen["whole"]["traces"]["hall"])
    assert "synthetic data" in seen["title"]  # The weather is.


def test_a_sweep_shows_its_response_and_its_failures(browse, bench, tmp_path):
    broken = bench.strategy(f"def bid(self, gate): raise ValueError({MARKUP!r})")
    variants = {MARKUP: {}, "idle": {"strategy": bench.strategy()}, "broken": {"strategy": broken}}
    grid = {"agents.vpp.assets.wind.power_mw": [20, 10]}
    study = vppsim.sweep(
        bench.scenario(bench.agent()), grid, strategies=variants, out=tmp_path / "out", workers=1
    )
    seen = browse(study.folder)

    curve = seen["charts"]["Value, EUR, against power_mw"][0]
    assert (curve["x"], curve["y"]) == ([10, 20], [5 * 24 * 50, 10 * 24 * 50])
    assert MARKUP in seen["chartText"]
    assert sum(f"ValueError: {MARKUP}" in text for text in seen["text"]) == 2
    assert sum(link.endswith("/report.html") for link in seen["links"]) == 4
    assert all(re.fullmatch(r"#[a-z-]+|\./[\w%.-]+/report\.html", link) for link in seen["links"])
