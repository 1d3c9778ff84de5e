"""What a policy sees, as arrays. All of it comes through the agent's own view and position."""

from collections.abc import MutableMapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.forecasts.forecaster import checked
from ...agents.strategy import Context, Gate, Step
from ...data.core.arrays import Floats
from ...data.core.errors import InputError
from ...data.core.quotes import FIGURES
from ..errors import choose_from

Observation = dict[str, NDArray[np.float32]]
Forecasts = MutableMapping[tuple[str, int, int], Any]
LARGEST = 1e7
"""Gymnasium wants finite bounds. No price or volume comes near this one."""


class Observations:
    """Series cover a window of `width` steps, from the first that the decision is about."""

    def __init__(self, context: Context, columns: Sequence[str], width: int, dispatch: bool) -> None:
        for column in columns:
            if column not in context.view.columns:
                known = sorted(context.view.columns)
                raise InputError(f"columns: the data has no {column!r}; {choose_from(known, column)}")
        self.decisions = (*context.markets, *["dispatch"] * dispatch)
        self._columns = columns
        self._width = width
        self._stores = [store.name for store in context.portfolio.stores]
        self._zones = [zone.name for zone in context.portfolio.zones]
        self._conditions = context.portfolio.columns
        sizes = {
            "decision": len(self.decisions),
            "clock": 3,
            "open": width,
            "hour": width,
            "sold_mw": width,
            "sold_before_mwh": 2,
            "energy_mwh": len(self._stores),
            "zone_c": len(self._zones),
            "nowcast": 2 + len(self._conditions) if dispatch else 0,
            **{f"{key}_mw": width for key in context.position.reserves_mw},
            **dict.fromkeys(FIGURES if context.view.has_quotes else (), width),
        }
        self.shapes: dict[str, tuple[int, ...]] = {key: (size,) for key, size in sizes.items() if size}
        for column in self._columns:
            if column in self.shapes:
                raise InputError(
                    f"columns: {column!r} is a part of the observation already; rename that column"
                )
            self.shapes |= {column: (width,), f"{column}_past": (width,), f"{column}_missing": (2, width)}

    def empty(self) -> Observation:
        return {key: np.zeros(shape, np.float32) for key, shape in self.shapes.items()}

    def of(self, context: Context, question: Gate | Step, forecasts: Forecasts | None = None) -> Observation:
        """`forecasts` keeps the forecaster's answers, for one whose answers depend on the clock alone."""
        view = context.view
        position = context.position
        state = question.state
        if isinstance(question, Gate):
            decision = question.market
            steps = question.steps
            next_step = question.next_step
        else:
            decision = "dispatch"
            steps = range(question.index, question.index + 1)
            next_step = question.index
        calendar = view.calendar
        now = view.now
        window = range(steps.start, steps.start + self._width)
        span = slice(window.start, window.stop)
        before_mwh = position.sold_mw[next_step : steps.start] * calendar.step_hours
        lead_hours = steps.start * calendar.step_hours - view.minute / 60
        parts: dict[str, Any] = {
            "decision": [name == decision for name in self.decisions],
            "clock": [now.hour + now.minute / 60, lead_hours, calendar.weekday[steps.start]],
            "open": np.arange(self._width) < len(steps),
            "hour": calendar.slot[span] * calendar.step_hours,
            "sold_mw": position.sold_mw[span],
            "sold_before_mwh": [before_mwh.clip(0).sum(), -before_mwh.clip(max=0).sum()],
            "energy_mwh": [state[name].energy_mwh if name in state else 0 for name in self._stores],
            "zone_c": [state[name].temperature_c if name in state else 0 for name in self._zones],
            **{f"{key}_mw": awards_mw[span] for key, awards_mw in position.reserves_mw.items()},
        }
        if isinstance(question, Step):
            activated_mw = question.obligation.activated_up_mw, question.obligation.activated_down_mw
            parts["nowcast"] = [*activated_mw, *(question.conditions[name] for name in self._conditions)]
        if quotes := view.quotes(window):
            parts |= {name: np.nan_to_num(getattr(quotes, name), posinf=LARGEST) for name in FIGURES}
        for column in self._columns:
            end = min(view.published_steps(column), window.start)
            series = np.array(
                [
                    _ahead(context, column, window, forecasts),
                    view.values(column, range(end - self._width, end)),
                ]
            )
            parts[f"{column}_missing"] = missing = np.isnan(series)
            series[missing] = 0
            parts[column], parts[f"{column}_past"] = series.clip(-LARGEST, LARGEST)
        return {
            key: np.array(parts[key], np.float32) if key in parts else np.zeros(shape, np.float32)
            for key, shape in self.shapes.items()
        }


def _ahead(context: Context, column: str, window: range, forecasts: Forecasts | None) -> Floats:
    """The published values, and forecasts of the others where they can be made."""
    key = column, context.view.minute, window.start
    if forecasts is not None and key in forecasts:
        return forecasts[key]
    values = context.forecaster.forecast(column, window)
    values = (
        context.view.values(column, window) if values is None else checked(values, column, (len(window),))
    )
    if forecasts is not None:
        forecasts[key] = values.astype(np.float32)
    return values
