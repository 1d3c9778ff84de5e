"""How an appraisal's figures are written, in the terminal and in the report alike."""

from collections.abc import Iterator, Sequence

from ..results.foresight import heading_mark, label_marks
from ..results.text_tables import TextTable
from ..studies.columns import Row, amount_pattern, irr_text, number, payback_text

P90_NOTE = "P90 covers only the luck of these weeks, not other years' prices; the report says more."


def appraisal_heading(record: Row) -> str:
    text = "{investment[years]} years at {investment[discount_rate]:.1%}, on the data of {start} to {end}"
    return (
        text.format_map(record["scenario"])
        + heading_mark(record["agents"])
        + ", synthetic data" * record["synthetic"]
    )


def appraisal_tables(record: Row, rows: Sequence[Row]) -> Iterator[TextTable]:
    """A table of figures for each `[[agents]]` table."""
    marked = zip(record["agents"], label_marks(record["agents"]), strict=True)
    names = {agent["name"]: agent["copy_of"] + mark for agent, mark in marked}
    for name, row in {names[row["agent"]]: row for row in rows}.items():
        header, lines = verdict_table(row)
        yield [f"{name}, {record['scenario']['market']['currency']}", *header], lines


def verdict_table(row: Row) -> TextTable:
    """The headings, and lines of a label and cells: the plant's and, if they differ, what its stores add."""
    columns = {"Plant": ""}
    if row["added_npv"] is not None and row["added_npv"] != row["npv"]:
        columns["Added by storage"] = "added_"
    pattern = amount_pattern([row["npv"], row["capex"]])

    def cells(prefix: str) -> dict[str, str]:
        def amount(key: str) -> str:
            return number(row[prefix + key], pattern) or "too few weeks"

        note = row[f"{prefix}irr_note"]
        worst = row[f"{prefix}worst_year"]
        return {
            "Capex": amount("capex"),
            "Profit in year 1": amount("profit"),
            "NPV": amount("npv"),
            "IRR": irr_text(row[f"{prefix}irr"]) + f": {note}" * bool(note),
            "Payback, years": payback_text(row[f"{prefix}payback_years"]),
            "Profit in year 1, P90": amount("profit_p90"),
            "NPV, P90": amount("npv_p90"),
            "Worst year's cash flow": f"{amount('worst_year_cash_flow')} in year {worst}",
        }

    filled = [cells(prefix) for prefix in columns.values()]
    lines = [[label, *(column[label] for column in filled)] for label in filled[0]]
    if row["lcos_per_mwh"] is not None:
        lines.append(
            [
                "Levelised cost of storage, per MWh",
                *[""] * (len(filled) - 1),
                number(row["lcos_per_mwh"], ".2f"),
            ]
        )
    return list(columns), lines
