"""Wind and solar in a planning model."""

from typing import Any

import numpy as np

from ...blocks.part import Rows
from ...inputs import ModelInputs
from ...solver.program import Program
from ..base import AssetState
from ..unit import AdjustableUnit
from .renewable import Renewable


class RenewableUnit(AdjustableUnit[Renewable]):
    """Any power up to the available power A, at its running cost. `on` is 1 unless it has a minimum."""

    def build(self) -> None:
        asset = self.asset
        self._available_mw = self.parameter("available_mw")
        self.power_mw = self.variable("power_mw", high=self._available_mw)
        self._on = self.binary("on") if asset.min_power_mw else None
        if self._on is not None or self.has_capacity:
            self.constrain(self._power_range)
        self._one_direction = self.has_capacity and self.shape.one_direction
        if self._one_direction:
            self._upward = self.binary("upward")
            self._open = self.parameter("open")
            self._most_up_mw = self.parameter("most_up_mw")
            self._most_down_mw = self.parameter("most_down_mw")
            self.constrain(self._direction)

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        super().load(program, state, inputs)
        available_mw = self.asset.available_mw(inputs.conditions[self.asset.column])
        program[self._available_mw] = available_mw
        if self._one_direction:
            is_open = False
            offered_mw: list[Any] = [0.0, 0.0]
            for part in self.parts_mw:
                own = inputs.reserve(part.key)
                opposite = inputs.reserve(self.shape.opposite(part).key)
                is_open = is_open | (own.volume.high_mw > own.volume.low_mw)
                offered_mw[part.side] += np.fmin(own.volume.high_mw, opposite.volume.high_mw * own.ratio)
            program[self._open] = is_open
            # The tighter these limits, the nearer the LP comes to choosing a direction by itself.
            most_mw = np.minimum(available_mw, self.asset.reserve_limit_mw)
            program[self._most_up_mw] = np.minimum(most_mw, offered_mw[0])
            program[self._most_down_mw] = np.minimum(most_mw, offered_mw[1])

    def operation_cost(self, s: int, t: int) -> Any:
        return self.asset.running_cost_per_mwh * self.hours * self.power_mw[s, t]

    def _power_range(self, s: int, t: int) -> Rows:
        """b + r↑ ≤ A·on and b − r↓ ≥ P_min·on"""
        on = 1 if self._on is None else self._on[s, t]
        return {
            "headroom": self.highest_mw(s, t) <= self._available_mw[s, t] * on,
            "footroom": self.lowest_mw(s, t) >= self.asset.min_power_mw * on,
        }

    def _direction(self, s: int, t: int) -> Rows:
        """r↑ ≤ M↑·upward and r↓ ≤ M↓·(1 − upward), while the reserve is still to be sold"""
        up_mw, down_mw = (self._open[s, t] * self.capacity_mw(side, s, t) for side in (0, 1))
        upward = self._upward[s, t]
        return {
            "up_only": up_mw <= self._most_up_mw[s, t] * upward,
            "down_only": down_mw <= self._most_down_mw[s, t] * (1 - upward),
        }
