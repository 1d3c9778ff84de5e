"""The parameters that markets and assets both read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..inputs import ModelInputs
from ..solver.program import Program
from .part import Part, Shape


class Frame(Part):
    """Scenarios, stages, days and activation. They are numbers, so one model serves days of any length."""

    def __init__(self, model: Any, shape: Shape) -> None:
        super().__init__(model, "frame", shape)
        self.probability = self.parameter("probability", over=self.scenarios)
        self.first_stage = self.parameter("first_stage", over=self.steps)
        self.same_day = self.parameter("same_day", over=self.steps)
        self._shares = {
            part: self.parameter(f"activated_{part.key}_share") for part in shape.parts_of("capacity")
        }

    def load(self, program: Program, inputs: ModelInputs) -> None:
        program[self.probability] = inputs.probability
        program[self.first_stage] = inputs.first_stage
        program[self.same_day] = np.logical_not(inputs.new_day)
        for part, share in self._shares.items():
            program[share] = inputs.reserve(part.key).activated_share

    def activation_mw(self, reserves_mw: Mapping[str, Any], s: int, t: int) -> Any:
        """Σ_up μ·r − Σ_down μ·r, where `reserves_mw` has the capacity r by its key"""
        return sum(
            part.sign * share[s, t] * reserves_mw[part.key][s, t] for part, share in self._shares.items()
        )

    def non_anticipative(self, decision: Any, s: int, t: int) -> Any:
        """x(s, t) = x(0, t) in the first stage."""
        return self.first_stage[t] * (decision[s, t] - decision[0, t]) == 0 if s else None
