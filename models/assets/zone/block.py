"""A building zone in a planning model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....data.core.arrays import Floats
from ...blocks.part import Rows
from ...inputs import ModelInputs
from ...solver.program import Program, Solution
from ..base import AssetState
from ..unit import Unit
from .zone import ThermalZone


class ThermalZoneUnit(Unit[ThermalZone]):
    """Heating q⁺ and cooling q⁻ from a heat pump, p = −q⁺/COP⁺ − q⁻/COP⁻, and a temperature θ."""

    def build(self) -> None:
        asset = self.asset
        self._start_c = self.parameter("start_c", over=())
        self._final_value = self.parameter("final_value", over=())
        self._unheated_c = self.parameter("unheated_c")
        self._heating_mw = self.variable("heating_mw", high=asset.heating_mw)
        self._cooling_mw = self.variable("cooling_mw", high=asset.cooling_mw)
        self._comfortable_c = self.variable("comfortable_c", asset.temperature_min_c, asset.temperature_max_c)
        self._too_warm_k = self.variable("too_warm_k")
        self._too_cold_k = self.variable("too_cold_k")
        self.temperature_c = self.expression(
            "temperature_c",
            lambda s, t: self._comfortable_c[s, t] + self._too_warm_k[s, t] - self._too_cold_k[s, t],
        )
        self.heat_mw = self.expression(
            "heat_mw", lambda s, t: self._heating_mw[s, t] - self._cooling_mw[s, t]
        )
        self.power_mw = self.expression(
            "power_mw",
            lambda s, t: (
                -self._heating_mw[s, t] / asset.heating_cop - self._cooling_mw[s, t] / asset.cooling_cop
            ),
        )
        if asset.heating_mw and asset.cooling_mw:
            self._heats = self.binary("heats")
            self.constrain(self._mode)

    def connect(self, units: Sequence[Unit[Any]]) -> None:
        """The zones share the heat of all other units equally."""
        self._sources = [
            unit.heat_mw for unit in units if unit.heat_mw is not None and not unit.asset.keeps_warm
        ]
        self._zone_count = sum(unit.asset.keeps_warm for unit in units)
        self.constrain(self._heat_balance)

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        program[self._start_c] = state.temperature_c
        program[self._final_value] = inputs.warmth_values.get(self.asset.name, 0.0)
        program[self._unheated_c] = self.asset.unheated_c(inputs.conditions)

    def warmth_value(self, solution: Solution) -> Floats:
        """The slope of the look-ahead's value in the temperature at each step's end."""
        later = solution.duals(self.block.heat_balance).sum(axis=0)[1:] * self.asset.retention(self.hours)
        return np.append(later, 0.0)

    def operation_cost(self, s: int, t: int) -> Any:
        discomfort_k = self._too_warm_k[s, t] + self._too_cold_k[s, t]
        return self.asset.discomfort_price_per_k_hour * self.hours * discomfort_k

    def penalty(self, s: int, t: int) -> Any:
        return -self._final_value * self.temperature_c[s, t] if t == self.shape.steps - 1 else 0

    def _heat_balance(self, s: int, t: int) -> Any:
        """θ(t) = a·θ(t−1) + (1 − a)·(θ_unheated + (q⁺ − q⁻ + q_CHP)/G), with a = exp(−G·Δ/C)"""
        kept = self.asset.retention(self.hours)
        heat_mw = self.heat_mw[s, t] + sum(mw[s, t] for mw in self._sources) / self._zone_count
        settling_c = self._unheated_c[s, t] + heat_mw / self.asset.conductance_mw_per_k
        before_c = self.temperature_c[s, t - 1] if t else self._start_c
        return self.temperature_c[s, t] - kept * before_c - (1 - kept) * settling_c == 0

    def _mode(self, s: int, t: int) -> Rows:
        """q⁺ ≤ Q⁺·heats and q⁻ ≤ Q⁻·(1 − heats)"""
        heats = self._heats[s, t]
        return {
            "heating_mode": self._heating_mw[s, t] <= self.asset.heating_mw * heats,
            "cooling_mode": self._cooling_mw[s, t] <= self.asset.cooling_mw * (1 - heats),
        }
