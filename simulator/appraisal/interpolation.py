"""Which years of a life are simulated, and the figures of the years between."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from math import ceil, prod

import numpy as np

from ...data.core.arrays import Floats
from .exposure import price_levels
from .years import YearFigures

_CUBIC = 4
_STRAIGHT = 2
"""How many simulated years each curve passes through."""
_TOLERANCE_SHARE = 0.0025
"""A gap is halved while its two curves differ by more than this share of the life's discounted profit."""
_SMALLEST_SHARE = 0.05
"""Stores that add less of the plant's profit are held to the tolerance of this share."""
_TOLERANCE_RATE = 0.07
"""The discount rate of that profit. It is fixed, so that changing the scenario's rate needs no new run."""


class Interpolation:
    """Trades change more slowly than prices, so a year mixes other years' trades, at its own prices."""

    def __init__(self, years: int, cycle: int, jumps: Collection[int], trend: Mapping[str, float]) -> None:
        """A group of years runs on one of the `cycle` data years, with no jump in capacity between."""
        self._cycle = cycle
        self._trend = trend
        self._groups = [
            range(first, last + 1, cycle)
            for before, last in pairwise(sorted({0, *jumps, years}))
            for first in range(before + 1, min(before + cycle, last) + 1)
        ]

    def first_choice(self, every: int) -> list[int]:
        """Years at most `every` apart, with both ends of each group."""
        chosen = set()
        for alike in self._groups:
            # Three points at least, since two would hide any bend.
            points = max(ceil((len(alike) - 1) / max(every // self._cycle, 1)) + 1, 3)
            chosen |= {alike[round(n)] for n in np.linspace(0, len(alike) - 1, points)}
        return sorted(chosen)

    def figures(self, known: Mapping[int, YearFigures], year: int, points: int = _CUBIC) -> YearFigures:
        if year in known:
            return known[year]
        alike = [other for group in self._groups if year in group for other in group if other in known]
        ends = [max(other for other in alike if other < year), min(other for other in alike if other > year)]
        further = sorted(set(alike) - set(ends), key=lambda other: (abs(2 * other - sum(ends)), other))
        near = [*ends, *further][:points]
        weights = [prod((year - other) / (own - other) for other in near if other != own) for own in near]
        repriced = (self._repriced(known, own, year) for own in near)
        # A cubic swings wide where a strategy leaves a market, so it is kept between the two neighbours.
        return YearFigures._make(
            np.clip(np.tensordot(weights, values, 1), np.minimum(*values[:2]), np.maximum(*values[:2]))
            for values in zip(*repriced, strict=True)
        )

    def years_to_add(self, known: Mapping[int, YearFigures]) -> Iterator[int]:
        """The middle year of each gap in which the trades change too unevenly to be interpolated."""
        years = [year for alike in self._groups for year in alike]
        cubic = {year: _worth(self.figures(known, year), year) for year in years}
        whole = np.abs([*cubic.values()]).sum(axis=0)
        allowed = np.maximum(_TOLERANCE_SHARE * whole, _TOLERANCE_SHARE * _SMALLEST_SHARE * whole[0] + 0.01)
        for alike in self._groups:
            for before, after in pairwise(year for year in alike if year in known):
                gap = range(before + self._cycle, after, self._cycle)
                error = np.zeros_like(whole)
                for year in gap:
                    bend = cubic[year] - _worth(self.figures(known, year, _STRAIGHT), year)
                    ends = [_worth(self._repriced(known, end, year), year) for end in (before, after)]
                    # Both curves miss a sudden stop, which shows as one neighbour earning under half.
                    jump = np.abs(ends[0] - ends[1]) - np.abs(ends).max(axis=0) / 2
                    error += np.maximum(np.abs(bend), jump)
                if (error > allowed).any():
                    yield gap[(len(gap) - 1) // 2]

    def _repriced(self, known: Mapping[int, YearFigures], source: int, year: int) -> YearFigures:
        return known[source].repriced(price_levels(self._trend, year) / price_levels(self._trend, source))


def _worth(figures: YearFigures, year: int) -> Floats:
    """The discounted profit of the plant, and that which its stores add."""
    return np.array([figures.profit.sum(), figures.added.sum()]) / (1 + _TOLERANCE_RATE) ** year
