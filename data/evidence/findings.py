"""The audit's one mechanism: a column must lie between two expressions, and each row outside is named."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import polars as pl

NOISE = 1e-9
"""Floating point may move a figure by this much, and again by this share of itself."""
KEPT_PER_RULE = 20
"""Further rows that break the same rule are only counted."""
_NAMES = ("run", "agent", "asset", "market", "item", "detail")

Bound = pl.Expr | float


@dataclass(frozen=True)
class Finding:
    """One row that does not agree with the rest of the results."""

    file: str
    """The table, relative to the audited folder."""
    row: int | None
    """Its place in the table, from 0. None if the row is missing."""
    time: datetime | None
    subject: str
    """Its agent, and its asset, market or item."""
    problem: str

    def __str__(self) -> str:
        place = self.file if self.row is None else f"{self.file} row {self.row}"
        when = self.time and f"{self.time:%Y-%m-%d %H:%M} UTC"
        return f"{', '.join(filter(None, (place, when, self.subject)))}: {self.problem}"


class Rule(NamedTuple):
    """`column` lies from `low` to `high`. Where both are null, so is the column."""

    column: str
    low: pl.Expr
    high: pl.Expr
    source: str
    """What the bounds follow from."""
    tolerance: float = NOISE
    relative: float = NOISE
    """A further tolerance, as a share of the bounds."""
    applies: pl.Expr | None = None

    def where(self, condition: pl.Expr) -> "Rule":
        return self._replace(applies=condition)

    @property
    def broken(self) -> pl.Expr:
        value = pl.col(self.column)
        low = self.low - self.tolerance - self.relative * self.low.abs()
        high = self.high + self.tolerance + self.relative * self.high.abs()
        holds = value.is_between(low, high).fill_null(value.is_null() & self.low.is_null())
        return ~holds if self.applies is None else ~holds & self.applies


def equals(column: str, value: Bound | None, source: str, tolerance: float = NOISE) -> Rule:
    return within(column, value, value, source, tolerance)


def to_the_digit(column: str, money: pl.Expr, source: str) -> Rule:
    """An amount, or a sum of them, is right to its last decimal however large it is."""
    return Rule(column, money, money, source, tolerance=1e-5, relative=1e-14)


def within(column: str, low: Bound | None, high: Bound | None, source: str, tolerance: float = NOISE) -> Rule:
    return Rule(column, as_expression(low), as_expression(high), source, tolerance)


@dataclass
class Tally:
    """Collects the findings of one audit."""

    prefix: str = ""
    """The folder of the run being checked, within a study."""
    findings: list[Finding] = field(default_factory=list)
    count: int = 0
    notes: list[str] = field(default_factory=list)

    def check(self, table: str, rows: pl.DataFrame, rules: Iterable[Rule]) -> None:
        rules = list(rules)
        broken = rows.lazy().select(rule.broken.alias(str(n)) for n, rule in enumerate(rules)).collect()
        for rule, mask in zip(rules, broken, strict=True):
            if mask.any():
                wrong = rows.with_columns(_low=rule.low, _high=rule.high).filter(mask)
                self._add(table, wrong, partial(_explain, rule))

    def report(self, table: str, wrong: pl.DataFrame, problem: str) -> None:
        """Name each of these rows. `problem` may quote their columns in braces."""
        self._add(table, wrong, lambda row: problem.format_map({key: _spell(row[key]) for key in row}))

    def each_once(self, table: str, rows: pl.DataFrame, due: pl.DataFrame) -> None:
        """The table has each row of `due` once, and no other."""
        keys = due.columns
        self.report(table, due.join(rows, on=keys, how="anti", maintain_order="left"), "the row is missing")
        extra = rows.join(due, on=keys, how="anti", maintain_order="left")
        self.report(table, extra, "the scenario calls for no such row")
        self.report(table, rows.filter(~pl.struct(keys).is_first_distinct()), "the row is there twice")

    def _add(self, table: str, wrong: pl.DataFrame, problem: Callable[[dict[str, Any]], str]) -> None:
        self.count += wrong.height
        file = f"{self.prefix}{table}.parquet"
        for row in wrong.head(KEPT_PER_RULE).to_dicts():
            subject = " ".join(filter(None, map(row.get, _NAMES)))
            self.findings.append(Finding(file, row.get("row"), row.get("time"), subject, problem(row)))


def as_expression(value: Bound | None) -> pl.Expr:
    return value if isinstance(value, pl.Expr) else pl.lit(value, pl.Float64)


def _explain(rule: Rule, row: dict[str, Any]) -> str:
    value, low, high = (_spell(row[key]) for key in (rule.column, "_low", "_high"))
    if low == high:
        due = low
    elif high == "inf":
        due = f"at least {low}"
    elif low == "-inf":
        due = f"at most {high}"
    else:
        due = f"{low} to {high}"
    return f"{rule.column} is {value}, but should be {due} by {rule.source}"


def _spell(value: Any) -> str:
    if isinstance(value, float | Decimal):
        return f"{round(float(value), 10) + 0.0:.13g}"
    return "empty" if value is None else str(value)
