"""The electrolyser in a plan."""

from typing import Any

from vppsim.plugins import AdjustableUnit

from .electrolyser import Electrolyser


class ElectrolyserUnit(AdjustableUnit[Electrolyser]):
    def build(self) -> None:
        self.power_mw = self.variable("power_mw", low=-self.asset.power_mw, high=0)
        self.on = self.binary("on")
        self.constrain(self.least_load, self.most_load)

    def operation_cost(self, s: int, t: int) -> Any:
        """income·p·Δ, which is negative since p is"""
        return self.asset.income_per_mwh * self.power_mw[s, t] * self.hours

    def least_load(self, s: int, t: int) -> Any:
        """b + r↑ ≤ −P_min·on"""
        return self.highest_mw(s, t) <= -self.asset.min_power_mw * self.on[s, t]

    def most_load(self, s: int, t: int) -> Any:
        """b − r↓ ≥ −P·on"""
        return self.lowest_mw(s, t) >= -self.asset.power_mw * self.on[s, t]
