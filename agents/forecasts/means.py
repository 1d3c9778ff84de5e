"""Means that pass over missing values, without the warnings and the overhead of `np.nanmean`."""

import numpy as np

from ...data.core.arrays import Floats


def ratio(total: Floats, count: np.ndarray) -> Floats:
    """total ÷ count, and NaN where the count is zero."""
    return total / np.where(count > 0, count, np.nan)


def filled(values: Floats, fallback: Floats | float = 0.0) -> Floats:
    """The values, with `fallback` in place of NaN."""
    return np.where(np.isnan(values), fallback, values)


def mean_of_present(values: Floats, axis: int) -> Floats:
    """The mean along an axis, and NaN where all values are missing."""
    present = ~np.isnan(values)
    return ratio(np.where(present, values, 0.0).sum(axis), present.sum(axis))
