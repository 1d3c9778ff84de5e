"""Tells the days on which a strategy lacked history from those that it chose to sit out."""

from collections.abc import Mapping
from copy import copy
from datetime import date
from enum import IntEnum
from typing import Any

import numpy as np

from ...agents.forecasts.regression import RegressionForecaster
from ...agents.registry import FORECASTER_NAMES, STRATEGY_NAMES
from ...data.core.columns import split_forecast
from ...data.core.products import GateClosure
from ...data.core.view import MarketView
from ..scenario.settings import AgentSettings

_AMPLE_DAYS = 56
"""A strategy that has read this much of each column is not taken to be waiting for more."""


class Lack(IntEnum):
    """How sure it is that a strategy returned None for lack of history."""

    NO = 0
    LIKELY = 1
    """The strategy itself read a short history back to its start."""
    CERTAIN = 2


class WarmUp:
    """Figures leave out the days without history, so a None counts as such only on evidence."""

    def __init__(self, settings: AgentSettings, view: MarketView) -> None:
        self._is_built_in = settings.strategy in STRATEGY_NAMES
        self._view = view
        self._unwatched = copy(view)
        self.forecaster_view = self._unwatched if settings.forecaster in FORECASTER_NAMES else view
        """A built-in forecaster reads all history even when it has enough, so its reading is no evidence."""
        self._probe: RegressionForecaster | None = None
        self._waited: dict[str, int] = {}
        """The `Lack` of each delivery day with a None at some gate."""
        self._bid_days: set[str] = set()

    @property
    def days_without_history(self) -> list[str]:
        """The days before the first bid on which the strategy lacked history."""
        idle = self._idle_days()
        # A strategy that sits out one day by choice may have sat out its first days too.
        least = Lack.CERTAIN if Lack.NO in idle.values() else Lack.LIKELY
        return sorted(day for day, lack in idle.items() if lack >= least and self._is_before_bids(day))

    def note_bid(self, gate: GateClosure) -> None:
        self._bid_days.add(gate.day.isoformat())

    def note_wait(self, gate: GateClosure) -> str:
        """Judge a None at this gate, and return the warning on it."""
        day = gate.day.isoformat()
        lack = self._lack(gate)
        self._waited[day] = max(lack, self._waited.get(day, Lack.NO))
        if lack:
            return f"it waited at the {gate.market} gate, with too little history to forecast"
        return (
            f"it waited at the {gate.market} gate with no sign of too little history, so it counts as "
            "staying out; return Bids() for that, or start the run after its warm-up"
        )

    def checkpoint(self, day: date) -> dict[str, Any]:
        """JSON data from which to go on at the start of `day`."""
        bid_days = sorted(self._bid_days)
        return {
            "waited": {idle: int(lack) for idle, lack in self._idle_days().items()},
            "bid_days": [bid for n, bid in enumerate(bid_days) if n == 0 or bid >= day.isoformat()],
            "history_ran_out": self._view.history_ran_out,
        }

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        waited = checkpoint["waited"]
        # Earlier versions listed only the days.
        self._waited = dict(waited) if isinstance(waited, dict) else dict.fromkeys(waited, Lack.LIKELY)
        self._bid_days = set(checkpoint["bid_days"])
        self._view.history_ran_out = checkpoint.get("history_ran_out", False)

    def _idle_days(self) -> dict[str, int]:
        return {day: lack for day, lack in self._waited.items() if day not in self._bid_days}

    def _is_before_bids(self, day: str) -> bool:
        return all(day < bid for bid in self._bid_days)

    def _lack(self, gate: GateClosure) -> Lack:
        if self._is_built_in:
            return Lack.CERTAIN
        if not self._is_before_bids(gate.day.isoformat()):
            return Lack.NO
        view = self._unwatched
        columns = sorted(column for column in view.columns_read if not split_forecast(column)[1])
        ample_steps = _AMPLE_DAYS * 24 * view.calendar.steps_per_hour
        short = [column for column in columns if np.isfinite(view.history(column)).sum() < ample_steps]
        if self._probe is None:
            # The probe's own reading must not show in the run's warnings.
            own_view = copy(view)
            own_view.columns_read = set()
            self._probe = RegressionForecaster(own_view)
        if any(self._probe.forecast(column, gate.steps) is None for column in short):
            return Lack.CERTAIN
        return Lack.LIKELY if short and self._view.history_ran_out else Lack.NO
