"""A run's closing tables as text, for the terminal and for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import starmap
from typing import Any

import polars as pl

from .foresight import heading_mark, label_marks
from .marks import Record

MOST_ROWS = 60
_MOST_NOTES = 12
_MOST_AGENT_COLUMNS = 4
_AMOUNT = "{:,.2f}"
_FIGURES = {
    "imbalance_mwh": ("imbalance, MWh", "{:,.1f}"),
    "reserve_held": ("reserve held", "{:.1%}"),
    "activation_delivered": ("activation delivered", "{:.1%}"),
    "cycles": ("full cycles", "{:,.1f}"),
}

TextTable = tuple[list[str], list[list[str]]]
"""The headings, and lines of a label and its cells."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def run_heading(record: Record) -> str:
    scenario = record["scenario"]
    return (
        "{start} to {end}, {step} steps, rules {market[rules]}".format_map(scenario)
        + f", {scenario['nowcast']} nowcast" * bool(scenario["agents"])
        + heading_mark(record["agents"])
        + ", synthetic data" * record["synthetic"]
        + ", unfinished" * (not record["finished"])
    )


def run_tables(record: Record, summary: pl.DataFrame, clearing: pl.LazyFrame) -> list[TextTable]:
    """A column for each agent, with copies as their mean. Without agents, a line for each market."""
    if not record["agents"]:
        return [_market_table(clearing)]
    originals = pl.Series("original", [agent["copy_of"] for agent in record["agents"]])
    items = summary.columns[summary.columns.index("day_ahead") : summary.columns.index("imbalance_mwh")]
    figures = pl.col("profit", *items, *_FIGURES, "leans_on_imbalance").cast(pl.Float64).mean()
    marked = pl.col("strategy") + pl.Series(label_marks(record["agents"]))
    groups = summary.with_columns(originals, marked).group_by("original", "strategy", maintain_order=True)
    agents = groups.agg(figures, count=pl.len()).to_dicts()
    currency = record["scenario"]["market"]["currency"]
    firsts = range(0, len(agents), _MOST_AGENT_COLUMNS)
    return [_agent_table(agents[n : n + _MOST_AGENT_COLUMNS], items, currency) for n in firsts]


def _html_table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        label, *rest = (_html(cell) for cell in cells)
        others = "".join(f"<{tag}>{cell}</{tag}>" for cell in rest)
        return f'<tr><th style="text-align: left">{label}</th>{others}</tr>'

    body = "".join(row(line, "td") for line in lines)
    return f'<table style="text-align: right"><thead>{row(header, "th")}</thead><tbody>{body}</tbody></table>'


def html_with_notes(heading: str, tables: Iterable[TextTable], notes: Sequence[str]) -> str:
    """Figures never stand without their warnings."""
    more = len(notes) - _MOST_NOTES
    shown = [*notes[:_MOST_NOTES], *[f"{more} more are in its warnings."] * (more > 0)]
    items = "".join(f"<li>{_html(note)}</li>" for note in shown)
    return f"<p><b>{_html(heading)}</b></p>{''.join(starmap(_html_table, tables))}<ul>{items}</ul>"


def _html(text: str) -> str:
    return escape(text).replace("\n", "<br>")


def _agent_table(agents: list[dict[str, Any]], items: Sequence[str], currency: str) -> TextTable:
    def line(key: str, label: str, pattern: str = _AMOUNT) -> list[str]:
        return [label, *(_cell(agent[key], pattern) for agent in agents)]

    header = [
        agent["original"] + f", mean of {agent['count']}" * (agent["count"] > 1) + f"\n{agent['strategy']}"
        for agent in agents
    ]
    lines = [line(item, item) for item in items if any(agent[item] for agent in agents)]
    lines.append(line("profit", "profit"))
    if any(leans := [bool(agent["leans_on_imbalance"]) for agent in agents]):
        lines.append(["", *("leans on imbalance" * own for own in leans)])
    lines += [line(key, *how) for key, how in _FIGURES.items() if any(a[key] is not None for a in agents)]
    return [currency, *header], lines


def _market_table(clearing: pl.LazyFrame) -> TextTable:
    means = {"price": "mean price", "average_price": "mean price paid", "volume_mw": "mean volume, MW"}
    markets = clearing.group_by("market", maintain_order=True).agg(pl.col(*means).mean()).collect()
    lines = [[market, *map(_cell, values)] for market, *values in markets.rows()]
    return ["market", *means.values()], lines


def _cell(value: float | None, pattern: str = _AMOUNT) -> str:
    return "" if value is None else pattern.format(value)
