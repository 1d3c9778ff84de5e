"""Energy-Charts, by Fraunhofer ISE: day-ahead and intraday prices, wind, solar and load."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.series import HOUR
from ...tables.sources import DataSettings
from ..cells.headings import mapped_among
from ..cells.intervals import published_intervals
from ..cells.local_time import local_hours
from ..cells.numbers import read_numbers
from ..cells.reading import Reading
from ..cells.stamps import read_stamps
from ..cells.table import Table
from ..cells.time_zones import CENTRAL_EUROPE, clock_change_in
from ..cells.units import convert
from ..cells.zones import choose_zone, zone_code
from ..grids.grid import Grid
from ..own.reader import read_own

_TIME = re.compile(r"(date|datum) \(.+\)")
_PRICES = {
    r"day ahead au[ck]tion": "day_ahead_price",
    r"intraday au[ck]tion,? 15 minute\w* call": "intraday_auction_1_price",
    **{rf".*\bida ?{n}\b.*": f"intraday_auction_{n}_price" for n in (1, 2, 3)},
    r"intraday \w+,? 15 minute\w* id1.pr\w+": "intraday_index_price",
    r"intraday \w+,? 15 minute\w* id3.pr\w+": "intraday_id3_price",
}
_UNIT = re.compile(r"(?:Power|Leistung|Price|Preis|Energy|Energie) \(([^,)]+)")
_POWER = {
    "wind onshore": "wind_mw",
    "wind offshore": "wind_offshore_mw",
    "solar": "solar_mw",
    "load": "load_mw",
    "last": "load_mw",
}


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a chart's CSV export, whose second row holds the units."""
    header = grid.find(lambda row: row[0] == "date" and any(cell.startswith("intraday ") for cell in row))
    if header is not None and _is_old_export(grid.head[header]):
        return _old_export(grid.table(header), settings)
    header = grid.find(lambda row: _TIME.fullmatch(row[0]))
    if header is None or not any(map(_UNIT.match, grid.row_below(header))):
        return None
    table = grid.table(header, skip=1)
    reading = Reading(grid.file, "Energy-Charts export")
    if not table:
        return reading
    columns = {heading: _POWER[heading.lower()] for heading in table.headings if heading.lower() in _POWER}
    columns |= _prices(table.headings, reading, settings)
    # The offset in the heading need not be that of all rows, so it does not stand in for theirs.
    table, when = published_intervals(table, settings.time_zone, 0)
    for heading, column in columns.items():
        unit = _UNIT.match(grid.row_below(header)[table.index(heading)])
        values = (
            convert(read_numbers(table, heading, usual="."), unit[1], column, when.hours) if unit else None
        )
        if unit is None or values is None:
            raise InputError(
                f"{grid.file}, row {grid.rows[header + 1]}: {heading!r} has no unit that fits {column}; "
                "export the chart with absolute values"
            )
        reading.add(column, f"{heading} [{unit[1]}]", when, values)
    reading.leave_out(table.headings[1:], but=columns)
    return reading


def _prices(headings: Sequence[str], reading: Reading, settings: DataSettings) -> dict[str, str]:
    """The column of each of one zone's prices. A heading may end in its zone, in brackets."""
    found = {}
    for heading in headings:
        name, _, zone = heading.removesuffix(")").partition(" (")
        if column := next((c for pattern, c in _PRICES.items() if re.fullmatch(pattern, name.lower())), None):
            found[heading] = column, zone_code(zone)
    zones = [zone for _, zone in found.values() if zone]
    chosen = choose_zone(reading, zones, settings) if zones else ""
    return {heading: column for heading, (column, zone) in found.items() if zone in (chosen, "")}


def _is_old_export(headings: Sequence[str]) -> bool:
    is_price = (re.fullmatch(pattern, heading.lower()) for heading in headings for pattern in _PRICES)
    return any("15 minute" in heading for heading in headings) and any(is_price)


def _old_export(table: Table, settings: DataSettings) -> Reading:
    """Only prices are taken: this export states neither units nor a zone, and its wind includes offshore."""
    reading = Reading(table.file, "Energy-Charts export of the old kind", currency="EUR")
    if not table:
        return reading
    has_summer_time = clock_change_in(read_stamps(table, 0).times) is not None
    zone = CENTRAL_EUROPE if has_summer_time else "Etc/GMT-1"
    if mapped_among(table.headings, settings):
        time = f"time ({'CET/CEST' if has_summer_time else 'UTC+1'})"
        return read_own(replace(table, headings=[time, *table.headings[1:]]), settings)
    if not has_summer_time:
        reading.notes.append("its times are in UTC+1 all year")
    columns = _prices(table.headings, reading, settings)
    table, when = published_intervals(table, zone, 0)
    # Only in the autumn night is it 02:00 in winter time an hour after 02:00 in summer time.
    is_repeated = local_hours(when.start, CENTRAL_EUROPE) == local_hours(when.start - HOUR, CENTRAL_EUROPE)
    for heading, column in columns.items():
        values = read_numbers(table, heading, usual=".")
        if "auction" in column and not values[is_repeated].any():
            values = np.where(is_repeated, np.nan, values)  # 0 stands for an hour that was not auctioned
        reading.add(column, heading, when, values)
    reading.leave_out(table.headings[1:], but=columns)
    return reading
