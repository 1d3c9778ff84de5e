"""Cells under headings, which know their file and row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...core.arrays import Bools, Ints
from ...core.errors import InputError


@dataclass(frozen=True)
class Table:
    """Columns are text, unless they come from Parquet or from memory."""

    file: str
    headings: Sequence[str]
    cells: pl.DataFrame
    rows: Ints
    separator: str | None = None
    """The mark between cells, or None for a worksheet or a frame."""
    footer: int | None = None
    """The row from which totals or remarks below the data were left out."""
    notes: tuple[str, ...] = ()
    """The lines of text above and below the table."""
    title: str = ""
    """The file's name and the text above the header, which tell apart layouts that look alike."""

    @classmethod
    def from_frame(cls, file: str, frame: pl.DataFrame) -> "Table":
        """A table whose rows count from 1."""
        return cls(file, frame.columns, frame, np.arange(1, frame.height + 1), title=file)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, heading: str) -> bool:
        return heading.lower() in map(str.lower, self.headings)

    def __getitem__(self, column: int | str) -> pl.Series:
        return self.cells.to_series(self.index(column))

    def index(self, column: int | str) -> int:
        """The position of a column that is given by position or by heading, in any letter case."""
        if isinstance(column, int):
            return column
        if column not in self:
            raise InputError(f"{self.file} lacks the column {column!r}; download it again, unchanged")
        return [heading.lower() for heading in self.headings].index(column.lower())

    def where(self, keep: pl.Series | Bools) -> "Table":
        """Some of the rows."""
        mask = pl.Series(keep).fill_null(False)
        if mask.all():
            return self
        return replace(self, cells=self.cells.filter(mask), rows=self.rows[mask.to_numpy()])

    def with_cells(self, column: int, cells: pl.Series) -> "Table":
        """The table with other cells in one column."""
        return replace(self, cells=self.cells.with_columns(cells.alias(self.cells.columns[column])))

    def refuse(self, wrong: pl.Series | Bools, column: int | str, complaint: str) -> None:
        """Raise an error that names the first `wrong` cell of a column, if there is one."""
        found = pl.Series(wrong).arg_true()
        if found.len():
            cell = self[column][found[0]]
            shown = "an empty cell" if cell is None else repr(str(cell)[:60])
            heading = self.headings[self.index(column)] or f"column {self.index(column) + 1}"
            more = f" ({found.len() - 1:,} more rows are like it)" if found.len() > 1 else ""
            raise InputError(
                f"{self.file}, row {self.rows[found[0]]}: {shown} under {heading!r} {complaint}{more}"
            )
