"""Polars and pandas frames that stand where the path of a data file does."""

import io
from hashlib import sha256
from typing import Any, Self

from ..core.errors import InputError, first_line


class MemoryTable(str):
    """A table in memory. Its text names it by its content, so a stored scenario tells one from another."""

    _content: bytes

    @classmethod
    def of(cls, table: Any) -> Self:
        """A snapshot of a frame, which later changes to the frame do not reach."""
        import polars as pl

        buffer = io.BytesIO()
        try:
            frame = _from_pandas(table) if _library(table) == "pandas" else table.lazy().collect()
            frame.rechunk().write_parquet(buffer, statistics=False)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, ValueError, TypeError) as error:
            raise InputError(
                f"a table in memory cannot be read ({first_line(error)}); keep only times, numbers and text"
            ) from None
        content = buffer.getvalue()
        named = cls(f"<table {sha256(content).hexdigest()[:12]} of {frame.height} rows>")
        named._content = content
        return named

    @property
    def name(self) -> str:
        """The table's name, which stands where a path's `name` does."""
        return str(self)

    def read_bytes(self) -> bytes:
        """The table as a Parquet file."""
        return self._content


def is_frame(value: object) -> bool:
    """Whether a value is a table of Polars or pandas. Neither is imported to find that out."""
    kinds = {kind.__name__ for kind in type(value).__mro__}
    library = _library(value)
    return bool(library and kinds & {"DataFrame", "LazyFrame"}) or (library == "pandas" and "Series" in kinds)


def _library(value: object) -> str | None:
    homes = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((home for home in homes if home in ("polars", "pandas")), None)


def _from_pandas(table: Any) -> Any:
    """The index becomes a column, unless it only counts the rows."""
    import polars as pl

    table = table.to_frame() if table.ndim == 1 else table
    if hasattr(table.index, "to_timestamp"):
        table = table.to_timestamp()
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        table = table.reset_index(
            names="time" if table.index.names == [None] else None, allow_duplicates=True
        )
    columns = []
    for heading, cells in table.items():
        if getattr(cells.dtype, "tz", None) is not None:
            cells = cells.dt.tz_convert("UTC")  # Polars knows no fixed offsets
        elif cells.dtype == object:
            cells = cells.astype("string")
        name = " ".join(map(str, heading)).strip() if isinstance(heading, tuple) else str(heading)
        columns.append(pl.Series(name, pl.from_pandas(cells.reset_index(drop=True))))
    return pl.DataFrame(columns)
