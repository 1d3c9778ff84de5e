"""Merges files as they were downloaded into the product's tables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl
from pydantic import ValidationError

from ..core.errors import InputError
from ..core.limits import MAX_TABLE_ROWS
from ..core.series import HOUR, Series, show_length, show_time
from ..core.swing import SETPOINT
from ..readers.cells.headings import COLUMNS_AND_FORECASTS
from ..readers.cells.reading import FREQUENCY, Reading
from ..readers.files import read_files
from ..tables.currencies import mixture
from ..tables.frames import MemoryTable, is_frame
from ..tables.outputs import by_receipt, write_files
from ..tables.sources import PATH_KEYS, DataSettings, find_files
from .dataset import Dataset, combine
from .summary import summarise

_TIME = pl.Datetime("us", "UTC")


@dataclass(frozen=True)
class Imported:
    """What some files hold, as tables for the scenario keys of the same names. Times are in UTC."""

    table: pl.DataFrame | None
    """The time series for `data.files`, at the finest step of any of them. Gaps are null."""
    afrr_bids: pl.DataFrame | None
    day_ahead_curves: pl.DataFrame | None
    frequency: pl.DataFrame | None
    summary: str
    """For people: sources, columns, units, periods, gaps, and what each market still lacks."""
    warnings: tuple[str, ...]
    _sources: tuple[Path, ...] = field(repr=False)
    _prices: tuple[Series, ...] = field(default=(), repr=False, compare=False)
    afrr_setpoint: pl.DataFrame | None = None

    def write(self, path: str | PathLike[str]) -> dict[str, Path]:
        """Write the tables as CSV or Parquet.

        Args:
            path: Where the first goes. Any other goes beside it, as in `market-afrr-bids.csv`.

        Returns:
            Their paths, by scenario key.

        Raises:
            InputError: There is nothing to write, currencies are mixed, or it would replace a source or
                another file that vppsim did not write.
        """
        path = check_destination(path)
        if mixed := mixture(self._prices):
            raise InputError(f"{path} was not written, because {mixed}")
        table = self.table
        currency = max((series.currency for series in self._prices), key=len, default="")
        if table is not None and currency not in ("", "EUR"):
            table = table.with_columns(currency=pl.lit(currency))  # or a run would take it for its own
        frames = (table, self.afrr_bids, self.day_ahead_curves, self.frequency, self.afrr_setpoint)
        tables = {key: frame for key, frame in zip(PATH_KEYS, frames, strict=True) if frame is not None}
        if not tables:
            raise InputError(f"the files hold nothing that vppsim uses, so {path} was not written")
        paths = {key: path.with_stem(f"{path.stem}-{key.replace('_', '-')}") for key in tables}
        paths[next(iter(tables))] = path
        for target in paths.values():
            if target.exists() and any(target.samefile(source) for source in self._sources):
                raise InputError(
                    f"{target} is one of the files that were read; write to another name or folder"
                )
        files = {paths[key]: partial(_write, frame, path.suffix.lower()) for key, frame in tables.items()}
        try:
            write_files(files, by_receipt, receipts=True)
        except (OSError, pl.exceptions.ComputeError) as error:
            raise InputError(
                f"{path} cannot be written ({error}); close it elsewhere, or choose another place"
            ) from None
        return paths


def import_files(files: Any, **settings: Any) -> Imported:
    """Read and merge market data.

    Args:
        files: A file, folder, glob, or frame of Polars or pandas; or a list of them.
        **settings: Keys of a scenario's `[data]` table, such as `zone` or `time_zone`.

    Returns:
        The tables, with a summary and warnings.

    Raises:
        InputError: A file cannot be read, or leaves open what a setting must settle.
    """
    checked = checked_settings(**settings)
    listed = [files] if isinstance(files, str | PathLike) or is_frame(files) else files
    sources = find_files((MemoryTable.of(one) if is_frame(one) else str(Path(one)) for one in listed), Path())
    paths = [source for source in sources if isinstance(source, Path)]
    return merged_tables(read_files(sources, checked, {}), checked, paths)


def checked_settings(**settings: Any) -> DataSettings:
    """The keys of a [data] table, or an `InputError` that says what is wrong with them."""
    try:
        return DataSettings(**settings)
    except ValidationError as error:
        raise InputError(
            *(
                f"{'.'.join(map(str, e['loc']))}: {e['msg'].removeprefix('Value error, ')}"
                for e in error.errors()
            )
        ) from None


def merged_tables(readings: list[Reading], settings: DataSettings, sources: Iterable[Path] = ()) -> Imported:
    """Merge what was read. Writing the result never replaces one of `sources`."""
    dataset = combine(readings, settings)
    frequency = dataset.frequency
    setpoint = dataset.series.get(SETPOINT)
    prices = tuple(series for series in dataset.series.values() if series.currency and len(series))
    warnings = [*dataset.warnings, *_left_out(readings, dataset), *filter(None, [mixture(prices)])]
    return Imported(
        _table({name: series for name, series in dataset.series.items() if name != SETPOINT}),
        dataset.bids,
        dataset.curves,
        None if frequency is None else _frame(frequency.start, {FREQUENCY: frequency.values}),
        summarise(readings, dataset, settings),
        tuple(map(str, warnings)),
        tuple(sources),
        prices,
        _samples(setpoint) if setpoint else None,
    )


def check_destination(path: str | PathLike[str]) -> Path:
    """Refuse a path that the tables cannot be written to."""
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".parquet") or path.is_dir():
        raise InputError(f"{path} is not the name of a table; end it in .csv or .parquet")
    return path


def _left_out(readings: list[Reading], dataset: Dataset) -> list[str]:
    """Columns that each file could read, but that could not be checked or merged."""
    noted = {name for reading in readings for name in reading.unreadable}
    return [f"{name} was left out: {why}" for name, why in dataset.unreadable.items() if name not in noted]


def _table(merged: Mapping[str, Series]) -> pl.DataFrame | None:
    order = {name: n for n, name in enumerate(COLUMNS_AND_FORECASTS)}
    names = sorted(
        (name for name in merged if len(merged[name])), key=lambda name: order.get(name, len(order))
    )
    if not names:
        return None
    cuts = np.concatenate([edge for name in names for edge in (merged[name].start, merged[name].end)])
    first = cuts.min()
    last = cuts.max()
    step = np.gcd(np.gcd.reduce(cuts - first), HOUR)
    if (last - first) // step > MAX_TABLE_ROWS:
        raise InputError(
            f"a table from {show_time(first)} to {show_time(last)} in steps of {show_length(step)} "
            f"would have more than {MAX_TABLE_ROWS:,} rows; look for a stray time stamp, "
            "or list the files in data.files as they are"
        )
    starts = np.arange(first, last, step)
    return _frame(starts, {name: merged[name].at(starts) for name in names})


def _samples(series: Series) -> pl.DataFrame:
    """A series at its own times. An empty row starts each gap, or the sample before it would last through."""
    starts = np.union1d(series.start, series.end[:-1])
    return _frame(starts, {series.column: series.at(starts)})


def _frame(starts: np.ndarray, columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    return pl.DataFrame({"time": pl.Series(starts).cast(_TIME), **columns}, nan_to_null=True)


def _write(frame: pl.DataFrame, suffix: str, file: BinaryIO) -> None:
    if suffix == ".csv":
        frame.write_csv(file, datetime_format="%Y-%m-%dT%H:%M:%S%.fZ")
    else:
        frame.write_parquet(file)
