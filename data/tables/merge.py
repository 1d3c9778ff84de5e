"""Joins what several files, or repeated rows, say about the same column."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ..core.arrays import Bools, Floats
from ..core.errors import InputError
from ..core.series import Series, edges_of, show_time
from .column_warnings import ColumnWarning
from .sources import how_to_set

_REMEDY = f'remove one, or {how_to_set("on_conflict", "first")} or "last" to say which holds'
_NOT_THE_SAME = (
    "with so many, these are two different series, or one has another time zone or unit; "
    "correct that, or keep only the one that you mean"
)


def merge_series(parts: Iterable[Series], on_conflict: str, warnings: list[str]) -> dict[str, Series]:
    """One series per column, sorted, without overlaps and without empty cells."""
    by_column = defaultdict(list)
    for part in parts:
        by_column[part.column].append(part.present())
    return {
        name: merge_column(Series.joined(group), on_conflict, warnings) for name, group in by_column.items()
    }


def merge_column(series: Series, on_conflict: str, warnings: list[str]) -> Series:
    """A series with no empty cells, sorted and without its overlaps."""
    if (series.start[1:] >= series.end[:-1]).all():
        return series
    # Cut time at every edge, and list for each piece the values that claim it.
    edges = edges_of(series.start, series.end)
    first = np.searchsorted(edges, series.start)
    stop = np.searchsorted(edges, series.end)
    claimant = np.repeat(np.arange(len(series)), stop - first)
    piece = np.arange(len(claimant)) + np.repeat(stop - np.cumsum(stop - first), stop - first)

    def winners(rank: np.ndarray) -> Series:
        order = np.lexsort((rank, piece))
        best = order[np.diff(piece[order], prepend=-1) != 0]
        return replace(series.take(claimant[best]), start=edges[piece[best]], end=edges[piece[best] + 1])

    # Sources agree if each value is the mean of the finest data within its interval.
    finest = winners(series.length[claimant])
    means = _means_within(finest, series)
    if not (differing := np.flatnonzero(~_agree(series, means))).size:
        return finest
    index = differing[np.argmin(series.start[differing])]
    inside = np.flatnonzero((finest.start >= series.start[index]) & (finest.start < series.end[index]))
    other = int(inside[np.argmax(np.abs(finest.values[inside] - series.values[index]))])
    conflict = (
        f"{series.column} at {show_time(finest.start[other])} is {finest.values[other]:g} in "
        f"{finest.place(other)} but {series.values[index]:g} in {series.place(index)} "
        f"({differing.size:,} value(s) disagree)"
    )
    if on_conflict == "error":
        shared = np.count_nonzero(np.bincount(claimant, np.bincount(piece)[piece] > 1))
        raise InputError(f"{conflict}; {_NOT_THE_SAME if differing.size >= max(12, shared / 5) else _REMEDY}")
    warnings.append(ColumnWarning(f"{conflict}; the {on_conflict} listed was kept", series.column))
    return winners(claimant if on_conflict == "first" else -claimant)


def _means_within(finest: Series, series: Series) -> Floats:
    """The mean of `finest` over each interval of `series`, all of which it covers."""
    first = np.searchsorted(finest.start, series.start)
    stop = np.searchsorted(finest.start, series.end)
    length = finest.length / 1e9
    area = np.concatenate([[0], np.cumsum(finest.values * length)])
    means = (area[stop] - area[first]) / (series.length / 1e9)
    return np.where(stop - first == 1, finest.values[first], means)


def _agree(series: Series, others: Floats) -> Bools:
    """Publishers round to the cent or the MW, so the same figure differs a little between them."""
    rounding = 1e-4 if "_pu" in series.column else 0.5 if "_mw" in series.column else 0.005
    if "_mw" in series.column:
        rounding = np.minimum(rounding, 1e-3 * np.abs(others))  # a household's load is far below 1 MW
    return np.abs(series.values - others) <= rounding + 1e-7


def merge_offers(
    files: Sequence[tuple[str, pl.DataFrame]], side: str, on_conflict: str, warnings: list[str]
) -> pl.DataFrame:
    """Join lists of bids by file name. A product that several files list is taken from one of them."""
    if len(files) == 1:
        return files[0][1]
    # A list of capacity bids and one of energy bids do not compete.
    product = ["start", "end", side, "prices"]
    prices = pl.sum_horizontal(pl.nth(4).is_null(), 2 * pl.last().is_null())
    offers = pl.concat(
        frame.with_columns(file=pl.lit(n), prices=prices) for n, (_, frame) in enumerate(files)
    )
    figures = [name for name in files[0][1].columns if name not in product]
    totals = offers.group_by(*product, "file").agg(total=pl.sum_horizontal(pl.col(figures).sum()).round(3))
    clashes = totals.filter(pl.col("total").n_unique().over(product) > 1).sort(*product, "file")
    if clashes.height:
        first = clashes.row(0, named=True)
        other = clashes.filter(pl.col("total") != first["total"])["file"][0]
        conflict = (
            f"{files[first['file']][0]} and {files[other][0]} list different {first[side]} bids "
            f"from {first['start'].isoformat(' ', 'minutes')}"
        )
        if on_conflict == "error":
            raise InputError(f"{conflict}; {_REMEDY}")
        warnings.append(f"{conflict}; the {on_conflict} listed was kept")
    kept = pl.col("file").max() if on_conflict == "last" else pl.col("file").min()
    return offers.filter(pl.col("file") == kept.over(product)).drop("file", "prices")
