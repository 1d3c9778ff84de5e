"""A budget of steps in which the imbalance price is at its worst."""

from typing import Any

from ..blocks.part import Part
from ..inputs import ModelInputs
from ..planning.trading import Trading
from ..solver.program import Program


class Robust(Part):
    """The sum of the Γ largest extra costs, as its dual: the least Γ·λ + Σ_t ν(t)."""

    def __init__(self, model: Any, trading: Trading) -> None:
        super().__init__(model, "robust", trading.shape)
        self._trading = trading
        self._budget = self.parameter("budget", over=())
        self._discount = self.parameter("long_discount", over=self.steps)
        self._premium = self.parameter("short_premium", over=self.steps)
        self._threshold = self.variable("threshold", over=self.scenarios)
        self._excess = self.variable("excess")
        self.constrain(self._worst_case)

    def load(self, program: Program, inputs: ModelInputs) -> None:
        program[self._budget] = inputs.robust_budget
        program[self._discount] = inputs.worst_long_discount
        program[self._premium] = inputs.worst_short_premium

    def cost(self, s: int) -> Any:
        return self._budget * self._threshold[s] + sum(self._excess[s, t] for t in self.steps)

    def _worst_case(self, s: int, t: int) -> Any:
        """λ + ν(t) ≥ (discount·long + premium·short)·Δ"""
        trading = self._trading
        extra = self._discount[t] * trading.long_mw[s, t] + self._premium[t] * trading.short_mw[s, t]
        return self._threshold[s] + self._excess[s, t] >= self.hours * extra
