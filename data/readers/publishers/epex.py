"""EPEX SPOT: auction prices with a row for each day, and the indices of continuous trading."""

import re

import numpy as np
import polars as pl

from ...core.errors import InputError
from ...tables.currencies import currency_in
from ...tables.sources import DataSettings, how_to_set
from ..cells.headings import mapped_among
from ..cells.intervals import published_intervals
from ..cells.numbers import read_numbers
from ..cells.periods import read_periods
from ..cells.reading import Reading
from ..cells.stamps import Stamps, read_stamps
from ..cells.table import Table
from ..cells.time_zones import CENTRAL_EUROPE, stated_zone
from ..cells.zones import choose_zone, zone_in_title
from ..grids.day_rows import find_day_rows, unrolled
from ..grids.grid import Grid
from .auctions import auction_column

_INDEX_HEADINGS = {"indexname", "timeresolution", "deliverystart", "deliveryend", "indexprice"}
_INDICES = {"ID1": "intraday_index_price", "ID3": "intraday_id3_price"}


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a yearly file of an auction's prices, or a file of indices."""
    if (table := grid.table_under(_INDEX_HEADINGS.issubset)) is not None:
        return _indices(table, settings)
    header = grid.find(lambda row: "delivery day" in row and any(cell.startswith("hour ") for cell in row))
    if header is None or header != find_day_rows(grid) or mapped_among(grid.head[header], settings):
        return None
    table = grid.table(header)
    title = table.title
    reading = Reading(grid.file, "EPEX SPOT auction")
    if "volume" in title.lower() and "price" not in title.lower():
        reading.notes.append("it has volumes, not prices")
        return reading
    if "price" not in title.lower():
        return None
    column = auction_column(title, grid.file)
    zone = _zone(title, reading, settings)
    time_zone = _time_zone(table, zone, settings)
    table = unrolled(table, "price", "day-first")
    values = read_numbers(table, "price", usual=".")
    days = read_stamps(table, 0)
    placed = read_periods(table, 1, days.times, ~np.isnan(values), time_zone)
    if isinstance(placed, Stamps):
        return None
    table, when = placed
    reading.currency = currency_in(title) or ("GBP" if zone == "GB" else "EUR")
    reading.add_cells(column, table, "price", when, "a column for each period")
    return reading


def _zone(title: str, reading: Reading, settings: DataSettings) -> str | None:
    zone = zone_in_title(title)
    return zone and choose_zone(reading, [zone], settings)


def _time_zone(table: Table, zone: str | None, settings: DataSettings) -> str:
    if (stated := stated_zone(table, table.index("delivery day"))) and stated.zones:
        return stated.zones[0]
    if zone != "GB":
        return CENTRAL_EUROPE
    if settings.time_zone is None:
        raise InputError(
            f"{table.file} does not say by which clock its British hours count; "
            f'{how_to_set("time_zone", "Europe/London")} or "{CENTRAL_EUROPE}"'
        )
    return settings.time_zone


def _indices(table: Table, settings: DataSettings) -> Reading:
    reading = Reading(table.file, "EPEX SPOT continuous indices")
    _zone(table.title, reading, settings)
    for name, column in _INDICES.items():
        rows = table.where(table["IndexName"].str.to_uppercase() == name)
        minutes = rows["TimeResolution"].str.extract(r"^(\d+) ?min").cast(pl.Int64)
        # Hours and quarter-hours are products of their own, each with its index.
        if len(rows := rows.where(minutes == minutes.min()) if minutes.count() else rows):
            rows, when = published_intervals(rows, None, "DeliveryStart", ends=rows.index("DeliveryEnd"))
            origin = f"{name} {re.sub(r'min$', ' min', rows['TimeResolution'][0] or '')}"
            reading.add_cells(column, rows, "IndexPrice", when, origin)
            if "Currency" in rows:
                reading.split_by_currency(rows["Currency"])
    return reading
