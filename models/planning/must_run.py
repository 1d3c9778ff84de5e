"""Wind and solar that cannot be curtailed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...data.core.products import Line
from ..assets.unit import Unit
from ..blocks.part import Part, Shape
from ..inputs import ModelInputs
from ..solver.program import Program


class MustRun(Part):
    """They give all of their available power A, except for what a full grid connection cuts off."""

    def __init__(self, model: Any, shape: Shape, units: Sequence[Unit[Any]], line: Line) -> None:
        super().__init__(model, "must_run", shape)
        self._units = units
        self._export_mw = line.export_mw
        self._own = [unit for unit in units if unit.asset.follows_weather and not unit.asset.curtailable]
        self._firm_mw = self.parameter("firm_mw")
        self._excess_mw = None
        self.constrain(self._firm)
        if sum(unit.asset.power_mw for unit in self._own) > line.export_mw:
            self._excess_mw, self._is_full = self.parameter("excess_mw"), self.binary("is_full")
            self._intake_mw = -sum(unit.asset.power_range_mw[0] for unit in units)
            self.constrain(self._cut_only_if_full, self._full)

    def load(self, program: Program, inputs: ModelInputs) -> None:
        available_mw = sum(u.asset.available_mw(inputs.conditions[u.asset.column]) for u in self._own)
        program[self._firm_mw] = np.minimum(available_mw, self._export_mw)
        if self._excess_mw is not None:
            program[self._excess_mw] = np.maximum(available_mw - self._export_mw, 0)

    def cost(self, s: int) -> Any:
        return 0

    def _output_mw(self, s: int, t: int) -> Any:
        return sum(unit.power_mw[s, t] for unit in self._own)

    def _firm(self, s: int, t: int) -> Any:
        """Σ p ≥ min(Σ A, line)"""
        return self._output_mw(s, t) >= self._firm_mw[s, t]

    def _cut_only_if_full(self, s: int, t: int) -> Any:
        """Σ p ≥ Σ A − excess·full, where the excess is what Σ A has beyond the line"""
        assert self._excess_mw is not None
        return self._output_mw(s, t) >= self._firm_mw[s, t] + self._excess_mw[s, t] * (
            1 - self._is_full[s, t]
        )

    def _full(self, s: int, t: int) -> Any:
        """Σ_units p ≥ min(Σ A, line) − the most that the plant can consume·(1 − full)"""
        total_mw = sum(unit.power_mw[s, t] for unit in self._units)
        return total_mw >= self._firm_mw[s, t] - self._intake_mw * (1 - self._is_full[s, t])
