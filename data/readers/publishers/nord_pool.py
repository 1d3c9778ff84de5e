"""Nord Pool: the data portal's prices by area, and the older yearly Elspot tables."""

import re
from dataclasses import replace

from ...core.columns import MARKET_COLUMNS
from ...tables.currencies import currency_in
from ...tables.sources import DataSettings
from ..cells.headings import mapped_among
from ..cells.intervals import published_intervals
from ..cells.reading import Reading
from ..cells.table import Table
from ..cells.time_zones import CENTRAL_EUROPE, zone_in
from ..cells.zones import choose_zone, is_zone, zone_code
from ..grids.grid import Grid
from .auctions import auction_column

_START = re.compile(r"(?i)delivery start \(.+\)")
_FIGURE = re.compile(r"(?i)(\S+) (price|imbalance price|vwap ?1 ?h) \((.+)\)")
_COLUMNS = {"imbalance price": MARKET_COLUMNS["imbalance"], "vwap": ("intraday_index_price",)}


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a CSV or Excel export. Its times are Central European, also for Finland and Britain."""
    if (header := grid.find(lambda row: _START.fullmatch(row[0]))) is not None:
        return _portal(grid, header, settings)
    table = grid.table_under(lambda row: not row[0] and row[1:2] == ["hours"])
    return None if table is None else _elspot(table, settings)


def _portal(grid: Grid, header: int, settings: DataSettings) -> Reading | None:
    headings = list(grid.head[header])
    below = grid.row_below(header)
    has_areas_below = bool(below) and not below[0] and any(map(is_zone, below))
    if has_areas_below:
        # A workbook has the quantity above the first of its areas.
        for index in range(2, len(headings)):
            headings[index] = headings[index] or headings[index - 1]
        headings = [f"{area} {heading}".strip() for area, heading in zip(below, headings, strict=True)]
    figures = [match for heading in headings if (match := _FIGURE.fullmatch(heading))]
    stated = zone_in(headings[0])
    if not figures or not stated or not stated.zones or mapped_among(headings, settings):
        return None
    table = replace(grid.table(header, skip=has_areas_below), headings=headings)
    reading = Reading(grid.file, "Nord Pool export")
    if not table:
        return reading
    zone = choose_zone(reading, (zone_code(match[1]) for match in figures), settings)
    ends = 1 if headings[1].lower().startswith("delivery end") else None
    table, when = published_intervals(table, stated.zones[0], 0, ends=ends)
    for match in figures:
        if zone_code(match[1]) == zone and currency_in(match[3]):
            kind = re.sub(r" ?1 ?h$", "", match[2].lower())
            for column in _COLUMNS.get(kind) or (auction_column(table.title, grid.file),):
                reading.add_cells(column, table, match[0], when)
    return reading


def _elspot(table: Table, settings: DataSettings) -> Reading | None:
    """A row has a date, an hour such as 00 - 01, and a price for each area."""
    _, is_elspot, subtitle = table.title.lower().rpartition("elspot prices")
    if not is_elspot or mapped_among(table.headings, settings):
        return None
    reading = Reading(table.file, "Nord Pool Elspot prices")
    if not table:
        return reading
    areas = {zone_code(heading): heading for heading in table.headings[2:] if is_zone(heading)}
    heading = areas[choose_zone(reading, areas, settings)]
    table = table.with_cells(1, table[1].str.replace(r"^(\d\d?)\s*-\s*(\d\d?)$", "$1:00 - $2:00"))
    table, when = published_intervals(table, CENTRAL_EUROPE, 0, 1)
    currency = currency_in(subtitle)
    reading.add_cells("day_ahead_price", table, heading, when, f"{heading} [{currency}/MWh]")
    return reading
