"""Reads the product's table, and users' own tables as they save them."""

import re
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from ...core.arrays import Bools
from ...core.columns import COLUMNS, MARKET_COLUMNS, describe, is_known, plain_name
from ...core.errors import InputError
from ...tables.column_warnings import ColumnWarning
from ...tables.currencies import currency_in
from ...tables.sources import DataSettings
from ..cells.headings import (
    COLUMNS_AND_FORECASTS,
    TIME_NAMES,
    mapped_among,
    names_of,
    split_unit,
)
from ..cells.reading import Reading
from ..cells.stamps import looks_like_date
from ..cells.table import Table
from ..cells.time_columns import time_columns, with_joined_dates
from ..cells.units import is_currency
from ..grids.day_rows import find_day_rows, has_day_rows, period_headings, unrolled
from ..grids.grid import Grid, Row
from .offers import OFFER_NAMES, read_offers
from .rows import of_one_area, refuse_mixed_rows
from .times import own_intervals
from .values import CURRENCY_NAMES, UNIT_NAMES, add_column


def read_own_grid(grid: Grid, settings: DataSettings) -> Reading | None:
    """Find the table among titles, units and footers, and read it. None if there is no table."""
    if (header := find_day_rows(grid)) is not None:
        return read_own_table(grid.table(header), settings)
    if (header := _find_header(grid, settings)) is None:
        return None
    headings = list(grid.head[header])
    below = grid.row_below(header)
    has_units = bool(below) and not any(re.match(r"[-+]?\d", cell) or looks_like_date(cell) for cell in below)
    table = grid.table(header, skip=has_units)
    if has_units:
        units = [unit.strip("[]()") for unit in below]
        headings = [
            f"{h} [{unit}]" if h and unit.strip("-") and not _has_unit(h, unit) else h
            for h, unit in zip(headings, units, strict=True)
        ]
    table = replace(table, headings=headings).where(~table[0].str.starts_with("#").fill_null(False))
    width = max(index for index, heading in enumerate(headings) if heading) + 1
    if grid.separator and width < len(headings):
        table.refuse(
            table[width].is_not_null(),
            width,
            f'has no heading; if a "{grid.separator}" within a number or a text split it off, put quotes '
            "around such cells, and only if it is a column of its own, give it a heading",
        )
    return read_own(table, settings)


def names_a_column(grid: Grid, settings: DataSettings) -> bool:
    """Whether one of the first rows has a heading that is vppsim's own, or that the user has mapped."""
    return any(mapped_among(row, settings) or any(map(is_known, row)) for row in grid.head[:10])


def read_own_table(table: Table, settings: DataSettings) -> Reading:
    """Read a table, which may have a row for each day."""
    if has_day_rows(table):
        heading = _heading_of_day_rows(table, settings)
        table = unrolled(table, heading, settings.date_order)
    return read_own(table, settings)


def read_own(table: Table, settings: DataSettings) -> Reading:
    """Read time series, or a list of bids or of curves."""
    table = with_joined_dates(table) if table else table

    names = names_of(table.headings, settings)
    reading = Reading(table.file, "own table", headings=dict(zip(names, table.headings, strict=True)))
    if not table:
        reading.notes.append("it has no rows below its header")
        return reading
    time = time_columns(table, names, settings)
    if table.footer:
        reading.warnings.append(f"{table.file}, row {table.footer}: rows from here have no time; left out")
    if "volume_mw" in names and ("direction" in names or "side" in names):
        return read_offers(table, names, reading, settings)
    table = of_one_area(table, time, reading, settings)
    skipped = {"", *UNIT_NAMES, *CURRENCY_NAMES}
    columns = [
        (index, name) for index, name in enumerate(names) if name not in skipped and index not in time.all
    ]
    columns += _second_uses(table, names, settings)
    filled = _has_values(
        table, [index for index, name in columns if is_known(name)] or [n for n, _ in columns]
    )
    table, when = own_intervals(table, time, filled, settings, reading)
    for index, name in columns:
        reading.headings[name] = table.headings[index]
        is_vital = is_known(name) or name in settings.columns
        try:
            if names.count(name) > 1:
                raise InputError(f"{table.file} has {names.count(name)} columns for {name}; keep one of them")
            add_column(reading, table, names, index, name, when, settings)
            if len(reading.series[-1]) == len(table):
                refuse_mixed_rows(table, time, names, reading.series[-1], settings)
        except InputError as error:
            if is_vital:
                raise
            reading.series = [series for series in reading.series if series.column != name]
            reading.unreadable[name] = str(error)
        if not is_vital:
            reading.warnings += _near_misses(table, index, name, [name for _, name in columns])
    reading.leave_out(table.headings[index] for index, name in columns if name in reading.unreadable)
    return reading


def _has_unit(heading: str, unit: str) -> bool:
    """Whether a heading already says what the row of units does."""
    own = split_unit(heading)[1]
    return unit == own or (is_currency(unit) and currency_in(unit) == currency_in(own))


def _second_uses(table: Table, names: list[str], settings: DataSettings) -> list[tuple[int, str]]:
    """A heading may stand for several columns, as one imbalance price does for both sides."""
    uses = {
        name: index for name, index in mapped_among(table.headings, settings).items() if name not in names
    }
    sides = MARKET_COLUMNS["imbalance"]
    if "imbalance_price" in names and not set(sides) & {*names, *uses}:
        uses |= dict.fromkeys(sides, names.index("imbalance_price"))
    return [(index, name) for name, index in uses.items()]


def _near_misses(table: Table, index: int, name: str, names: list[str]) -> list[ColumnWarning]:
    return [
        ColumnWarning(
            f"{table.file}: {table.headings[index]!r} is not a column of vppsim; if it means "
            f'{close}, rename it or set data.columns.{close} = "{table.headings[index]}"',
            close,
        )
        for close in get_close_matches(name, COLUMNS_AND_FORECASTS, 1, cutoff=0.88)
        # One more word, as in afrr_up_energy_proxy_price, is another quantity and no typo.
        if close not in names
        and not set(close.split("_")) < set(name.split("_"))
        and not describe(name).may_lapse
    ]


def _heading_of_day_rows(table: Table, settings: DataSettings) -> str:
    """The values have no heading, so the user or the title must say what they are."""
    periods = [table.headings[index] for index in period_headings(table.headings)]
    if mapped := next(iter(mapped_among(periods, settings)), None):
        return str(settings.columns[mapped].name)
    if named := [name for name in COLUMNS if name in plain_name(table.title)]:
        return named[0] + "_forecast" * ("forecast" in table.title.lower())
    raise InputError(
        f"{table.file} has a row for each day, but does not say what its values are; name their column by "
        f'the first of the periods, as in data.columns.day_ahead_price = "{periods[0]}" '
        "(--column in vppsim import)"
    )


def _find_header(grid: Grid, settings: DataSettings) -> int | None:
    """The row with most known names among those just above the first rows of data."""

    def is_wide(row: Row) -> bool:
        return sum(map(bool, row)) > 1 or (not row[0] and any(row[1:2]))  # pandas gives its index no heading

    def score(row: Row) -> int:
        if any(map(looks_like_date, row)) or not is_wide(row) or row[0].startswith("# "):
            return 0
        names = names_of(row, settings)
        known = {*TIME_NAMES, *OFFER_NAMES, *settings.columns}
        return sum(name in known or is_known(name) for name in names)

    def is_data(row: Row) -> bool:
        is_numbers = bool(re.fullmatch(r"(19|20)\d\d \d\d? \d\d?", " ".join(row[:3])))
        return is_numbers or any(looks_like_date(c) or re.fullmatch(r"\d{5,13}(\.\d+)?", c) for c in row)

    head = grid.head
    for index, row in enumerate(head):
        if is_data(row) and (above := [n for n in range(max(index - 3, 0), index) if score(head[n])]):
            return max(reversed(above), key=lambda n: score(head[n]))
    if scored := [index for index, row in enumerate(head) if score(row) > 1]:
        return scored[0]
    # With no known name, the header is the text above the first two rows that have dates.
    for index in range(len(head) - 2):
        if is_wide(head[index]) and [is_data(row) for row in head[index : index + 3]] == [0, 1, 1]:
            return index
    return None


def _has_values(table: Table, columns: list[int]) -> Bools:
    filled = np.zeros(len(table), bool)
    for cells in (table[index] for index in columns):
        if cells.dtype.is_float():
            cells = cells.fill_nan(None)
        filled |= (
            (cells.str.contains("[0-9]") if cells.dtype == pl.String else cells.is_not_null())
            .fill_null(False)
            .to_numpy()
        )
    return filled
