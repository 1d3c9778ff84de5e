"""A mean and scenarios from the quantile forecasts in the data."""

from statistics import NormalDist

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.quantiles import quantile_columns
from ...data.core.view import MarketView
from .scenarios import Scenarios, within_bounds

_OUTCOMES = 200
_SCORE = np.vectorize(NormalDist().inv_cdf)
_OUTCOME_SCORES = _SCORE((np.arange(_OUTCOMES) + 0.5) / _OUTCOMES)


def outcomes_of(view: MarketView, column: str, steps: range) -> Floats | None:
    """Equally likely values as [outcome, step], from the lowest. NaN where a quantile is not published.

    Between and beyond the quantiles, a value is linear in its normal score, within the column's bounds.
    """
    if not (levels := quantile_columns(view.columns, column)):
        return None
    values = np.sort([view.values(name, steps) for name in levels], axis=0)
    values[:, np.isnan(values).any(axis=0)] = np.nan
    scores = _SCORE(list(levels.values()))
    below = np.clip(np.searchsorted(scores, _OUTCOME_SCORES) - 1, 0, len(scores) - 2)
    share = (_OUTCOME_SCORES - scores[below]) / np.diff(scores)[below]
    outcomes = values[below] + share[:, None] * np.diff(values, axis=0)[below]
    return within_bounds(column, outcomes)


def with_quantiles(
    view: MarketView, column: str, steps: range, scenarios: Scenarios, mean: Floats | None = None
) -> Scenarios:
    """The scenarios with the spread of the quantiles, where those are published and the outcome is not.

    Quantiles say nothing of how one step's error goes with the next one's, so the paths keep their order
    in each step. Each takes the mean of the slice of the distribution that its rank and probability cover.
    `mean` moves them all to another forecast.
    """
    if (outcomes := outcomes_of(view, column, steps)) is None:
        return scenarios
    paths = scenarios[0].copy()
    probability = scenarios[1]
    if mean is not None:
        outcomes = within_bounds(column, outcomes + mean - outcomes.mean(axis=0))
    levels = np.linspace(0, 1, _OUTCOMES + 1)
    for step in np.flatnonzero(np.isfinite(outcomes[0]) & np.isnan(view.values(column, steps))):
        order = np.argsort(paths[:, step], kind="stable")
        totals = np.append(0, outcomes[:, step].cumsum()) / _OUTCOMES
        slices = np.diff(np.interp(np.append(0, probability[order].cumsum()), levels, totals))
        paths[order, step] = slices / probability[order]
    return paths, probability


def unrelated_paths(
    view: MarketView, column: str, steps: range, forecast: Floats, probability: Floats, seed: int
) -> Floats:
    """Paths of a column for another's scenarios, in an order of their own. With no quantiles, `forecast`."""
    if not quantile_columns(view.columns, column):
        return forecast
    order = np.random.default_rng(seed).permutation(len(probability))
    paths = np.tile(forecast, (len(probability), 1))
    return with_quantiles(view, column, steps, (paths, probability[order]), forecast)[0][order.argsort()]
