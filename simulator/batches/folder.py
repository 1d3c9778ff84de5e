"""The folder of a study or an appraisal while it is written: what it holds, and what may be replaced."""

from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from pathlib import Path

import polars as pl

from ...data.core.errors import InputError
from ...data.tables import outputs
from ..results.folder import OVERWRITE_REMEDY, REPORT, RunFolder, write_json
from ..results.folder import RECORD as RUN_RECORD
from ..results.marks import Record, is_result, own_record
from ..results.record import differences, new_record
from ..results.tables import table_metadata
from ..studies.study import OWN_FILES, TWINS
from .jobs import Job

_REMEDY = "run everything again with --overwrite, or choose another --out"


def claim(
    path: Path, record_name: str, tables: Iterable[str], *, report: bool, overwrite: bool
) -> Record | None:
    """Refuse a folder with a user's file or other results in the way. Returns the record to go on from."""
    names = [record_name, *(f"{table}.parquet" for table in tables), *[REPORT] * report]
    outputs.refuse_foreign((path / name for name in names), is_result)
    earlier = own_record(path / record_name)
    taken = [name for name in RunFolder(path).occupied_by() if name != REPORT]
    if earlier is None:
        taken += [name for name in OWN_FILES if outputs.is_own(path / name, is_result)]
    if taken and not overwrite:
        raise InputError(f"{path} already holds {taken[0]}; {OVERWRITE_REMEDY}")
    return earlier


def missing_jobs(
    path: Path, jobs: Sequence[Job], *, goes_on: bool, overwrite: bool
) -> tuple[list[Job], list[Job]]:
    """The jobs that are not yet done, and those of them whose folder must be cleared first.

    `goes_on` says whether the folder holds an earlier study.
    """
    missing = []
    stale = []
    problems = []
    for job in jobs:
        folder = RunFolder(job.folder)
        found = own_record(job.folder / RUN_RECORD)
        changes = differences(found, new_record(job.scenario)) if found else ["it has no record"]
        finished = bool(found and found.get("finished"))
        if finished and not changes and not overwrite:
            continue
        folder.refuse_foreign(report=job.report)
        missing.append(job)
        if not folder.occupied_by() or not (changes or overwrite):
            continue
        # After a mend, the study's own failed runs and the plants without storage simply start again.
        if overwrite or (goes_on and (not finished or job.folder.parent == path / TWINS)):
            stale.append(job)
        else:
            problems.append(f"{job.folder} holds another run ({changes[0]}); delete that folder, {_REMEDY}")
    if problems:
        raise InputError(*problems[:5])
    return missing, stale


def begin(path: Path, record_name: str, record: Record, stale: Sequence[Job] = ()) -> None:
    """Take away the earlier tables, so that they cannot pass for those of the work that starts."""
    write_json(path / record_name, record)
    outputs.remove_files((path / name for name in OWN_FILES if name != record_name), is_result)
    RunFolder(path).clear()
    for job in stale:
        with outputs.locked(job.folder):
            RunFolder(job.folder).clear()


def finish(path: Path, record_name: str, record: Record, tables: Mapping[str, pl.DataFrame]) -> None:
    """Write the tables, and then the record that marks them as whole."""
    about = table_metadata(True, record["synthetic"])
    files = {}
    for name, frame in tables.items():
        frame.write_parquet(content := BytesIO(), metadata=about)
        files[path / f"{name}.parquet"] = content.getvalue()
    outputs.write_files(files, is_result)
    write_json(path / record_name, record)


def refuse_other_results(path: Path, earlier: Record, record: Record) -> None:
    if any(not run["error"] for run in earlier.get("runs", ())):
        if earlier.get("kind") != record["kind"]:
            raise InputError(f"{path} holds a {earlier.get('kind')}; {_REMEDY}")
        if changes := differences(earlier, record):
            raise InputError(f"{path} holds a {record['kind']} of another scenario ({changes[0]}); {_REMEDY}")
