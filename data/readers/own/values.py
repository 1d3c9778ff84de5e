"""Reads a column of values from a user's table, in the unit and currency that the table states."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from ...core.columns import describe, is_known, is_price
from ...core.errors import InputError
from ...tables.checks import unit_warning
from ...tables.currencies import are_alike, currency_in
from ...tables.sources import DataSettings
from ..cells.headings import mapped_among, split_unit
from ..cells.intervals import Intervals
from ..cells.numbers import read_numbers, unit_in_cells
from ..cells.reading import Reading
from ..cells.table import Table
from ..cells.units import EXAMPLES, convert, is_currency, is_power, is_unit, unit_in

UNIT_NAMES = ("unit", "units", "einheit", "unidad", "unité", "price_unit", "uom", "measure_unit")
CURRENCY_NAMES = ("currency", "währung", "waehrung", "moneda", "valuta", "waluta", "devise", "currency_code")
_POWER_IN_NOTE = re.compile(r"(?i)(?:\bin|units?\W|einheit\W)\s*\[?([kmg]wh?)\b(?!\s*/)")


def add_column(
    reading: Reading,
    table: Table,
    names: list[str],
    index: int,
    name: str,
    when: Intervals,
    settings: DataSettings,
) -> None:
    """Add the column at `index` as the series `name`."""
    heading = table.headings[index]
    source = settings.columns.get(name)
    in_cells = unit_in_cells(table[index])
    in_cells = in_cells if is_unit(in_cells) or is_currency(in_cells) else ""
    values = read_numbers(table, index, decimal=settings.decimal, unit=in_cells)
    written = next(filter(is_unit, (*_units_of(heading), in_cells)), None)
    # A unit that is set for another table's heading must not scale this one.
    set_unit = None
    if source and (not source.name or name in mapped_among([heading], settings)):
        set_unit = source.unit
    unit = set_unit or written or _shared_unit(table, names, name)
    if unit and "_pu" in name and is_power(unit):
        name = name.replace("_pu", "_mw")  # the capacity turns it back
    if unit and (target := describe(name).unit):
        converted = convert(values, unit, name, when.hours)
        if converted is None:
            raise InputError(
                f"{table.file}: the unit {unit!r} of {heading!r} does not settle {name} ({target}); set "
                f"data.columns.{name}.unit (--unit in vppsim import) to {EXAMPLES.get(target, repr(target))}"
                ", whichever its values are in"
            )
        values = converted
    reading.add(name, heading if unit in (None, written) else f"{heading} [{unit}]", when, values)
    if is_price(name):
        _label_currency(reading, table, names, index, set_unit)
    if not unit and (warning := unit_warning(reading.series[-1])):
        reading.warnings.append(warning)


def _units_of(heading: str) -> tuple[str, str]:
    """The unit at the heading's end, and one within it. In price_eur_per_kwh, the end is only half of it."""
    ending = split_unit(heading)[1]
    within = unit_in(heading)
    return (within, ending) if is_power(ending) else (ending, within)


def _shared_unit(table: Table, names: list[str], name: str) -> str | None:
    """The unit in a column of units or in a note, if it is of the kind that `name` needs."""
    is_in_mw = describe(name).unit == "MW"
    if not is_known(name) or not (is_in_mw or is_price(name)):
        return None
    if (column := next((names.index(key) for key in UNIT_NAMES if key in names), None)) is not None:
        cells = table[column].cast(pl.String).drop_nulls().unique(maintain_order=True)
        units = [cell for cell in cells if is_unit(cell)]
        where = f"under {table.headings[column]!r}"
    else:
        found = [unit_in(part) for note in table.notes for part in re.split("[,;]", note)]
        found += [unit for note in table.notes for unit in _POWER_IN_NOTE.findall(note)]
        units = list({unit.lower(): unit for unit in found if unit}.values())
        where = "in its notes"
    units = [unit for unit in units if is_power(unit) == is_in_mw and "/" * (not is_in_mw) in unit]
    if len(units) > 1:
        raise InputError(
            f"{table.file} has several units {where} that {name} may be in: {', '.join(units)}; give each "
            "unit a column of its own, with the unit in its heading"
        )
    return next(iter(units), None)


def _label_currency(reading: Reading, table: Table, names: list[str], index: int, unit: str | None) -> None:
    series = reading.series[-1]
    heading = table.headings[index]
    cells = table[index]
    first = cells.drop_nulls().first() if cells.dtype == pl.String else ""
    own = currency_in(unit or "") or series.currency or currency_in(re.sub(r"\d", " ", str(first)))
    column = next((names.index(key) for key in CURRENCY_NAMES if key in names), None)
    if column is None:
        stated = {currency_in(match) for note in table.notes for match in _currency_phrases(note)} - {""}
        reading.series[-1] = replace(series, currency=own or (stated.pop() if len(stated) == 1 else ""))
    elif not own:
        reading.split_by_currency(table[column])
    else:
        reading.series[-1] = replace(series, currency=own)
        codes = table[column].cast(pl.String).fill_null("")
        other = codes.is_in([code for code in codes.unique() if not are_alike(currency_in(code), own)])
        if not unit and sum(bool(currency_in(text)) for text in table.headings) == 1:
            table.refuse(
                other.to_numpy() & ~np.isnan(series.values),
                column,
                f"is not the currency of the heading {heading!r}; take the wrong one out",
            )


def _currency_phrases(note: str) -> list[str]:
    """Only "in PLN", "Currency: PLN" and "PLN/MWh" count, since a title may have any word in it."""
    phrases = re.findall(
        r"(?:\b[Ii]n|(?i:currency|währung)\W*)\s*([A-Z]{3}\b|[€£$])|(\S+)\s*/\s*[kKmM][wW]", note
    )
    return ["".join(phrase) for phrase in phrases]
