"""Writes `report.html` from a folder's tables."""

from os import PathLike
from pathlib import Path

import polars as pl

from ...data.core.errors import InputError, first_line
from ...data.tables.outputs import write_files
from ..appraisal.appraisal import Appraisal
from ..opening import open_folder
from ..results.folder import REPORT
from ..results.marks import is_result, sealed
from ..studies.study import Study
from .appraisal_page import appraisal_page
from .run_page import run_page
from .study_page import study_page


def write_report(folder: str | PathLike[str]) -> Path:
    """Write the report of a finished run, study or appraisal into its folder, and return its path."""
    path = Path(folder)
    try:
        match open_folder(path):
            case Appraisal() as appraisal:
                text = appraisal_page(appraisal)
            case Study() as study:
                text = study_page(study)
            case results:
                text = run_page(results)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} has a damaged table ({first_line(error)}); run it again") from error
    write_files({path / REPORT: sealed(text.encode(errors="replace"))}, is_result)
    return path / REPORT
