"""e·sios, the portal of Red Eléctrica: indicators as CSV exports or as the API's JSON."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
import polars as pl

from ...core.series import HOUR, Series, show_time, to_instant
from ...tables.sources import DataSettings
from ..cells.intervals import published_intervals
from ..cells.local_time import local_hours
from ..cells.numbers import read_numbers
from ..cells.reading import Reading
from ..cells.table import Table
from ..cells.zones import rows_of_zone
from ..grids.grid import Grid

_ZONE = "Europe/Madrid"
_HEADINGS = ["id", "name", "geoname", "value", "datetime"]
_INDICATORS = {
    "600": "day_ahead_price",
    "630": "afrr_up_demand_mw",
    "631": "afrr_down_demand_mw",
    "634": "afrr_down_capacity_price",
    "2130": "afrr_up_capacity_price",
    "680": "afrr_up_activated_mw",
    "681": "afrr_down_activated_mw",
    "682": "afrr_up_energy_price",
    "683": "afrr_down_energy_price",
    "686": "imbalance_long_price",
    "687": "imbalance_short_price",
    "763": "imbalance_long_price",
    "764": "imbalance_short_price",
}
_AWARDED = ("632", "633")
_PRICED_APART_FROM = to_instant(datetime(2024, 11, 19, 23, tzinfo=UTC))
"""Until 20 November 2024, indicator 634 was the price of both directions."""


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a CSV or Excel export."""
    table = grid.table_under(set(_HEADINGS).issubset)
    return None if table is None else _indicators(table, settings)


def read_json(content: Any, file: str, settings: DataSettings) -> Reading | None:
    """Read an answer of the API. Rows count its values."""
    try:
        indicator = content["indicator"]
        rows = [
            [indicator["id"], indicator.get("name"), value.get("geo_name"), value["value"], value["datetime"]]
            for value in indicator["values"]
        ]
    except (KeyError, TypeError, AttributeError, RecursionError, ValueError):
        return None
    cells = [[None if cell is None else str(cell) for cell in row] for row in rows]
    frame = pl.DataFrame(cells, schema=dict.fromkeys(_HEADINGS, pl.String), orient="row")
    return _indicators(Table.from_frame(file, frame), settings)


def _indicators(table: Table, settings: DataSettings) -> Reading:
    reading = Reading(table.file, "e·sios indicators", currency="EUR")
    numbers = table["id"].str.strip_suffix(".0")
    for number in numbers.drop_nulls().unique(maintain_order=True):
        rows = table.where(numbers == number)
        origin = f"{number} {rows['name'][0]}"
        if number not in _INDICATORS:
            hint = (
                "the demand is in 630 and 631"
                if number in _AWARDED
                else "docs/guides/data.md lists the useful ones"
            )
            reading.notes.append(f"left out indicator {origin}; {hint}")
            continue
        rows = rows_of_zone(rows, rows["geoname"].fill_null("ES"), reading, settings)
        rows, when = published_intervals(rows, _ZONE, "datetime")
        column = _INDICATORS[number]
        values = read_numbers(rows, "value", usual=".")
        if column.endswith("activated_mw"):
            values = np.abs(values) / when.hours
        reading.add(column, origin, when, values)
        reading.series[-1] = series = _with_autumn_hours_apart(reading.series[-1], reading)
        if number == "634" and (shared := series.start < _PRICED_APART_FROM).any():
            reading.series.append(replace(series.take(shared), column=_INDICATORS["2130"]))
            reading.origins[_INDICATORS["2130"]] = origin
        if column.endswith("capacity_price") and (when.hours < 1).any():
            reading.warnings.append(
                f"{table.file}: indicator {number} is in quarter-hours, and was read as a price per MW and "
                "hour; check that against a settlement, since the file does not state it"
            )
    return reading


def _with_autumn_hours_apart(series: Series, reading: Reading) -> Series:
    """Where one row holds the sum of both 02:00 hours, give both their mean."""
    series = series.in_order()
    start = series.start
    end = series.end.copy()
    values = series.values.copy()
    hour = local_hours(start, _ZONE)
    # Only in the autumn night is 03:00 two hours after 02:00.
    for row in np.flatnonzero((np.diff(start) == 2 * HOUR) & (hour[:-1] == 2) & (hour[1:] == 3)):
        around = (values[row + 1] + values[row - 1 if row else row + 1]) / 2
        is_sum = abs(values[row] - 2 * around) < abs(values[row] - around)
        reading.warnings.append(
            f"{series.place(row)}: the two 02:00 hours from {show_time(start[row], _ZONE)} have one row, of "
            f"{values[row]:g}; " + ("it is their sum, so each took half" if is_sum else "it may be their sum")
        )
        if is_sum:
            values[row] = values[row] / 2
            end[row] = start[row + 1]
    return replace(series, end=end, values=values)
