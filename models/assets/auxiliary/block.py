"""An auxiliary load in a planning model."""

from typing import Any

from ...blocks.frame import Frame
from ..unit import Unit
from .auxiliary import AuxiliaryLoad


class AuxiliaryUnit(Unit[AuxiliaryLoad]):
    """p = −P"""

    def __init__(self, parent: Any, name: str, frame: Frame, asset: AuxiliaryLoad) -> None:
        super().__init__(parent, name, frame, asset)
        self.power_mw = self.variable("power_mw", -asset.power_mw, -asset.power_mw)
