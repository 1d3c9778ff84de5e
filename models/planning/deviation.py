"""Keeps the redispatch from trading on the imbalance price."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..assets.unit import Unit
from ..blocks.part import Part, Rows, Shape
from ..inputs import ModelInputs, StoreInputs
from ..solver.program import Program

_ANYWHERE = StoreInputs()


class DeviationPenalty(Part):
    """Holds each store to the baselines that it has a reason for, and hides price surprises from the rest.

    The value of warmth comes from forecast prices. Against a cleared price that differs, leaving the
    schedule would look like a gain. Wind and solar do see that price, to curtail below their cost.
    """

    def __init__(self, model: Any, shape: Shape, units: Sequence[Unit[Any]]) -> None:
        super().__init__(model, "deviation", shape)
        self._stores = [unit for unit in units if unit.asset.stores_energy or unit.asset.follows_plan]
        self._others = [
            unit for unit in units if not (unit.asset.follows_weather or unit.asset.stores_energy)
        ]
        self._surprise = self.parameter("price_surprise", over=())
        self._stray_price = self.parameter("stray_price", over=())
        stores = range(len(self._stores))
        if stores:
            self._range_mw = self.parameter("range_mw", over=(stores, range(2)))
            self._stray_mw = self.variable("stray_mw", over=(self.scenarios, stores))
            self.constrain(self._baseline_range, over=(self.scenarios, stores))

    def load(self, program: Program, inputs: ModelInputs) -> None:
        program[self._surprise] = inputs.price_surprise
        program[self._stray_price] = inputs.stray_price
        if self._stores:
            ranges_mw = [inputs.stores.get(u.asset.name, _ANYWHERE).baseline_range_mw for u in self._stores]
            program[self._range_mw] = np.clip(ranges_mw, -1e7, 1e7)

    def cost(self, s: int) -> Any:
        """(surprise·Σ_others p + price·Σ_stores stray)·Δ in the first step"""
        others_mw = sum(unit.power_mw[s, 0] for unit in self._others)
        stray_mw = sum(self._stray_mw[s, n] for n in range(len(self._stores)))
        return self.hours * (self._surprise * others_mw + self._stray_price * stray_mw)

    def _baseline_range(self, s: int, n: int) -> Rows:
        """the lowest baseline − stray ≤ b ≤ the highest baseline + stray"""
        baseline_mw = self._stores[n].baseline_mw(s, 0)
        stray_mw = self._stray_mw[s, n]
        return {
            "not_below": baseline_mw + stray_mw >= self._range_mw[n, 0],
            "not_above": baseline_mw - stray_mw <= self._range_mw[n, 1],
        }
