"""The chance that an offer of capacity wins where it is paid as bid."""

from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.view import MarketView

_SHARES = np.linspace(0.05, 1.5, 30)
"""The bids to choose from, as shares of the forecast marginal price."""
_HALF_LIFE_DAYS = 30


class WinChance:
    """Learns, for one product, how often each share of its forecast would have won."""

    def __init__(self, view: MarketView, column: str, first_share: float) -> None:
        """Until it has seen a result, it takes `first_share` to be the highest that wins."""
        self._view = view
        self._column = column
        self._won = 1e-9 * (first_share + 1e-9 >= _SHARES)
        self._offered = 1e-9
        self._forecasts: dict[int, list[float]] = {}
        """By the first step of each day whose result is not yet out."""

    def best(
        self, steps: range, forecast: Floats, cost: Floats, share: float | None
    ) -> tuple[Floats, Floats]:
        """For each step, the bid with the highest chance × (bid − cost), and that chance.

        `share` fixes the bid instead.
        """
        self._learn()
        calendar = self._view.calendar
        day = calendar.steps_of(calendar.day_of(steps.start))
        if steps.start == day.start >= self._view.published_steps(self._column):
            self._forecasts[day.start] = forecast[: len(day)].tolist()
        shares = _SHARES if share is None else np.array([share])
        chances = np.interp(shares, _SHARES, self._won / self._offered)
        chosen = (chances * (np.outer(forecast, shares) - cost[:, None])).argmax(axis=1)
        return shares[chosen] * forecast, chances[chosen]

    def checkpoint(self) -> Any:
        return [self._won.tolist(), self._offered, list(self._forecasts.items())]

    def restore(self, checkpoint: Any) -> None:
        won, self._offered, forecasts = checkpoint
        self._won = np.array(won)
        self._forecasts = dict(forecasts)

    def _learn(self) -> None:
        """Each step counts by its forecast, since the dear ones make the income."""
        kept = 0.5 ** (1 / _HALF_LIFE_DAYS)
        for first in [step for step in self._forecasts if step < self._view.published_steps(self._column)]:
            forecast = np.array(self._forecasts.pop(first))
            price = self._view.values(self._column, range(first, first + len(forecast)))
            self._won = kept * self._won + (np.outer(_SHARES, forecast) <= price) @ forecast
            self._offered = kept * self._offered + float(forecast.sum())
