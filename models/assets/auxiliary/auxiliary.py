"""What a plant uses itself: cooling, controls and the transformer's idle losses."""

from typing import Literal

from pydantic import Field

from ..base import Asset, AssetReading, AssetState, Request
from .audit import AuxiliaryCheck


class AuxiliaryLoad(Asset):
    """The plant's own consumption. It is steady, and is bought or generated like any other load."""

    Check = AuxiliaryCheck
    follows_plan = False
    is_steered = False

    kind: Literal["auxiliary"] = "auxiliary"
    power_mw: float = Field(gt=0, le=1e6)
    """What it draws."""
    serves: str | None = None
    """The asset that needs it. If that is a store, the plant without storage goes without this load too."""

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return -self.power_mw, 0.0

    @property
    def steady_load_mw(self) -> float:
        return self.power_mw

    @property
    def curtailment_rank(self) -> None:
        return None

    def block(self) -> type:
        from .block import AuxiliaryUnit

        return AuxiliaryUnit

    def run(self, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
        return AssetState(-self.power_mw), AssetReading(-self.power_mw, -self.power_mw, -self.power_mw)
