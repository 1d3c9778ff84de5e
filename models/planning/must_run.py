"""Wind and solar that cannot be curtailed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...data.core.products import Line
from ..assets.unit import Unit
from ..blocks.part import Part, Rows, Shape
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
        self._may_be_cut = sum(unit.asset.power_mw for unit in self._own) > line.export_mw
        if self._may_be_cut:
            self._excess_mw = self.parameter("excess_mw")
            self._is_full = self.binary("is_full")
            self._intake_mw = -sum(unit.asset.power_range_mw[0] for unit in units)
        self.constrain(self._output)

    def load(self, program: Program, inputs: ModelInputs) -> None:
        available_mw = sum(u.asset.available_mw(inputs.conditions[u.asset.column]) for u in self._own)
        program[self._firm_mw] = np.minimum(available_mw, self._export_mw)
        if self._may_be_cut:
            program[self._excess_mw] = np.maximum(available_mw - self._export_mw, 0)

    def _output(self, s: int, t: int) -> Rows:
        """Σ p ≥ min(Σ A, line). Where Σ A can pass the line by an excess, also:

        Σ p ≥ Σ A − excess·full
        Σ_units p ≥ min(Σ A, line) − the most that the plant can consume·(1 − full)
        """
        output_mw = sum(unit.power_mw[s, t] for unit in self._own)
        firm_mw = self._firm_mw[s, t]
        rows = {"firm": output_mw >= firm_mw}
        if self._may_be_cut:
            has_room = 1 - self._is_full[s, t]
            total_mw = sum(unit.power_mw[s, t] for unit in self._units)
            rows["cut_only_if_full"] = output_mw >= firm_mw + self._excess_mw[s, t] * has_room
            rows["full"] = total_mw >= firm_mw - self._intake_mw * has_room
        return rows
