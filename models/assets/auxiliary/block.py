"""An auxiliary load in a planning model."""

from ..unit import Unit
from .auxiliary import AuxiliaryLoad


class AuxiliaryUnit(Unit[AuxiliaryLoad]):
    """p = −P"""

    def build(self) -> None:
        asset = self.asset
        self.power_mw = self.variable("power_mw", -asset.power_mw, -asset.power_mw)
