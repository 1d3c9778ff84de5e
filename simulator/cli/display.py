"""What the terminal shows of a run or an appraisal. Progress and warnings go to standard error."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Column, Table
from rich.text import Text

from ..appraisal.appraisal import Appraisal
from ..appraisal.wording import P90_NOTE, appraisal_heading, appraisal_tables
from ..errors import RunError
from ..results.results import Results
from ..results.text_tables import TextTable, run_heading, run_tables

_Show = Callable[[int, int], None]


@contextmanager
def progress_bar(unit: str, if_interrupted: str) -> Iterator[_Show]:
    """A callback for how many are done, of how many. A log file gets a line at every quarter.

    `if_interrupted` tells the user how to go on after Ctrl-C.
    """
    console = Console(stderr=True)
    logger = logging.getLogger("vppsim")
    handler = _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        if console.is_terminal:
            columns = (
                BarColumn(),
                MofNCompleteColumn(),
                TextColumn(unit),
                TimeRemainingColumn(elapsed_when_finished=True),
            )
            with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
                task = bar.add_task(unit, total=None)
                yield lambda done, total: bar.update(task, completed=done, total=total)
        else:
            yield _lines(unit)
    except KeyboardInterrupt:
        raise RunError(f"interrupted; {if_interrupted}") from None
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # The stream is looked up each time, because a progress bar swaps the stream to print above itself.
        print(record.getMessage(), file=sys.stderr)


def _lines(unit: str) -> _Show:
    last_quarter = 0

    def show(done: int, total: int) -> None:
        nonlocal last_quarter
        if (quarter := 4 * done // max(total, 1)) > last_quarter:
            last_quarter = quarter
            print(f"{done:,} of {total:,} {unit}", file=sys.stderr, flush=True)

    return show


def plain_console() -> Console:
    """A console that prints users' names as they are, without reading markup in them."""
    return Console(highlight=False, markup=False, emoji=False)


def new_table(header: Sequence[str], **column_style: Any) -> Table:
    """A column of labels, and then columns of figures."""
    table = Table(Column(Text(header[0])), box=box.SIMPLE_HEAD, pad_edge=False)
    for label in header[1:]:
        table.add_column(Text(label), justify="right", overflow="fold", **column_style)
    return table


def show_results(results: Results) -> None:
    """The closing table, then the warnings."""
    tables = run_tables(results.record, results.summary, results.scan("clearing"))
    _show(results, run_heading(results.record), tables, bold=("profit", ""))


def show_appraisal(appraisal: Appraisal) -> None:
    """A table for each `[[agents]]` table, then the warnings."""
    tables = appraisal_tables(appraisal.record, appraisal.table.to_dicts())
    _show(appraisal, appraisal_heading(appraisal.record), tables, bold=("NPV",), note=P90_NOTE)


def _show(
    opened: Results | Appraisal,
    heading: str,
    tables: Iterable[TextTable],
    bold: Sequence[str],
    note: str = "",
) -> None:
    console = plain_console()
    console.print(heading, style="bold", soft_wrap=True)
    for header, lines in tables:
        table = new_table(header)
        closing = max((n for n, line in enumerate(lines) if line[0] in ("profit", "")), default=None)
        for n, line in enumerate(lines):
            table.add_row(*line, style="bold" if line[0] in bold else "", end_section=n == closing)
        console.print(table)
    if note:
        console.print(note)
    for warning in opened.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    console.print(f"Results are in {opened.folder}", soft_wrap=True)
