"""Opens files and hands each to its reader."""

from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path

import numpy as np
import polars as pl

from ..series import Series
from .reading import Options, Reading
from .steps import intervals_of


def read_files(paths: Sequence[Path], options: Options, hashes: dict[str, str]) -> list[Reading]:
    """Read files in the product's formats, and add their SHA-256 to `hashes`."""
    readings = []
    for path in paths:
        raw = path.read_bytes()
        hashes[path.name] = sha256(raw).hexdigest()
        frame = pl.read_parquet(raw) if raw.startswith(b"PAR1") else pl.read_csv(raw, infer_schema=False)
        readings.append(read_frame(frame, path.name, options))
    return readings


def read_frame(frame: pl.DataFrame, name: str, options: Options) -> Reading:
    """Read a frame in one of the product's formats."""
    if "direction" in frame.columns:
        return Reading(name, "aFRR bids", bids=frame)
    if "side" in frame.columns:
        return Reading(name, "day-ahead curves", curves=frame)
    time = (
        frame["time"].str.to_datetime(time_zone="UTC") if frame["time"].dtype == pl.String else frame["time"]
    )
    start, end = intervals_of(time.dt.epoch("us").to_numpy())
    rows = np.arange(frame.height) + 2
    series = [
        Series.from_file(name, column.name, start, end, column.cast(pl.Float64).to_numpy(), rows)
        for column in frame.drop("time")
    ]
    return Reading(name, "table", series)
