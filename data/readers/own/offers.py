"""Reads a user's list of aFRR bids or of day-ahead orders."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...core.errors import InputError
from ...tables.checks import LARGEST_VALUE
from ...tables.sources import DataSettings
from ..cells.intervals import Intervals, first_ends
from ..cells.local_time import bounds_of, require_zone
from ..cells.numbers import read_numbers
from ..cells.reading import Reading
from ..cells.stamps import read_stamps
from ..cells.table import Table
from ..cells.time_zones import stated_zone, zone_of

_BIDS = ("start", "end", "direction", "volume_mw", "capacity_price", "energy_price")
_CURVES = ("start", "end", "side", "volume_mw", "price")
_WORDS = {"direction": ["up", "down"], "side": ["buy", "sell"]}
OFFER_NAMES = frozenset({*_BIDS, *_CURVES})


def read_offers(table: Table, names: list[str], reading: Reading, settings: DataSettings) -> Reading:
    """Add the list to `reading`. One of a bid's two prices may be empty in every row."""
    is_bids = "direction" in names
    reading.layout, wanted = ("aFRR bids", _BIDS) if is_bids else ("day-ahead curves", _CURVES)
    if absent := [name for name in wanted if name not in names]:
        raise InputError(
            f"{table.file} lacks {', '.join(absent)}; {reading.layout} need the columns {', '.join(wanted)}"
        )
    start, end, side, *figures = (names.index(name) for name in wanted)
    words = table[side].cast(pl.String)
    if not words.is_in(allowed := _WORDS[names[side]]).all(ignore_nulls=False):
        words = words.str.strip_chars().str.to_lowercase()
        table.refuse(~words.is_in(allowed).fill_null(False), side, f"must be {' or '.join(allowed)}")
    values = {index: read_numbers(table, index, decimal=settings.decimal) for index in figures}
    unpriced = [index for index in figures[1:] if np.isnan(values[index]).all()]
    for index, column in values.items():
        if not is_bids or unpriced != [index]:
            table.refuse(
                ~(np.abs(column) < LARGEST_VALUE), index, "must be a number; fill it in, or delete the row"
            )
    table.refuse(values[figures[0]] < 0, figures[0], "cannot be negative; volumes are positive on both sides")
    frame = _products(table, start, end, settings).frame(
        **{names[side]: words}, **{names[index]: column for index, column in values.items()}
    )
    return replace(reading, bids=frame) if is_bids else replace(reading, curves=frame)


def _products(table: Table, start: int, end: int, settings: DataSettings) -> Intervals:
    stamps = read_stamps(table, start, date_order=settings.date_order)
    ends = read_stamps(table, end, date_order=settings.date_order)
    zone = None
    if not (stamps.has_offset & ends.has_offset).all():
        zone = zone_of(table, stamps, stated_zone(table, start, end), settings.time_zone)
    starts = stamps.times
    if not stamps.has_offset.all():
        starts, late, skipped = bounds_of(stamps, require_zone(table, start, stamps, zone))
        # Many rows share a time here, so their order cannot tell the two autumn hours apart.
        table.refuse((starts != late) | skipped, start, f"is skipped or repeated in {zone}; add UTC offsets")
    ends = first_ends(table, end, ends, starts, zone)
    table.refuse(ends <= starts, end, "does not lie after the start; correct it")
    return Intervals(starts, ends, table.rows)
