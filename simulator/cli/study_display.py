"""What the terminal shows of a comparison or a sweep."""

import sys
from collections.abc import Iterator, Mapping, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from ..studies.columns import Figure, figure_groups, sweep_figures
from ..studies.study import (
    Study,
    labelled_rows,
    leading_rows,
    study_heading,
    varied_keys,
)
from .display import new_table, plain_console

_MOST_NOTES = 12
_BOLD = ("value", "added_value")


def show_study(study: Study) -> None:
    """The closing table, then warnings and failures."""
    console = plain_console()
    record = study.record
    if not console.is_terminal:
        console.width = max(console.width, 160)
    console.print(study_heading(record), style="bold", soft_wrap=True)
    if record["kind"] == "sweep":
        console.print(_sweep_table(study))
    else:
        rows = labelled_rows(study)
        for table in _comparison_tables([row["label"] for row in rows], figure_groups(rows), console.width):
            console.print(table)
    if study.table["stored_value"].abs().sum() and not study.ranks_by_npv:
        console.print(
            "Value is profit plus the change in stored energy, at the last week's mean day-ahead price."
        )
    if record["kind"] == "comparison" and study.table["share_of_perfect"].is_null().all():
        console.print("Shares of perfect need that strategy in --strategies, and a value above zero for it.")
    _list("warning", study.warnings)
    _list("failed", [f"{run}: {error}" for run, error in study.failures.items()])
    console.print(f"Results are in {study.folder}; open {study.folder / 'report.html'}", soft_wrap=True)


def _list(kind: str, notes: Sequence[str]) -> None:
    for note in notes[:_MOST_NOTES]:
        print(f"{kind}: {note}", file=sys.stderr)
    if len(notes) > _MOST_NOTES:
        print(f"{kind}: {len(notes) - _MOST_NOTES} more are in study.json", file=sys.stderr)


def _comparison_tables(
    labels: Sequence[str], groups: Mapping[str, list[Figure]], width: int
) -> Iterator[Table]:
    """A column per strategy, in as many tables as it takes to cut no number short."""
    figures = [figure for group in groups.values() for figure in group]
    if not figures:
        return
    room = width - max(len(figure.label) for figure in figures) - 2
    for gap in (" ", "\n"):  # Intervals take two lines where one is too wide.
        lines = {
            id(figure): [cell.replace(" to ", f" to{gap}") for cell in figure.cells] for figure in figures
        }
        widest = max(len(line) for cells in lines.values() for cell in cells for line in cell.split("\n"))
        widest = max(widest, min(max(map(len, labels)), 20))
        if (per_table := max(1, room // (widest + 3))) >= len(labels):
            break
    for first in range(0, len(labels), per_table):
        span = slice(first, first + per_table)
        table = new_table(["", *labels[span]], max_width=widest)
        for group in groups.values():
            for figure in group:
                table.add_row(
                    figure.label, *lines[id(figure)][span], style="bold" if figure.key in _BOLD else ""
                )
            table.add_section()
        yield table


def _sweep_table(study: Study) -> Table:
    rows = leading_rows(study)
    shown = sweep_figures(rows, by_npv=study.ranks_by_npv)
    keys = varied_keys(study)
    if study.table["strategy"].n_unique() > 1 or not keys:
        keys["strategy"] = "strategy"
    more = study.table.height - len(rows)
    table = Table(
        box=box.SIMPLE_HEAD, pad_edge=False, caption=f"{more:,} more in sweep.parquet" if more else None
    )
    for label in keys.values():
        table.add_column(Text(label), overflow="fold")
    for figure in shown:
        unbroken = max(len(word) for cell in (figure.label, *figure.cells) for word in cell.split())
        table.add_column(figure.label, justify="right", min_width=unbroken, overflow="fold")
    for n, row in enumerate(rows):
        cells = ["failed"] if row["error"] else [figure.cells[n] for figure in shown]
        table.add_row(*(Text(str(row[key])) for key in keys), *cells)
    return table
