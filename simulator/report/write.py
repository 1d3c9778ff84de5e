"""Writes `report.html` from a folder's tables."""

from os import PathLike
from pathlib import Path

import polars as pl

from ...data.errors import InputError
from ..results.results import open_results
from ..studies.study import RECORD, open_study
from .run_page import run_page
from .study_page import study_page


def write_report(folder: str | PathLike[str]) -> Path:
    """Write the report of a finished run, comparison or sweep into its folder, and return its path."""
    path = Path(folder)
    try:
        text = study_page(open_study(path)) if (path / RECORD).exists() else run_page(open_results(path))
    except pl.exceptions.PolarsError as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path} has a damaged table ({reason}); run it again") from error
    draft = path / ".report.html.new"
    try:
        draft.write_bytes(text.encode(errors="replace"))
        return draft.replace(path / "report.html")
    finally:
        draft.unlink(missing_ok=True)
