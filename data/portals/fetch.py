"""Gets all that the portals have for a zone and some days, as the product's table."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date, timedelta
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from urllib.parse import urlsplit

from ..core.errors import InputError
from ..importing.coverage import days_of_bids, show_days, spans_of, whole_days
from ..importing.imported import Imported, checked_settings, merged_tables
from ..readers.cells.zones import time_zone_of, zone_code
from ..tables.currencies import are_alike
from . import energy_charts, entsoe, omie, regelleistung, smard
from .cache import Cache
from .client import Client
from .download import Download, Wish
from .downloader import Downloader

Progress = Callable[[int, int, str], None]
_FIRST_DAY = date(2011, 1, 1)
_PRICE = "day_ahead_price"


@dataclass(frozen=True)
class Fetched:
    """What the portals gave."""

    imported: Imported
    """The tables, with a warning for each gap. Its `write` saves them."""
    zone: str
    licences: Mapping[str, str]
    """By portal: the columns that it gave, and its terms."""
    failures: tuple[str, ...]
    """What failed and left a gap. Fetching again asks only for what is not whole."""
    days: tuple[date, date] | None
    """The longest stretch on which a run finds the day-ahead and any imbalance prices whole."""


def fetch_data(
    zone: str,
    start: date | str,
    end: date | str,
    *,
    cache: str | PathLike[str] = ".vppsim-cache",
    refresh: bool = False,
    bids: bool = False,
    capacity_mw: Mapping[str, float] | None = None,
    exchange_rates: Mapping[str, float] | None = None,
    mirror: str | None = None,
    progress: Progress | None = None,
) -> Fetched:
    """Download a bidding zone's market data from the public portals.

    Args:
        zone: Such as `DE-LU` or `ES`.
        start: The first local delivery day.
        end: The last, included.
        cache: The folder in which whole replies are kept.
        refresh: Whether to ask again for what is kept.
        bids: Whether to add the aFRR bid lists.
        capacity_mw: As in a scenario's `[data]`.
        exchange_rates: As in a scenario's `[data]`.
        mirror: A server that stands in for all portals.
        progress: Called with the parts done, their number, and a text.

    Returns:
        What came. A portal that fails raises nothing: see `Fetched.failures`.

    Raises:
        InputError: The zone, a day or a setting is wrong.
    """
    zone = zone_code(zone)
    first = _day(start, "start")
    last = _day(end, "end")
    token = os.environ.get(entsoe.TOKEN_VARIABLE, "").strip() or None
    _check(zone, first, last, mirror)
    settings = checked_settings(zone=zone, capacity_mw=capacity_mw or {}, exchange_rates=exchange_rates or {})
    wish = Wish(zone, first, last, checked_settings(zone=zone), bids)
    warnings = []
    # The exchange or the auctioneer comes before those who republish it.
    portals = [omie, regelleistung, energy_charts, smard]
    if token and find_spec("entsoe"):
        portals.append(entsoe)
    elif token:
        warnings.append(
            f'{entsoe.TOKEN_VARIABLE} is set, but ENTSO-E was not asked; install "vppsim[entsoe]"'
        )
    downloads = [download for portal in portals for download in portal.downloads(wish)]
    done = 0

    def say(text: str) -> None:
        if progress is not None:
            progress(done, len(downloads), text)

    with closing(Client(mirror, token, say)) as client:
        downloader = Downloader(Cache(Path(cache), client, refresh=refresh), time_zone_of(zone))
        for download in downloads:
            if downloader.is_needed(download):
                say(str(download))
                downloader.work(download)
            done += 1
    say("done")
    warnings += [*_gaps(downloader, downloads), *_drop_other_currencies(downloader, settings.exchange_rates)]
    imported = merged_tables(downloader.readings, settings)
    lacking = set(wish.days())
    if imported.afrr_bids is not None:
        lacking -= days_of_bids(imported.afrr_bids, downloader.time_zone)
    if bids and lacking:
        warnings.append(f"aFRR bids lack {show_days(lacking)}")
    imported = replace(imported, warnings=(*warnings, *imported.warnings))
    days = _runnable(downloader, settings.max_gap)
    return Fetched(imported, zone, _licences(downloader), tuple(_failures(downloader)), days)


def _day(day: date | str, name: str) -> date:
    try:
        return date.fromisoformat(day) if isinstance(day, str) else date(day.year, day.month, day.day)
    except ValueError:
        raise InputError(f"{name}: {day!r} is not a day; write it as 2024-01-31") from None


def _check(zone: str, first: date, last: date, mirror: str | None) -> None:
    problems = []
    tomorrow = date.today() + timedelta(1)
    if zone not in energy_charts.ZONES:
        problems.append(
            f"no portal has prices for the zone {zone}; choose from {', '.join(sorted(energy_charts.ZONES))}"
        )
    if last < first:
        problems.append(f"end ({last}) is before start ({first}); give the first and the last delivery day")
    elif first < _FIRST_DAY or last > tomorrow:
        problems.append(f"the portals have nothing outside {_FIRST_DAY} to {tomorrow}; move start and end")
    if mirror is not None and (
        urlsplit(mirror).scheme not in ("http", "https") or not urlsplit(mirror).netloc
    ):
        problems.append(f"the mirror {mirror!r} is not an address; write it as http://localhost:8000")
    if problems:
        raise InputError(*problems)


def _gaps(downloader: Downloader, downloads: Sequence[Download]) -> Iterator[str]:
    """Columns that lack the same days are told together."""
    lacking = defaultdict(set)
    alike = defaultdict(list)
    for download in downloads:
        # A column that may be absent is missed only if part of it came.
        for column in (
            *download.columns,
            *(extra for extra in download.extras if extra in downloader.series),
        ):
            lacking[column] |= downloader.lacking_days(download, column)
    for column, days in lacking.items():
        if days:
            alike[show_days(days), column in downloader.series].append(column)
    for (days, has_some), columns in alike.items():
        yield f"the portals gave {'gaps in' if has_some else 'no'} {', '.join(columns)} on {days}"


def _drop_other_currencies(downloader: Downloader, rates: Mapping[str, float]) -> Iterator[str]:
    """A table has one currency, which is that of its day-ahead price."""
    usual = downloader.series[_PRICE].currency if _PRICE in downloader.series else "EUR"
    dropped = defaultdict(dict)
    for reading in downloader.readings:
        kept = []
        for series in reading.series:
            if series.currency in rates or are_alike(series.currency, usual):
                kept.append(series)
            else:
                dropped[series.currency][series.column] = downloader.series.pop(series.column, None)
        reading.series = kept
    for currency, columns in dropped.items():
        yield (
            f"{', '.join(columns)} came in {currency} and not in {usual}, so were left out; to keep them, "
            f"give what one {currency} is worth in {usual} as --exchange-rate {currency}=RATE"
        )


def _failures(downloader: Downloader) -> Iterator[str]:
    """A failure matters only if no other portal made up for it."""
    days = defaultdict(set)
    causes = {}
    for download, cause in downloader.failures:
        if downloader.is_needed(download) and (download.columns or not download.extras):
            days[download.portal] |= download.days
            causes.setdefault(download.portal, {}).setdefault(download.subject, cause)
    for portal, subjects in causes.items():
        cause = next(iter(subjects.values()))
        remedy = f"; check {entsoe.TOKEN_VARIABLE}" if portal is entsoe.PORTAL and "refuses" in cause else ""
        yield f"{portal.name} failed for {', '.join(subjects)} on {show_days(days[portal])}: {cause}{remedy}"


def _licences(downloader: Downloader) -> dict[str, str]:
    licences = {}
    for portal, readings in downloader.by_portal.items():
        gave = [series.column for reading in readings for series in reading.series]
        gave += ["aFRR bids" for reading in readings if reading.bids is not None]
        terms = dict.fromkeys([portal.licence, *(reading.licence for reading in readings if reading.licence)])
        if gave:
            licences[portal.name] = f"{', '.join(dict.fromkeys(gave))}. Licence: {'; for '.join(terms)}"
    return licences


def _runnable(downloader: Downloader, max_gap: timedelta) -> tuple[date, date] | None:
    names = [_PRICE, *(name for name in downloader.series if name.startswith("imbalance_"))]
    days = set.intersection(
        *(whole_days(name, downloader.series, downloader.time_zone, max_gap) for name in names)
    )
    return max(spans_of(days), key=lambda span: span[1] - span[0], default=None)
