"""Reads numbers, whichever marks they have for decimals and thousands."""

import polars as pl

from ...core.arrays import Floats
from ...tables.sources import how_to_set
from .table import Table

_MISSING = ["", "-", "--", "–", "—", "na", "n/a", "n.a.", "n/e", "n.e.", "nan", "null", "none", "#n/a", "#nv"]
_OTHER = {".": ",", ",": "."}
_VALID = {
    ".": r"^[+-]?(([0-9]+|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?$",
    ",": r"^[+-]?(([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]*)?|,[0-9]+)(e[+-]?[0-9]+)?$",
}
_MAY_BE_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_SAMPLE_ROWS = 2_000


def read_numbers(
    table: Table, column: int | str, *, decimal: str | None = None, usual: str | None = None, unit: str = ""
) -> Floats:
    """A column's values, with NaN where they are missing. `unit` may follow the number in a cell.

    The column's own cells show its decimal mark. If they do not, the stated `decimal` holds, then the
    publisher's `usual` one, then what the other columns show.
    """
    cells = table[column]
    if cells.dtype.is_numeric() or cells.dtype in (pl.Null, pl.Boolean):
        return cells.cast(pl.Float64).to_numpy()
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        table.refuse(pl.repeat(True, len(cells), eager=True), column, "is not a number; store numbers there")
    cells = cells.cast(pl.String)
    # A worksheet's numbers come with points, whatever Excel shows.
    has_points = table.separator is None or (table.separator == "," and decimal != ",")
    plain = cells.cast(pl.Float64, strict=False)
    if plain.null_count() == cells.null_count() and (
        has_points or not cells.str.contains(_MAY_BE_THOUSANDS).any()
    ):
        return plain.to_numpy()

    text = _cleaned(cells, unit)
    has_points = has_points and not text.str.contains(",", literal=True).any()
    mark = "." if has_points else _mark_shown(text) or decimal or usual
    if mark is None and (ambiguous := text.str.contains(_MAY_BE_THOUSANDS)).any():
        others = [_cleaned(other.head(_SAMPLE_ROWS)) for other in table.cells if other.dtype == pl.String]
        if (mark := _mark_shown(pl.concat(others))) is None:
            remedy = f'{how_to_set("decimal", ",")} or "."'
            table.refuse(ambiguous, column, f"may have a decimal mark or a thousands mark; {remedy}")
    mark = mark or "."
    if (wrong := ~text.str.contains(_VALID[mark])).any():
        fits_other = text.filter(wrong).head(1).str.contains(_VALID[_OTHER[mark]]).all()
        complaint = f'does not fit the decimal mark "{mark}"' if fits_other else "is not a number"
        table.refuse(wrong, column, f"{complaint}; correct it, or leave the cell empty")
    text = text.str.replace_all(_OTHER[mark], "", literal=True).str.replace(",", ".", literal=True)
    return text.cast(pl.Float64).to_numpy()


def unit_in_cells(cells: pl.Series) -> str:
    """What follows the number in the first cell that has one, such as "%"."""
    if cells.dtype != pl.String:
        return ""
    suffixes = cells.head(_SAMPLE_ROWS).str.extract(r"[0-9]\s*([\p{L}%°€£$][^0-9]*2?)?$", 0).drop_nulls()
    return suffixes[0][1:].strip() if len(suffixes) else ""


def _cleaned(cells: pl.Series, unit: str = "") -> pl.Series:
    """Only the digits, marks and sign, or null where the value is missing."""
    text = cells.str.strip_chars().str.strip_suffix(unit).str.to_lowercase()
    if text.str.contains(r"[^0-9.,-]|.-$").any():
        text = (
            text.str.normalize("NFKC")
            .str.replace_all(r"[€£$]|^'|^(eur|gbp|chf|pln|usd|[dns][oek]k)", "")
            .str.strip_chars()
            .str.replace_all(r"[ '’]([0-9]{3})", "$1")
            .str.replace(r"^[−–-]\s*([0-9.,])", "-$1")
            .str.replace(r"^\(([0-9.,]+)\)$|^([0-9.,]+)-$", "-$1$2")  # as accountants write negatives
        )
    return text.set(text.is_in(_MISSING).fill_null(False), None)


def _mark_shown(text: pl.Series) -> str | None:
    """The decimal mark that more cells can only be read with."""
    point, comma = (text.str.contains(_VALID[mark]) for mark in ".,")
    points = (point & ~comma).sum()
    commas = (comma & ~point).sum()
    if not points and not commas:
        return None
    return "." if points >= commas else ","
