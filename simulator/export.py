"""Writes a folder's main tables for a spreadsheet."""

import math
import re
import zlib
from io import BytesIO
from os import PathLike
from os.path import realpath
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import polars as pl

from ..data.core.errors import InputError
from ..data.tables.outputs import by_receipt, head_of, write_files
from .appraisal.appraisal import Appraisal
from .opening import Opened, open_folder
from .results.queries import profit_and_items
from .results.results import Results
from .studies.study import Study

_FORMULA_START = re.compile(r'^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[ "]*[=+\-@])')
"""A spreadsheet that splits at semicolons or tabs begins a cell after those, and after a line break."""
_OWN_HEADER = re.compile(
    rb"\xef\xbb\xbf(warning|run|(agent|run),(strategy,|npv,irr,|month,profit|year,energy_mwh,)[^\r\n]*)\n"
)
_OWN_SHEETS = re.compile(r"summary months (cashflow )?warnings")
_SHARES = ("irr", "reserve_held", "activation_delivered")


def export(results: str | PathLike[str] | Results | Study | Appraisal, to: str | PathLike[str]) -> list[Path]:
    """Write the summary, the months, any cash flow and the warnings, for a spreadsheet.

    Args:
        results: A run, a study or an appraisal, or its folder.
        to: A `.xlsx` file, with a sheet for each table. If it ends in `.csv`, each table gets a file beside
            it, such as `plant-months.csv`.

    Returns:
        The files written.

    Raises:
        InputError: The results cannot be opened, `to` has another ending, or a file is in the way that is
            not an unchanged export.
    """
    path = Path(to)
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"{path} is neither a workbook nor a CSV file; end its name in .xlsx or .csv")
    opened = results if isinstance(results, Opened) else open_folder(results)
    tables = _tables(opened) | {
        "warnings": pl.DataFrame({"warning": opened.warnings}, {"warning": pl.String})
    }
    is_workbook = path.suffix.lower() == ".xlsx"
    if is_workbook:
        files = {path: _workbook(tables)}
    else:
        files = {path.with_stem(f"{path.stem}-{name}"): _csv(table) for name, table in tables.items()}
    try:
        # A link stays, and the export that it leads to is replaced.
        targets = {Path(realpath(file)) if file.is_symlink() else file: files[file] for file in files}
        write_files(targets, _is_own_workbook if is_workbook else _is_own_csv, receipts=not is_workbook)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}); close it, make room, or choose another name"
        ) from None
    return list(files)


def _tables(opened: Opened) -> dict[str, pl.DataFrame]:
    if isinstance(opened, Results):
        return {"summary": opened.summary, "months": _months(opened)}
    if isinstance(opened, Appraisal):
        return {"summary": opened.table, "months": _months(opened.results()), "cashflow": opened.cashflow}
    by_month = opened.daily.group_by("run", month=pl.col("day").dt.strftime("%Y-%m"), maintain_order=True)
    figure = pl.col("profit", "value", "added_value")
    tables = {"summary": opened.table, "months": by_month.agg(pl.when(figure.count() > 0).then(figure.sum()))}
    return tables | ({"cashflow": opened.cashflow} if opened.ranks_by_npv else {})


def _months(results: Results) -> pl.DataFrame:
    """Each agent's profit and ledger items, by local month."""
    month = pl.col("time").dt.convert_time_zone(results.record["scenario"]["market"]["time_zone"])
    month = month.dt.strftime("%Y-%m").alias("month")
    ledger = results.scan("ledger")
    items = sorted(ledger.select(pl.col("item").unique()).collect()["item"])
    sums = ledger.group_by("agent", month).agg(profit_and_items(items))
    every = results.scan("meter").select("agent", month).unique()
    table = every.join(sums, on=["agent", "month"], how="left").sort("agent", "month").collect()
    return table.with_columns(pl.col("profit", *items).fill_null(0))


def _workbook(tables: dict[str, pl.DataFrame]) -> bytes:
    from xlsxwriter import Workbook

    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            # Left to itself, the library reads formulas and links out of text.
            sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
            sheet.add_write_handler(float, _write_non_finite)
            table.with_columns(pl.col(pl.Decimal).cast(pl.Float64)).write_excel(
                book,
                sheet,
                column_formats={c: "0.0%" for c in table.columns if c.endswith(_SHARES) or "share_of" in c},
                float_precision=2,
                autofit=True,
                freeze_panes=(1, 1),
            )
    return file.getvalue()


def _write_non_finite(sheet: Any, row: int, column: int, number: float, *style: Any) -> int | None:
    """A workbook has no such numbers, so NaN is left empty and infinity is text. None passes a number on."""
    if math.isfinite(number):
        return None
    return sheet.write_string(row, column, str(number), *style) if math.isinf(number) else 0


def _csv(table: pl.DataFrame) -> bytes:
    texts = table.select(pl.col(pl.String))
    guarded = (pl.Series(c.name, [text and _guarded(text) for text in c], pl.String) for c in texts)
    return table.with_columns(guarded).rename(_guarded).write_csv().encode("utf-8-sig")


def _guarded(text: str) -> str:
    """Quotes do not stop a spreadsheet from running a formula; an apostrophe does."""
    return _FORMULA_START.sub("'", text)


def _is_own_csv(path: Path) -> bool:
    """vppsim 0.2.0 gave no receipts. A spreadsheet that saves its CSV changes the first line's bytes."""
    return by_receipt(path, lambda path: bool(_OWN_HEADER.match(head_of(path))))


def _is_own_workbook(path: Path) -> bool:
    """Whether a workbook has an export's sheets, and the dates show that no other program has saved it."""
    try:
        with ZipFile(path) as book:
            sheets = re.findall(r'<sheet name="([^"]*)"', book.read("xl/workbook.xml").decode())
            about = book.read("docProps/core.xml").decode()
    except (BadZipFile, KeyError, ValueError, RuntimeError, EOFError, zlib.error):
        return False
    dates = re.findall(r"<dcterms:(?:created|modified)[^>]*>([^<]*)", about)
    is_unsigned = "<dc:creator></dc:creator><cp:lastModifiedBy></cp:lastModifiedBy>" in about
    return bool(_OWN_SHEETS.fullmatch(" ".join(sheets))) and is_unsigned and len(set(dates)) == 1
