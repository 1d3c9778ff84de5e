"""Reads the folder of a comparison or a sweep."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import polars as pl

from ...data.core.errors import InputError
from ..results.earlier_formats import with_its_rules
from ..results.foresight import heading_mark, label_marks
from ..results.marks import Record, read_json
from ..results.results import Results, open_results
from ..results.tables import FORMAT_VERSION, shown_items
from ..results.text_tables import MOST_ROWS, html_with_notes
from .bootstrap import Estimate, estimate_total
from .columns import Row, figure_groups, sweep_figures

Kind = Literal["comparison", "sweep"]

RECORD = "study.json"
TWINS = "without-storage"
"""The subfolder that holds the runs of the plant without its stores."""
YEARS = "years"
"""The subfolder that holds the simulated years of an appraisal."""
_TABLES = ("comparison", "sweep", "daily", "appraisal", "cashflow")
OWN_FILES = (RECORD, *(f"{name}.parquet" for name in _TABLES), "appraisal.json", "report.html")
OWN_ENTRIES = (*OWN_FILES, TWINS, YEARS)


_NOT_MEASURED = {
    "share_of_single_market": pl.lit(None, pl.Float64),
    "same_as": pl.lit(None, pl.String),
    "imbalance_gain": pl.lit(None, pl.Float64),
    "leans_on_imbalance": pl.lit(None, pl.Boolean),
}


class Study:
    """A comparison or a sweep. docs/guides/studies.md explains its columns."""

    def __init__(self, folder: Path, record: Record) -> None:
        self.folder = folder
        self.record = record
        """The content of `study.json`."""

    def __repr__(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return (
            f"<Study: a {self.record['kind']} of {len(self.record['runs'])} runs{failed}, in {self.folder}>"
        )

    def _repr_html_(self) -> str:
        notes = [*self.warnings, *(f"{run} failed: {error}" for run, error in self.failures.items())]
        if self.record["kind"] == "comparison":
            rows = labelled_rows(self)
            labels = [row["label"] for row in rows]
            lines = [[f.label, *f.cells] for group in figure_groups(rows).values() for f in group]
        else:
            rows = leading_rows(self)
            figures = sweep_figures(rows, by_npv=self.ranks_by_npv)
            labels = [figure.label for figure in figures]
            lines = [[row["label"], *(figure.cells[n] for figure in figures)] for n, row in enumerate(rows)]
            if more := self.table.height - len(rows):
                notes.insert(0, f"{more:,} more runs are in its table.")
        return html_with_notes(study_heading(self.record), [(["", *labels], lines)], notes)

    @cached_property
    def table(self) -> pl.DataFrame:
        """A row per run."""
        table = read_table(self.folder, self.record["kind"])
        # An earlier release knew fewer markets and figures.
        added = dict.fromkeys(shown_items(), pl.col("profit") * 0) | _NOT_MEASURED
        return table.with_columns(
            **{name: value for name, value in added.items() if name not in table.columns}
        )

    @cached_property
    def daily(self) -> pl.DataFrame:
        """A row per run and delivery day."""
        return read_table(self.folder, "daily")

    @property
    def ranks_by_npv(self) -> bool:
        """Whether the study's runs were appraised."""
        return self.record.get("rank") == "npv"

    @cached_property
    def cashflow(self) -> pl.DataFrame:
        """A row per run and year of its life."""
        if not self.ranks_by_npv:
            raise InputError("this study has no cash flow; sweep with --rank npv")
        return read_table(self.folder, "cashflow")

    @property
    def failures(self) -> dict[str, str]:
        """Why each run that did not finish stopped, by its name."""
        return {run["run"]: run["error"] for run in self.record["runs"] if run["error"]}

    @property
    def warnings(self) -> list[str]:
        """What a reader of the study's figures should know."""
        return self.record["warnings"]

    def results(self, run: str) -> Results:
        """One run's tables.

        Args:
            run: The run's name in the `run` column, or a label that no other run has.

        Returns:
            The run's results.

        Raises:
            InputError: There is no such run, or it did not finish.
        """
        return open_results(self.folder / Path(self._entry(run)["run"]).name)

    def days_without_history(self, run: str) -> list[date]:
        """The days on which the studied agent of a run did not trade, because it had too little history.

        Args:
            run: The run's name in the `run` column, or a label that no other run has.

        Returns:
            Local delivery days, in order.

        Raises:
            InputError: There is no such run.
        """
        return list(map(date.fromisoformat, self._entry(run).get("days_without_history", ())))

    def difference(self, run: str, other: str) -> Estimate:
        """How much more value one run made than another.

        Args:
            run: The run's name in the `run` column, or a label that no other run has.
            other: The run that is subtracted, named likewise.

        Returns:
            The difference and its 95% interval, as `(value, low, high)`. Runs of under seven days, or over
                different days, have no interval.

        Raises:
            InputError: There is no such run, or it did not finish.
        """
        first, second = (self.daily.filter(run=self._entry(name)["run"]) for name in (run, other))
        if first.is_empty() or second.is_empty():
            raise InputError(f"{run if first.is_empty() else other} did not finish; run the study again")
        return paired_difference(first, second, self.record["scenario"]["seed"])

    def _entry(self, run: str) -> Record:
        """What `study.json` says of the run with this name or label."""
        runs = self.record["runs"]
        for key in ("run", "strategy"):
            if len(found := [entry for entry in runs if entry[key] == run]) == 1:
                return found[0]
        raise InputError(f"no one run is called {run!r}; use one of {', '.join(r['run'] for r in runs[:20])}")


def read_table(folder: Path, name: str) -> pl.DataFrame:
    path = folder / f"{name}.parquet"
    try:
        return pl.read_parquet(path.read_bytes())
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"{path} is missing or damaged; run the study again to rebuild it") from None


def open_study(folder: str | PathLike[str]) -> Study:
    """Open the folder of an earlier comparison or sweep.

    Args:
        folder: One that `compare` or `sweep` wrote.

    Returns:
        The study, whose tables are read when first used.

    Raises:
        InputError: The folder is damaged, unfinished, of another kind or from a later vppsim.
    """
    path = Path(folder)
    record = finished_record(path / RECORD, ("comparison", "sweep"), "compare or sweep")
    return Study(path, with_its_rules(record))


def finished_record(path: Path, kinds: Sequence[str], command: str) -> Record:
    """The record of a finished study or appraisal. `command` is the one that writes such a record."""
    record = read_json(path)
    folder = path.parent
    if record is None or record.get("kind") not in kinds:
        raise InputError(f"{path} is missing or damaged; name a folder that {command} wrote")
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(f"{folder} is in results format {record['format_version']}; upgrade vppsim")
    if not record["finished"]:
        raise InputError(
            f"the {record['kind']} in {folder} was cut short; give its command again to finish it"
        )
    return record


def paired_difference(first: pl.DataFrame, second: pl.DataFrame, seed: int) -> Estimate:
    """The difference in value of two runs' days. Runs over different days cannot be paired."""
    mine = first["value"].to_numpy()
    theirs = second["value"].to_numpy()
    if not first["day"].equals(second["day"]):
        return Estimate(float(mine.sum() - theirs.sum()))
    return estimate_total(mine - theirs, seed)


def study_heading(record: Record) -> str:
    text = "{scenario[start]} to {scenario[end]}, agent {agent}, {scenario[market][currency]}"
    return text.format_map(record) + heading_mark(record["runs"]) + ", synthetic data" * record["synthetic"]


def labelled_rows(study: Study) -> list[dict[str, Any]]:
    """The table's rows for display. A `label` has what tells a run from the others: strategy and values."""
    short = varied_keys(study)
    with_strategy = study.table["strategy"].n_unique() > 1 or not short
    rows = study.table.to_dicts()
    runs = study.record["runs"]
    for row, run, mark in zip(rows, runs, label_marks(runs), strict=True):
        row["label"] = label_of(row, short, with_strategy=with_strategy) + mark
        row["strategy"] += mark
        row["foresight"] = run["foresight"]
        row["deliberate"] = run.get("deliberate_imbalance")
    return rows


def leading_rows(study: Study) -> list[dict[str, Any]]:
    """As many of a sweep's rows as a table has room for, by rank if they have one."""
    return sorted(labelled_rows(study), key=lambda row: row.get("rank") or inf)[:MOST_ROWS]


def label_of(row: Row, short: Mapping[str, str], *, with_strategy: bool) -> str:
    """A run's strategy and its values of some varied keys. `short` gives the name to show for each key."""
    return ", ".join([row["strategy"]] * with_strategy + [f"{short[key]} = {row[key]}" for key in short])


def marked_table(study: Study) -> pl.DataFrame:
    """The study's table for display: `strategy` tells the runs with foresight from the others."""
    marks = pl.Series(label_marks(study.record["runs"]), dtype=pl.String)
    return study.table.with_columns(pl.col("strategy") + marks)


def varied_keys(study: Study) -> dict[str, str]:
    """The name to show for each key that the study varies."""
    return short_keys(study.record["varied"])


def short_keys(keys: Sequence[str]) -> dict[str, str]:
    """Each dotted key by the shortest ending that tells it from the others."""

    def shorten(key: str) -> str:
        parts = key.split(".")
        others = [f".{other}" for other in keys if other != key]
        endings = (".".join(parts[n:]) for n in reversed(range(len(parts))))
        return next((end for end in endings if not any(other.endswith(f".{end}") for other in others)), key)

    return {key: shorten(key) for key in keys}


def spell(value: Any) -> str:
    """A varied value as text."""
    return json.dumps(value, default=str) if isinstance(value, Mapping | list | tuple | bool) else str(value)
