"""What a reader gives back."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ...core.arrays import Floats
from ...core.columns import is_price
from ...core.series import Series
from ...core.swing import SETPOINT
from ...tables.column_warnings import ColumnWarning
from ...tables.currencies import currency_in
from ...tables.sources import PATH_KEYS
from .intervals import Intervals
from .numbers import read_numbers
from .table import Table

FREQUENCY = "frequency_hz"
_CONTENTS = {
    "files": "time series",
    "afrr_bids": "aFRR bids",
    "day_ahead_curves": "day-ahead curves",
    "frequency": "frequency samples",
    "afrr_setpoint": f"a column {SETPOINT}",
}
_SAMPLES = {"frequency": FREQUENCY, "afrr_setpoint": SETPOINT}
"""The one column that each of these path keys stands for."""


@dataclass
class Reading:
    """What one file holds, in the product's names and units."""

    file: str
    layout: str
    """The publisher and kind of file, for people."""
    series: list[Series] = field(default_factory=list)
    bids: pl.DataFrame | None = None
    curves: pl.DataFrame | None = None
    origins: dict[str, str] = field(default_factory=dict)
    """The heading, in the file, of each series."""
    notes: list[str] = field(default_factory=list)
    """What was chosen or left out, and why."""
    warnings: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    """All headings of a user's own table, by the name that each was given."""
    zone: str | None = None
    """The bidding zone, where the file tells it."""
    is_other_zone: bool = False
    """Whether `zone` differs from the zone that was asked for."""
    currency: str = ""
    """The currency of the publisher's prices, where their headings name none."""
    licence: str = ""
    """The terms of use, where a portal's reply states them."""
    aside: list[Series] = field(default_factory=list)
    """Figures that only serve to complete another file of the same publisher."""

    def add(self, column: str, origin: str, when: Intervals, values: Floats) -> None:
        """Add a series that has a value for each of the intervals. `origin` is its heading in the file."""
        series = Series.from_file(self.file, column, when.start, when.end, values, when.rows)
        currency = (currency_in(origin) or self.currency) if is_price(column) else ""
        self.series.append(replace(series, currency=currency))
        self.origins[column] = origin

    def add_cells(
        self, column: str, table: Table, heading: str, when: Intervals, origin: str = "", usual: str = "."
    ) -> None:
        """Add a publisher's numbers as they stand under a heading. `usual` is its decimal mark."""
        self.add(column, origin or heading, when, read_numbers(table, heading, usual=usual))

    def split_by_currency(self, cells: pl.Series) -> None:
        """Give the series that was added last the currency in each row's cell, where that has one."""
        series = self.series.pop()
        cells = cells.cast(pl.String).fill_null("")
        codes = {cell: currency_in(cell) or cell.upper() * cell.isalpha() for cell in cells.unique()}
        currencies = cells.replace({cell: code or series.currency for cell, code in codes.items()})
        priced = currencies.filter(~np.isnan(series.values)).unique(maintain_order=True)
        if len(priced) < 2:
            self.series.append(replace(series, currency=priced[0] if len(priced) else series.currency))
        else:
            self.series += [replace(series.take((currencies == c).to_numpy()), currency=c) for c in priced]

    def leave_out(self, headings: Iterable[str], but: Container[str] = ()) -> None:
        """Note the columns that vppsim has no use for: all `headings`, `but` those that were read."""
        if names := [heading for heading in headings if heading and heading not in but]:
            more = f" and {len(names) - 4} more" if len(names) > 4 else ""
            self.notes.append(f"left out {', '.join(names[:4])}{more}")

    def column_warnings(self) -> list[str]:
        """The warnings. A warning about the file as a whole concerns each of its columns."""
        columns = [series.column for series in self.series if series.column != FREQUENCY]
        return [
            text if isinstance(text, ColumnWarning) else ColumnWarning(text, *columns)
            for text in self.warnings
        ]

    @property
    def is_empty(self) -> bool:
        """Whether the file has nothing that vppsim uses."""
        return not self.series and self.bids is None and self.curves is None

    def holds(self, key: str) -> bool:
        """Whether the file has the kind of data that a path key of the scenario stands for."""
        return not self._part(key).is_empty

    def why_not(self, key: str) -> str:
        """Why the file is of no use under a path key."""
        if other := next(filter(self.holds, PATH_KEYS), None):
            return f"{self.file} holds {_CONTENTS[other]}, not {_CONTENTS[key]}; list it under data.{other}"
        return f"{self.file} ({self.layout}) holds nothing that vppsim uses" + "".join(
            f"; {note}" for note in self.notes
        )

    def only(self, key: str) -> "Reading":
        """The part that belongs under a path key, with a warning if there is none."""
        if self.holds(key):
            return self._part(key)
        return Reading(self.file, self.layout, warnings=[self.why_not(key)])

    def _part(self, key: str) -> "Reading":
        return replace(
            self,
            series=[s for s in self.series if key == "files" or s.column == _SAMPLES.get(key)],
            bids=self.bids if key == "afrr_bids" else None,
            curves=self.curves if key == "day_ahead_curves" else None,
        )
