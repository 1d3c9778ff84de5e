"""Gives both prices to aFRR bids that were published with one.

Since November 2020 Germany auctions capacity and energy apart, and its anonymous lists cannot be joined.
"""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import polars as pl

from ..core.arrays import Bools, Ints
from ..core.books import DIRECTIONS
from ..core.columns import describe
from ..core.errors import InputError
from ..core.series import Series, show_time
from .coverage import instants_of
from .gaps import overlapping

_PRODUCT = ["direction", "start"]


def with_both_prices(
    bids: pl.DataFrame,
    series: Mapping[str, Series],
    run: tuple[int, int],
    max_gap: timedelta,
    warnings: list[str],
) -> pl.DataFrame:
    """Complete capacity bids from the energy bids, and what is left from the recorded prices.

    Bids that stay incomplete are an error between the two instants of `run`, and are dropped elsewhere.
    """
    if not bids["energy_price"].has_nulls() and not bids["capacity_price"].has_nulls():
        return bids
    bids = bids.with_row_index("bid")
    capacity, energy = (bids.filter(pl.col(name).is_null()) for name in ("energy_price", "capacity_price"))
    if capacity.height and energy.height:
        warnings.append(
            "data.afrr_bids has capacity and energy bids in separate lists: each capacity product took the "
            "energy merit order of its first quarter-hour, matched by rank"
        )
        # Energy bids within a capacity product would count its volume twice.
        ends = capacity.group_by(_PRODUCT).agg(until=pl.col("end").max()).sort("start")
        energy_alone = energy.sort("start").join_asof(
            ends, on="start", by="direction", check_sortedness=False
        )
        energy_alone = energy_alone.filter((pl.col("start") >= pl.col("until")).fill_null(True)).drop("until")
        whole = bids.drop_nulls(["capacity_price", "energy_price"])
        bids = pl.concat([whole, _paired(capacity, energy), energy_alone]).sort("bid")
    for price in ("capacity_price", "energy_price"):
        if not (lacking := bids[price].null_count()):
            continue
        bids = _with_recorded(bids, price, series, run, max_gap)
        if bids[price].null_count() < lacking:
            warnings.append(
                f"data.afrr_bids has bids with no {price}: they all took the recorded afrr_up_{price} or "
                f"afrr_down_{price}, so that merit order is flat within a product"
            )
    return bids.drop("bid").drop_nulls()


def _paired(capacity: pl.DataFrame, energy: pl.DataFrame) -> pl.DataFrame:
    """Each capacity bid takes the energy price at the same share of its merit order."""
    volume = pl.col("volume_mw")
    cost = pl.col("energy_price") * pl.when(pl.col("direction") == "up").then(1).otherwise(-1)
    bids = energy.sort(cost).select(
        *_PRODUCT, "energy_price", share=(volume.cum_sum() / volume.sum()).over(_PRODUCT)
    )
    middles = capacity.drop("energy_price").sort("capacity_price", "bid")
    middles = middles.with_columns(share=((volume.cum_sum() - volume / 2) / volume.sum()).over(_PRODUCT))
    paired = middles.sort("share").join_asof(
        bids.sort("share"), on="share", by=_PRODUCT, strategy="forward", check_sortedness=False
    )
    return paired.select(capacity.columns)


def _with_recorded(
    bids: pl.DataFrame, price: str, series: Mapping[str, Series], run: tuple[int, int], max_gap: timedelta
) -> pl.DataFrame:
    """Fill in the mean of the recorded prices within each product, or else the last within `max_gap`."""
    values = bids[price].to_numpy().copy()
    start, end = instants_of(bids)
    for direction in DIRECTIONS:
        lacking = np.flatnonzero(np.isnan(values) & (bids["direction"] == direction).to_numpy())
        column = f"afrr_{direction}_{price}"
        if record := series.get(column):
            first, stop = overlapping(record, start[lacking], end[lacking])
            is_near = end[lacking] - record.end[stop - 1] <= max_gap // timedelta(microseconds=1)
            # A product in which nothing is activated has no energy price, and pays none.
            is_idle = _is_idle(series.get(describe(column).weight or ""), start[lacking], end[lacking])
            may_carry = (stop > 0) & (is_near | (is_idle & (stop < len(record))))
            first = np.where((first == stop) & may_carry, stop - 1, first)
            sums = np.append(0, np.cumsum(record.values))
            values[lacking] = (
                (sums[stop] - sums[first]) / np.where(stop > first, stop - first, np.nan)
            ).round(6)
        left = lacking[np.isnan(values[lacking]) & (end[lacking] > run[0]) & (start[lacking] < run[1])]
        if left.size:
            raise InputError(
                f"data.afrr_bids has {direction} bids from {show_time(start[left].min())} with no {price}; "
                f"add the list of {price.removesuffix('_price')} bids, or a file with {column} for that time"
            )
    return bids.with_columns(pl.Series(price, values, nan_to_null=True))


def _is_idle(volume: Series | None, start: Ints, end: Ints) -> Bools:
    """Whether a volume is recorded in each product, and is zero throughout."""
    if volume is None:
        return np.zeros(len(start), bool)
    first, stop = overlapping(volume, start, end)
    active = np.append(0, np.cumsum(volume.values > 0))
    return (stop > first) & (active[stop] == active[first])
