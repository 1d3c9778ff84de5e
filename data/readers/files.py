"""Opens files, recognises each by its content, and hands it to its reader."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path

import polars as pl

from ..core.errors import InputError, first_line
from ..core.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from ..tables.frames import MemoryTable
from ..tables.sources import DataSettings, how_to_set
from .cells.reading import Reading
from .cells.table import Table
from .grids.archives import check_file_size, unpack
from .grids.grid import Grid, check_size, grid_of_text
from .grids.json_tables import grid_of_json, parse_json
from .grids.text import decode_text
from .grids.workbooks import grids_of_workbook, is_workbook
from .own.reader import names_a_column, read_own_grid, read_own_table
from .publishers import NAMES, esios, read_published, reconcile

# Folders and archives of data often have such files beside it.
_DOCUMENT = re.compile(r"(?i)(\.(md|pdf|docx?|png|jpe?g|toml|py|ipynb|log)|(^|/)(readme|licen[cs]e)[^/]*)$")
_MOST_PROBLEMS = 10


def read_files(
    paths: Sequence[Path | MemoryTable], settings: DataSettings, hashes: dict[str, str]
) -> list[Reading]:
    """Read files, and add their SHA-256 to `hashes`. The problems of all files are raised together."""
    readings = []
    problems = []
    namesakes = Counter(path.name for path in paths)
    for path in paths:
        is_unique = isinstance(path, MemoryTable) or namesakes[path.name] == 1
        name = path.name if is_unique else f"{Path(path).parent.name}/{path.name}"
        try:
            raw = content_of(path, name)
            digest = sha256(raw).hexdigest()
            hashes[name if hashes.get(name, digest) == digest else f"{name} ({len(hashes)})"] = digest
            readings += read_bytes(raw, name, settings)
        except InputError as error:
            problems += error.problems
        if len(problems) >= _MOST_PROBLEMS and path != paths[-1]:
            raise InputError(*problems, f"the files after {name} were not read")
    if problems:
        raise InputError(*problems)
    return reconcile(readings)


def read_frame(frame: pl.DataFrame, name: str, settings: DataSettings) -> Reading:
    """Read a frame in one of the product's formats."""
    return read_own_table(Table.from_frame(name, frame), settings)


def read_bytes(raw: bytes, name: str, settings: DataSettings) -> list[Reading]:
    """Read the content of a file, or of each file in an archive."""
    return [_read_file(content, inner, settings) for inner, content in unpack(raw, name)]


def content_of(path: Path | MemoryTable, name: str) -> bytes:
    """A file's bytes, unless it is past the size limit."""
    try:
        if isinstance(path, Path):
            check_file_size(path.stat().st_size, name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}); close it elsewhere, or check its rights"
        ) from None


def _read_file(raw: bytes, name: str, settings: DataSettings) -> Reading:
    if raw.startswith(b"PAR1"):
        return read_frame(parquet_table(raw, name), name, settings)
    if _DOCUMENT.search(name):
        return Reading(name, "a document")
    reading = _read_workbook(raw, name, settings) if is_workbook(raw) else _read_text(raw, name, settings)
    if reading is None:
        raise InputError(
            f"{name} is neither a table with a header and a time column, nor a file of {NAMES}; give it a "
            'first row such as "time,day_ahead_price", and a row such as "2024-01-31T23:00:00Z,61.5" per step'
        )
    return reading


def _read_text(raw: bytes, name: str, settings: DataSettings) -> Reading | None:
    text = decode_text(raw, name, settings.encoding)
    opening = text[:1_000].lstrip()
    if opening.startswith("<"):
        raise InputError(f"{name} is a web page or XML, not a table; download the data as CSV or Excel")
    if re.match(r"\{|\[\s*\{", opening):
        content = parse_json(text, name)
        if reading := esios.read_json(content, name, settings):
            return reading
        grid = grid_of_json(content, name)
        return grid and _read_grid(grid, settings)
    grid = grid_of_text(text, name)
    if not len(grid.rows):
        raise InputError(f"{name} is empty; download or save it again")
    return _read_grid(grid, settings)


def _read_workbook(raw: bytes, name: str, settings: DataSettings) -> Reading | None:
    grids = grids_of_workbook(raw, name, settings.sheet)
    outcomes: dict[str, Reading | InputError] = {}
    for sheet, grid in grids.items():
        try:
            if reading := _read_grid(grid, settings):
                outcomes[sheet] = reading
        except InputError as error:
            outcomes[sheet] = error
    if len(outcomes) > 1:
        raise InputError(
            f"{name} has tables on the sheets {', '.join(outcomes)}; "
            f"{how_to_set('sheet', next(iter(outcomes)))} or another of them"
        )
    if isinstance(outcome := next(iter(outcomes.values()), None), InputError):
        raise outcome
    return outcome


def _read_grid(grid: Grid, settings: DataSettings) -> Reading | None:
    published = read_published(grid, settings)
    # A table of the user's may share a publisher's headings, such as "time" and "area".
    if published and not (published.is_empty and names_a_column(grid, settings)):
        return published
    return read_own_grid(grid, settings)


def parquet_table(raw: bytes, name: str) -> pl.DataFrame:
    """A Parquet file's table, unless it would unpack past the limits."""
    try:
        scan = pl.scan_parquet(io.BytesIO(raw))
        check_size(name, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        _check_unpacked_size(raw, name)
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise InputError(
            f"{name} is not a readable Parquet file ({first_line(error)}); save it again"
        ) from None


def _check_unpacked_size(raw: bytes, name: str) -> None:
    """Long texts and lists make a Parquet file large in memory, however few its rows."""
    from pyarrow.parquet import read_metadata

    about = read_metadata(io.BytesIO(raw))
    groups = map(about.row_group, range(about.num_row_groups))
    chunks = [group.column(n) for group in groups for n in range(group.num_columns)]
    size = sum(chunk.total_uncompressed_size for chunk in chunks)
    if size > MAX_UNPACKED_BYTES or sum(chunk.num_values for chunk in chunks) > MAX_CELLS:
        raise InputError(
            f"{name} unpacks to more than {MAX_UNPACKED_BYTES / 1e6:,.0f} MB or {MAX_CELLS:,} cells; "
            "split it, or keep only the data that is needed"
        )
