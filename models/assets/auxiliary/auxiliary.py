"""What a plant uses itself: cooling, controls and the transformer's idle losses."""

from typing import Literal

from pydantic import Field

from ..base import Asset, AssetReading, AssetState, Request


class AuxiliaryLoad(Asset):
    """The plant's own consumption. It is steady, and is bought or generated like any other load."""

    kind: Literal["auxiliary"] = "auxiliary"
    power_mw: float = Field(gt=0, le=1e6)
    """What it draws."""
    serves: str | None = None
    """The asset that needs it. If that is a store, the plant without storage goes without this load too."""

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return -self.power_mw, 0.0

    def run(self, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
        return AssetState(-self.power_mw), AssetReading(-self.power_mw, -self.power_mw, -self.power_mw)
