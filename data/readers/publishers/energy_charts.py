"""Energy-Charts, by Fraunhofer ISE: day-ahead prices, wind, solar and load."""

import re

from ...errors import InputError
from ..grid import Grid
from ..intervals import published_intervals
from ..numbers import read_numbers
from ..reading import Options, Reading
from ..units import convert
from ..zones import choose_zone, zone_code

_TIME = re.compile(r"(date|datum) \(.+\)")
_PRICE = re.compile(r"Day Ahead Au[ck]tion(?: \((.+)\))?", re.IGNORECASE)
_UNIT = re.compile(r"(?:Power|Leistung|Price|Preis|Energy|Energie) \(([^,)]+)")
_POWER = {
    "wind onshore": "wind_mw",
    "wind offshore": "wind_offshore_mw",
    "solar": "solar_mw",
    "load": "load_mw",
    "last": "load_mw",
}


def read(grid: Grid, options: Options) -> Reading | None:
    """Read a chart's CSV export, whose second row holds the units."""
    header = grid.find(lambda row: _TIME.fullmatch(row[0]))
    if header is None or header + 1 == len(grid.head) or not any(map(_UNIT.match, grid.head[header + 1])):
        return None
    table, reading = grid.table(header, skip=1), Reading(grid.file, "Energy-Charts export")
    if not len(table):
        return reading
    columns = {heading: _POWER[heading.lower()] for heading in table.headings if heading.lower() in _POWER}
    prices = {zone_code(m[1] or ""): m[0] for heading in table.headings if (m := _PRICE.fullmatch(heading))}
    if prices:
        zone = choose_zone(reading, prices, options) if any(prices) else ""
        columns[prices[zone]] = "day_ahead_price"
    table, when = published_intervals(table, options.settings.time_zone, 0)
    for heading, column in columns.items():
        unit = _UNIT.match(grid.head[header + 1][table.index(heading)])
        values = (
            convert(read_numbers(table, heading, usual="."), unit[1], column, when.hours) if unit else None
        )
        if unit is None or values is None:
            raise InputError(
                f"{grid.file}, row {grid.rows[header + 1]}: {heading!r} has no unit that fits {column}; "
                "export the chart with absolute values"
            )
        reading.add(column, f"{heading} [{unit[1]}]", when, values)
    reading.leave_out(heading for heading in table.headings[1:] if heading not in columns)
    return reading
