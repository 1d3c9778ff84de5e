"""Splits a text file or a worksheet into cells, before anything is known of its layout."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.limits import MAX_CELLS, MAX_COLUMNS
from ..cells.stamps import looks_like_date
from ..cells.table import Table

Row = Sequence[str]

_HEAD_ROWS = 100
_MOST_FOOTER_ROWS = 30
# The comma comes last, because it also stands within numbers and dates.
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = re.compile(r'"[^"\n]*"|\b[A-Z]{3}\|[A-Z]')  # quoted text, and areas such as BZN|ES


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, as trimmed text. An empty cell is null."""

    file: str
    cells: pl.DataFrame
    rows: Ints
    """The number of each row in the file, from 1."""
    separator: str | None
    """The mark between cells, or None for a worksheet."""

    @classmethod
    def from_cells(cls, file: str, cells: pl.DataFrame, separator: str | None) -> "Grid":
        """Trim a frame of text that has one row for each of the file's."""
        trimmed = pl.all().str.strip_chars()
        cells = cells.select(pl.when(trimmed != "").then(trimmed))
        if not cells.width:
            return cls(file, cells, np.arange(0), separator)
        filled = cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        return cls(file, cells.filter(filled), np.flatnonzero(filled.to_numpy()) + 1, separator)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, by which a layout is recognised. An empty cell is ""."""
        return [[cell or "" for cell in row] for row in self.cells.head(_HEAD_ROWS).rows()]

    def find(self, is_header: Callable[[Row], object]) -> int | None:
        """The index of the first row that passes for the header when it is put in lower case."""
        return next((index for index, row in enumerate(self._lower_head) if is_header(row)), None)

    @cached_property
    def _lower_head(self) -> list[Row]:
        return [[cell.lower() for cell in row] for row in self.head]

    def row_below(self, header: int) -> Row:
        """The row that may hold a header's units. It has no cells if the header is the last row."""
        return self.head[header + 1] if header + 1 < len(self.head) else []

    def table(self, header: int, skip: int = 0) -> Table:
        """The rows below the header and `skip` more, without a footer or the header's repetitions."""
        headings = self.head[header]
        first = header + 1 + skip
        body = self.cells[first:]
        rows = self.rows[first:]
        named = [index for index, heading in enumerate(headings) if heading]
        repeats = pl.all_horizontal(
            pl.nth(n).fill_null("").is_in([row[n] for row in self.head[header:first]])
            for n in (named[0], named[-1])
        )
        keep = ~body.select(repeats.fill_null(False)).to_series()
        footer = None
        notes = [row for n, row in enumerate(self.head) if n < header or row[0].startswith("#")]
        if len(rows) and _is_data(body.row(0)):
            last = [_is_data(row) for row in reversed(body.tail(_MOST_FOOTER_ROWS).rows())]
            if any(last) and (count := last.index(True)):
                notes += body.tail(count).rows()
                footer = int(rows[-count])
                keep &= pl.Series(rows < footer)
        lines = tuple(", ".join(filter(None, note)) for note in notes)
        name = re.split(r"[/\\]", self.file)[-1]
        title = " ".join([name, *(cell for row in self.head[:header] for cell in row if cell)])
        table = Table(self.file, headings, body, rows, self.separator, footer, lines, title)
        return table.where(keep)

    def table_under(self, is_header: Callable[[Row], object]) -> Table | None:
        """The table below the row that `find` gives, if there is such a row."""
        header = self.find(is_header)
        return None if header is None else self.table(header)


def _is_data(row: Sequence[str | None]) -> bool:
    """A total or a remark has no date, and begins with a word."""
    cells = [cell for cell in row if cell]
    return bool(re.match(r"[-+]?[0-9]", cells[0])) or any(map(looks_like_date, cells))


def grid_of_text(text: str, file: str) -> Grid:
    """Split text at the separator that it declares or that most of its lines have."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        separator = declared[1]
        text = text[declared.end() - 1 :]
    else:
        separator = _separator_of(text)
    if separator is None and '"' in text:
        # Excel puts quotes around whole lines when it saves a file that it opened with the wrong separator.
        text = "\n".join("".join(record) for record in _records(text, ",", file))
        separator = _separator_of(text)
    separator = separator or ","
    if '"' in text or len(text) < 10_000 or not separator.isascii():
        records = _records(text, separator, file)
        width = max(map(len, records), default=0)
        check_size(file, len(records), width)
        columns = {str(n): [row[n] if n < len(row) else None for row in records] for n in range(width)}
        cells = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    else:
        lines = pl.Series([text]).str.split("\n")[0]
        width = int(lines.str.count_matches(separator, literal=True).to_numpy().max()) + 1
        check_size(file, len(lines), width)
        cells = lines.str.split_exact(separator, width - 1).struct.unnest()
    return Grid.from_cells(file, cells, separator)


def check_size(file: str, rows: int, columns: int) -> None:
    """Refuse a table that would not fit in memory."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{file} has {rows:,} rows and {columns:,} columns, but the limits are {MAX_COLUMNS:,} columns "
            f"and {MAX_CELLS:,} cells; split it, or delete what is not needed"
        )


def _separator_of(text: str) -> str | None:
    lines = [line for line in text[:50_000].split("\n")[:300] if line.strip()]
    lines = [_NO_SEPARATOR.sub("", line) for line in lines]
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    return next(mark for mark in _SEPARATORS if counts[mark] >= 0.7 * most) if most else None


def _records(text: str, separator: str, file: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    records = []
    line = 0
    try:
        for record in reader:
            # A heading or a remark may have a line break, but an open quote swallows the rows after it.
            if reader.line_num - line > 1 and any(
                "\n" in cell and (cell.count(separator) > 3 or text.count('"') % 2) for cell in record
            ):
                raise csv.Error
            records.append(record)
            line = reader.line_num
    except csv.Error:
        raise InputError(
            f'{file}, row {line + 1}: a cell does not end; close or remove its quotation mark (")'
        ) from None
    return records
