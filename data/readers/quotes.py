"""Reads `data.intraday_quotes`: tables in CSV or Parquet with a row for each quote."""

from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path

import polars as pl

from ..core.calendar import Calendar
from ..core.errors import InputError
from ..core.quotes import FIGURES
from ..tables.frames import MemoryTable
from .files import content_of, parquet_table
from .grids.grid import grid_of_text
from .grids.text import decode_text

_TIMES = ("quoted_at", "time")
_COLUMNS = (*_TIMES, *FIGURES)
_BID = pl.col("bid_price")
_ASK = pl.col("ask_price")


def read_quotes(
    paths: Sequence[Path | MemoryTable], calendar: Calendar, hashes: dict[str, str]
) -> pl.DataFrame:
    """All files as one table, with times in UTC. Each file's hash is added to `hashes`."""
    tables = []
    for path in paths:
        try:
            content = content_of(path, path.name)
            tables.append(_checked(_typed(_table(content, path.name)), calendar))
        except InputError as error:
            name = "" if path.name in str(error) else f"{path.name}: "
            raise InputError(f"data.intraday_quotes: {name}{error}") from None
        hashes[path.name] = sha256(content).hexdigest()
    table = pl.concat(tables).unique(maintain_order=True)
    if len(twice := table.filter(pl.struct(_TIMES).is_duplicated())):
        raise InputError(
            f"data.intraday_quotes has different quotes at {twice['quoted_at'][0]} for {twice['time'][0]}; "
            "keep the last of them"
        )
    return table


def _table(content: bytes, name: str) -> pl.DataFrame:
    try:
        table = parquet_table(content, name) if content.startswith(b"PAR1") else _text_table(content, name)
    except pl.exceptions.PolarsError as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"it cannot be read ({reason}); save it as Parquet, or as CSV in UTF-8") from None
    table = table.rename(lambda name: name.strip().lower())
    if lacking := [name for name in _COLUMNS[:4] if name not in table.columns]:
        raise InputError(
            f"it has no column {lacking[0]}; give {', '.join(_COLUMNS[:4])} and, if known, bid_mw and ask_mw"
        )
    if unknown := [name for name in table.columns if name not in _COLUMNS]:
        raise InputError(
            f"it has a column {unknown[0]!r}; rename it to one of {', '.join(_COLUMNS)}, or remove it"
        )
    if not len(table := table.filter(pl.any_horizontal(pl.all().is_not_null()))):
        raise InputError("it has no rows; add the quotes, or leave the file out")
    return table


def _text_table(content: bytes, name: str) -> pl.DataFrame:
    grid = grid_of_text(decode_text(content, name, None), name)
    if (header := grid.find(lambda row: "quoted_at" in row)) is None:
        return pl.DataFrame()
    cells = grid.cells[header + 1 :]
    headings = [heading.lower() for heading in grid.head[header]]
    if len(set(named := list(filter(None, headings)))) < len(named):
        raise InputError("two of its columns have the same heading; remove one")
    # A cell under no heading may be half of a number with a decimal comma, so its column stays to be refused.
    return pl.DataFrame(
        column.alias(heading or f"number {n}")
        for n, (heading, column) in enumerate(zip(headings, cells.iter_columns(), strict=True), start=1)
        if heading or column.is_not_null().any()
    )


def _typed(table: pl.DataFrame) -> pl.DataFrame:
    columns = {}
    for name in _COLUMNS:
        raw = table.get_column(name, default=pl.Series([None] * len(table), dtype=pl.Float64))
        if name in FIGURES:
            numbers = raw.cast(pl.Float64, strict=False)
            values = numbers.fill_nan(None)
            remedy = "a number, with a decimal point"
            is_bad = (raw.is_not_null() & numbers.is_null()) | values.is_infinite()
        else:
            values = _in_utc(raw)
            remedy = "a time with its offset, as in 2024-06-01T12:00+02:00"
            is_bad = values.is_null()
        if is_bad.any():
            row = is_bad.arg_true()[0]
            raise InputError(f"{name} is {raw[row]} in row {row + 1}; write {remedy}")
        columns[name] = values
    return pl.DataFrame(columns)


def _in_utc(raw: pl.Series) -> pl.Series:
    """Null where a time does not say its zone."""
    if isinstance(raw.dtype, pl.Datetime) and raw.dtype.time_zone:
        return raw.dt.convert_time_zone("UTC").dt.cast_time_unit("us")
    text = pl.col("text").cast(pl.String).str.strip_chars().str.replace(" ", "T").str.replace("Z$", "+00:00")
    forms = (
        text.str.to_datetime(f"%Y-%m-%dT{clock}%#z", time_unit="us", strict=False)
        for clock in ("%H:%M:%S%.f", "%H:%M")
    )
    return raw.to_frame("text").select(pl.coalesce(forms)).to_series()


def _checked(table: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    step_minutes = calendar.step_minutes
    since_start = pl.col("time").dt.epoch("us") - calendar.instant(0)
    faults = {
        "its bid lies above its ask; swap the two columns, or remove crossed quotes": _BID > _ASK,
        "a volume is negative; give both as positive MW": pl.min_horizontal("bid_mw", "ask_mw") < 0,
        f"its product starts within a step of {step_minutes} minutes; set step to the products' length": (
            since_start % (step_minutes * 60_000_000) != 0
        ),
    }
    for fault, holds in faults.items():
        if len(rows := table.with_row_index(offset=1).filter(holds)):
            raise InputError(f"in row {rows['index'][0]}, {fault}")
    if (table["quoted_at"] >= table["time"]).all():
        raise InputError("no quote comes before its delivery; swap the columns quoted_at and time")
    return table
