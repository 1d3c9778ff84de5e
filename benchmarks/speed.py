"""vppsim's speed against other tools and against itself, as a Markdown table.

python benchmarks/speed.py [ROW ...] [--days N] [--environments DIR]

Ratios are of the CPU time of whole processes on one thread, taken in this one run; wall time is in
brackets. The first run installs energypylinear and PyPSA into environments of their own. Resource use is
read with wait4, so on Windows use WSL.
"""

import json
import os
import platform
import sys
import sysconfig
import tempfile
import tomllib
from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import polars as pl
from peers.job import Job
from peers.processes import Usage, measure, peer_python

HERE = Path(__file__).resolve().parent
SCENARIOS = HERE.parents[1] / "shared" / "scenarios"
ARBITRAGE, VPP = SCENARIOS / "arbitrage-spain-2016.toml", SCENARIOS / "vpp-spain-2016.toml"
VPPSIM = Path(sysconfig.get_path("scripts")) / "vppsim"
REAL_START, SYNTHETIC_START = date(2016, 1, 1), date(2025, 1, 1)
PYPSA_DAYS = 30
"""It takes minutes for a year, so its time is scaled up from these."""
GRM_DAYS, GRM_TIME_FACTOR = 4, 100


class Row(NamedTuple):
    work: str
    ours: object
    against: str
    theirs: object
    result: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "yes", False: "**no**", None: ""}[self.met]
        return f"| {' | '.join([*map(str, self[:-1]), verdict])} |"


class Bench:
    """Each public method yields rows of the table. A run that several rows need is made once."""

    def __init__(self, days: int, environments: Path, scratch: Path) -> None:
        self._days, self._environments, self._scratch = days, environments, scratch
        self._out = scratch / "results"

    def help(self) -> Iterator[Row]:
        ours, python = measure([VPPSIM, "--help"], 5), measure([sys.executable, "-c", ""], 5)
        yield Row("`vppsim --help`", ours, "starting Python", python, f"{ours.cpu_seconds:.2f} s")

    def arbitrage(self) -> Iterator[Row]:
        work, days = "`arbitrage-spain-2016`", min(self._days, PYPSA_DAYS)
        self._run(ARBITRAGE, REAL_START, days)
        profit_of_days = self._profit()
        ours = self._run(ARBITRAGE, REAL_START, self._days, repeats=3)
        profit = self._profit()

        name, theirs = self._energypylinear
        yield _speed_row(work, ours, name, theirs, 10)
        yield _profit_row("its profit", profit, name, theirs)
        bare = self._run(ARBITRAGE, REAL_START, self._days, "--no-report", repeats=3)
        yield _speed_row(f"{work} `--no-report`", bare, name, theirs, None)

        (name, one), (_, several) = self._peer("pypsa", 1), self._peer("pypsa", days)
        # Start-up is paid once, and each further day costs as much as the mean of those timed.
        scale = (self._days - 1) / (days - 1)
        scaled = several._replace(
            cpu_seconds=one.cpu_seconds + scale * (several.cpu_seconds - one.cpu_seconds),
            wall_seconds=one.wall_seconds + scale * (several.wall_seconds - one.wall_seconds),
        )
        yield _speed_row(work, ours, name + f", scaled from {days} days" * (days < self._days), scaled, 10)
        yield _profit_row(f"its profit in {days} days", profit_of_days, name, several)

    def vpp(self) -> Iterator[Row]:
        ours, (name, theirs) = self._run(VPP, REAL_START, self._days), self._energypylinear
        yield _speed_row("`vpp-spain-2016`", ours, f"{name}, arbitrage only", theirs, 2)
        yield _memory_row("its peak memory", ours)

    def years(self) -> Iterator[Row]:
        one, ten = self._one_year, self._run("wind-battery", SYNTHETIC_START, 10 * self._year_days)
        yield _growth_row("Ten years", ten, one, 11)
        yield _memory_row("Peak memory of one year", one)
        ratio, sizes = ten.peak_mb / one.peak_mb, [f"{usage.peak_mb:.0f} MB" for usage in (ten, one)]
        yield Row(
            "Peak memory of ten", sizes[0], "one year", sizes[1], f"{ratio:.2f} ×", "< 1.5 ×", ratio < 1.5
        )

    def agents(self) -> Iterator[Row]:
        ten = self._run("wind-battery", SYNTHETIC_START, self._year_days, "--set=agents.vpp.count=10")
        yield _growth_row("Ten agents", ten, self._one_year, 11)

    def steps(self) -> Iterator[Row]:
        fine = self._run("wind-battery", SYNTHETIC_START, self._year_days, "--set=step=15min")
        yield _growth_row("15-minute steps", fine, self._one_year, 6)

    def grm(self) -> Iterator[Row]:
        # A child process starts with its parent's peak memory, so the models are loaded last.
        from printed_day import races

        days = list(races(min(GRM_DAYS, self._days), GRM_TIME_FACTOR))
        ours = f"{fmean(day.objective for day in days):,.0f} € in {fmean(d.cpu_seconds for d in days):.3f} s"
        for label, answers in (
            ("the printed model", [day.printed for day in days]),
            ("the printed model with vppsim's departures", [day.same_problem for day in days]),
        ):
            plans = [
                (day.objective, a.objective) for day, a in zip(days, answers, strict=True) if a.objective
            ]
            seconds = f"{fmean(answer.cpu_seconds for answer in answers):.1f} s"
            theirs, result = f"no plan in {seconds}", f"it found a plan on {len(plans)} of {len(days)} days"
            if plans:
                theirs = f"{fmean(other for _, other in plans):,.0f} € in {seconds}"
                result += f", {fmean(1 - other / own for own, other in plans):.1%} below ours"
            met = all(own >= other - 0.01 for own, other in plans)
            against = f"{label}, on HiGHS, given {GRM_TIME_FACTOR} × the time"
            yield Row(
                f"One GRM day, mean of {len(days)}", ours, against, theirs, result, "as good or better", met
            )

    def warm_up(self) -> None:
        """Fill the caches of bytecode and files."""
        self._run("wind-battery", SYNTHETIC_START, 1)

    @property
    def _year_days(self) -> int:
        return min(self._days, 365)

    @cached_property
    def _one_year(self) -> Usage:
        return self._run("wind-battery", SYNTHETIC_START, self._year_days)

    @cached_property
    def _energypylinear(self) -> tuple[str, Usage]:
        return self._peer("energypylinear", self._days)

    def _run(self, scenario: object, start: date, days: int, *options: str, repeats: int = 1) -> Usage:
        span = [f"--set=start={start}", f"--set=end={start + timedelta(days - 1)}"]
        return measure([VPPSIM, "run", scenario, "--out", self._out, "--overwrite", *span, *options], repeats)

    def _profit(self) -> float:
        return float(pl.read_parquet(self._out / "ledger.parquet")["amount"].sum())

    def _peer(self, package: str, days: int) -> tuple[str, Usage]:
        python, version = peer_python(package, self._environments)
        measure([python, "-c", f"import {package}"])
        (path := self._scratch / "job.json").write_text(json.dumps(arbitrage_job(days)._asdict()))
        return f"{package} {version}", measure([python, HERE / "peers" / f"with_{package}.py", path])


def arbitrage_job(days: int) -> Job:
    """The first days of the arbitrage scenario. The peers are spared reading the data."""
    scenario = tomllib.loads(ARBITRAGE.read_text(encoding="utf-8"))
    (battery,) = scenario["agents"][0]["assets"]
    data = pl.read_csv(
        SCENARIOS / scenario["data"]["files"][0], try_parse_dates=True, infer_schema_length=None
    )
    day_lengths = data["time"].dt.convert_time_zone("Europe/Madrid").dt.date().unique_counts().to_list()
    return Job(
        prices=data["day_ahead_price"].forward_fill().head(24 * days + 72).to_list(),
        day_lengths=day_lengths[:days],
        look_ahead=72,
        power_mw=battery["power_mw"],
        usable_mwh=(1 - battery["soc_min"]) * battery["energy_mwh"],
        initial_mwh=(battery["soc_initial"] - battery["soc_min"]) * battery["energy_mwh"],
        charge_efficiency=battery["charge_efficiency"],
    )


def _speed_row(work: str, ours: Usage, name: str, theirs: Usage, target: float | None) -> Row:
    ratio = theirs.cpu_seconds / ours.cpu_seconds
    row = Row(work, ours, name, theirs, f"{ratio:.1f} × as fast")
    return row if target is None else row._replace(target=f"≥ {target} ×", met=ratio >= target)


def _profit_row(work: str, ours: float, name: str, usage: Usage) -> Row:
    theirs = float(usage.output.split()[-1])
    amounts, difference = [f"{profit:,.2f} €" for profit in (ours, theirs)], round(ours - theirs, 2) + 0.0
    return Row(work, amounts[0], name, amounts[1], f"{difference:+,.2f} €", "no lower", difference >= 0)


def _growth_row(work: str, large: Usage, small: Usage, target: float) -> Row:
    ratio, against = large.cpu_seconds / small.cpu_seconds, "one synthetic year, one agent, hourly"
    return Row(work, large, against, small, f"{ratio:.1f} × the time", f"≤ {target} ×", ratio <= target)


def _memory_row(work: str, usage: Usage) -> Row:
    return Row(work, f"{usage.peak_mb:.0f} MB", "", "", "", "< 500 MB", usage.peak_mb < 500)


ROWS = ("help", "arbitrage", "vpp", "years", "agents", "steps", "grm")


def main() -> None:
    parser = ArgumentParser(description="vppsim's speed against other tools and against itself.")
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--days", type=int, default=366, help="let a year have this many days, for a trial")
    parser.add_argument(
        "--environments", type=Path, default=HERE.parent / ".venv-peers", help="for the peers"
    )
    arguments = parser.parse_args()
    rows = [name for name in ROWS if name in (arguments.rows or ROWS)]
    if unknown := [name for name in arguments.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}; choose from {', '.join(ROWS)}")
    if not 2 <= arguments.days <= 366:
        parser.error("--days must be from 2 to 366")
    if {"arbitrage", "vpp", "grm"} & {*rows} and not SCENARIOS.is_dir():
        parser.error(f"arbitrage, vpp and grm need real data, which is expected in {SCENARIOS.parent}")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}.", end=" ")
    print(
        "CPU time (wall time)." + f" A trial: each year has {arguments.days} days." * (arguments.days < 366)
    )
    print("\n| Work | vppsim | Against | Its figure | Result | Target | Met |\n|---|--:|---|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.days, arguments.environments.resolve(), Path(scratch))
        bench.warm_up()
        for name in rows:
            for row in getattr(bench, name)():
                print(row, flush=True)


if __name__ == "__main__":
    main()
