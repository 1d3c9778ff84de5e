"""CPU seconds to load a year of quarter-hours in several layouts, and the ratio to a bare `polars.read_csv`.

Run `python benchmarks/loading.py`. The files are made up here, so no real data is needed.
"""

import tempfile
import time
from collections.abc import Callable
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from vppsim.data.importing.load import DataSettings, load_market_data

ZONE = "Europe/Madrid"
FIRST, LAST = date(2026, 1, 1), date(2026, 12, 31)


def write_layouts(folder: Path) -> dict[str, str]:
    """The same prices as a clean table, as a spreadsheet's, and as OMIE's daily files."""
    times = pl.datetime_range(
        datetime(2025, 12, 31, 23, tzinfo=UTC), datetime(2026, 12, 31, 22, 45, tzinfo=UTC), "15m", eager=True
    )
    random = np.random.default_rng(0)
    names = ["day_ahead_price", *(f"site_{n}_mw" for n in range(9))]
    frame = pl.DataFrame(
        {"time": times, **{name: random.normal(80, 40, len(times)).round(2) for name in names}}
    )
    frame.write_csv(folder / "clean.csv", datetime_format="%FT%TZ")
    frame.write_parquet(folder / "clean.parquet")
    local = frame.with_columns(pl.col("time").dt.convert_time_zone(ZONE))
    text = local.write_csv(separator=";", datetime_format="%d/%m/%Y %H:%M").replace(".", ",")
    (folder / "saved.csv").write_text(f"My prices\n\n{text}", encoding="utf-16")
    (folder / "omie").mkdir()
    for (day,), rows in local.group_by(pl.col("time").dt.date()):
        lines = [f"{day:%Y;%m;%d};{n};{price};{price};" for n, price in enumerate(rows["day_ahead_price"], 1)]
        (folder / f"omie/marginalpdbc_{day:%Y%m%d}.1").write_text("\n".join(["MARGINALPDBC;", *lines, "*"]))
    return {
        "clean CSV, 10 columns": "clean.csv",
        "the same as Parquet": "clean.parquet",
        "the same as UTF-16, local time, decimal commas": "saved.csv",
        "365 OMIE files": "omie",
    }


def load(folder: Path, files: str) -> None:
    """Everything that a run does with its data before it starts."""
    load_market_data(
        DataSettings(files=(files,), time_zone=ZONE),
        base_dir=folder,
        time_zone=ZONE,
        step_minutes=15,
        start=FIRST,
        end=LAST,
        needed={"day_ahead_price": "the benchmark"},
        days_ahead=0,
    )


def cpu_seconds(work: Callable[[], object]) -> float:
    """The best of three."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        layouts = write_layouts(folder)
        bare = cpu_seconds(partial(pl.read_csv, folder / "clean.csv", try_parse_dates=True))
        print(f"{'polars.read_csv of the clean CSV':48}{bare:6.3f} s")
        for label, files in layouts.items():
            seconds = cpu_seconds(partial(load, folder, files))
            print(f"{label:48}{seconds:6.3f} s {seconds / bare:6.1f} ×")


if __name__ == "__main__":
    main()
