"""Lays a series on even steps: finer data is averaged, coarser data is repeated."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.series import Series


def resample(
    series: Series, edges: Ints, weight: Series | None = None, *, sparse: bool = False, empty: float = np.nan
) -> Floats:
    """The mean of `series` between each two `edges`, where `empty` stands for time without a value.

    A `sparse` series (an energy price) needs a value only where its `weight` is positive. It is averaged
    by that weight, or by time in a step that has no weight.
    """
    cuts = series.cut(edges if weight is None else weight.cut(edges))
    values = series.at(cuts[:-1])
    values[np.isnan(values)] = empty
    if len(cuts) == len(edges):
        return values
    step = np.searchsorted(edges, cuts[:-1], side="right") - 1
    share = np.diff(cuts).astype(float)
    if sparse:
        by_volume = share * (0 if weight is None else np.nan_to_num(weight.at(cuts[:-1])))
        has_volume = np.bincount(step, by_volume)[step] > 0
        share = np.where(has_volume, by_volume, share * ~np.isnan(values))
        values = np.where(share > 0, values, 0)
    total = np.bincount(step, share)
    total[total == 0] = np.nan
    return np.bincount(step, values * (share / total[step])).astype(np.float64, copy=False)
