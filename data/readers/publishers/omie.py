"""OMIE, the Iberian exchange: day-ahead and intraday prices in two layouts, and the day-ahead curves."""

import re
from collections import defaultdict
from datetime import UTC, datetime

import numpy as np
import polars as pl

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.series import DAY, HOUR, MINUTE, to_instant
from ...tables.sources import DataSettings
from ..cells.dates import parse_date
from ..cells.intervals import Intervals
from ..cells.numbers import read_numbers
from ..cells.periods import period_intervals
from ..cells.reading import Reading
from ..cells.stamps import parse_each, read_stamps
from ..cells.table import Table
from ..cells.zones import choose_zone, wanted_zone
from ..grids.grid import Grid
from .auctions import auction_number

# Portugal's periods count from Spanish midnight too.
_ZONE = "Europe/Madrid"
_FIRST_QUARTER_HOURS = to_instant(datetime(2025, 10, 1, tzinfo=UTC))
_FIRST_INTRADAY_QUARTER_HOURS = to_instant(datetime(2025, 3, 19, tzinfo=UTC))
_PRICE_CAP_IN_CENTS = 18.03


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read `marginalpdbc`, `marginalpibc`, `INT_PBC_EV_H`, `INT_PIB_EV_H` or `INT_CURVA_ACUM` files."""
    first = grid.head[0][0].upper()
    if first.startswith(("MARGINALPDBC", "MARGINALPIBC")):
        return _price_list(grid, settings)
    if (table := grid.table_under(lambda row: "tipo oferta" in row)) is not None:
        return _curves(table, settings)
    if re.match(r"OM(IE|EL) - ", first):
        return _price_report(grid, settings)
    return None


def without_replaced(readings: list[Reading]) -> list[Reading]:
    """Drop each day's file that has a later version: suffix .2 replaces .1."""
    versions = defaultdict(dict)
    for index, reading in enumerate(readings):
        if match := re.search(r"(marginalp[di]bc\w*_\d{8,10})\.(\d+)$", reading.file.lower()):
            versions[match[1]][index] = int(match[2])
    replaced = set()
    for day in versions.values():
        latest = max(day, key=day.__getitem__)
        for index in (index for index, version in day.items() if version < day[latest]):
            readings[latest].notes.append(f"replaces {readings[index].file}")
            replaced.add(index)
    return [reading for index, reading in enumerate(readings) if index not in replaced]


def _price_list(grid: Grid, settings: DataSettings) -> Reading:
    """A row per period: year;month;day;period;Portugal;Spain."""
    headings = ["year", "month", "day", "period", "PT", "ES"]
    auction = _auction_in_name(grid.file) if "PIBC" in grid.head[0][0].upper() else None
    table = Table(grid.file, headings, grid.cells, grid.rows, grid.separator)
    table = table.where(~table[0].str.contains(r"^(\*|MARGINAL.*)$"))
    if auction and grid.cells[-1, 0] != "*":
        raise InputError(f"{grid.file} does not end in *, so it was cut short; download it again")
    if auction and not table:
        nothing = np.arange(0)
        return _prices(grid.file, auction, {}, "EUR/MWh", Intervals(nothing, nothing, nothing), settings)
    if grid.cells.width < len(headings) or not table:
        raise InputError(f"{grid.file} has no prices; download it again")
    written = (table[0] + "-" + table[1] + "-" + table[2]).fill_null("")
    parsed = parse_each(written, lambda text: parse_date(text, day_first=True))
    table.refuse(parsed.is_null(), "day", "is not part of a date; download the file again")
    days = parsed.to_numpy()
    if auction:
        # The evening before is traded later than that day's auction of the same number.
        table = table.where(days == days.max())
        days = days[days == days.max()]
    when = _intervals(table, days, _periods(table, "period"), is_intraday=bool(auction))
    prices = {zone: read_numbers(table, zone, usual=".") for zone in ("ES", "PT")}
    return _prices(grid.file, auction, prices, "EUR/MWh", when, settings)


def _auction_in_name(file: str) -> int:
    match = re.search(r"\d{8}0([1-6])(?!\d)[^/]*$", file)
    if (number := int(match[1]) if match else auction_number(file)) is None:
        raise InputError(
            f"{file} does not say of which intraday auction it is; name it as OMIE does, such as "
            "marginalpibc_2025013102.1 for the second auction of 31 January 2025"
        )
    return number


def _price_report(grid: Grid, settings: DataSettings) -> Reading:
    """A row per series and a column per period, under a title that has the day."""
    lines = [n for n, row in enumerate(grid.head) if row[0].startswith("Precio marginal")]
    title = grid.head[0]
    day = parse_date(title[3], day_first=True) if len(title) > 4 else None
    session = re.search(r"(?i)mercado intradiario.*sesi\w+\D*([1-6])(?!\d)", " ".join(title[4:]))
    if not lines or day is None or not (session or "mercado diario" in title[4].lower()):
        return Reading(grid.file, "OMIE report", notes=["it has no auction's prices or curves"])
    labels = [label for label in grid.head[lines[0] - 1][1:] if label]
    prices = {}
    unit = ""
    when = None
    for line in reversed(lines):
        label, *cells = grid.head[line]
        frame = pl.DataFrame({"period": labels, label: [cell or None for cell in cells[: len(labels)]]})
        table = Table(grid.file, frame.columns, frame, np.full(len(labels), grid.rows[line]), grid.separator)
        periods = np.arange(1, len(labels) + 1)
        if session:
            periods = _periods(table, "period")
            # The columns may begin with the evening before, as in `_price_list`.
            is_today = np.arange(len(periods)) >= periods.argmin()
            table = table.where(is_today)
            periods = periods[is_today]
        unit = "cent/kWh" if "cent/kwh" in label.lower() else "EUR/MWh"
        values = read_numbers(table, label, usual=",") * (10 if unit == "cent/kWh" else 1)
        prices = {"PT" if "portug" in label else "ES": values.round(9)} | prices
        when = _intervals(table, np.full(len(table), day), periods, is_intraday=bool(session))
    assert when is not None
    return _prices(grid.file, int(session[1]) if session else None, prices, unit, when, settings)


def _intervals(table: Table, days: Ints, periods: Ints, *, is_intraday: bool) -> Intervals:
    """An intraday auction covers part of a day, so its periods do not show how long they are."""
    length = None
    if is_intraday:
        length = 15 * MINUTE if days[0] >= _FIRST_INTRADAY_QUARTER_HOURS or periods.max() > 25 else HOUR
    return period_intervals(table, "period", days, periods, _ZONE, length)


def _prices(
    file: str,
    auction: int | None,
    prices: dict[str, Floats],
    unit: str,
    when: Intervals,
    settings: DataSettings,
) -> Reading:
    reading = Reading(file, "OMIE intraday prices" if auction else "OMIE day-ahead prices", currency="EUR")
    column = f"intraday_auction_{auction}_price" if auction else "day_ahead_price"
    if not prices:
        reading.notes.append("the auction had no result")
        reading.add(column, column, when, np.zeros(0))
        return reading
    # On a day with one Iberian price there is nothing to choose.
    is_coupled = all(np.array_equal(v, prices.get("ES", v), equal_nan=True) for v in prices.values())
    zone = choose_zone(reading, prices, settings, usual="ES" if is_coupled else None)
    reading.add(column, f"{zone} [{unit}]", when, prices[zone])
    return reading


def _curves(table: Table, settings: DataSettings) -> Reading:
    reading = Reading(table.file, "OMIE day-ahead curves")
    table = table.where(table["Ofertada (O)/Casada (C)"] == "O")
    if not table:
        reading.notes.append("it has no offered orders")
        return reading
    # MI is the Iberian market while it has one price.
    if countries := [
        country for country in table["Pais"].unique(maintain_order=True) if country in ("ES", "PT")
    ]:
        zone = choose_zone(reading, countries, settings)
        table = table.where(table["Pais"].is_in(["MI", zone]))
    elif wanted_zone(settings)[0] not in (None, "ES", "PT"):
        choose_zone(reading, ["ES"], settings)
    days = read_stamps(table, "Fecha").times
    length = np.where((days >= _FIRST_QUARTER_HOURS) & ("Hora" not in table), 15 * MINUTE, HOUR)
    when = period_intervals(table, 0, days, _periods(table, 0), _ZONE, length)
    volume = "Potencia Compra/Venta" if "Potencia Compra/Venta" in table else "Energía Compra/Venta"
    volume_mw, price = (read_numbers(table, name, usual=",") for name in (volume, "Precio Compra/Venta"))
    table.refuse(~np.isfinite(volume_mw + price), "Precio Compra/Venta", "lacks a price or a volume; add it")
    table.refuse(~table["Tipo Oferta"].is_in(["C", "V"]).fill_null(False), "Tipo Oferta", "must be C or V")
    # Until 2010 prices were in cent/kWh, which only the bids at the price cap show.
    if days.max() < 41 * 365 * DAY and price.max() <= _PRICE_CAP_IN_CENTS:
        price = (price * 10).round(9)
        reading.notes.append("prices were in cent/kWh")
    side = table["Tipo Oferta"].replace({"C": "buy", "V": "sell"})
    reading.curves = when.frame(side=side, volume_mw=volume_mw, price=price)
    reading.notes.append("took the offered orders, not the matched ones")
    return reading


def _periods(table: Table, column: int | str) -> Ints:
    """Periods are numbers, or hours and quarters such as H2Q1."""
    periods = table[column].cast(pl.Int16, strict=False).cast(pl.Int64)
    if periods.has_nulls():
        hour, quarter = (
            table[column].str.extract_groups(r"^H([0-9]{1,2})Q([1-4])$").struct.unnest().cast(pl.Int64)
        )
        periods = periods.fill_null((hour - 1) * 4 + quarter)
        table.refuse(periods.is_null(), column, "is not a period; download the file again")
    return periods.to_numpy()
