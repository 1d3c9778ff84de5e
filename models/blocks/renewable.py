"""Wind and solar in a planning model."""

from typing import Any

from ..assets.base import AssetState
from ..assets.renewable import Renewable
from ..outlook import Outlook
from ..solver.program import Program
from .frame import Frame
from .unit import AdjustableUnit


class RenewableUnit(AdjustableUnit[Renewable]):
    """Any power up to the available power A, at its running cost. `on` is 1 unless it has a minimum."""

    def __init__(self, parent: Any, name: str, frame: Frame, asset: Renewable) -> None:
        super().__init__(parent, name, frame, asset)
        self._available_mw = self.parameter("available_mw")
        self.power_mw = self.variable("power_mw", high=self._available_mw)
        self._on = self.binary("on") if asset.min_power_mw else None
        if self._on is not None or self.up_mw is not None:
            self.constrain(self._headroom, self._footroom)
        if self.up_mw is not None and self.shape.one_direction:
            self._upward = self.binary("upward")
            self.constrain(self._up_only, self._down_only)
        self.limit_ramps()

    def load(self, program: Program, state: AssetState, outlook: Outlook) -> None:
        super().load(program, state, outlook)
        program[self._available_mw] = self.asset.available_mw(outlook.conditions[self.asset.column])

    def operation_cost(self, s: int, t: int) -> Any:
        return self.asset.running_cost_per_mwh * self.hours * self.power_mw[s, t]

    def _headroom(self, s: int, t: int) -> Any:
        """b + r↑ ≤ A·on"""
        return self.highest_mw(s, t) <= self._available_mw[s, t] * (1 if self._on is None else self._on[s, t])

    def _footroom(self, s: int, t: int) -> Any:
        """b − r↓ ≥ P_min·on"""
        return self.lowest_mw(s, t) >= (0 if self._on is None else self.asset.min_power_mw * self._on[s, t])

    def _up_only(self, s: int, t: int) -> Any:
        """r↑ ≤ A·upward"""
        return self.up_mw[s, t] <= self._available_mw[s, t] * self._upward[s, t]

    def _down_only(self, s: int, t: int) -> Any:
        """r↓ ≤ A·(1 − upward)"""
        return self.down_mw[s, t] <= self._available_mw[s, t] * (1 - self._upward[s, t])
