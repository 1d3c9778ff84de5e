"""Tells apart the rows of a user's table that share a time, such as those of several areas."""

import re

import numpy as np
import polars as pl

from ...core.columns import is_known
from ...core.errors import InputError
from ...core.series import DAY, Series, show_time
from ...tables.sources import DataSettings
from ..cells.headings import words_of
from ..cells.reading import Reading
from ..cells.table import Table
from ..cells.time_columns import TimeColumns, is_publication
from ..cells.zones import is_zone, rows_of_zone, wanted_zone, zone_code

_AREA = set(
    words_of(
        "area zone bzn country region regionid pricearea land gebiet gebotszone zona país pais pays "
        "område elområde prisområde alue geoname node"
    )
)
_REVISION = re.compile(r"(?i)status|version|revision|run")
_MOST_AREAS = 300


def of_one_area(table: Table, time: TimeColumns, reading: Reading, settings: DataSettings) -> Table:
    """The rows of the wanted zone, if a column names the area of each."""
    wanted = wanted_zone(settings)[0]
    found = {}
    for index, cells in enumerate(table.cells):
        if index in time.all or cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
            continue
        is_headed = bool(set(words_of(table.headings[index])) & _AREA)
        if not re.search(r"[^\W\d]{2}", cells[0] or "") or cells.n_unique() > _MOST_AREAS:
            continue
        codes = {area: zone_code(area) for area in cells.drop_nulls().unique(maintain_order=True)}
        is_wanted = wanted in codes.values()
        are_zones = all(map(is_zone, codes))
        if (is_headed and are_zones) or (
            len(codes) > 1 and (is_headed or are_zones or is_wanted) and _repeats(table, time)
        ):
            found[index] = is_wanted, len(codes), are_zones
    if not found:
        return table
    return rows_of_zone(table, table[max(found, key=found.__getitem__)].cast(pl.String), reading, settings)


def refuse_mixed_rows(
    table: Table, time: TimeColumns, names: list[str], series: Series, settings: DataSettings
) -> None:
    """Refuse a column that has several values at most times. Keeping the first or last would be a guess."""
    if (np.diff(series.start) > 0).all():
        return
    rows = pl.DataFrame({"start": series.start, "value": series.values}, nan_to_null=True)
    differ = rows.select(pl.col("value").drop_nulls().n_unique().over("start") > 1).to_series()
    if differ.sum() < max(4, len(rows) / 2):
        return
    first = int(series.start[differ.to_numpy()][0])
    cause = f"{table.file} has {(series.start == first).sum()} rows with different values of {series.column}"
    labels = [
        index
        for index, cells in enumerate(table.cells)
        if index not in (time.start, time.clock, time.period)
        and not (cells.dtype.is_nested() or is_known(names[index]) or names[index] == series.column)
        and (index in time.all or cells.n_unique() <= len(table) / 2)
        and rows.select("start", label=cells).n_unique() > 0.9 * len(table)
    ]
    if np.median(series.length) >= DAY and not (labels and _is_revision(table, labels[0])):
        heading = table.headings[labels[0]] if labels else "HEADING"
        raise InputError(
            f"{cause} for one date, and no column of hours was found; if it has one, set "
            f'data.columns.period = "{heading}" (--column in vppsim import), and else keep one row a day'
        )
    if labels and (settings.on_conflict == "error" or not any(_is_revision(table, n) for n in labels)):
        label = labels[0]
        kinds = ", ".join(map(str, table[label].filter(series.start == first).head(4)))
        keep = (
            "those that were known when you need them"
            if is_publication(table.headings[label])
            else "one kind"
        )
        raise InputError(
            f"{cause} at {show_time(first)}, which differ in {table.headings[label]!r} ({kinds}); "
            f"keep only the rows of {keep}, or give each kind a column of its own"
        )


def _is_revision(table: Table, column: int) -> bool:
    return is_publication(table.headings[column]) or bool(_REVISION.search(table.headings[column]))


def _repeats(table: Table, time: TimeColumns) -> bool:
    columns = {n for n in (time.start, time.clock, time.period, time.minute) if n is not None}
    return table.cells[:, sorted(columns)].n_unique() < 0.75 * len(table)
