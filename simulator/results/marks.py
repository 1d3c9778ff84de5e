"""Tells the files that vppsim wrote into a results folder from others of the same names."""

import json
from hashlib import sha256
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...data.tables.outputs import by_receipt, head_of, is_own

Record = dict[str, Any]
"""The content of `run.json`, `study.json` or `appraisal.json`."""

RECORDS: tuple[str, ...] = ("study.json", "run.json", "appraisal.json")
UNFINISHED = "unfinished"
"""The folder within that holds everything until the run has finished."""
CHECKPOINT = "checkpoint.json"
FAILED_MODEL = "failed-model.lp"
_SEAL = b"<!-- vppsim sha256 "


def is_result(path: Path) -> bool:
    """The mark of every file in the folder of a run, a study or an appraisal, in any results format."""
    if path.name in RECORDS:
        return _is_record(path)
    if path.suffix == ".parquet":
        return _is_table(path)
    if path.suffix == ".html":
        return _is_report(path.read_bytes())
    run = own_record(path.parents[1] / "run.json") or {}
    if path.name == FAILED_MODEL:
        return by_receipt(path, lambda _: "The model is in " in str(run.get("error")))
    # An unfinished run answers for its rows and its checkpoint, however damaged they are.
    return run.get("finished") is False or _is_working_file(path)


def own_record(path: Path) -> Record | None:
    """The content of a record, if vppsim wrote it and it can be read."""
    return read_json(path) if is_own(path, _is_record) else None


def sealed(page: bytes) -> bytes:
    """A report with its checksum at the end, which shows whether someone has edited it."""
    return page + _SEAL + sha256(page).hexdigest().encode() + b" -->\n"


def read_json(path: Path) -> Record | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def _is_record(path: Path) -> bool:
    if (record := read_json(path)) is None:
        return head_of(path).replace(b"\r", b"").startswith(b'{\n  "format_version": ')  # cut short
    versions = record.get("versions")
    return "format_version" in record and isinstance(versions, dict) and "vppsim" in versions


def _is_table(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"vppsim" in (pq.read_metadata(file).metadata or {})
    except (pa.ArrowException, OSError):
        # A table that was cut short has lost its metadata, so the folder's record answers for it.
        folder = path.parents[1] if path.parent.name == UNFINISHED else path.parent
        return head_of(path).startswith(b"PAR1") and any(own_record(folder / name) for name in RECORDS)


def _is_report(content: bytes) -> bool:
    if _SEAL in content:
        return content == sealed(content.rpartition(_SEAL)[0])
    return content.startswith(b"<!doctype html>") and b"<footer>Written by vppsim " in content


def _is_working_file(path: Path) -> bool:
    """A run that was killed just as it finished leaves these behind."""
    if path.name == CHECKPOINT:
        return {"day", "sites", "journal"} <= (read_json(path) or {}).keys()
    first_time_us = int.from_bytes(head_of(path, 8).ljust(8, b"\xff"), "little")
    return 0 < first_time_us < 2**53 and first_time_us % 1_000 == 0
