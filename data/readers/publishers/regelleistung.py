"""regelleistung.net, the German reserve platform: tenders, result overviews and anonymous bid lists."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from ...core.arrays import Floats
from ...core.series import HOUR, MINUTE, Series
from ...tables.merge import merge_series
from ...tables.sources import DataSettings
from ..cells.intervals import Intervals
from ..cells.local_time import on_wall_clock
from ..cells.numbers import read_numbers
from ..cells.periods import period_intervals
from ..cells.reading import Reading
from ..cells.stamps import read_stamps
from ..cells.table import Table
from ..cells.zones import GERMANY, choose_zone, rows_of_zone, zone_code
from ..grids.grid import Grid

_ZONE = "Europe/Berlin"
_TENDERS = "regelleistung.net tenders"
_IN_CAPITALS = re.compile(r"^[^\[]*")
_SIDES = {"POS": "up", "NEG": "down"}
_BY_COUNTRY = re.compile(
    r"(?!TOTAL|CROSSBORDER)(.+?)_(MARGINAL_CAPACITY_PRICE|SETTLEMENTCAPACITY_PRICE|BLOCK_DEMAND"
    r"|ALLOCATED_VOLUME|IMPORT\(-\)_EXPORT\(\+\))_\[.*"
)


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a list from the data centre. Germany's figures are taken unless another zone is asked for."""
    table = grid.table_under(
        lambda row: {"date_from", "delivery_date"} & set(row) and {"product", "productname"} & set(row)
    )
    if table is None:
        return None
    reading = Reading(grid.file, "regelleistung.net results")
    table = replace(table, headings=[_IN_CAPITALS.sub(lambda m: m[0].upper(), h) for h in table.headings])
    for heading, kept in (("TYPE_OF_RESERVES", "aFRR|FCR"), ("ROUND", "1"), ("TENDER_NUMBER", "1")):
        if heading in table and not (keep := table[heading].str.contains(f"(?i)^({kept})(\\.0)?$")).all():
            reading.notes.append(f"left out {heading} {', '.join(sorted(set(table[heading].filter(~keep))))}")
            table = table.where(keep)
    if table and "ALLOCATED_CAPACITY_[MW]" in table:
        _add_bids(table, reading, settings)
    elif table:
        _add_figures(table, reading, settings)
    return reading


def add_net_exports(readings: list[Reading]) -> None:
    """What a country's providers were awarded is its demand plus its net export."""
    exports = merge_series((series for reading in readings for series in reading.aside), "first", [])
    for reading in (reading for reading in readings if reading.layout == _TENDERS):
        for index, demand in enumerate(reading.series):
            if (
                demand.column in exports
                and (more := np.nan_to_num(exports[demand.column].at(demand.start))).any()
            ):
                reading.series[index] = demand.with_values(demand.values + more)
                reading.notes.append(f"added the results' net export to {demand.column}")


def _add_figures(table: Table, reading: Reading, settings: DataSettings) -> None:
    matches = [match for heading in table.headings if (match := _BY_COUNTRY.fullmatch(heading))]
    if not matches:
        reading.notes.append(
            "it sums up the offers, and has no price at which anything was activated or awarded"
        )
        return
    zone = choose_zone(reading, (zone_code(match[1]) for match in matches), settings, usual=GERMANY)
    figures = {match[2]: match[0] for match in matches if zone_code(match[1]) == zone}
    if heading := figures.get("SETTLEMENTCAPACITY_PRICE"):
        when = _products(table)
        reading.add("fcr_price", heading, when, _per_hour(table, heading, when))
        return
    if "BLOCK_DEMAND" in figures:
        reading.layout = _TENDERS
    for side, direction in _SIDES.items():
        rows = table.where(table[_product_heading(table)].str.starts_with(f"{side}_"))
        if not rows:
            continue
        when = _products(rows)
        demand = f"afrr_{direction}_demand_mw"
        if heading := figures.get("MARGINAL_CAPACITY_PRICE"):
            reading.add(f"afrr_{direction}_capacity_price", heading, when, _per_hour(rows, heading, when))
        if heading := figures.get("BLOCK_DEMAND") or figures.get("ALLOCATED_VOLUME"):
            reading.add_cells(demand, rows, heading, when)
        if heading := figures.get("IMPORT(-)_EXPORT(+)"):
            export = read_numbers(rows, heading, usual=".")
            reading.aside.append(
                Series.from_file(table.file, demand, when.start, when.end, export, when.rows)
            )


def _add_bids(table: Table, reading: Reading, settings: DataSettings) -> None:
    reading.layout = "regelleistung.net bids"
    table = rows_of_zone(table, table["COUNTRY"].fill_null(""), reading, settings, usual=GERMANY)
    direction = table[_product_heading(table)].str.extract("^(POS|NEG)_").replace(_SIDES)
    volume_mw = read_numbers(table, "ALLOCATED_CAPACITY_[MW]", usual=".")
    table.refuse(np.isinf(volume_mw), "ALLOCATED_CAPACITY_[MW]", "is not a volume; download the file again")
    awarded = (volume_mw > 0) & direction.is_not_null().to_numpy()
    if not awarded.any():
        reading.notes.append("it has no awarded aFRR bids")
        return
    table = table.where(awarded)
    direction = direction.filter(awarded)
    volume_mw = volume_mw[awarded]
    when = _products(table)
    capacity_price = energy_price = np.full(len(table), np.nan)
    for heading in table.headings:
        if heading.startswith("CAPACITY_PRICE_"):
            capacity_price = _per_hour(table, heading, when)
            table.refuse(~np.isfinite(capacity_price), heading, "is not a price; download the file again")
        elif heading.startswith("ENERGY_PRICE_["):
            energy_price = _energy_price(table, heading, direction)
    reading.bids = when.frame(
        direction=direction, volume_mw=volume_mw, capacity_price=capacity_price, energy_price=energy_price
    )


def _energy_price(table: Table, heading: str, direction: pl.Series) -> Floats:
    """Prices are unsigned, and a column says who pays. vppsim's provider sells up and buys down energy."""
    price = read_numbers(table, heading, usual=".")
    payment = "ENERGY_PRICE_PAYMENT_DIRECTION"
    table.refuse(~np.isfinite(price), heading, "is not a price; download the file again")
    is_known = table[payment].is_in(["GRID_TO_PROVIDER", "PROVIDER_TO_GRID"]).fill_null(False)
    table.refuse(~is_known & pl.Series(price != 0), payment, "does not say who pays; download the file again")
    is_paid = (table[payment] == "GRID_TO_PROVIDER").fill_null(False)
    return np.where((is_paid == (direction == "up")).to_numpy(), price, -price) + 0.0


def _per_hour(table: Table, heading: str, when: Intervals) -> Floats:
    """[EUR/MW] is for the whole block, which has 3 or 5 hours at a clock change."""
    price = read_numbers(table, heading, usual=".")
    return price if heading.lower().endswith("/h]") else price / when.hours


def _product_heading(table: Table) -> str:
    return "PRODUCT" if "PRODUCT" in table else "PRODUCTNAME"


def _products(table: Table) -> Intervals:
    """POS_00_04 is a block of local hours, and POS_001 a quarter-hour counted from midnight."""
    date = "DATE_FROM" if "DATE_FROM" in table else "DELIVERY_DATE"
    days = read_stamps(table, date).times
    product = _product_heading(table)
    parts = (
        table[product]
        .str.extract_groups(r"_(?:([0-9]{2})_([0-9]{2})|([0-9]{3}))$")
        .struct.unnest()
        .cast(pl.Int64)
    )
    first, last, quarter = parts
    table.refuse(
        first.is_null() & quarter.is_null(), product, "is neither a block of hours nor a quarter-hour"
    )
    start, end, _ = period_intervals(
        table, product, days, quarter.fill_null(1).to_numpy(), _ZONE, 15 * MINUTE
    )
    opens, closes = (
        on_wall_clock(days + hour.fill_null(0).to_numpy() * HOUR, _ZONE) for hour in (first, last)
    )
    is_block = first.is_not_null().to_numpy()
    return Intervals(np.where(is_block, opens, start), np.where(is_block, closes, end), table.rows)
