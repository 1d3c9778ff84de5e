"""How far the intraday index misses its forecast, and how much of a miss lasts."""

from math import isnan
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import INDEX_PRICE
from ...data.core.view import MarketView
from .means import filled

_LEADS = 48
_REACH = 4.0
"""The outer paths lie so many usual misses from the forecast, and a miss counts up to that size."""
_SLOW_DAYS = 7
_FAST_STEPS = 8
_FAST_CAP = 6
_LASTING_DAYS = 60
"""With the two before it, a half-life."""


class Surprises:
    """Learns from the forecasts that a trader has used. e(h) is the miss h steps after the step traded."""

    def __init__(self, view: MarketView, horizon: int) -> None:
        self._view = view
        self._horizon = horizon
        self._slow_kept = 0.5 ** (view.calendar.step_hours / 24 / _SLOW_DAYS)
        self._forecasts: dict[int, tuple[float, Floats]] = {}
        """By the step traded: the usual miss then, and the forecast. They stay until all leads are known."""
        self._unjudged: list[int] = []
        self._slow = self._fast = self._weight = 0.0
        self._sums = np.zeros((2, _LEADS))
        """Σ u(0)·u(h) and Σ u(0)², with u = e ÷ the usual miss"""
        self._spread_paths()

    def paths(self, step: int, forecast: Floats) -> tuple[Floats, float]:
        """The prices from `step` on if its own turns out low, high or as forecast, and that miss's size."""
        published = self._view.published_steps(INDEX_PRICE)
        while self._unjudged and (past := self._unjudged[0]) < published:
            del self._unjudged[0]
            self._judge(self._view.value(INDEX_PRICE, past) - self._forecasts[past][1].item(0))
        slow = self._weight and self._slow / self._weight
        usual = max((slow + min(self._fast, _FAST_CAP * slow)) / 2, 1e-6)
        self._forecasts[step] = usual, forecast[:_LEADS]
        self._unjudged.append(step)
        return forecast + usual * self._paths[:, : len(forecast)], _REACH * usual

    def learn(self, midnight: int) -> None:
        """β(h) = Σ u(0)·u(h) ÷ Σ u(0)², from the forecasts whose leads have all passed by that step."""
        steps = [s for s in self._forecasts if s + _LEADS <= midnight and s not in self._unjudged]
        if not steps:
            return
        index = self._view.values(INDEX_PRICE, range(steps[0], midnight))
        misses = np.full((len(steps), _LEADS), np.nan)
        for row, step in zip(misses, steps, strict=True):
            usual, forecast = self._forecasts.pop(step)
            row[: len(forecast)] = (index[step - steps[0] :][: len(forecast)] - forecast) / usual
        misses = filled(misses).clip(-_REACH, _REACH)
        first = misses[:, 0]
        self._sums = 0.5 ** (1 / _LASTING_DAYS) * self._sums + [
            first @ misses,
            np.full(_LEADS, first @ first),
        ]
        self._spread_paths()

    def checkpoint(self) -> Any:
        forecasts = [[step, usual, values.tolist()] for step, (usual, values) in self._forecasts.items()]
        return [forecasts, self._unjudged, self._slow, self._fast, self._weight, self._sums.tolist()]

    def restore(self, checkpoint: Any) -> None:
        forecasts, self._unjudged, self._slow, self._fast, self._weight, sums = checkpoint
        self._forecasts = {step: (usual, np.array(values)) for step, usual, values in forecasts}
        self._sums = np.array(sums)
        self._spread_paths()

    def _judge(self, miss: float) -> None:
        if not isnan(miss):
            self._slow = self._slow_kept * self._slow + abs(miss)
            self._weight = self._slow_kept * self._weight + 1
            self._fast += (1 - 0.5 ** (1 / _FAST_STEPS)) * (abs(miss) - self._fast)

    def _spread_paths(self) -> None:
        lasting = np.pad(self._sums[0] / np.maximum(self._sums[1], 1e-9), (0, self._horizon))
        self._paths = np.outer([-_REACH, _REACH, 0], lasting.clip(0, 1))
