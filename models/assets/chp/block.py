"""A CHP in a planning model."""

from ..unit import Unit
from .chp import Chp


class ChpUnit(Unit[Chp]):
    """gas = p/η_el and heat = η_th·gas"""

    def build(self) -> None:
        asset = self.asset
        self.power_mw = self.variable("power_mw", high=asset.power_mw)
        self.gas_mw = self.expression("gas_mw", lambda s, t: self.power_mw[s, t] / asset.electric_efficiency)
        self.heat_mw = self.expression("heat_mw", lambda s, t: asset.thermal_efficiency * self.gas_mw[s, t])
