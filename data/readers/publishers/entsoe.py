"""The ENTSO-E Transparency Platform, old and new: auction and imbalance prices, load, wind and solar."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import polars as pl

from ...core.columns import is_price
from ...core.errors import InputError
from ...core.series import HOUR, to_instant
from ...tables.column_warnings import ColumnWarning
from ...tables.sources import DataSettings, how_to_set
from ..cells.intervals import published_intervals
from ..cells.reading import Reading
from ..cells.table import Table
from ..cells.zones import GERMANY, choose_zone, rows_of_zone, wanted_zone, zone_code
from ..grids.grid import Grid, Row
from .auctions import auction_number

_TIME = re.compile(r"(MTU|ISP|Time|Time Interval|Imbalance settlement period)(?: \(([A-Z/]+)\))?", re.I)
# "CET" includes summer time.
_TIME_ZONES = {"UTC": "UTC", "CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_SOURCES = {"offshore": "wind_offshore_mw", "onshore": "wind_mw", "solar": "solar_mw"}
_COLUMNS = {
    r"day-ahead price": "day_ahead_price",
    r"(\+|positive) imbalance price": "imbalance_long_price",
    r"(-|negative) imbalance price": "imbalance_short_price",
    r"day-ahead total load forecast": "load_mw_forecast",
    r"actual total load": "load_mw",
    **{rf"(wind )?{word}\s+- actual aggregated": column for word, column in _SOURCES.items()},
    **{
        rf"generation - (wind )?{word}\s.*day ahead": f"{column}_forecast"
        for word, column in _SOURCES.items()
    },
}
_UNNAMED = {"actual (mw)": "", "day-ahead (mw)": "_forecast"}
_FIRST_QUARTER_HOURS = to_instant(datetime(2025, 9, 30, 22, tzinfo=UTC))


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a CSV export, whose rows are intervals such as `01.01.2019 00:00 - 01.01.2019 01:00`."""
    if (table := grid.table_under(_is_header)) is None:
        return None
    reading = Reading(grid.file, "ENTSO-E export")
    if not table:
        return reading
    time = next(heading for heading in table.headings if _TIME.fullmatch(heading))
    table = _with_intraday_read(_of_one_zone(table, reading, settings), time, reading)
    if not table:
        return reading
    table = _of_one_auction(table, reading, settings)
    if "Production Type" in table:
        for kind in table["Production Type"].drop_nulls().unique(maintain_order=True):
            if column := _source_in(kind):
                rows = table.where(table["Production Type"] == kind)
                _add(reading, rows, time, {"Generation (MW)": column})
        return reading
    columns = {heading: column for heading in table.headings if (column := _column_of(heading, table))}
    if columns:
        _add(reading, table, time, columns)
    reading.leave_out(h for h in table.headings if h not in columns and re.search(r"MWh?[\])]", h))
    if "Sequence" not in table and wanted_zone(settings)[1] == 1:
        _drop_side_auction(reading)
    return reading


def _is_header(row: Row) -> bool:
    return any(map(_TIME.fullmatch, row)) and any(
        heading.startswith("mtu") or re.search(r"\b(bzn|sca|cta|cty|ipa|iba|mba)\||^area$", heading)
        for heading in row
    )


def _add(reading: Reading, table: Table, time: str, columns: dict[str, str]) -> None:
    stated = re.search(r"\((UTC|CET|EET|WET)", f"{time} {table[time][0]}".upper())
    table, when = published_intervals(table, _TIME_ZONES[stated[1]] if stated else None, time)
    for heading, column in columns.items():
        reading.add_cells(column, table, heading, when)
        # Some headings say EUR whatever the rows are in.
        if is_price(column) and "Currency" in table:
            reading.split_by_currency(table["Currency"])


def _with_intraday_read(table: Table, time: str, reading: Reading) -> Table:
    """Add the intraday auctions' prices, and give back a row for each day-ahead price."""
    price, period, day_ahead = (
        next((heading for heading in table.headings if heading.lower().startswith(start)), None)
        for start in ("intraday price", "intraday period", "day-ahead price")
    )
    if price is None:
        return table
    rest = replace(table, headings=["" if heading == price else heading for heading in table.headings])
    if not len(rows := table.where(table[price].str.contains("[0-9]"))):
        return rest
    when = period if period and not rows[period].has_nulls() else time
    numbers = _sequences(rows).fill_null(auction_number(table.title) or 0)
    if (numbers == 0).any():
        reading.warnings.append(
            ColumnWarning(
                f"{table.file} does not say of which auction its intraday prices are, and they were read as "
                "the first's; if that is wrong, put IDA2 or IDA3 in its name",
                "intraday_auction_1_price",
            )
        )
    numbers = numbers.clip(1)
    for number in numbers.unique().sort():
        _add(reading, rows.where(numbers == number), when, {price: f"intraday_auction_{number}_price"})
    if day_ahead is None:
        return rest.where(np.zeros(len(rest), bool))
    # An hour's row is repeated for each of its intraday quarters.
    is_first = table[when].str.head(16).eq(table[time].str.head(16)).fill_null(True)
    return rest.where(is_first & table[day_ahead].str.contains("[0-9]"))


def _sequences(table: Table) -> pl.Series:
    """The number of each row's auction, or null."""
    cells = table["Sequence"] if "Sequence" in table else pl.repeat("", len(table), eager=True)
    return cells.str.extract("([0-9])$").cast(pl.Int64)


def _column_of(heading: str, table: Table) -> str | None:
    if heading.lower() not in _UNNAMED:
        return next((column for start, column in _COLUMNS.items() if re.match(start, heading.lower())), None)
    # The new platform names the source only in the file's name, after WIND_SOLAR.
    if source := _source_in(re.sub(r"(?i)wind.solar", "", table.title)):
        return source + _UNNAMED[heading.lower()]
    raise InputError(
        f"{table.file} does not say whether it holds wind or solar power; put ONSHORE, OFFSHORE or SOLAR "
        "in its name, as ENTSO-E does"
    )


def _source_in(text: str) -> str | None:
    return next((column for word, column in _SOURCES.items() if word in text.lower()), None)


def _of_one_zone(table: Table, reading: Reading, settings: DataSettings) -> Table:
    if "Area" in table:
        areas = table["Area"]
        table.refuse(areas.is_null(), "Area", "is not an area; delete the row, or download the file again")
        return rows_of_zone(table, areas, reading, settings)
    codes = {heading: zone_code(heading) for heading in table.headings if "|" in heading}
    if not codes:
        reading.notes.append("it does not name its zone")
        return table
    zone = choose_zone(reading, codes.values(), settings)
    headings = [heading if codes.get(heading, zone) == zone else "" for heading in table.headings]
    return replace(table, headings=headings)


def _of_one_auction(table: Table, reading: Reading, settings: DataSettings) -> Table:
    """Sequence 1 is the coupled European auction; Germany and Austria have a second, earlier one."""
    if "Sequence" not in table:
        return table
    numbers = _sequences(table).fill_null(1)
    present = sorted(numbers.unique())
    (zone, wanted) = wanted_zone(settings)
    choices = [reading.zone if number == 1 else f"{reading.zone}:{number}" for number in present]
    if wanted not in present or (zone is None and len(present) > 1):
        raise InputError(
            f"{table.file} holds the auction(s) {', '.join(map(str, choices))}, of which {reading.zone} "
            f"would be the main one; {how_to_set('zone', str(choices[0]))} to choose"
        )
    if len(present) > 1:
        reading.notes.append(f"took sequence {wanted} of its {len(present)} auctions")
    return table.where(numbers == wanted)


def _drop_side_auction(reading: Reading) -> None:
    """Before October 2025 the main auction was hourly, so quarter-hour prices are another's."""
    for series in [series for series in reading.series if series.column == "day_ahead_price"]:
        early = series.take(series.start < _FIRST_QUARTER_HOURS).present()
        differs_within_hour = (np.diff(early.start // HOUR) == 0) & (np.diff(early.values) != 0)
        if reading.zone in (GERMANY, "AT") and differs_within_hour.any():
            reading.series = [other for other in reading.series if other.column != series.column]
            reading.notes.append(
                "its quarter-hour prices are not those of the main auction; download the 60-minute series, "
                f"or {how_to_set('zone', f'{reading.zone}:2')} to use them all the same"
            )
