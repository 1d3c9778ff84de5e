"""Tells people what a set of files holds, and what it lacks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from .columns import MARKET_COLUMNS, describe, is_known
from .dataset import Dataset
from .gaps import find_gaps
from .readers.reading import Reading
from .series import Series, show_length, show_time, to_instant
from .sources import PATH_KEYS


def summarise(readings: Sequence[Reading], dataset: Dataset) -> str:
    """The sources, the columns with their units, periods and gaps, and the markets that can run."""
    sections = {"Files": _files(readings), "Data": _contents(dataset), "Markets": _markets(dataset)}
    texts = {title: "".join(f"\n  {line}" for line in lines) for title, lines in sections.items()}
    return "\n\n".join(title + text for title, text in texts.items() if text)


def _files(readings: Sequence[Reading]) -> Iterator[str]:
    """Files that were read alike, such as OMIE's daily ones, are told once."""
    alike = defaultdict(list)
    for reading in readings:
        is_used = any(map(reading.holds, PATH_KEYS))
        lines = [reading.layout + ("" if is_used else ", holds nothing that vppsim uses")]
        if reading.zone and is_used:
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
    for series in [*dataset.series.values(), *([dataset.frequency] if dataset.frequency else [])]:
        yield from _column(series, dataset)
    for title, offers in (("aFRR bids", dataset.bids), ("day-ahead curves", dataset.curves)):
        if offers is not None:
            first, last = map(to_instant, offers.select(pl.col("start").min(), pl.col("end").max()).row(0))
            yield f"{title}: {offers.height:,} offers in {offers['start'].n_unique():,} period(s)"
            yield f"  {show_time(first)} to {show_time(last)}"
            for price in (column for column in offers if column.has_nulls()):
                yield f"  {price.null_count():,} have no {price.name}; a run takes it from other data"


def _column(series: Series, dataset: Dataset) -> Iterator[str]:
    column = describe(series.column)
    name = series.column + (f" ({column.unit})" if column.unit else "")
    if not len(series):
        yield f"{name}: empty"
        return
    values = series.values
    mean = np.average(values, weights=series.end - series.start)
    yield f"{name}: {values.min():,.6g} to {values.max():,.6g}, mean {mean:,.5g}"
    lengths, counts = np.unique(series.end - series.start, return_counts=True)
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


def _markets(dataset: Dataset) -> Iterator[str]:
    present = {name for name, series in dataset.series.items() if len(series)}
    for market, columns in MARKET_COLUMNS.items():
        if market == "afrr" and dataset.bids is not None:
            columns = [
                name
                for name in columns
                if "activated" in name
                or any(
                    name.endswith(price.name) and price.null_count() == len(price) for price in dataset.bids
                )
            ]
        lacking = [name for name in columns if name not in present]
        if market == "day_ahead" and lacking and dataset.curves is not None:
            yield f"{market}: has curves, but no day_ahead_price"
        elif not lacking:
            yield f"{market}: has all its columns"
        else:
            fallback = "; deviations will settle near the day-ahead price" if market == "imbalance" else ""
            yield f"{market}: lacks {', '.join(lacking)}{fallback}"
