"""netztransparenz.de, the German system operators' portal: imbalance and intraday prices, and aFRR."""

import re

from ...tables.sources import DataSettings
from ..cells.headings import mapped_among
from ..cells.intervals import published_intervals
from ..cells.numbers import read_numbers
from ..cells.reading import Reading
from ..cells.table import Table
from ..cells.zones import GERMANY, choose_zone
from ..grids.grid import Grid

_COLUMNS = {
    "rebap unterdeckt": "imbalance_short_price",
    "rebap ueberdeckt": "imbalance_long_price",
    "rebap überdeckt": "imbalance_long_price",
    "deutschland (positiv)": "afrr_up_activated_mw",
    "deutschland (negativ)": "afrr_down_activated_mw",
}
_TIME = ("datum", "von", "zeitzone")
_INDEX_TIME = ("datum von", "(uhrzeit) von", "zeitzone")
_INDEX = "id aep"
_INDEX_COLUMN = "intraday_id_aep_price"
_LAYOUT = "netztransparenz.de download"
# Other products have the same headings as aFRR.
_OTHER_PRODUCT = re.compile(
    r"(?<![a-z])(mrl|mfrr|prl|fcr|igcc)(?![a-z])|minutenreserve|optimierung|difference"
)


def read(grid: Grid, settings: DataSettings) -> Reading | None:
    """Read a CSV download. Each row states the zone of its start."""
    table = grid.table_under(lambda row: set(_INDEX_TIME) <= set(row) and _INDEX in " ".join(row))
    if table is not None:
        return _intraday_index(table, settings)
    if (table := grid.table_under(set(_TIME).issubset)) is None:
        return None
    reading = Reading(grid.file, _LAYOUT, currency="EUR")
    if not table:
        return reading
    columns = {
        heading: _COLUMNS[heading.lower()] for heading in table.headings if heading.lower() in _COLUMNS
    }
    category = table["Datenkategorie"][0] if "Datenkategorie" in table else ""
    if any(column.startswith("afrr_") for column in columns.values()):
        if other := _OTHER_PRODUCT.search(f"{table.title} {category}".lower()):
            reading.notes.append(f"it is {other[0].upper()}, not activated aFRR")
            return reading
        reading.notes.append("read as activated aFRR")
    choose_zone(reading, [GERMANY], settings)
    table, when = published_intervals(table, None, *_TIME)
    unit = table["Einheit"][0]
    for heading, column in columns.items():
        values = read_numbers(table, heading, usual=",")
        reading.add(column, f"{heading} [{unit}]", when, values / when.hours if unit == "MWh" else values)
    reading.leave_out(table.headings[table.index("Einheit") + 1 :], but=columns)
    return reading


def _intraday_index(table: Table, settings: DataSettings) -> Reading:
    """ID-AEP is the price of the last 500 MW traded. It is far spikier than ID1, so it must be chosen."""
    reading = Reading(table.file, _LAYOUT, currency="EUR")
    if not table:
        return reading
    heading = next(heading for heading in table.headings if _INDEX in heading.lower())
    reading.headings = dict.fromkeys(mapped_among([heading, _INDEX_COLUMN], settings), heading)
    if not reading.headings:
        reading.notes.append(
            f'to trade on it, set data.columns.intraday_index_price = "{_INDEX_COLUMN}"; it promises more '
            "than ID1 does"
        )
    choose_zone(reading, [GERMANY], settings)
    table, when = published_intervals(table, None, *_INDEX_TIME)
    for column in reading.headings or [_INDEX_COLUMN]:
        reading.add_cells(column, table, heading, when, usual=",")
    return reading
