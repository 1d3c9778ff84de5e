"""Wind and solar: any power up to what the weather offers."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..base import Adjustable, AssetReading, AssetState, Request
from .audit import RenewableCheck

_RATED_IRRADIANCE_W_PER_M2 = 1_000


class Renewable(Adjustable):
    """A generator that follows the weather."""

    Check = RenewableCheck
    follows_plan = False
    follows_weather = True

    column: str
    running_cost_per_mwh: float = Field(0, ge=-1e5, le=1e5)
    """It is offered at this price and curtailed below it. A subsidy makes it negative."""
    curtailable: bool = True
    """If false, all that is available goes into the grid, at any price. Only a full grid connection cuts it,
    after every other asset."""

    @model_validator(mode="after")
    def _check_steering(self) -> Self:
        steered = [key for key in ("afrr", "min_power_mw", "ramp_mw_per_min") if getattr(self, key)]
        if steered and not self.curtailable:
            raise ValueError(
                f"{steered[0]} needs a plant that can be steered; remove it, or set curtailable = true"
            )
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return 0.0, self.power_mw

    def available_mw(self, values: Any) -> Any:
        """The power on offer for a value of its column, or for an array of them."""
        scale = _RATED_IRRADIANCE_W_PER_M2 if self.column.endswith("_w_per_m2") else 1
        available_mw = self.power_mw * np.minimum(values / scale, 1.0)
        return available_mw * (available_mw >= self.min_power_mw) + 0.0

    @property
    def curtailment_rank(self) -> tuple[int, float]:
        """The dearest wind or sun goes first, and what cannot be curtailed last."""
        return 0 if self.curtailable else 4, -self.running_cost_per_mwh

    def block(self) -> type:
        from .block import RenewableUnit

        return RenewableUnit

    def run(self, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
        available_mw = float(self.available_mw(request.conditions[self.column]))
        power_mw = available_mw
        if self.curtailable or request.is_cut:
            power_mw = self.reachable_mw(request, state.power_mw, 0.0, available_mw)
        least_mw = self.min_power_mw if self.curtailable else power_mw
        low_mw = least_mw if power_mw else 0.0
        high_mw = available_mw if power_mw or not self.min_power_mw else 0.0
        return AssetState(power_mw), AssetReading(
            power_mw,
            min_mw=low_mw,
            max_mw=high_mw,
            swing_mw=request.swing_within_mw(power_mw, low_mw, high_mw),
            operation_cost=self.running_cost_per_mwh * power_mw * request.step_hours,
        )


class Wind(Renewable):
    """A wind farm."""

    kind: Literal["wind"] = "wind"
    column: str = "wind_pu"
    """The data column with its available power per MW installed."""


class Solar(Renewable):
    """A photovoltaic plant."""

    kind: Literal["solar"] = "solar"
    column: str = "solar_pu"
    """The data column with its available power per MW installed. One that ends in `_w_per_m2` is
    irradiance, and 1,000 W/m² gives the rated power."""
