"""The price scenarios of a risk-averse plan."""

import numpy as np

from ...data.core.arrays import Floats
from ...models.inputs import ModelInputs, PriceErrors
from ..forecasts.forecaster import scenarios_of
from ..forecasts.gap import by_day, times_of_day
from ..forecasts.means import filled
from ..strategy import Context

PRICE_SCENARIOS = 60


def price_errors(
    context: Context, column: str, steps: range, gaps: tuple[Floats, Floats], span: range
) -> PriceErrors:
    """How far the prices of `steps` may lie from those expected, in each scenario.

    The auction's price, in `column`, errs as its forecast has. Imbalance prices move with it, and also by a
    recent day's `gaps`, which are those of a surplus and of a shortfall over the past steps of `span`.
    """
    price = _forecast_errors(context, column, steps)
    long, short = (price + _recent_days(context, values, span, steps) for values in gaps)
    return PriceErrors(price, long, short)


def without_windfalls(errors: PriceErrors, inputs: ModelInputs) -> PriceErrors:
    """In no scenario does a deviation beat a trade, or a plan could take one as a hedge."""
    price, long, short = (
        np.asarray(values)[: errors.price.shape[1]]
        for values in (inputs.price, inputs.long_price, inputs.short_price)
    )
    return errors._replace(
        long=np.minimum(errors.long, errors.price + price - long),
        short=np.maximum(errors.short, errors.price + price - short),
    )


def _forecast_errors(context: Context, column: str, steps: range) -> Floats:
    view = context.view
    if column in view.columns:
        days = np.count_nonzero(np.isfinite(view.history(column))) // (24 * view.calendar.steps_per_hour)
        # A forecaster needs more past days than it is to give paths.
        count = min(max(int(days) // 2, 1), PRICE_SCENARIOS)
        if (scenarios := scenarios_of(context.forecaster, view, column, steps, count)) is not None:
            paths, probability = map(np.asarray, scenarios)
            levels = (np.arange(PRICE_SCENARIOS) + 0.5) / PRICE_SCENARIOS
            paths = paths[np.searchsorted(probability.cumsum(), levels).clip(max=len(paths) - 1)]
            return paths - paths.mean(axis=0)
    return np.zeros((PRICE_SCENARIOS, len(steps)))


def _recent_days(context: Context, values: Floats, span: range, steps: range) -> Floats:
    """The last whole days, less their mean. Fewer than there are scenarios are used in turn."""
    days = by_day(context.view, values, span)
    days = days[np.isfinite(days).mean(axis=1) > 0.9][-PRICE_SCENARIOS:]
    if not len(days):
        return np.zeros((PRICE_SCENARIOS, len(steps)))
    # The forecaster's paths come sorted, so the days are shuffled, lest a trend pass for a correlation.
    order = np.random.default_rng(0).permutation(PRICE_SCENARIOS) % len(days)
    days = days[order][:, times_of_day(context.view, steps)]
    return filled(days - filled(days).sum(axis=0) / np.maximum(np.isfinite(days).sum(axis=0), 1))
