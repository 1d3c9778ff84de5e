"""Reads `data.intraday_quotes`: tables in CSV or Parquet with a row for each quote."""

from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import numpy as np
import polars as pl

from ..core.calendar import Calendar
from ..core.errors import InputError
from ..core.quotes import FIGURES
from ..core.series import MINUTE
from ..tables.frames import MemoryTable
from .cells.numbers import read_numbers
from .cells.table import Table
from .files import content_of, parquet_table
from .grids.grid import grid_of_text
from .grids.text import decode_text

_TIMES = ("quoted_at", "time")
_COLUMNS = (*_TIMES, *FIGURES)
_WANTED = "give quoted_at, time, bid_price, ask_price and, if known, bid_mw and ask_mw"


def read_quotes(
    paths: Sequence[Path | MemoryTable], calendar: Calendar, decimal: str | None, hashes: dict[str, str]
) -> pl.DataFrame:
    """All files as one table, with times in UTC. Each file's hash is added to `hashes`."""
    frames = []
    for path in paths:
        try:
            content = content_of(path, path.name)
            frames.append(_quotes(_table(content, path.name), calendar, decimal))
        except InputError as error:
            raise InputError(f"data.intraday_quotes: {error}") from None
        hashes[path.name] = sha256(content).hexdigest()
    quotes = pl.concat(frames).unique(maintain_order=True)
    if len(twice := quotes.filter(pl.struct(_TIMES).is_duplicated())):
        raise InputError(
            f"data.intraday_quotes has different quotes at {twice['quoted_at'][0]} for {twice['time'][0]}; "
            "keep the last of them"
        )
    return quotes


def _table(content: bytes, file: str) -> Table:
    """The rows that are not empty, under headings that are all known."""
    if content.startswith(b"PAR1"):
        table = Table.from_frame(file, parquet_table(content, file))
    else:
        table = grid_of_text(decode_text(content, file), file).table_under(lambda row: "quoted_at" in row)
    if table is None:
        raise InputError(f"{file} has no column quoted_at; {_WANTED}")
    table = replace(table, headings=[heading.strip().lower() for heading in table.headings])
    if lacking := [name for name in _COLUMNS[:4] if name not in table]:
        raise InputError(f"{file} has no column {lacking[0]}; {_WANTED}")
    for index, heading in enumerate(table.headings):
        if not heading:
            # The cell may be half of a number with a decimal comma.
            table.refuse(table[index].is_not_null(), index, "has no heading; add one, or remove the cell")
        elif heading not in _COLUMNS:
            raise InputError(
                f"{file} has a column {heading!r}; rename it to one of {', '.join(_COLUMNS)}, or remove it"
            )
        elif table.index(heading) != index:
            raise InputError(f"{file}: two of its columns have the same heading; remove one")
    if table.footer:
        raise InputError(f"{file}, row {table.footer}: rows from here have no time; delete them")
    table = table.where(table.cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series())
    if not table:
        raise InputError(f"{file} has no rows; add the quotes, or leave the file out")
    return table


def _quotes(table: Table, calendar: Calendar, decimal: str | None) -> pl.DataFrame:
    quotes = pl.DataFrame(_times(table, name) for name in _TIMES)
    for name in FIGURES:
        values = read_numbers(table, name, decimal=decimal) if name in table else np.full(len(table), np.nan)
        table.refuse(np.isinf(values), name, "is not a number; correct it, or leave the cell empty")
        if name.endswith("_mw"):
            table.refuse(values < 0, name, "is negative; give both volumes as positive MW")
        quotes = quotes.with_columns(pl.Series(name, values, nan_to_null=True))
    table.refuse(
        quotes["bid_price"] > quotes["ask_price"],
        "bid_price",
        "is crossed: the bid lies above its ask; swap the two columns, or remove crossed quotes",
    )
    table.refuse(
        (quotes["time"].dt.epoch("us") - calendar.instant(0)) % (calendar.step_minutes * MINUTE) != 0,
        "time",
        f"starts within a step of {calendar.step_minutes} minutes; set step to the products' length",
    )
    if (quotes["quoted_at"] >= quotes["time"]).all():
        raise InputError(
            f"{table.file}: no quote comes before its delivery; swap the columns quoted_at and time"
        )
    return quotes


def _times(table: Table, name: str) -> pl.Series:
    """A column in UTC. Quotes are stamped to fractions of a second, so `read_stamps` would be slow."""
    cells = table[name]
    if isinstance(cells.dtype, pl.Datetime) and cells.dtype.time_zone:
        times = cells.dt.convert_time_zone("UTC").dt.cast_time_unit("us")
    else:
        text = pl.first().cast(pl.String).str.strip_chars().str.replace(" ", "T").str.replace("Z$", "+00:00")
        forms = (
            text.str.to_datetime(f"%Y-%m-%dT{clock}%#z", time_unit="us", strict=False)
            for clock in ("%H:%M:%S%.f", "%H:%M")
        )
        times = cells.to_frame().select(pl.coalesce(forms)).to_series()
    table.refuse(times.is_null(), name, "is not a time with its offset; write it as 2024-06-01T12:00+02:00")
    return times.alias(name)
