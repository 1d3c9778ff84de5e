"""Opens a folder of results, whichever command wrote it."""

from os import PathLike
from pathlib import Path

from ..data.tables.outputs import is_own
from .appraisal.appraisal import Appraisal, open_appraisal
from .results.marks import RECORDS, is_result
from .results.results import Results, open_results
from .studies.study import Study, open_study

Opened = Results | Study | Appraisal

_OPENERS = dict(zip(RECORDS, (open_study, open_results, open_appraisal), strict=True))


def open_folder(folder: str | PathLike[str]) -> Opened:
    path = Path(folder)
    present = [name for name in RECORDS if (path / name).exists()]
    # A user's file may have the name of another command's record.
    own = [name for name in present if is_own(path / name, is_result)]
    return _OPENERS[(own or present or ["run.json"])[0]](path)
