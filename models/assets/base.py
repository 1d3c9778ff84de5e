"""What every kind of asset has in common: its keys, state, setpoint, meter reading and physics."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, nan
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import Field, model_validator

from ...data.core.arrays import Floats
from ...data.core.settings import Settings

ACTIVATION_MINUTES = 15
"""No market gives aFRR longer than this to be reached."""


@dataclass(frozen=True, slots=True)
class Setpoint:
    """What a strategy asks of an asset for one step."""

    power_mw: float = 0.0
    """Into the grid, before any activation. The plant adds activation and frequency response."""
    up_mw: float = 0.0
    """The asset's part of the upward aFRR. If no asset names one, they share by rating; so for all four."""
    down_mw: float = 0.0
    fcr_up_mw: float = 0.0
    fcr_down_mw: float = 0.0
    heat_mw: float | None = None
    """A zone's heat pump: positive heats, negative cools. None leaves it to the thermostat."""
    keep_comfort: bool = False
    """Whether the thermostat corrects `heat_mw` where that would leave the comfort limits."""


class AssetState(NamedTuple):
    """An asset's memory between two steps."""

    power_mw: float = 0.0
    """In the step before."""
    energy_mwh: float = 0.0
    temperature_c: float = 0.0
    wear: tuple[float, ...] = ()
    """Whatever the degradation model keeps."""
    drawn_today_mwh: float = 0.0
    """From a store with `max_cycles_per_day`, on the day of the step before."""
    faded_mwh: float = 0.0
    """The capacity that a battery had lost by the last midnight."""


class Obligation(NamedTuple):
    """What an agent must deliver in one step."""

    sold_mw: float = 0.0
    up_mw: float = 0.0
    down_mw: float = 0.0
    fcr_mw: float = 0.0
    activated_up_mw: float = 0.0
    activated_down_mw: float = 0.0
    gas_mw: float = 0.0
    """Bought day-ahead."""
    reserve_schedule_mw: float = nan
    """The nominated power of the assets that give aFRR, or NaN."""
    fcr_low_mw: float = 0.0
    """Response to low frequency alone, where the two sides are sold apart."""
    fcr_high_mw: float = 0.0

    @property
    def response_mw(self) -> tuple[float, float]:
        """All frequency response, up and down."""
        return self.fcr_mw + self.fcr_low_mw, self.fcr_mw + self.fcr_high_mw

    @property
    def up_time(self) -> float:
        """The share of the step in which activation runs upward. Each direction's part of the step goes by
        the share of its capacity that is activated."""
        up_mw = self.activated_up_mw
        down_mw = self.activated_down_mw
        if not (up_mw and down_mw):
            return float(not down_mw)
        up = up_mw / (self.up_mw if self.up_mw + 1e-9 >= up_mw else up_mw + down_mw)
        down = down_mw / (self.down_mw if self.down_mw + 1e-9 >= down_mw else up_mw + down_mw)
        return up / (up + down)


Duty = Obligation
"""The released name."""


class AssetReading(NamedTuple):
    """What an asset did in one step. Powers are means over the step; NaN means it does not apply."""

    power_mw: float
    min_mw: float
    """The least power it could hold, stored energy aside."""
    max_mw: float
    energy_mwh: float = nan
    charge_mw: float = 0.0
    """With frequency response, a store can charge in one part of a step and discharge in another."""
    discharge_mw: float = 0.0
    response_mw: float = 0.0
    """The frequency response within `power_mw`."""
    missed_response_mw: float = 0.0
    """The mean size of the frequency response that was due but not given."""
    temperature_c: float = nan
    discomfort_k: float = 0.0
    """How far the temperature ends outside the comfort limits."""
    heat_mw: float = 0.0
    """Made by a CHP, or pumped into a zone (negative: out of it)."""
    gas_mw: float = 0.0
    degradation_cost: float = 0.0
    operation_cost: float = 0.0
    swing_mw: float = 0.0
    """Under activation both ways: the mean power that it moved from the downward part of the step to the
    upward part."""


class Request(NamedTuple):
    """What the plant asks of an asset's physics in one step."""

    power_mw: float
    """Activation included."""
    setpoint: Setpoint
    conditions: Mapping[str, float]
    step_hours: float
    new_day: bool = False
    response_mw: Floats | None = None
    """Frequency response due, at the frequency's own resolution."""
    fcr_held_mw: float = 0.0
    """Its upward plus its downward part of the FCR."""
    shared_heat_mw: float = 0.0
    """CHP heat that reaches a zone."""
    is_cut: bool = False
    """Whether the grid connection has cut it back to this power, which overrules its ramp."""
    swing_mw: float = 0.0
    """Under activation both ways: the mean power to move from the downward part of the step to the upward."""
    up_time: float = 1.0
    """The upward part's share of the step."""

    def swing_within_mw(self, power_mw: float, low_mw: float, high_mw: float) -> float:
        """As much of the swing around a mean power as keeps both parts of the step within two limits."""
        up_mw = self.up_time * (high_mw - power_mw)
        down_mw = (1 - self.up_time) * (power_mw - low_mw)
        return max(min(self.swing_mw, up_mw, down_mw), 0.0)


class Asset(Settings):
    """An asset's keys and its physics. Any key in `_mw` or `_mwh` may be written in `_kw` or `_kwh`."""

    gives_fcr: ClassVar[bool] = False

    name: str = Field(min_length=1, max_length=100)
    """Unique within the agent."""
    capex: float = Field(0, ge=0)
    """What it costs to build, whatever its size. Only an appraisal counts costs of building and owning."""
    capex_per_mw: float = Field(0, ge=0)
    """Adds to `capex` for each MW of rated power."""
    fixed_cost_per_year: float = Field(0, ge=0)
    """What it costs to own, whatever its size and use."""
    fixed_cost_per_mw_year: float = Field(0, ge=0)
    """Adds to `fixed_cost_per_year` for each MW of rated power."""

    @model_validator(mode="before")
    @classmethod
    def _convert_kilo_units(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        converted = dict(keys)
        for key, value in keys.items():
            twin = str(key).replace("_kw", "_mw")
            if twin == key or twin not in cls.model_fields:
                continue
            if twin in keys:
                raise ValueError(f"{key} and {twin} are the same setting; keep one of them")
            if isinstance(value, bool) or not isinstance(value, int | float):
                raise ValueError(f"{key} is {value!r}; write a number")
            del converted[key]
            converted[twin] = value * 1_000 if "_per_kw" in key else value / 1_000
        return converted

    @property
    def columns(self) -> tuple[str, ...]:
        """The data columns that its physics reads."""
        return ()

    @property
    def gives_afrr(self) -> bool:
        return False

    @property
    def reserve_limit_mw(self) -> float:
        """The most aFRR per direction that it can ramp to in time."""
        return inf

    @property
    @abstractmethod
    def power_range_mw(self) -> tuple[float, float]:
        """The least and the most power it can ever put into the grid."""

    @property
    def building_cost(self) -> float:
        return self.capex + self.capex_per_mw * max(map(abs, self.power_range_mw))

    @property
    def yearly_cost(self) -> float:
        return self.fixed_cost_per_year + self.fixed_cost_per_mw_year * max(map(abs, self.power_range_mw))

    def initial_state(self) -> AssetState:
        return AssetState()

    @abstractmethod
    def run(self, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
        """Do as much of the request as physics allows."""


class Adjustable(Asset):
    """An asset whose power can be steered quickly enough for aFRR."""

    power_mw: float = Field(gt=0, le=1e6)
    """Rated power."""
    min_power_mw: float = Field(0, ge=0)
    """It is either off or runs at this power or more."""
    ramp_mw_per_min: float | None = Field(None, gt=0)
    """Limits the change from step to step, and reserve to what it reaches in time."""
    afrr: bool = False
    """Whether it gives aFRR when its agent trades there."""

    @model_validator(mode="after")
    def _check_minimum_power(self) -> Self:
        if self.min_power_mw > self.power_mw:
            raise ValueError(f"min_power_mw is above the rating of {self.power_mw:g} MW; lower it")
        return self

    @property
    def gives_afrr(self) -> bool:
        return self.afrr

    @property
    def reserve_limit_mw(self) -> float:
        return inf if self.ramp_mw_per_min is None else self.ramp_mw_per_min * ACTIVATION_MINUTES

    def ramp_mw(self, step_hours: float) -> float:
        """The largest change between two steps. It can always start up to its minimum power."""
        if self.ramp_mw_per_min is None:
            return inf
        return max(self.ramp_mw_per_min * 60 * step_hours, self.min_power_mw)

    def reachable_mw(self, request: Request, before_mw: float, low_mw: float, high_mw: float) -> float:
        """The power nearest to the request. The two limits are physical, so they overrule the ramp."""
        wanted_mw = request.power_mw
        least_mw = self.min_power_mw
        ramp_mw = inf if request.is_cut else self.ramp_mw(request.step_hours)
        if request.is_cut:
            low_mw = max(low_mw, min(wanted_mw, 0.0))
            high_mw = min(high_mw, max(wanted_mw, 0.0))
        lowest_mw = min(max(before_mw - ramp_mw, low_mw), high_mw)
        highest_mw = min(max(before_mw + ramp_mw, low_mw), high_mw)
        power_mw = min(max(wanted_mw, lowest_mw), highest_mw)
        if not 0 < abs(power_mw) < least_mw - 1e-6:
            return power_mw
        choices_mw = [mw for mw in (0.0, least_mw, -least_mw) if lowest_mw <= mw <= highest_mw]
        return min(choices_mw, key=lambda mw: abs(mw - wanted_mw), default=0.0)
