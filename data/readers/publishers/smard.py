"""SMARD, the Bundesnetzagentur's portal: prices, generation, load and aFRR, in German or English."""

import re

from ...core.columns import MARKET_COLUMNS
from ...core.errors import InputError
from ...tables.sources import DataSettings
from ..cells.intervals import published_intervals
from ..cells.numbers import read_numbers
from ..cells.reading import Reading
from ..cells.table import Table
from ..cells.zones import GERMANY, choose_zone, is_zone, zone_code
from ..grids.grid import Grid, Row

_ZONE = "Europe/Berlin"
# The headings that tell the layout, and how many of them make up the start.
_TIME_COLUMNS = {
    ("datum von", "datum bis"): 1,
    ("start date", "end date"): 1,
    ("datum", "uhrzeit"): 2,
    ("datum", "anfang"): 2,
    ("date", "time of day"): 2,
    ("date", "start"): 2,
}
_HEADING = re.compile(r"(.*?)\s*\[(MWh|MW|€/MWh|€/MW|€|Euro/MWh)\]\s*(.*)", re.IGNORECASE)
_POWER = {
    "wind onshore": "wind_mw",
    "wind offshore": "wind_offshore_mw",
    **dict.fromkeys(["photovoltaik", "photovoltaics"], "solar_mw"),
    **dict.fromkeys(["gesamt (netzlast)", "netzlast", "total (grid load)", "grid load"], "load_mw"),
}
# Each heading's column and factor.
# Capacity is priced per quarter-hour, and down energy as a cost to the operator.
_RESERVE = {
    f"{name} ({sign})": (f"afrr_{direction}_{column}", factors[direction == "down"])
    for names, column, factors in [
        (("volume activated", "abgerufene menge"), "activated_mw", (1, 1)),
        (("activation price", "arbeitspreis"), "energy_price", (1, -1)),
        (("volume procured", "vorgehaltene menge"), "demand_mw", (1, 1)),
        (("procurement price", "leistungspreis"), "capacity_price", (4, 4)),
    ]
    for name in names
    for sign, direction in (("+", "up"), ("-", "down"))
}
_IMBALANCE_VOLUMES = {"volume (+)", "volumen (+)"}
_ONLY_MEASURED = {"biomasse", "biomass", "pumpspeicher", "hydro pumped storage", "erdgas", "fossil gas"}
_ONLY_FORECAST = {"photovoltaik und wind", "photovoltaics and wind", "sonstige", "other"}


_Columns = dict[str, tuple[str, int]]
"""By heading: vppsim's column, and the factor on the values."""


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a CSV or Excel download. Times are local, and volumes are MWh per interval."""
    mapped = {source.name for source in settings.columns.values()}
    if (table := grid.table_under(_is_header)) is None or mapped & set(table.headings):
        return None
    reading = Reading(grid.file, "SMARD download")
    if not table:
        return reading
    parts = {heading: match for heading in table.headings if (match := _HEADING.fullmatch(heading))}
    names = {heading: match[1].lower() for heading, match in parts.items()}
    units = {heading: match[2].lower() for heading, match in parts.items()}
    title = table.title.lower()
    if prices := [h for h in names if is_zone(names[h]) and units[h].endswith("/mwh")]:
        columns = _prices(table, prices, names, reading, settings)
    elif reserve := {h: _RESERVE[name] for h, name in names.items() if name in _RESERVE}:
        columns = _afrr(reserve, title, reading)
    elif _IMBALANCE_VOLUMES & set(names.values()):
        columns = {h: ("imbalance_long_price", 1) for h in names if units[h].endswith("/mwh")}
    else:
        power = {h: _POWER[name] for h, name in names.items() if name in _POWER and units[h] == "mwh"}
        columns = _power(power, set(names.values()), title, reading)
    if not prices:
        reading.leave_out(parts[heading][1] for heading in parts if heading not in columns)
    time = next(pair[:count] for pair, count in _TIME_COLUMNS.items() if all(name in table for name in pair))
    table, when = published_intervals(table, _ZONE, *time)
    for heading, (column, factor) in columns.items():
        values = read_numbers(table, heading, usual="," if time[0].startswith("datum") else ".") * factor
        values = values / when.hours if units[heading] == "mwh" else values
        # Germany has one imbalance price for both sides.
        for name in MARKET_COLUMNS["imbalance"] if column.startswith("imbalance") else [column]:
            reading.add(name, f"{parts[heading][1]} [{parts[heading][2]}]", when, values)
    return reading


def _is_header(row: Row) -> bool:
    matches = filter(None, map(_HEADING.fullmatch, row))
    return any(set(pair) <= set(row) for pair in _TIME_COLUMNS) and any(
        re.search(r"(?i)auflösung|resolution", match[3])
        or is_zone(match[1])
        or match[1].lower() in {*_POWER, *_RESERVE, *_IMBALANCE_VOLUMES}
        for match in matches
    )


def _prices(
    table: Table, headings: list[str], names: dict[str, str], reading: Reading, settings: DataSettings
) -> _Columns:
    # The zone that Germany shared with Austria until 2018 counts as Germany's: their times do not overlap.
    zones = {
        heading: zone_code(names[heading])
        for heading in headings
        if table[heading].str.contains("[0-9]").any()
    }
    chosen = choose_zone(reading, zones.values() or [GERMANY], settings)
    return {heading: ("day_ahead_price", 1) for heading, zone in zones.items() if zone == chosen}


def _afrr(columns: _Columns, title: str, reading: Reading) -> _Columns:
    if re.search(r"manual|mfrr|minutenreserve", title):
        reading.notes.append("it is mFRR, not aFRR")
        return {}
    reading.notes.append("read as aFRR; its prices are means of pay-as-bid prices, not marginal ones")
    return columns


def _power(columns: dict[str, str], names: set[str], title: str, reading: Reading) -> _Columns:
    if not columns:
        return {}
    if "intraday" in title:
        reading.notes.append("an intraday forecast is not known at the day-ahead gate")
        return {}
    if names & _ONLY_MEASURED or names & _ONLY_FORECAST:
        is_forecast = not names & _ONLY_MEASURED
    elif stated := re.search(r"(prognos|forecast)|realisiert|actual", title):
        is_forecast = bool(stated[1])
    else:
        raise InputError(
            f"{reading.file} does not say whether it is measured or forecast; put Actual or Forecast in its "
            "name, as SMARD does"
        )
    return {
        heading: (f"{column}_forecast" if is_forecast else column, 1) for heading, column in columns.items()
    }
