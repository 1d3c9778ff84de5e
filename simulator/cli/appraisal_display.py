"""What the terminal shows of an appraisal."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..appraisal.appraisal import Appraisal
from ..appraisal.wording import P90_NOTE, appraisal_heading, appraisal_tables


def show_appraisal(appraisal: Appraisal) -> None:
    """A table for each `[[agents]]` table, then the warnings."""
    console = Console(highlight=False, markup=False, emoji=False)
    record = appraisal.record
    console.print(appraisal_heading(record), style="bold", soft_wrap=True)
    for header, lines in appraisal_tables(record, appraisal.table.to_dicts()):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        table.add_column(Text(header[0]))
        for label in header[1:]:
            table.add_column(label, justify="right", overflow="fold")
        for line in lines:
            table.add_row(*line, style="bold" if line[0] == "NPV" else "")
        console.print(table)
    console.print(P90_NOTE)
    for warning in appraisal.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    console.print(f"Results are in {appraisal.folder}", soft_wrap=True)
