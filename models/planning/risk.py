"""Risk aversion: the conditional value at risk (CVaR) of a plan's profit."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import quicksum

from ..blocks.frame import Frame
from ..blocks.part import Part
from ..inputs import ModelInputs
from ..solver.program import Program
from .trading import Trading

_LONGEST_DAY_HOURS = 25


class Risk(Part):
    """The mean profit of the worst share α of outcomes, in the linear form of Rockafellar and Uryasev.

    An outcome is a weather scenario s with one of the equally likely price scenarios j. Those move the
    first day's prices by e, and nothing is decided anew for them.
    """

    def __init__(self, model: Any, frame: Frame, trading: Trading, profit: Callable[[int], Any]) -> None:
        """`profit` is that of a weather scenario, at the expected prices."""
        super().__init__(model, "risk", frame.shape)
        self._frame = frame
        self._trading = trading
        self._expected_profit = profit
        self._prices = range(self.shape.price_scenarios)
        self._day = range(min(self.shape.steps, round(_LONGEST_DAY_HOURS / self.hours)))
        self._errors = [
            self.parameter(f"{name}_error", over=(self._prices, self._day))
            for name in ("price", "long", "short")
        ]
        self._held_gain = self.parameter("held_gain", over=self._prices)
        self._profit = self.variable("profit", None, over=self.scenarios)
        self._trade_gain = self.variable("trade_gain", None, over=self._prices)
        self._threshold = self.variable("threshold", None, over=())
        self._deficit = self.variable("deficit", over=(self.scenarios, self._prices))
        self.constrain(self._at_expected_prices, over=self.scenarios)
        self.constrain(self._on_trades, over=self._prices)
        self.constrain(self._below_threshold, over=(self.scenarios, self._prices))

    def load(self, program: Program, inputs: ModelInputs) -> None:
        errors = np.zeros((3, len(self._prices), len(self._day)))
        if (given := inputs.price_errors) is not None:
            errors[:, :, : given.price.shape[1]] = given
        for parameter, values in zip(self._errors, errors, strict=True):
            program[parameter] = values
        held_mw = np.broadcast_to(inputs.held_mw, self.shape.steps)[: len(self._day)]
        program[self._held_gain] = self.hours * errors[0] @ held_mw

    def value(self) -> Any:
        """CVaR = η − E[deficit] ÷ α"""
        weight = 1 / (self.shape.cvar_share * len(self._prices))
        return self._threshold - quicksum(
            weight * chance * self._deficit[s, j]
            for s, chance in self._frame.probability.items()
            for j in self._prices
        )

    def _at_expected_prices(self, s: int) -> Any:
        """Π(s) ≤ the scenario's profit"""
        return self._profit[s] <= self._expected_profit(s)

    def _on_trades(self, j: int) -> Any:
        """G(j) = Σ_t e(j, t)·(S − H)·Δ. The first day's sale is the same in all weather scenarios."""
        sold_mw = self._trading.energy.volume_mw
        error = self._errors[0]
        gain = quicksum(self.hours * error[j, t] * sold_mw[0, t] for t in self._day)
        return self._trade_gain[j] == gain - self._held_gain[j]

    def _below_threshold(self, s: int, j: int) -> Any:
        """deficit ≥ η − Π(s) − G(j) − Σ_t (e_long·long − e_short·short)·Δ"""
        trading = self._trading
        (_, long, short) = self._errors
        gain = quicksum(
            self.hours * (long[j, t] * trading.long_mw[s, t] - short[j, t] * trading.short_mw[s, t])
            for t in self._day
        )
        return self._deficit[s, j] >= self._threshold - self._profit[s] - self._trade_gain[j] - gain
