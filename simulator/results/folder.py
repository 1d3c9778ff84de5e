"""A results folder while a run writes to it."""

import json
import os
from pathlib import Path

from ...data.tables import outputs
from .marks import CHECKPOINT, FAILED_MODEL, UNFINISHED, Record, is_result
from .tables import TABLES

RECORD = "run.json"
REPORT = "report.html"
OVERWRITE_REMEDY = "replace it with --overwrite, or choose another --out"
TABLE_FILES = tuple(f"{name}.parquet" for name in TABLES)


class RunFolder:
    """Tables reach the top of the folder only when the run has finished, so a part never passes for all."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unfinished = path / UNFINISHED
        self._tables = [path / name for name in TABLE_FILES]
        self._partial_tables = [self.unfinished / name for name in TABLE_FILES]
        self._working = [self.unfinished / name for name in (CHECKPOINT, *(f"{t}.rows" for t in TABLES))]

    def refuse_foreign(self, *, report: bool) -> None:
        """Raise an `InputError` if a file that is not vppsim's stands where the run will write."""
        if os.path.lexists(self.path) and not self.path.is_dir():
            raise outputs.foreign_file_error(self.path)
        if not self._may_use_unfinished():
            raise outputs.foreign_file_error(self.unfinished)
        paths = [self.path / RECORD, *self._tables, *self._partial_tables, *self._working]
        outputs.refuse_foreign(paths + [self.path / REPORT] * report, is_result)

    def occupied_by(self) -> list[str]:
        """The files of an earlier run."""
        own = (path for path in self._files() if outputs.is_own(path, is_result))
        return [path.relative_to(self.path).as_posix() for path in own]

    def clear(self) -> None:
        """Remove an earlier run, and nothing else."""
        outputs.remove_files(self._files(), is_result)
        self._tidy()

    def drop_progress(self) -> None:
        """Remove the rows and the checkpoint."""
        outputs.remove_files(self._working, is_result)

    def drop_partial_tables(self) -> None:
        """Remove the tables that an earlier stop left, since they fall behind once the run goes on."""
        outputs.remove_files([*self._partial_tables, *self._tables], is_result)

    def drop_failed_model(self) -> None:
        outputs.remove_files([self.unfinished / FAILED_MODEL], is_result)

    def write_record(self, record: Record) -> None:
        write_json(self.path / RECORD, record)

    def write_checkpoint(self, text: str) -> None:
        outputs.write_files({self.unfinished / CHECKPOINT: text.encode()}, is_result)

    def write_failed_model(self, text: str) -> Path:
        path = self.unfinished / FAILED_MODEL
        outputs.write_files({path: text.encode()}, is_result, receipts=True)
        return path

    def publish(self, record: Record) -> None:
        """Move the tables up and mark the run as finished. Until the mark, the run can still be resumed."""
        try:
            outputs.move_files(dict(zip(self._partial_tables, self._tables, strict=True)), is_result)
            self.write_record(record)
        except OSError:
            self.drop_partial_tables()
            raise
        self.drop_progress()
        self._tidy()

    def _files(self) -> list[Path]:
        """The record comes first, so that a run that is half removed does not pass for a whole one."""
        within = [*self._partial_tables, *self._working, self.unfinished / FAILED_MODEL]
        return [self.path / RECORD, *self._tables, self.path / REPORT, *within * self._may_use_unfinished()]

    def _may_use_unfinished(self) -> bool:
        """False if the name `unfinished` is taken by a file, a link, or the folder of another run."""
        path = self.unfinished
        if not os.path.lexists(path):
            return True
        return path.is_dir() and not path.is_symlink() and not outputs.is_own(path / RECORD, is_result)

    def _tidy(self) -> None:
        outputs.remove_drafts(self.path)
        if self._may_use_unfinished():
            outputs.remove_drafts(self.unfinished)
            outputs.remove_if_empty(self.unfinished)


def write_json(path: Path, record: Record) -> None:
    """Write the record of a run, a study or an appraisal."""
    outputs.write_files({path: (json.dumps(record, indent=2, default=str) + "\n").encode()}, is_result)
