"""PVGIS, by the European Commission: a site's hourly solar power, irradiance and temperature."""

import re
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...tables.sources import DataSettings
from ..cells.headings import mapped_among
from ..cells.intervals import published_intervals
from ..cells.numbers import read_numbers
from ..cells.reading import Reading
from ..cells.table import Table
from ..grids.grid import Grid
from ..own.reader import read_own

_STAMP = r"^(\d{8}):(\d\d)\d\d$"
_PEAK_KW = re.compile(r"(?i)(?:nominal power.*\(kWp\)|peak_power)\W*(\d+(?:[.,]\d+)?)")
_COMPONENTS = ("Gb(i)", "Gd(i)", "Gr(i)")


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read hourly data. Each time is in UTC, and is that of the satellite's picture within its hour."""
    table = grid.table_under(
        lambda row: row[0] in ("time", "time(utc)") and {"t2m", "g(i)", "gb(i)", "p"} & set(row)
    )
    if not table or not re.match(_STAMP, table[0][0] or ""):
        return None
    if "G(h)" in table and table[0].str.head(4).n_unique() > 1 and len(table) <= 8_784:
        raise InputError(
            f"{grid.file} is a typical year, whose months come from different years and so do not belong to "
            "any year's prices; download PVGIS's hourly data for the years of the run"
        )
    table = table.with_cells(0, table[0].str.replace(_STAMP, "$1 $2:00Z"))
    if _maps_otherwise(table, settings):
        return read_own(replace(table, footer=None), settings)
    reading = Reading(grid.file, "PVGIS hourly data")
    table, when = published_intervals(table, "UTC", 0)
    if "P" in table:
        power_kw = read_numbers(table, "P", usual=".") / 1_000
        peak = next(filter(None, map(_PEAK_KW.search, table.notes)), None)
        if peak and (peak_kw := float(peak[1].replace(",", "."))):
            reading.add("solar_pu", f"P [W] of {peak_kw:g} kWp", when, (power_kw / peak_kw).round(9))
        else:
            reading.add("solar_mw", "P [W]", when, (power_kw / 1_000).round(11))
    parts = ["G(i)"] if "G(i)" in table else [part for part in _COMPONENTS if part in table]
    if parts in (["G(i)"], list(_COMPONENTS)):
        total = np.sum([read_numbers(table, part, usual=".") for part in parts], axis=0)
        reading.add("irradiance_w_per_m2", " + ".join(parts), when, total.round(9))
    if "T2m" in table:
        reading.add_cells("temperature_c", table, "T2m", when)
    if "solar_pu" in settings.columns and mapped_among(["P"], settings):
        reading.headings["solar_pu"] = "P"
    return reading


def _maps_otherwise(table: Table, settings: DataSettings) -> bool:
    """Naming P as `solar_pu` only says what is done anyway."""
    columns = settings.columns
    only_names_solar = list(columns) == ["solar_pu"] and not columns["solar_pu"].unit
    return bool(mapped_among([h for h in table.headings if h != "P" or not only_names_solar], settings))
