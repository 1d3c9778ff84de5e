"""A few weighted paths that stand for many past forecast errors."""

import numpy as np

from ...data.core.arrays import Floats, Ints
from ...data.core.columns import describe
from .means import mean_of_present

Scenarios = tuple[Floats, Floats]
"""Paths as [scenario, step], and their probabilities."""

_MAX_ROUNDS = 5


def scenarios_from_errors(column: str, forecast: Floats, errors: Floats, count: int) -> Scenarios:
    """Cluster past `errors[day, step]` into `count` paths around `forecast`, within the column's bounds.

    The errors are centred, so the paths average to the forecast unless a bound cuts them. With fewer
    days than paths, each path is the forecast.
    """
    if count < 1:
        raise ValueError(f"cannot make {count} scenarios; ask for at least one")
    errors = errors[np.isfinite(errors).any(axis=1)]
    if len(errors) < count:
        return np.tile(forecast, (count, 1)), np.full(count, 1 / count)
    errors = np.nan_to_num(errors - mean_of_present(errors, axis=0))
    centres, sizes = _k_means(errors, count)
    order = np.argsort(centres.sum(axis=1), kind="stable")
    return within_bounds(column, forecast + centres[order]), sizes[order] / len(errors)


def within_bounds(column: str, values: Floats) -> Floats:
    """The values, cut off at the lowest and the highest that the column can have."""
    bounds = describe(column)
    return np.minimum(np.maximum(values, bounds.lowest), bounds.highest)


def _k_means(points: Floats, count: int) -> tuple[Floats, Floats]:
    """The clusters' centres and sizes. It starts from equal groups by total, so it needs no seed."""
    labels = np.empty(len(points), np.int64)
    labels[np.argsort(points.sum(axis=1), kind="stable")] = np.arange(len(points)) * count // len(points)
    for _ in range(_MAX_ROUNDS):
        centres, _ = _centres(points, labels, count)
        nearest = np.argmin((centres**2).sum(axis=1) - 2 * points @ centres.T, axis=1)
        if (nearest == labels).all() or not np.bincount(nearest, minlength=count).all():
            break
        labels = nearest
    return _centres(points, labels, count)


def _centres(points: Floats, labels: Ints, count: int) -> tuple[Floats, Floats]:
    members = (labels == np.arange(count)[:, None]).astype(np.float64)
    sizes = members.sum(axis=1)
    return members @ points / sizes[:, None], sizes
