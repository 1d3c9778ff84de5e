"""Reads a results folder."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property
from os import PathLike
from pathlib import Path

import polars as pl

from ...data.core.errors import InputError
from ..errors import choose_from
from ..scenario.plugins import load_plugins
from .earlier_formats import ADDED_TABLES, added_columns, with_its_rules
from .folder import RECORD
from .journal import Journal, schema_of
from .marks import UNFINISHED, Record, read_json
from .summary import summarise
from .tables import FORMAT_VERSION, TABLES
from .text_tables import html_with_notes, run_heading, run_tables


class Results:
    """A run's tables, each read when first used. docs/reference/results.md explains their columns."""

    def __init__(self, folder: Path, record: Record) -> None:
        self.folder = folder
        self.record = record
        """The content of `run.json`."""

    def __repr__(self) -> str:
        days = "{start} to {end}".format_map(self.record["scenario"])
        notes = ", synthetic" * self.synthetic + ", unfinished" * (not self.finished)
        return f"<Results of {days}{notes}, in {self.folder}>"

    def _repr_html_(self) -> str:
        tables = run_tables(self.record, self.summary, self.scan("clearing"))
        return html_with_notes(run_heading(self.record), tables, self.warnings)

    @property
    def finished(self) -> bool:
        """Whether the run reached its last day."""
        return self.record["finished"]

    @property
    def synthetic(self) -> bool:
        """Whether any input was made up."""
        return self.record["synthetic"]

    @property
    def warnings(self) -> list[str]:
        """What a reader of the run's figures should know."""
        return self.record["warnings"]

    @cached_property
    def ledger(self) -> pl.DataFrame:
        """Every amount earned or paid."""
        return self.table("ledger")

    @cached_property
    def dispatch(self) -> pl.DataFrame:
        """What each asset did in each step."""
        return self.table("dispatch")

    @cached_property
    def clearing(self) -> pl.DataFrame:
        """Each market's price and volume in each step."""
        return self.table("clearing")

    @cached_property
    def orders(self) -> pl.DataFrame:
        """What the agents offered and were awarded."""
        return self.table("orders")

    @cached_property
    def solves(self) -> pl.DataFrame:
        """Every model that was solved."""
        return self.table("solves")

    @cached_property
    def summary(self) -> pl.DataFrame:
        """A row per agent: profit, each ledger item, imbalance, reserve delivered and cycles."""
        return summarise(self.record, self.scan)

    @property
    def profit(self) -> Decimal:
        """The sum of all agents' amounts."""
        return sum(self.summary["profit"], Decimal(0))

    def days_without_history(self, agents: Iterable[str]) -> list[date]:
        """The days on which any of these agents did not trade, because it had too little history.

        Args:
            agents: The agents' names.

        Returns:
            Local delivery days, in order.
        """
        by_agent = self.record.get("days_without_history", {})
        return sorted({date.fromisoformat(day) for agent in agents for day in by_agent.get(agent, ())})

    def table(self, name: str, *, floats: bool = False) -> pl.DataFrame:
        """Any of the run's tables.

        Args:
            name: Such as `meter`, or `summary`.
            floats: Whether to give amounts as floats, not decimals.

        Returns:
            The whole table.

        Raises:
            InputError: There is no such table, or its file is missing or damaged.
        """
        table = self.summary if name == "summary" else self.scan(name).collect()
        return table.cast({pl.selectors.decimal(): pl.Float64}) if floats else table

    def scan(self, name: str) -> pl.LazyFrame:
        """A table as a lazy query, for runs too large to hold in memory.

        Args:
            name: Such as `ledger`.

        Returns:
            The query.

        Raises:
            InputError: There is no such table, or its file is missing or damaged.
        """
        if name not in TABLES:
            raise InputError(f"there is no table {name!r}; {choose_from(TABLES, name)}")
        return self._scan(name)

    def _scan(self, name: str) -> pl.LazyFrame:
        if name in ADDED_TABLES and self.record["format_version"] == 1:
            return pl.DataFrame(schema_of(TABLES[name]).empty_table()).lazy()
        path = (self.folder if self.finished else self.folder / UNFINISHED) / f"{name}.parquet"
        if not path.is_file():
            remedy = "run the scenario again" if self.finished else "go on with vppsim run --resume"
            raise InputError(f"{path} is missing; {remedy}")
        table = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        try:
            present = table.collect_schema()
        except (pl.exceptions.PolarsError, OSError):
            raise InputError(f"{path} is damaged; run the scenario again") from None
        added = added_columns(name, self.record["format_version"])
        return table.with_columns(
            **{column: value for column, value in added.items() if column not in present}
        )


class JournalResults(Results):
    """Results that are read from a running simulation, and have no folder."""

    def __init__(self, journal: Journal, record: Record) -> None:
        super().__init__(Path("memory"), record)
        self._journal = journal
        self._rows = journal.checkpoint()["rows"]

    def _scan(self, name: str) -> pl.LazyFrame:
        return pl.concat(map(pl.DataFrame, self._journal.read(name))).head(self._rows[name]).lazy()


def open_results(folder: str | PathLike[str], *, unfinished: bool = False) -> Results:
    """Open the folder of an earlier run. That runs no code of its strategy's.

    Args:
        folder: One that `run` wrote.
        unfinished: Whether to accept a run that stopped early.

    Returns:
        The results, whose tables are read when first used.

    Raises:
        InputError: The folder is damaged, unfinished, of another kind or from a later vppsim.
    """
    load_plugins()
    path = Path(folder)
    record = read_json(path / RECORD)
    if record is None or not isinstance(record.get("format_version"), int):
        state = "is damaged" if (path / RECORD).exists() else "is missing"
        raise InputError(f"{path / RECORD} {state}; name a folder that vppsim run wrote")
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} is in results format {record['format_version']}, and this vppsim reads up to "
            f"{FORMAT_VERSION}; upgrade vppsim"
        )
    if lacking := [
        key for key in ("finished", "synthetic", "warnings", "agents", "scenario") if key not in record
    ]:
        raise InputError(f"{path / RECORD} is damaged: it lacks {', '.join(lacking)}; run the scenario again")
    if not record["finished"] and not unfinished:
        raise InputError(f"the run in {path} has not finished; go on with vppsim run --resume --out {path}")
    return Results(path, with_its_rules(record))
