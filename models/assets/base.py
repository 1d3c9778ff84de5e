"""What every kind of asset has in common: its keys, state, setpoint, meter reading and physics."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from math import inf, nan
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import Field, model_validator

from ...data.core.arrays import Bools, Floats
from ...data.core.calendar import Calendar
from ...data.core.products import Provider
from ...data.core.settings import Settings
from ...data.evidence.checks import AssetCheck
from ..obligation import Setpoint

ASSETS: dict[str, type["Asset"]] = {}
"""Every kind of asset that a scenario can name."""
ACTIVATION_MINUTES = 15
"""No market gives a reserve longer than this to be reached."""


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
    own: tuple[float, ...] = ()
    """Any other numbers that a kind of asset keeps."""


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
    response_held_mw: float = 0.0
    """Its upward plus its downward part of the frequency response."""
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

    Check: ClassVar[type[AssetCheck]] = AssetCheck
    """How the audit checks it. That class must not call the asset's physics."""
    item: ClassVar[str] = "operation"
    """The ledger item under which its `operation_cost` is booked."""
    is_steered: ClassVar[bool] = True
    """Whether it follows the power of a setpoint. If not, it runs by itself."""
    follows_plan: ClassVar[bool] = True
    """Whether the redispatch holds it to the daily plan. If not, it decides anew, and sees one step only."""
    stores_energy: ClassVar[bool] = False
    """Whether it has all that `Store` has, so that strategies can shift energy with it."""
    ages: ClassVar[bool] = False
    """Whether it also has a `Battery`'s keys for fade and outages."""
    follows_weather: ClassVar[bool] = False
    """Whether it has all that `Renewable` has: an available power, which may be curtailed."""
    keeps_warm: ClassVar[bool] = False
    """Whether it has all that `ThermalZone` has, and takes a share of the plant's waste heat."""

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

    @classmethod
    def choices(cls) -> Sequence[type["Asset"]]:
        return list(ASSETS.values()) if cls is Asset else [cls]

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

    def gives(self, kind: str) -> bool:
        """Whether it can give a kind of reserve: `capacity` that the operator activates, or `response`."""
        return False

    @property
    def gives_afrr(self) -> bool:
        return self.gives("capacity")

    @property
    def gives_fcr(self) -> bool:
        return self.gives("response")

    def rating_mw(self, side: int) -> float:
        """The rated power behind its upward (0) or downward (1) reserve."""
        return max(map(abs, self.power_range_mw))

    @property
    def provider(self) -> Provider:
        """What prequalification knows of it."""
        kinds = frozenset(filter(self.gives, ("capacity", "response")))
        return Provider(
            kinds, (self.rating_mw(0), self.rating_mw(1)), self.reserve_limit_mw / ACTIVATION_MINUTES
        )

    @property
    def curtailment_rank(self) -> tuple[int, float] | None:
        """Assets give way at a full connection in the order of their ranks. None never does."""
        return 2, 0.0

    @property
    def steady_load_mw(self) -> float:
        """What it draws at all times, whatever it is asked."""
        return 0.0

    @property
    def most_gas_mw(self) -> float:
        """The gas that it burns at its highest power."""
        return 0.0

    def planned_outages(self, calendar: Calendar) -> Bools | None:
        """Whether it is planned to be out of service in each step. None if it never is."""
        return None

    def forced_outages(self, steps: int, step_minutes: int, rng: Callable[[], Any]) -> Bools | None:
        """Whether it fails in each of so many steps. `rng` gives a random generator of its own."""
        return None

    @property
    def reserve_limit_mw(self) -> float:
        """The most reserve per direction that it can ramp to in time."""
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

    @abstractmethod
    def block(self) -> type:
        """Its subclass of `Unit`. Import that here, so that a run with no plan never loads Pyomo."""


class Adjustable(Asset):
    """An asset whose power can be steered quickly enough for the operator to activate it."""

    power_mw: float = Field(gt=0, le=1e6)
    """Rated power."""
    min_power_mw: float = Field(0, ge=0)
    """It is either off or runs at this power or more."""
    ramp_mw_per_min: float | None = Field(None, gt=0)
    """Limits the change from step to step, and reserve to what it reaches in time."""
    afrr: bool = False
    """Whether it gives aFRR, and any other reserve that the operator activates."""

    @model_validator(mode="after")
    def _check_minimum_power(self) -> Self:
        if self.min_power_mw > self.power_mw:
            raise ValueError(f"min_power_mw is above the rating of {self.power_mw:g} MW; lower it")
        return self

    def gives(self, kind: str) -> bool:
        return self.afrr and kind == "capacity"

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
        if not (request.is_cut or self.ramp_mw_per_min or least_mw):
            return min(max(wanted_mw, low_mw), high_mw)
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
