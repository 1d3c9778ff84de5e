"""What the terminal shows of a run. Progress and warnings go to standard error."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from ..results.results import Results
from ..results.text_tables import run_heading, run_tables


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A callback for how many are done, of how many. A log file gets a line at every quarter."""
    console = Console(stderr=True)
    with _notes_shown(), _bar(unit, console) if console.is_terminal else nullcontext(_lines(unit)) as show:
        yield show


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, because a progress bar swaps the stream to print above itself.
        print(record.getMessage(), file=sys.stderr)


@contextmanager
def _notes_shown() -> Iterator[None]:
    logger = logging.getLogger("vppsim")
    handler = _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _bar(unit: str, console: Console) -> Iterator[Callable[[int, int], None]]:
    columns = (
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn(unit),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(unit, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _lines(unit: str) -> Callable[[int, int], None]:
    last_quarter = 0

    def show(done: int, total: int) -> None:
        nonlocal last_quarter
        if (quarter := 4 * done // max(total, 1)) > last_quarter:
            last_quarter = quarter
            print(f"{done:,} of {total:,} {unit}", file=sys.stderr, flush=True)

    return show


def show_results(results: Results) -> None:
    """The closing table, then the warnings."""
    console = Console(highlight=False, markup=False, emoji=False)
    console.print(run_heading(results.record), style="bold", soft_wrap=True)
    for header, lines in run_tables(results.record, results.summary, results.scan("clearing")):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        table.add_column(Text(header[0]))
        for label in header[1:]:
            table.add_column(Text(label), justify="right", overflow="fold")
        closing = max((n for n, line in enumerate(lines) if line[0] in ("profit", "")), default=None)
        for n, line in enumerate(lines):
            table.add_row(*line, style="bold" if line[0] in ("profit", "") else "", end_section=n == closing)
        console.print(table)
    for warning in results.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    console.print(f"Results are in {results.folder}", soft_wrap=True)
