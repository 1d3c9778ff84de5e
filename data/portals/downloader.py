"""Runs downloads one by one, and gathers what they bring. A later portal fills only what is lacking."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from xml.etree.ElementTree import ParseError

import polars as pl

from ..core.errors import InputError
from ..core.series import Series
from ..importing.coverage import day_bounds, whole_days
from ..importing.gaps import overlapping
from ..readers.cells.reading import Reading
from ..tables.checks import checked
from ..tables.merge import merge_series
from .cache import Cache
from .client import PortalError
from .download import Download, Portal

_CHANGED = (
    InputError,
    ParseError,
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    AttributeError,
    OverflowError,
)
"""What reading a reply of another shape raises."""
_MOST_FAILURES = 3
"""After so many failures of one kind in a row, the portal has changed. Asking on would only burden it."""


@dataclass
class Downloader:
    """What has come so far."""

    cache: Cache
    time_zone: str
    readings: list[Reading] = field(default_factory=list)
    series: dict[str, Series] = field(default_factory=dict)
    by_portal: dict[Portal, list[Reading]] = field(default_factory=lambda: defaultdict(list))
    failures: list[tuple[Download, str]] = field(default_factory=list)
    _whole: dict[str, set[date]] = field(default_factory=lambda: defaultdict(set))
    _closed: dict[Portal | tuple[Portal, str], str] = field(default_factory=dict)
    _in_a_row: Counter[tuple[Portal, str]] = field(default_factory=Counter)

    def lacking_days(self, download: Download, column: str) -> set[date]:
        """The download's days on which a column is not yet whole."""
        return download.days - self._whole[column]

    def is_needed(self, download: Download) -> bool:
        """Whether a download can add anything. A download without columns brings bids."""
        columns = download.columns or download.extras
        return not columns or any(self.lacking_days(download, column) for column in columns)

    def work(self, download: Download) -> None:
        """Do a download, or note why it failed."""
        kind = download.portal, download.subject
        if cause := self._closed.get(download.portal) or self._closed.get(kind):
            self.failures.append((download, cause))
            return
        try:
            self._gather(download, self._read(download))
            self._in_a_row[kind] = 0
        except PortalError as error:
            self.cache.drop(forget=False)
            self.failures.append((download, str(error)))
            self._in_a_row[kind] += 1
            if error.is_lasting or self._in_a_row[kind] >= _MOST_FAILURES:
                self._closed[download.portal if error.is_lasting else kind] = str(error)

    def _read(self, download: Download) -> list[Reading]:
        """The download's columns on the download's days. Replies that leave none of that empty are stored."""
        try:
            readings = [self._within(download, reading) for reading in download.run(self.cache.get)]
            parts = [checked(series, []) for reading in readings for series in reading.series]
            merged = merge_series(parts, "error", [])
        except _CHANGED as error:
            if self.cache.drop(forget=True):
                return self._read(download)
            detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition(";")[0]
            raise PortalError(
                f"its reply is not what vppsim expects ({detail[:200]})", is_lasting=False
            ) from None
        if any(not reading.is_empty for reading in readings) and all(
            len(whole_days(column, merged, self.time_zone, timedelta())) == len(download.days)
            for column in download.columns
        ):
            self.cache.keep()
        elif self.cache.drop(forget=True):
            return self._read(download)
        return readings

    def _within(self, download: Download, reading: Reading) -> Reading:
        if reading.is_other_zone:
            raise ValueError(f"the zone {reading.zone}")
        if reading.headings:
            raise ValueError(f"a table of {', '.join(reading.headings.values())}")
        opens, closes = day_bounds(download.first, download.last, self.time_zone)
        series = [
            one.take((one.start >= opens) & (one.start < closes)).present()
            for one in reading.series
            if one.column in (*download.columns, *download.extras)
        ]
        bids = reading.bids
        if bids is not None:
            bids = bids.filter(pl.col("start").dt.epoch("us").is_between(opens, closes, closed="left"))
        return replace(
            reading,
            series=[one for one in series if len(one)],
            bids=bids if bids is not None and len(bids) else None,
            curves=None,
        )

    def _gather(self, download: Download, readings: list[Reading]) -> None:
        for reading in readings:
            reading.series = [part for series in reading.series if len(part := self._new_part(series))]
            for series in reading.series:
                known = [self.series[series.column]] if series.column in self.series else []
                self.series |= merge_series([*known, series], "first", [])
            if not reading.is_empty:
                self.readings.append(reading)
                self.by_portal[download.portal].append(reading)
        opens, closes = day_bounds(download.first, download.last, self.time_zone)
        near = {name: s.take((s.end > opens) & (s.start < closes)) for name, s in self.series.items()}
        for column in (*download.columns, *download.extras):
            self._whole[column] |= whole_days(column, near, self.time_zone, timedelta())

    def _new_part(self, series: Series) -> Series:
        if (known := self.series.get(series.column)) is None:
            return series
        first, stop = overlapping(known, series.start, series.end)
        return series.take(first == stop)
