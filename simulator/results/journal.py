"""Streams a run's rows to disk day by day, and turns them into Parquet."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from io import SEEK_END, BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...data.core.arrays import Ints
from ...data.core.products import AMOUNT_DECIMALS
from ...data.tables.outputs import write_files
from .marks import is_result
from .tables import Columns, Kind

_ROWS_PER_GROUP = 32_768
_TYPES = {
    "time": pa.timestamp("us", "UTC"),
    "day": pa.date32(),
    "text": pa.string(),
    "number": pa.float64(),
    "money": pa.decimal128(18, AMOUNT_DECIMALS),
}


class _Codes(dict[str | None, int]):
    """Numbers each text when it is first seen."""

    def __missing__(self, text: str | None) -> int:
        self[text] = len(self)
        return self[text]


class Journal:
    """A file of fixed-width rows per table, eight bytes to a cell.

    A Parquet file is unreadable until it is closed and cannot be added to. These files can be cut back
    to a checkpoint and continued, and writing a day to them takes microseconds.
    """

    def __init__(self, folder: Path | None, tables: Mapping[str, Columns], checkpoint: Any = None) -> None:
        """Start empty, or keep the rows that `checkpoint` counts. With no folder, all stays in memory."""
        self._tables = tables
        zeros = dict.fromkeys(tables, 0)
        checkpoint = checkpoint or {"rows": zeros, "texts": (), "checksums": zeros}
        self._rows: dict[str, int] = dict(checkpoint["rows"])
        self._checksums: dict[str, int] = dict(checkpoint["checksums"])
        self._codes = _Codes({text: n for n, text in enumerate(checkpoint["texts"])})
        self._pending: dict[str, list[Ints]] = {name: [] for name in tables}
        self._files = {
            name: (folder / f"{name}.rows").open("a+b") if folder else BytesIO() for name in tables
        }
        for name, file in self._files.items():
            file.truncate(self._rows[name] * len(tables[name]) * 8)

    @staticmethod
    def damaged_file(folder: Path, tables: Mapping[str, Columns], checkpoint: Any) -> Path | None:
        """The first file that lacks rows which a checkpoint counts, or has others, as after a power cut."""
        for name, kinds in tables.items():
            path = folder / f"{name}.rows"
            rows = checkpoint["rows"][name]
            if not path.is_file() or path.stat().st_size < rows * len(kinds) * 8:
                return path
            checksum = 0
            with path.open("rb") as file:
                for cells in _pieces(file, rows, len(kinds)):
                    checksum = zlib.crc32(cells.data, checksum)
            if checksum != checkpoint["checksums"][name]:
                return path
        return None

    def add(self, table: str, columns: Mapping[str, Any]) -> None:
        """Add a row for each entry of `columns["time"]`, in microseconds. One value fills a column."""
        kinds = self._tables[table]
        cells = np.empty((len(kinds), len(columns["time"])), dtype=np.int64)
        numbers = cells.view(np.float64)
        for place, (name, kind) in enumerate(kinds.items()):
            values = columns[name]
            if kind == "number":
                numbers[place] = values
            elif kind == "text":
                codes = self._codes
                cells[place] = codes[values] if isinstance(values, str) else [codes[text] for text in values]
            else:
                cells[place] = values
        self._pending[table].append(cells)

    def commit(self) -> None:
        """Write the rows added since the last commit, in time order."""
        counts = {}
        checksums = {}
        for name, pending in self._pending.items():
            if pending:
                cells = np.hstack(pending)
                raw = cells.T[cells[0].argsort(kind="stable")].tobytes()
                self._files[name].seek(0, SEEK_END)
                self._files[name].write(raw)
                self._files[name].flush()
                counts[name] = self._rows[name] + cells.shape[1]
                checksums[name] = zlib.crc32(raw, self._checksums[name])
                pending.clear()
        self._rows |= counts
        self._checksums |= checksums

    def checkpoint(self) -> dict[str, Any]:
        return {"rows": dict(self._rows), "texts": list(self._codes), "checksums": dict(self._checksums)}

    def read(self, table: str) -> Iterator[pa.Table]:
        """A table's committed rows, in pieces that fit in memory."""
        kinds = self._tables[table]
        texts = list(self._codes)
        for cells in _pieces(self._files[table], self._rows[table], len(kinds)):
            arrays = [_array(cells[:, n].copy(), kind, texts) for n, kind in enumerate(kinds.values())]
            yield pa.table(arrays, names=list(kinds))

    def write_parquet(self, folder: Path, metadata: Mapping[str, str]) -> None:
        files = {folder / f"{name}.parquet": partial(self._write, name, metadata) for name in self._tables}
        write_files(files, is_result)
        pa.default_memory_pool().release_unused()

    def _write(self, table: str, metadata: Mapping[str, str], file: BinaryIO) -> None:
        kinds = self._tables[table]
        schema = schema_of(kinds).with_metadata(metadata)
        texts: Any = [name for name, kind in kinds.items() if kind == "text"]
        with pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=texts) as writer:
            for piece in self.read(table):
                writer.write_table(piece)

    def close(self) -> None:
        for file in self._files.values():
            with suppress(OSError):  # On a full disk, the rest of an uncommitted day is still buffered.
                file.close()


def schema_of(kinds: Columns) -> pa.Schema:
    return pa.schema({name: _TYPES[kind] for name, kind in kinds.items()})


def _pieces(file: BinaryIO, rows: int, columns: int) -> Iterator[Ints]:
    """A file's first rows, by row and column. A table without rows gives one empty piece."""
    for first in range(0, rows or 1, _ROWS_PER_GROUP):
        file.seek(first * columns * 8)
        raw = file.read(min(_ROWS_PER_GROUP, rows - first) * columns * 8)
        yield np.frombuffer(raw, np.int64).reshape(-1, columns)


def _array(cells: Ints, kind: Kind, texts: Sequence[str | None]) -> pa.Array:
    validity = None
    if kind == "text":
        return _text_array(cells, texts)
    if kind == "number":
        values = cells.view(np.float64) + 0.0  # no negative zeros
        validity = pa.py_buffer(np.packbits(~np.isnan(values), bitorder="little"))
    elif kind == "money":
        values = np.column_stack([cells, cells >> 63])  # 128 bits
    else:
        values = cells.astype(np.int32) if kind == "day" else cells
    return pa.Array.from_buffers(_TYPES[kind], len(cells), [validity, pa.py_buffer(values)])


def _text_array(codes: Ints, texts: Sequence[str | None]) -> pa.Array:
    """Text is built from buffers, since `pa.array` and `take` would import pandas and Arrow's kernels."""
    encoded = [(text or "").encode() for text in texts]
    ends = np.array([len(text) for text in encoded], np.int32)[codes].cumsum()
    is_given = np.array([text is not None for text in texts], bool)[codes]
    buffers = (
        np.packbits(is_given, bitorder="little"),
        np.append(0, ends).astype(np.int32),
        b"".join(map(encoded.__getitem__, codes.tolist())),
    )
    return pa.Array.from_buffers(pa.string(), len(codes), list(map(pa.py_buffer, buffers)))
