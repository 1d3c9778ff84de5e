"""Turns a table with a row for each day and a column for each hour into one with a row for each hour."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from ..cells.periods import is_period
from ..cells.stamps import looks_like_clock, looks_like_date, read_stamps
from ..cells.table import Table
from .grid import Grid, Row

_FEWEST_PERIODS = 20


def period_headings(row: Row) -> list[int]:
    """The positions of a header's hours or periods, if it has a day's worth of them in a row."""
    if len(row) < _FEWEST_PERIODS:
        return []
    if len(clocks := [n for n, cell in enumerate(row) if looks_like_clock(cell)]) >= _FEWEST_PERIODS:
        return clocks
    periods = [n for n, cell in enumerate(row) if is_period(cell)]
    numbers = np.sort([int(re.findall(r"\d+", row[n])[0]) for n in periods])
    counts_up = len(periods) >= _FEWEST_PERIODS and np.isin(np.diff(numbers), (0, 1)).all()
    return periods if counts_up and numbers[-1] >= 23 else []


def find_day_rows(grid: Grid) -> int | None:
    """The header of a table with a row for each day, if the grid is one."""
    for index, row in enumerate(grid.head[:20]):
        if period_headings(row) and _date_column(row) is None:
            return index if has_day_rows(grid.table(index)) else None
    return None


def has_day_rows(table: Table) -> bool:
    """Whether the headings are a day's periods, and the rows have dates without a time of day."""
    if not table or not period_headings(table.headings) or (date := _date_column(_first_row(table))) is None:
        return False
    return not table[date].head(9).cast(pl.String).str.contains(r"[ T](0?[1-9]|[12]\d):|:[1-5]").any()


def unrolled(table: Table, heading: str, date_order: str | None) -> Table:
    """The columns date, period and `heading`, then the table's columns of text, such as its areas."""
    periods = period_headings(table.headings)
    first = _first_row(table)
    date = _date_column(first) or 0
    labels = [table.headings[n] for n in periods]
    texts = [n for n, cell in enumerate(first) if n != date and n not in periods and cell[:1].isalpha()]
    days = np.argsort(read_stamps(table, date, date_order=date_order).times, kind="stable")
    row = np.repeat(days, len(periods))
    place = np.tile(np.arange(len(periods)), len(days))
    values = pl.concat([table[n].cast(pl.String) for n in periods]).gather(place * len(table) + row)
    columns = [table[date].gather(row), pl.Series(labels).gather(place), values]
    columns += [table[n].gather(row) for n in texts]
    # Times that run up to midnight are ends.
    runs_to_midnight = ":" in labels[-1] and re.fullmatch(
        r"(1899\S+ |1900\S+ )?(24|0?0):00(:00)?", labels[-1]
    )
    return replace(
        table,
        headings=[
            table.headings[date],
            "end" if runs_to_midnight else "period",
            heading,
            *(table.headings[n] for n in texts),
        ],
        cells=pl.DataFrame({str(n): cells for n, cells in enumerate(columns)}),
        rows=table.rows[row],
    )


def _first_row(table: Table) -> Row:
    return ["" if cell is None else str(cell) for cell in table.cells.row(0)]


def _date_column(row: Row) -> int | None:
    dates = (n for n, cell in enumerate(row) if looks_like_date(cell) and not looks_like_clock(cell))
    return next(dates, None)
