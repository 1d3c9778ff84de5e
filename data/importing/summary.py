"""Tells people what a set of files holds, and what it lacks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from ..core.columns import INTRADAY_COLUMNS, MARKET_COLUMNS, describe, is_known, reserve_columns, reserve_of
from ..core.series import Series, show_length, show_time
from ..readers.cells.reading import Reading
from ..readers.cells.time_zones import is_fixed
from ..readers.cells.zones import time_zone_of, wanted_zone
from ..tables.sources import DataSettings
from .coverage import days_of_bids, instants_of, show_days, whole_days
from .dataset import Dataset
from .gaps import find_gaps


def summarise(readings: Sequence[Reading], dataset: Dataset, settings: DataSettings) -> str:
    """The sources, the columns with their units, periods and gaps, and the days on which markets can run."""
    zones = (reading.zone for reading in readings if reading.zone and reading.series)
    zone = wanted_zone(settings)[0] or next(zones, None)
    time_zone = settings.time_zone
    if zone or not time_zone or is_fixed(time_zone):
        time_zone = time_zone_of(zone)
    sections = {
        "Files": _files(readings),
        "Data": _contents(dataset),
        f"Markets, by delivery days in {time_zone}": _markets(dataset, time_zone, settings.max_gap),
    }
    texts = {title: "".join(f"\n  {line}" for line in lines) for title, lines in sections.items()}
    return "\n\n".join(title + text for title, text in texts.items() if text)


def _files(readings: Sequence[Reading]) -> Iterator[str]:
    """Files that were read alike, such as OMIE's daily ones, are told once."""
    alike = defaultdict(list)
    for reading in readings:
        lines = [reading.layout]
        if reading.is_empty:
            lines[0] += ", holds nothing that vppsim uses"
        elif reading.zone:
            lines[0] += f", zone {reading.zone}"
        columns = {series.column for series in reading.series}
        lines += [
            f"{c} from {origin}" for c, origin in reading.origins.items() if c in columns and c != origin
        ]
        alike[*lines, *dict.fromkeys(reading.notes)].append(reading.file)
    for (layout, *details), files in alike.items():
        named = ", ".join(files) if len(files) <= 3 else f"{files[0]} to {files[-1]} ({len(files):,} files)"
        yield f"{named}: {layout}"
        yield from (f"  {detail}" for detail in details)


def _contents(dataset: Dataset) -> Iterator[str]:
    for series in dataset.series.values():
        yield from _column(series, dataset)
    if dataset.frequency:
        yield from _column(dataset.frequency, dataset)
    for title, offers in (("aFRR bids", dataset.bids), ("day-ahead curves", dataset.curves)):
        if offers is not None:
            start, end = instants_of(offers)
            yield f"{title}: {offers.height:,} offers in {offers['start'].n_unique():,} period(s)"
            yield f"  {show_time(start.min())} to {show_time(end.max())}"
            for price in (column for column in offers if column.has_nulls()):
                yield f"  {price.null_count():,} have no {price.name}; a run takes it from other data"


def _column(series: Series, dataset: Dataset) -> Iterator[str]:
    column = describe(series.column)
    unit = f"{series.currency} {column.unit}" if series.currency not in ("", "EUR") else column.unit
    name = series.column + (f" ({unit})" if unit else "")
    if not len(series):
        yield f"{name}: empty"
        return
    values = series.values
    mean = np.average(values, weights=series.length)
    yield f"{name}: {values.min():,.6g} to {values.max():,.6g}, mean {mean:,.5g}"
    lengths, counts = np.unique(series.length, return_counts=True)
    # Blocks stretch at a clock change, which is no step of its own.
    steps = " and ".join(map(show_length, lengths[counts * lengths >= 0.01 * (counts @ lengths)][::-1][:3]))
    gaps = find_gaps(series, series.start[0], series.end[-1], dataset.series.get(column.weight or ""))
    holes = "no gaps"
    if len(gaps):
        longest = gaps.length.argmax()
        holes = (
            f"{len(gaps):,} gap(s) of {show_length(gaps.length.sum())} in all, the longest "
            f"{show_length(gaps.length[longest])} from {show_time(gaps.start[longest])}"
        )
    yield f"  {show_time(series.start[0])} to {show_time(series.end[-1])}, step {steps}, {holes}"
    if series.column in ("wind_mw", "solar_mw", "wind_offshore_mw"):
        source = series.column.removesuffix("_mw")
        yield f"  an asset needs {source}_pu: give the installed capacity (--capacity {source}=MW)"
    elif not is_known(series.column):
        yield f"  not one of vppsim's columns; if it stands for one, map it (--column NAME={series.column})"


def _market_columns(market: str, dataset: Dataset) -> list[str]:
    """The columns on which a market runs. Bids stand in for aFRR's demand, and for their prices."""
    if market != "afrr" or dataset.bids is None:
        return list(MARKET_COLUMNS.get(market) or reserve_columns(market))
    unpriced = tuple(price.name for price in dataset.bids if price.null_count() == len(price))
    return [name for name in MARKET_COLUMNS[market] if "activated" in name or name.endswith(unpriced)]


def _markets(dataset: Dataset, time_zone: str, max_gap: timedelta) -> Iterator[str]:
    present = {name for name, series in dataset.series.items() if len(series)}

    def days_of(names: Iterable[str]) -> set[date]:
        return set.intersection(*(whole_days(name, dataset.series, time_zone, max_gap) for name in names))

    # Every run reads these, if the data has them.
    shared = [
        name for market in ("day_ahead", "imbalance") for name in MARKET_COLUMNS[market] if name in present
    ]
    shared_days = days_of(shared) if shared else None

    def runs_on(days: set[date]) -> str:
        if shared_days is None or days <= shared_days:
            return f"it can run on {show_days(days)}"
        return (
            f"it can run on {show_days(days & shared_days)} (its own data allows {show_days(days)}, "
            f"but a run also needs {', '.join(shared)} whole)"
        )

    for market in dict.fromkeys([*MARKET_COLUMNS, *filter(None, map(reserve_of, sorted(present)))]):
        columns = _market_columns(market, dataset)
        lacking = [name for name in columns if name not in present]
        if market == "day_ahead" and lacking and dataset.curves is not None:
            yield f"{market}: has curves, but no day_ahead_price"
        elif lacking:
            fallback = "; deviations will settle near the day-ahead price" if market == "imbalance" else ""
            yield f"{market}: lacks {', '.join(lacking)}{fallback}"
        else:
            days = days_of(columns)
            if market == "afrr" and dataset.bids is not None:
                days &= days_of_bids(dataset.bids, time_zone)
            yield f"{market}: has all its columns; {runs_on(days)}"
        capacity = [name for name in columns if "capacity" in name or "activated" in name]
        has_capacity = market == "afrr" and dataset.bids is None and present >= set(capacity)
        if has_capacity and (days := days_of(capacity)) != days_of(columns):
            yield f"  its capacity prices and activation alone are whole on {show_days(days)}"
    for market, names in INTRADAY_COLUMNS.items():
        if traded := [name for name in names if name in present]:
            days = set().union(*(days_of([name]) for name in traded))
            yield f"{market}: has {', '.join(traded)}; {runs_on(days)}"
        else:
            yield f"{market}: lacks {names[0]}"
