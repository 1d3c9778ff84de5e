"""Renewables.ninja: the simulated output of a wind farm or solar plant at a site, or of a whole country."""

import re

from ...core.errors import InputError
from ...tables.sources import DataSettings
from ..cells.headings import mapped_among
from ..cells.intervals import published_intervals
from ..cells.numbers import read_numbers
from ..cells.reading import Reading
from ..grids.grid import Grid

_CAPACITY_KW = re.compile(r"capacity\W+(\d+(?:\.\d+)?)")
_WEATHER = {
    **dict.fromkeys(["temperature", "t2m"], "temperature_c"),
    **dict.fromkeys(["irradiance_surface", "radiation_surface", "swgdn"], "irradiance_w_per_m2"),
}


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a download. `time` is in UTC, whatever `local_time` is in."""
    table = grid.table_under(lambda row: row[0] in ("time", "utc") and any(row[1:]))
    if not table or mapped_among(table.headings, settings):
        return None
    title = table.title.lower()
    if not re.search(r"renewables\.ninja|^ninja_(pv|wind|weather)_", title):
        return None
    reading = Reading(grid.file, "Renewables.ninja download")
    is_wind = bool(re.search(r"ninja[ _]wind|turbine", title))
    is_solar = bool(re.search(r"ninja[ _](solar|pv)|tilt", title))
    source = "wind" if is_wind else "solar"
    columns = {heading: (column, 1.0) for heading, column in _WEATHER.items() if heading in table}
    if "electricity" in table:
        if is_wind == is_solar:
            raise InputError(
                f"{grid.file} does not say whether it is wind or solar power; begin its name with "
                "ninja_wind_ or ninja_pv_, as Renewables.ninja does"
            )
        capacity = _CAPACITY_KW.search(title)
        capacity_kw = capacity and float(capacity[1])
        columns["electricity"] = (f"{source}_pu", capacity_kw) if capacity_kw else (f"{source}_mw", 1_000)
    elif "onshore" in table:
        columns["onshore"] = ("wind_pu", 1)
        if "offshore" in table:
            columns["offshore"] = ("wind_offshore_pu", 1)
    elif "national" in table and (is_wind or is_solar):
        columns["national"] = (f"{source}_pu", 1)
    if not columns:
        return None
    table, when = published_intervals(table, "UTC", 0)
    for heading, (column, divisor) in columns.items():
        origin = (
            f"{heading} [kW] of {divisor:g} kW"
            if column.endswith("_pu") and heading == "electricity"
            else heading
        )
        reading.add(column, origin, when, (read_numbers(table, heading, usual=".") / divisor).round(11))
    return reading
