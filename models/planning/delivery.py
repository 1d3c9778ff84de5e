"""Makes the assets that give reserve answer the activation that is under way."""

from collections.abc import Sequence
from typing import Any

from ..assets.unit import Unit
from ..blocks.part import Part, Rows, Shape
from ..inputs import ModelInputs
from ..solver.program import Program


class Delivery(Part):
    """Prices the first step's missed activation, which would otherwise pass as cheap imbalance."""

    def __init__(self, model: Any, shape: Shape, units: Sequence[Unit[Any]]) -> None:
        super().__init__(model, "delivery", shape)
        self._providers = [unit for unit in units if unit.has_capacity]
        ranges_mw = [unit.asset.power_range_mw for unit in self._providers]
        self._range_mw = sum(low for low, _ in ranges_mw), sum(high for _, high in ranges_mw)
        self._least_mw = self.parameter("least_mw", over=())
        self._most_mw = self.parameter("most_mw", over=())
        self._price = self.parameter("price", over=())
        self._missed_mw = self.variable("missed_mw", over=self.scenarios)
        self.constrain(self._delivered, over=self.scenarios)

    def load(self, program: Program, inputs: ModelInputs) -> None:
        program[self._least_mw] = max(inputs.delivery_range_mw[0], self._range_mw[0])
        program[self._most_mw] = min(inputs.delivery_range_mw[1], self._range_mw[1])
        program[self._price] = inputs.missed_activation_price

    def cost(self, s: int) -> Any:
        return self.hours * self._price * self._missed_mw[s]

    def _delivered(self, s: int) -> Rows:
        """schedule + upward activation − missed ≤ Σ_providers p ≤ schedule − downward activation + missed"""
        power_mw = sum(unit.power_mw[s, 0] for unit in self._providers)
        return {
            "up_delivered": power_mw + self._missed_mw[s] >= self._least_mw,
            "down_delivered": power_mw - self._missed_mw[s] <= self._most_mw,
        }
