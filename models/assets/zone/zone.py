"""A building zone with a heat pump."""

from collections.abc import Mapping
from math import exp, expm1
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ..base import Asset, AssetReading, AssetState, Request
from .audit import ZoneCheck

_MJ_PER_MWH = 3_600
_MISSING_HEAT_PRICE_PER_MWH = 5_000
_COMFORT_TOLERANCE_K = 1e-6


class ThermalZone(Asset):
    """One thermal mass: C·dθ/dt = heat + G·(θ_outside − θ) + sun + occupants."""

    Check = ZoneCheck
    is_steered = False
    keeps_warm = True
    follows_plan = False

    kind: Literal["zone"] = "zone"
    capacitance_mj_per_k: float = Field(gt=0, le=1e9)
    """C, the heat that warms it by one kelvin."""
    conductance_mw_per_k: float = Field(gt=0, le=1e3)
    """G, the heat it loses per kelvin above the outside air."""
    solar_aperture_m2: float = Field(0, ge=0, le=1e7)
    """The area through which irradiance heats it."""
    occupant_gain_w: float = Field(0, ge=0, le=1e6)
    """The heat from each occupant."""
    temperature_min_c: float = Field(19, ge=-50, le=100)
    """The lower comfort limit."""
    temperature_max_c: float = Field(22, ge=-50, le=100)
    """The upper comfort limit."""
    temperature_initial_c: float | None = Field(None, ge=-50, le=100)
    """The temperature when the run starts. Unset, it is midway between the limits."""
    heating_mw: float = Field(ge=0, le=1e4)
    """The most heat that the pump can put in."""
    cooling_mw: float = Field(0, ge=0, le=1e4)
    """The most heat that the pump can take out."""
    heating_cop: float = Field(2.5, ge=0.1, le=20)
    """Heat put in ÷ electricity used."""
    cooling_cop: float = Field(1.5, ge=0.1, le=20)
    """Heat taken out ÷ electricity used."""
    discomfort_cost_per_k_hour: float | None = Field(None, ge=0, le=1e6)
    """The price of ending a step outside the comfort limits, booked as `operation`. Unset, it is 5,000
    for each MWh of heat that would mend it within an hour, so it grows with the zone."""
    occupancy_column: str = "occupancy"
    """The data column with the number of occupants."""

    @model_validator(mode="after")
    def _check_comfort_limits(self) -> Self:
        if self.temperature_min_c > self.temperature_max_c:
            raise ValueError("temperature_min_c is above temperature_max_c; swap them")
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        sun = ("irradiance_w_per_m2",) if self.solar_aperture_m2 else ()
        people = (self.occupancy_column,) if self.occupant_gain_w else ()
        return ("temperature_c", *sun, *people)

    @property
    def time_constant_hours(self) -> float:
        return self.capacitance_mj_per_k / _MJ_PER_MWH / self.conductance_mw_per_k

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return -max(self.heating_mw / self.heating_cop, self.cooling_mw / self.cooling_cop), 0.0

    @property
    def discomfort_price_per_k_hour(self) -> float:
        if self.discomfort_cost_per_k_hour is None:
            return _MISSING_HEAT_PRICE_PER_MWH / self.warming_k_per_mw(1)
        return self.discomfort_cost_per_k_hour

    def discomfort_k(self, temperature_c: float) -> float:
        """How far a temperature lies outside the comfort limits."""
        distance_k = abs(temperature_c - self._comfortable_c(temperature_c))
        return distance_k if distance_k > _COMFORT_TOLERANCE_K else 0.0

    def warming_k_per_mw(self, step_hours: float) -> float:
        """What a MW of heat, held for a step, adds to the temperature at its end."""
        return -expm1(-step_hours / self.time_constant_hours) / self.conductance_mw_per_k

    def retention(self, step_hours: float) -> float:
        """The share of its distance from the settling temperature that is left after a step."""
        return exp(-step_hours / self.time_constant_hours)

    def unheated_c(self, conditions: Mapping[str, Any]) -> Any:
        """The temperature it would settle at with no heating, for numbers or arrays of conditions."""
        sun_w = self.solar_aperture_m2 * conditions.get("irradiance_w_per_m2", 0.0)
        people_w = self.occupant_gain_w * conditions.get(self.occupancy_column, 0.0)
        return conditions["temperature_c"] + (sun_w + people_w) / 1e6 / self.conductance_mw_per_k

    def initial_state(self) -> AssetState:
        if self.temperature_initial_c is None:
            return AssetState(temperature_c=(self.temperature_min_c + self.temperature_max_c) / 2)
        return AssetState(temperature_c=self.temperature_initial_c)

    @property
    def curtailment_rank(self) -> tuple[int, float]:
        return 3, 0.0

    def block(self) -> type:
        from .block import ThermalZoneUnit

        return ThermalZoneUnit

    def run(self, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
        kept = self.retention(request.step_hours)
        k_per_mw = self.warming_k_per_mw(request.step_hours)
        drift_c = kept * state.temperature_c + (1 - kept) * self.unheated_c(request.conditions)
        drift_c += k_per_mw * request.shared_heat_mw
        wanted_mw = request.setpoint.heat_mw or 0.0
        if request.setpoint.keep_comfort or request.setpoint.heat_mw is None:
            wanted_mw = (self._comfortable_c(drift_c + k_per_mw * wanted_mw) - drift_c) / k_per_mw
        heat_mw = min(max(wanted_mw, -self.cooling_mw), self.heating_mw)
        power_mw = -heat_mw / self.heating_cop if heat_mw > 0 else heat_mw / self.cooling_cop
        temperature_c = drift_c + k_per_mw * heat_mw
        discomfort_k = self.discomfort_k(temperature_c)
        return AssetState(power_mw, temperature_c=temperature_c), AssetReading(
            power_mw,
            *self.power_range_mw,
            temperature_c=temperature_c,
            discomfort_k=discomfort_k,
            heat_mw=heat_mw,
            operation_cost=self.discomfort_price_per_k_hour * discomfort_k * request.step_hours,
        )

    def _comfortable_c(self, temperature_c: float) -> float:
        return min(max(temperature_c, self.temperature_min_c), self.temperature_max_c)
