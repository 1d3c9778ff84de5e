"""An electrolyser: its keys and its physics."""

from typing import Literal

from pydantic import Field

from vppsim.plugins import Adjustable, AssetReading, AssetState, Request

from .audit import ElectrolyserCheck


class Electrolyser(Adjustable):
    """It is off, or draws between `min_power_mw` and `power_mw`. Its hydrogen is sold as it is made."""

    Check = ElectrolyserCheck
    item = "hydrogen"

    kind: Literal["electrolyser"] = "electrolyser"
    kg_per_mwh: float = Field(default=18, gt=0, le=30)
    """The hydrogen that a MWh makes."""
    price_per_kg: float = Field(ge=0)
    """What the hydrogen sells for."""

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return -self.power_mw, 0.0

    @property
    def income_per_mwh(self) -> float:
        return self.kg_per_mwh * self.price_per_kg

    def run(self, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
        power_mw = self.reachable_mw(request, state.power_mw, -self.power_mw, 0.0)
        # While it is off, it has no range in which to hold reserve.
        low_mw, high_mw = (-self.power_mw, -self.min_power_mw) if power_mw else (0.0, 0.0)
        reading = AssetReading(
            power_mw,
            min_mw=low_mw,
            max_mw=high_mw,
            swing_mw=request.swing_within_mw(power_mw, low_mw, high_mw),
            operation_cost=self.income_per_mwh * power_mw * request.step_hours,
        )
        return AssetState(power_mw), reading

    def block(self) -> type:
        from .block import ElectrolyserUnit

        return ElectrolyserUnit
