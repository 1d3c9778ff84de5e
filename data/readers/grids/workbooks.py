"""Reads the sheets of Excel and OpenDocument workbooks."""

import io
import re
import zipfile

import polars as pl

from ...core.errors import InputError, first_line
from ...tables.sources import how_to_set
from .grid import Grid, check_size

_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(raw: bytes) -> bool:
    """Whether a file that is no archive is a workbook."""
    return raw.startswith(_MARKS)


def grids_of_workbook(raw: bytes, file: str, sheet: str | None) -> dict[str, Grid]:
    """The visible sheets that are not empty, by name. A workbook with several gives only a named `sheet`."""
    import fastexcel

    try:
        _check_sheet_sizes(raw, file)
        book = fastexcel.read_excel(raw)
        names = book.sheet_names
        if sheet is not None and len(names) > 1:
            names = [name for name in names if name.casefold() == sheet.casefold()]
        if sheet is not None and not names:
            raise InputError(
                f"{file} has no sheet {sheet!r}, but {', '.join(book.sheet_names)}; "
                f"{how_to_set('sheet', 'NAME')} to one of them"
            )
        sheets = [book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in names]
        frames = {s.name: pl.DataFrame(s.to_polars()) for s in sheets if s.visible == "visible" or sheet}
    except (fastexcel.FastExcelError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{file} is not a readable workbook ({first_line(error)}); save it again, or as CSV"
        ) from None
    grids = {name: Grid.from_cells(file, frame, None) for name, frame in frames.items()}
    return {name: grid for name, grid in grids.items() if len(grid.rows)}


def _check_sheet_sizes(raw: bytes, file: str) -> None:
    """One stray cell far from the rest would make a sheet take all memory."""
    if not raw.startswith(_MARKS[0]):
        return
    archive = zipfile.ZipFile(io.BytesIO(raw))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', part.read(4_000))
            if corner:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                check_size(file, int(corner[2]), width)
