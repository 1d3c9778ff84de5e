"""A gas engine that makes power and heat."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ..base import Asset, AssetReading, AssetState, Request
from .audit import ChpCheck


class Chp(Asset):
    """Combined heat and power. The agent's zones share its heat equally; with no zone, the heat is lost."""

    Check = ChpCheck
    follows_plan = False

    kind: Literal["chp"] = "chp"
    power_mw: float = Field(gt=0, le=1e6)
    """Rated electric power."""
    electric_efficiency: float = Field(0.35, ge=0.01, le=1)
    """Electricity ÷ gas, at the lower heating value."""
    thermal_efficiency: float = Field(0.55, ge=0, le=1)
    """Useful heat ÷ gas, at the lower heating value."""

    @model_validator(mode="after")
    def _check_efficiencies(self) -> Self:
        if self.electric_efficiency + self.thermal_efficiency > 1 + 1e-9:
            raise ValueError("electric_efficiency and thermal_efficiency add up to more than 1; lower one")
        return self

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return 0.0, self.power_mw

    @property
    def most_gas_mw(self) -> float:
        return self.power_mw / self.electric_efficiency

    def block(self) -> type:
        from .block import ChpUnit

        return ChpUnit

    def run(self, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
        power_mw = min(max(request.power_mw, 0.0), self.power_mw)
        gas_mw = power_mw / self.electric_efficiency
        return AssetState(power_mw), AssetReading(
            power_mw, *self.power_range_mw, heat_mw=gas_mw * self.thermal_efficiency, gas_mw=gas_mw
        )
