"""Forecasts that several runs on the same data would each make, made once."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from ...data.core.arrays import Floats
from ...data.core.view import MarketView
from .regression import RegressionForecaster
from .scenarios import Scenarios

_MOST_VALUES = 10_000_000
"""80 MB, which holds a quarter-hour year in all markets."""


class Answers:
    """By question, the answer and the columns behind it. A full store takes no more."""

    def __init__(self) -> None:
        self.by_question: dict[tuple[Any, ...], tuple[Any, set[str]]] = {}
        self.values = 0


class RememberedForecaster:
    """The built-in forecaster, whose answers depend on nothing but the clock and the data."""

    def __init__(self, view: MarketView, answers: Answers) -> None:
        self._view = view
        self._answers = answers
        self._forecaster = RegressionForecaster(view)

    def forecast(self, column: str, steps: range) -> Floats | None:
        return self._answer(self._forecaster.forecast, column, steps)

    def scenarios(self, column: str, steps: range, count: int) -> Scenarios | None:
        return self._answer(self._forecaster.scenarios, column, steps, count)

    def _answer(self, ask: Callable[..., Any], column: str, steps: range, *count: int) -> Any:
        view = self._view
        answers = self._answers
        question = (view.minute, column, steps, *count)
        if (known := answers.by_question.get(question)) is None:
            earlier = view.columns_read
            view.columns_read = set()
            try:
                known = ask(column, steps, *count), view.columns_read
            finally:
                view.columns_read = earlier
            if answers.values < _MOST_VALUES:
                answers.by_question[question] = known
                answers.values += len(steps) * max([1, *count])
        view.columns_read |= known[1]
        return deepcopy(known[0])  # A strategy may change what it is given.
