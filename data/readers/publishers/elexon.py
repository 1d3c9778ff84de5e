"""Elexon, Britain's settlement body: system prices and the grid's frequency."""

import re

import numpy as np

from ...core.series import MINUTE
from ...tables.sources import DataSettings
from ..cells.intervals import published_intervals
from ..cells.numbers import read_numbers
from ..cells.periods import period_intervals
from ..cells.reading import FREQUENCY, Reading
from ..cells.stamps import read_stamps
from ..cells.table import Table
from ..cells.zones import choose_zone
from ..grids.grid import Grid, Row

_ZONE = "Europe/London"
_PRICES = {"systemsellprice": "imbalance_long_price", "systembuyprice": "imbalance_short_price"}


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read system prices by settlement period, or a frequency file."""
    if grid.head[0][0] == "HDR":
        return _frequency(grid)
    table = grid.table_under(
        lambda row: {"settlementdate", "settlementperiod", *_PRICES} <= _headings(row).keys()
    )
    if table is None:
        return None
    reading = Reading(grid.file, "Elexon system prices", currency="GBP")
    if not table:
        return reading
    choose_zone(reading, ["GB"], settings)
    headings = _headings(table.headings)
    days = read_stamps(table, headings["settlementdate"]).times
    period = headings["settlementperiod"]
    periods = np.nan_to_num(read_numbers(table, period)).clip(0, 99).astype(np.int64)
    when = period_intervals(table, period, days, periods, _ZONE, 30 * MINUTE)
    for name, column in _PRICES.items():
        reading.add_cells(column, table, headings[name], when)
    return reading


def _headings(row: Row) -> dict[str, str]:
    """Each heading by its letters, since Elexon's sites spell them differently."""
    return {re.sub(r"\(.*|[^a-z]", "", heading.lower()): heading for heading in row}


def _frequency(grid: Grid) -> Reading:
    """Records of FREQ, a time in UTC, and Hz."""
    table = Table(grid.file, ["record", "time", "Hz"], grid.cells, grid.rows, grid.separator)
    table = table.where(table[0] == "FREQ")
    if not table or grid.cells.width < 3:
        return Reading(grid.file, "Elexon report", notes=["it has no FREQ records"])
    reading = Reading(grid.file, "Elexon system frequency")
    table, when = published_intervals(table, "UTC", "time")
    reading.add_cells(FREQUENCY, table, "Hz", when, "FREQ [Hz]")
    return reading
