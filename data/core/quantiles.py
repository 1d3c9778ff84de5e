"""Quantile forecasts: `wind_pu_forecast_q10` is the value that `wind_pu` stays below one time in ten."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from .columns import split_forecast
from .market_data import MarketData

_NEAR_MISS = re.compile(r"(?:_forecast)?_(?:[pq]|quantile)_?\d[\d_]*$")


def quantile_columns(columns: Collection[str], column: str) -> dict[str, float]:
    """A column's quantile forecasts with their levels, from the lowest. It takes two to give a spread."""
    levels = {name: level for name, base, level in _quantiles(columns) if base == column}
    return dict(sorted(levels.items(), key=lambda item: item[1])) if len(levels) > 1 else {}


def quantile_problems(data: MarketData) -> Iterator[str]:
    """Quantiles that no distribution has."""
    for levels in _families(data).values():
        names = list(levels)
        if twins := [name for name in names if list(levels.values()).count(levels[name]) > 1]:
            yield f"{' and '.join(twins)} are the same quantile; keep one of them"
        lowest = data.columns[names[0]]
        highest = data.columns[names[-1]]
        if np.count_nonzero(lowest > highest) > np.count_nonzero(lowest < highest):
            yield (
                f"{names[0]} lies above {names[-1]}, but q10 is the value that is exceeded nine times in "
                "ten, which a yield study calls P90; swap their names"
            )


def quantile_warnings(data: MarketData, steps: range) -> Iterator[str]:
    """Where quantiles are not used as they stand."""
    for column, names in _families(data).items():
        values = np.array([data.optional(name, steps) for name in names])
        if (crossed := (np.diff(values, axis=0) < -1e-9).sum(axis=0) > 0).any():
            yield f"The quantiles of {column} cross {data.spell_some(steps, crossed)}, and are sorted there."
        if (lacking := np.isnan(values).sum(axis=0) > 0).any():
            yield (
                f"The quantiles of {column} are incomplete {data.spell_some(steps, lacking)}; there its "
                "spread comes from past errors."
            )
    for name, base, _ in _quantiles(data.columns):
        if base not in data.columns:
            yield f"{name} has no effect: the data has no {base}."
        elif not quantile_columns(data.columns, base):
            yield f"{name} has no effect: it takes two quantiles to give a spread."
    for name in data.columns:
        base = _NEAR_MISS.sub("", name)
        if base != name and base in data.columns and not split_forecast(name)[1]:
            yield f"{name} has no effect: quantiles are named in per cent, as in {base}_forecast_q10."


def _quantiles(columns: Collection[str]) -> Iterator[tuple[str, str, float]]:
    """Each one's name, the column that it forecasts, and its level."""
    for name in sorted(columns):
        base, suffix = split_forecast(name)
        if percent := suffix.partition("_q")[2]:
            yield name, base, int(percent) / 100


def _families(data: MarketData) -> dict[str, dict[str, float]]:
    """The `quantile_columns` of each column that has any."""
    columns = (base for _, base, _ in _quantiles(data.columns))
    return {column: levels for column in columns if (levels := quantile_columns(data.columns, column))}
