"""How sure a total over days is: a circular block bootstrap."""

from functools import lru_cache
from math import nan
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats, Ints

CONFIDENCE = 0.95
RESAMPLES = 2_000
MIN_DAYS = 7
"""A run of fewer days gives no interval."""


class Estimate(NamedTuple):
    """A figure and its 95% interval. What cannot be told is NaN."""

    value: float = nan
    low: float = nan
    high: float = nan


def block_days(days: int) -> int:
    """Weather and prices last for days, so days are drawn in runs of this length: a week for a year."""
    return max(1, round(days ** (1 / 3)))


def estimate_total(daily: Floats, seed: int) -> Estimate:
    """The sum of a daily series. For a paired difference, pass the difference of two."""
    total = float(daily.sum())
    if len(daily) < MIN_DAYS:
        return Estimate(total)
    return _with_interval(total, resampled_totals(daily, seed), len(daily))


def estimate_share(part: Floats, whole: Floats, seed: int) -> Estimate:
    """The ratio of two sums, both over the same draws of days. A share of a loss means nothing."""
    if not whole.sum() > 0:
        return Estimate()
    share = float(part.sum() / whole.sum())
    if len(part) < MIN_DAYS or (wholes := resampled_totals(whole, seed)).min() <= 0:
        return Estimate(share)
    return _with_interval(share, resampled_totals(part, seed) / wholes, len(part))


def _with_interval(value: float, draws: Floats, days: int) -> Estimate:
    """Percentiles, stretched from the normal to Student's t, since few blocks understate the spread."""
    blocks = days / block_days(days)
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    stretch = (1 + (z**2 + 1) / (4 * (blocks - 1))) * (blocks / (blocks - 1)) ** 0.5
    ends = np.quantile(draws, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Estimate(value, *(value + (ends - value) * stretch).tolist())


def resampled_totals(daily: Floats, seed: int, length: int | None = None) -> Floats:
    """The sums of `RESAMPLES` series of as many days, drawn in blocks of `length`."""
    days = len(daily)
    length = length or block_days(days)
    running = np.concatenate([[0.0], np.cumsum(np.concatenate([daily, daily[:length]]))])
    starts, lengths = _blocks(days, length, seed)
    return (running[starts + lengths] - running[starts]).sum(axis=1)


@lru_cache(maxsize=2)
def _blocks(days: int, length: int, seed: int) -> tuple[Ints, Ints]:
    """Each resample's first days of blocks, and the blocks' lengths. The last is cut to fit."""
    lengths = np.diff([*range(0, days, length), days])
    return np.random.default_rng(seed).integers(days, size=(RESAMPLES, len(lengths))), lengths
