"""Writes `report.html` from a folder's tables."""

from os import PathLike
from pathlib import Path

import polars as pl

from ...data.core.errors import InputError
from ...data.tables.outputs import write_files
from ..appraisal.appraisal import Appraisal
from ..opening import open_folder
from ..results.folder import REPORT
from ..results.marks import is_result, sealed
from ..results.results import Results
from ..studies.study import Study
from .appraisal_page import appraisal_page
from .run_page import run_page
from .study_page import study_page


def write_report(folder: str | PathLike[str]) -> Path:
    """Write the report of a finished run, study or appraisal into its folder, and return its path."""
    path = Path(folder)
    try:
        text = _page_of(open_folder(path))
    except pl.exceptions.PolarsError as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path} has a damaged table ({reason}); run it again") from error
    write_files({path / REPORT: sealed(text.encode(errors="replace"))}, is_result)
    return path / REPORT


def _page_of(opened: Results | Study | Appraisal) -> str:
    if isinstance(opened, Appraisal):
        return appraisal_page(opened)
    return study_page(opened) if isinstance(opened, Study) else run_page(opened)
