"""Reads the folder of an appraisal."""

from functools import cached_property
from os import PathLike
from pathlib import Path

import polars as pl

from ...data.core.errors import InputError
from ..results.marks import Record
from ..results.results import Results, open_results
from ..results.text_tables import html_with_notes
from ..studies.study import finished_record, read_table
from .wording import P90_NOTE, appraisal_heading, appraisal_tables

RECORD = "appraisal.json"


class Appraisal:
    """A plant's investment case. docs/guides/investment.md explains its columns."""

    def __init__(self, folder: Path, record: Record) -> None:
        self.folder = folder
        self.record = record
        """The content of `appraisal.json`."""

    def __repr__(self) -> str:
        return f"<Appraisal over {self.record['scenario']['investment']['years']} years, in {self.folder}>"

    def _repr_html_(self) -> str:
        tables = appraisal_tables(self.record, self.table.to_dicts())
        return html_with_notes(appraisal_heading(self.record), tables, [P90_NOTE, *self.warnings])

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row per agent: NPV, IRR, payback and the downside, for the plant and for what its stores add."""
        return read_table(self.folder, "appraisal")

    @cached_property
    def cashflow(self) -> pl.DataFrame:
        """A row per agent and year."""
        return read_table(self.folder, "cashflow")

    @property
    def warnings(self) -> list[str]:
        """What a reader of the appraisal's figures should know."""
        return self.record["warnings"]

    def results(self, year: int = 1) -> Results:
        """The run behind a simulated year.

        Args:
            year: Counted from 1.

        Returns:
            That year's tables.

        Raises:
            InputError: The year was interpolated, not simulated.
        """
        runs = {run["year"]: run["run"] for run in self.record["runs"] if run["without_storage_of"] is None}
        if year not in runs:
            raise InputError(f"year {year} was not simulated; use one of {', '.join(map(str, sorted(runs)))}")
        return open_results(self.folder / runs[year])


def open_appraisal(folder: str | PathLike[str]) -> Appraisal:
    """Open the folder of an earlier appraisal.

    Args:
        folder: One that `appraise` wrote.

    Returns:
        The appraisal, whose tables are read when first used.

    Raises:
        InputError: The folder is damaged, unfinished, of another kind or from a later vppsim.
    """
    path = Path(folder)
    return Appraisal(path, finished_record(path / RECORD, ["appraisal"], "vppsim appraise"))
