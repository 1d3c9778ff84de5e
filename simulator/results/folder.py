"""A results folder while a run writes to it."""

import json
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...data.errors import InputError
from .tables import TABLES

RECORD = "run.json"
UNFINISHED = "unfinished"
"""The folder within that holds everything until the run has finished."""
_TABLE_FILES = tuple(f"{name}.parquet" for name in TABLES)
_OWN_FILES = (RECORD, *_TABLE_FILES, "report.html")


class RunFolder:
    """Tables reach the top of the folder only when the run has finished, so a part never passes for it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unfinished = path / UNFINISHED

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder and keep other runs out. The system lifts the lock if the process dies."""
        lock = FileLock(self.path / ".lock", blocking=False)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another run is writing to {self.path}; wait, or choose another --out"
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be used as a folder ({error.strerror}); choose another --out"
            ) from None
        try:
            yield
        finally:
            lock.release()

    def occupied_by(self) -> list[str]:
        """The entries that a run would replace."""
        return [name for name in (*_OWN_FILES, UNFINISHED) if (self.path / name).exists()]

    def clear(self) -> None:
        """Remove an earlier run, and nothing else."""
        for name in _OWN_FILES:
            (self.path / name).unlink(missing_ok=True)
        if self.unfinished.exists():
            shutil.rmtree(self.unfinished)

    def start_afresh(self) -> None:
        shutil.rmtree(self.unfinished, ignore_errors=True)
        self.unfinished.mkdir()

    def drop_partial_tables(self) -> None:
        """Remove the tables of an earlier stop, which fall behind once the run goes on."""
        for name in _TABLE_FILES:
            (self.unfinished / name).unlink(missing_ok=True)
            (self.path / name).unlink(missing_ok=True)

    def read_record(self) -> dict[str, Any] | None:
        return read_json(self.path / RECORD)

    def write_record(self, record: Mapping[str, Any]) -> None:
        replace_file(self.path / RECORD, json.dumps(record, indent=2) + "\n")

    def read_checkpoint(self) -> dict[str, Any] | None:
        return read_json(self.unfinished / "checkpoint.json")

    def write_checkpoint(self, text: str) -> None:
        replace_file(self.unfinished / "checkpoint.json", text)

    def publish(self, record: Mapping[str, Any]) -> None:
        """Move the tables up and mark the run as finished. Until the mark, it can still be resumed."""
        try:
            for name in _TABLE_FILES:
                (self.unfinished / name).replace(self.path / name)
            self.write_record(record)
        except OSError:
            self.drop_partial_tables()
            raise
        shutil.rmtree(self.unfinished)


def replace_file(path: Path, text: str) -> None:
    """Leave either the old file or the whole new one, whenever the process dies."""
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_text(text, encoding="utf-8")
        _replace_patiently(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _replace_patiently(draft: Path, path: Path) -> None:
    """Windows refuses while another program, such as a virus scanner, has either file open."""
    for seconds in (0.01, 0.1, 1):
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(seconds)
    draft.replace(path)


def read_json(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) else None
