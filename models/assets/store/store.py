"""Batteries and thermal stores: energy in, energy out, and never both at the same instant."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from itertools import pairwise
from math import inf, isclose
from typing import Any, Literal, Self, TypeGuard

import numpy as np
from pydantic import Field, model_validator

from ....data.core.arrays import Bools, Floats
from ....data.core.calendar import Calendar
from ....data.core.products import Provider, ReservePart
from ....data.core.settings import Duration, hours
from ..base import Adjustable, AssetReading, AssetState, Request
from .audit.store import StoreCheck
from .backing import Backing, DurationBacking, NoBacking, WholeDayBacking
from .degradation import Cell, Degradation, NoDegradation, Use
from .outages import Outage, forced_out, planned_out

_DRIFT_STEPS = 0.25
"""The frequency moves a store unforeseen, by about this many steps of full response."""
_EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")


def _is_share(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and 0 < value <= 1


class Store(Adjustable):
    """Anything that takes power from the grid and gives it back later."""

    Check = StoreCheck
    follows_plan = False
    stores_energy = True

    energy_mwh: float = Field(gt=0, le=1e8)
    """Capacity."""
    charge_power_mw: float | None = Field(None, gt=0, le=1e6)
    """The most it can take from the grid. Unset, it is `power_mw`."""
    max_cycles_per_day: float | None = Field(None, gt=0, le=1e3)
    """It stops discharging once so many times its capacity has been drawn from it in a local day."""
    soc_min: float = Field(0, ge=0, le=1)
    """The least stored energy, as a share of capacity."""
    soc_max: float = Field(1, ge=0, le=1)
    """The most stored energy, as a share of capacity."""
    soc_initial: float | None = Field(None, ge=0, le=1)
    """The state of charge when the run starts. Unset, it is midway between the limits."""
    soc_end_min: float | None = Field(None, ge=0, le=1)
    """It ends each day at this state of charge or above, unless activations on its reserve prevent that."""
    soc_end_max: float | None = Field(None, ge=0, le=1)
    """It ends each day at this state of charge or below, unless activations on its reserve prevent that."""
    charge_efficiency: float = Field(0.95, ge=0.01, le=1)
    """Energy stored ÷ energy taken from the grid."""
    discharge_efficiency: float = Field(0.95, ge=0.01, le=1)
    """Energy given to the grid ÷ energy drawn from the store."""
    round_trip_efficiency: float | None = Field(None, ge=1e-4, le=1)
    """Energy given to the grid ÷ energy taken from it. The two efficiencies above then share the loss
    evenly, unless one of them is set."""
    self_discharge_per_hour: float = Field(0, ge=0, lt=1)
    """The share of the energy above `soc_min` that is lost in an hour."""
    charging_curve: tuple[tuple[float, float], ...] | None = Field(None, min_length=2, max_length=20)
    """Points `[soc, share of its charging power]` from soc 0 to 1: the most it can charge in a step that
    starts there. It may only fall, and ever more steeply."""
    degradation: Degradation = NoDegradation()
    """`none`, `throughput`, `cycle-depth` or `depth-and-rate`."""
    capex_per_mwh: float = Field(0, ge=0)
    """Adds to `capex` for each MWh of capacity."""

    @property
    def building_cost(self) -> float:
        return super().building_cost + self.capex_per_mwh * self.energy_mwh

    @model_validator(mode="before")
    @classmethod
    def _share_round_trip_loss(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping) or not _is_share(round_trip := keys.get("round_trip_efficiency")):
            return keys
        given = [keys[name] for name in _EFFICIENCIES if name in keys]
        if not all(map(_is_share, given)):
            return keys
        other = round_trip / given[0] if given else round_trip**0.5
        if other > 1 or (len(given) == 2 and not isclose(other, given[1])):
            raise ValueError(
                f"round_trip_efficiency ({round_trip:g}) must be charge_efficiency × discharge_efficiency; "
                "leave those two out"
            )
        return dict.fromkeys(_EFFICIENCIES, other) | dict(keys)

    @model_validator(mode="after")
    def _check_states_of_charge(self) -> Self:
        if self.min_power_mw > self.charge_rating_mw:
            raise ValueError(f"min_power_mw is above charge_power_mw ({self.charge_rating_mw:g}); lower it")
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min:g}) must be below soc_max ({self.soc_max:g})")
        for key in ("soc_initial", "soc_end_min", "soc_end_max"):
            if (soc := getattr(self, key)) is not None and not self.soc_min <= soc <= self.soc_max:
                raise ValueError(
                    f"{key} is {soc:g}; keep it within its limits, {self.soc_min:g} to {self.soc_max:g}"
                )
        low_mwh, high_mwh = self.day_end_range_mwh
        if low_mwh > high_mwh:
            raise ValueError("soc_end_min is above soc_end_max; swap them")
        return self

    @model_validator(mode="after")
    def _check_charging_curve(self) -> Self:
        if (curve := self.charging_curve) is None:
            return self
        if curve[0][0] != 0 or curve[-1][0] != 1 or any(a[0] >= b[0] for a, b in pairwise(curve)):
            raise ValueError("charging_curve must run from soc 0 to soc 1 in rising order")
        slopes = [0.0, *((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(curve))]
        if curve[0][1] > 1 or curve[-1][1] < 0 or any(b > a + 1e-9 for a, b in pairwise(slopes)):
            raise ValueError(
                "charging_curve's shares must lie within 0 to 1 and fall ever more steeply, "
                "as in [[0, 1], [0.7, 1], [0.9, 0.5], [1, 0]]"
            )
        return self

    @property
    def min_mwh(self) -> float:
        return self.soc_min * self.energy_mwh

    @property
    def max_mwh(self) -> float:
        return self.soc_max * self.energy_mwh

    @property
    def day_end_range_mwh(self) -> tuple[float, float]:
        low = self.soc_min if self.soc_end_min is None else self.soc_end_min
        high = self.soc_max if self.soc_end_max is None else self.soc_end_max
        return low * self.energy_mwh, high * self.energy_mwh

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return -self.charge_rating_mw, self.power_mw

    @property
    def charge_rating_mw(self) -> float:
        return self.charge_power_mw or self.power_mw

    @property
    def daily_mwh(self) -> float:
        """The most that may be drawn from it in a day."""
        return (self.max_cycles_per_day or inf) * self.energy_mwh

    @property
    def standby_cost_per_mw_hour(self) -> float:
        """The cost of standing ready for frequency response."""
        return 0.0

    @property
    def whole_day_backing(self) -> WholeDayBacking | None:
        return None

    @property
    def curtailment_rank(self) -> tuple[int, float]:
        return 1, 0.0

    def rating_mw(self, side: int) -> float:
        return self.charge_rating_mw if side else self.power_mw

    @property
    def provider(self) -> Provider:
        moved_mwh = self.drawn_mwh(1, 1), self.stored_mwh(1, 1)
        return super().provider._replace(usable_mwh=self.max_mwh - self.min_mwh, stored_per_mwh=moved_mwh)

    def held_hours(self, part: ReservePart, step_hours: float) -> float:
        """How long plans let it sustain a reserve: by the market's rules, and by its own keys.

        Where a part has several services, this is for the shortest.
        """
        return min(product.held_hours for product in part.products) * self.gives(part.kind)

    def block(self) -> type:
        from .block import StoreUnit

        return StoreUnit

    def cell(self, step_hours: float) -> Cell:
        """Its sizes as built, before any fade."""
        drop_mwh = self.drawn_mwh(self.power_mw, step_hours)
        return Cell(self.energy_mwh, self.min_mwh, self.soc_max * self.energy_mwh, drop_mwh)

    def retention(self, step_hours: float) -> float:
        """The share of the usable energy that outlasts a step's self-discharge."""
        return (1 - self.self_discharge_per_hour) ** step_hours

    # These four state how stored energy moves. They take numbers, arrays and Pyomo expressions alike.

    def kept_mwh(self, energy_mwh: Any, hours: float) -> Any:
        """E_min + ρ·(e − E_min): the stored energy after a step at rest"""
        return self.min_mwh + (energy_mwh - self.min_mwh) * self.retention(hours)

    def stored_mwh(self, charge_mw: Any, hours: float) -> Any:
        """η_ch·c·Δ"""
        return self.charge_efficiency * hours * charge_mw

    def drawn_mwh(self, discharge_mw: Any, hours: float) -> Any:
        """d·Δ/η_dis"""
        return hours / self.discharge_efficiency * discharge_mw

    def after_mwh(self, energy_mwh: Any, charge_mw: Any, discharge_mw: Any, hours: float) -> Any:
        """The stored energy after a step: what is kept, plus what is stored, less what is drawn."""
        return (
            self.kept_mwh(energy_mwh, hours)
            + self.stored_mwh(charge_mw, hours)
            - self.drawn_mwh(discharge_mw, hours)
        )

    def movable_mwh(self, energy_mwh: Any) -> tuple[Any, Any]:
        """What it could give to the grid, and take from it, with this much in store."""
        above_mwh = energy_mwh - self.min_mwh
        room_mwh = self.max_mwh - energy_mwh
        return above_mwh / self.drawn_mwh(1, 1), room_mwh / self.stored_mwh(1, 1)

    def within_limits_mwh(self, energy_mwh: float) -> float:
        return min(max(energy_mwh, self.min_mwh), self.max_mwh)

    def max_charge_mw(self, energy_mwh: Floats | float) -> Floats | float:
        """The charging power that the curve allows in a step that starts with `energy_mwh`."""
        if self.charging_curve is None:
            return self.charge_rating_mw
        return self.charge_rating_mw * np.interp(
            energy_mwh / self.energy_mwh, *np.transpose(self.charging_curve)
        )

    def fullest_to_charge_mwh(self, charge_mw: Floats) -> Floats:
        """The most stored energy at which the curve still allows `charge_mw`."""
        if self.charging_curve is None:
            return np.full_like(charge_mw, self.max_mwh)
        socs, shares = np.transpose(self.charging_curve)
        # The tolerance keeps a full-power charge off the flat start of the curve, where it has no inverse.
        soc = np.interp(charge_mw / self.charge_rating_mw - 1e-9, shares[::-1], socs[::-1])
        return np.minimum(soc * self.energy_mwh, self.max_mwh)

    def emptiest_to_reach_mwh(self, target_mwh: float, step_hours: float) -> float:
        """The least stored energy from which a step of the fastest charging reaches `target_mwh`."""
        corners_mwh = [soc * self.energy_mwh for soc, _ in self.charging_curve or ((0, 1), (1, 1))]
        reached_mwh = [
            self.after_mwh(mwh, float(self.max_charge_mw(mwh)), 0, step_hours) for mwh in corners_mwh
        ]
        return max(
            float(np.interp(target_mwh, np.maximum.accumulate(reached_mwh), corners_mwh)), self.min_mwh
        )

    def usual_degradation_per_mwh(self, step_hours: float) -> float:
        """The degradation per MWh delivered in a step at full power, from three quarters full."""
        cell = self.cell(step_hours)
        start_mwh = (self.min_mwh + 3 * self.max_mwh) / 4
        drawn_mwh = min(cell.max_drop_mwh, start_mwh - self.min_mwh)
        use = Use(
            start_mwh, drawn_mwh, start_mwh - drawn_mwh, drawn_mwh * self.discharge_efficiency, 0, False
        )
        cost, _ = self.degradation.cost(cell, self.degradation.initial_memory(cell, start_mwh), use)
        return cost / use.delivered_mwh

    def energy_change_mwh(self, power_mw: Floats, hours: float) -> Floats:
        """What running at `power_mw` (positive into the grid) does to the stored energy."""
        return -np.where(power_mw > 0, self.drawn_mwh(power_mw, hours), self.stored_mwh(power_mw, hours))

    def power_for_mw(self, change_mwh: Floats, hours: float) -> Floats:
        """The inverse of `energy_change_mwh`."""
        return -change_mwh / np.where(change_mwh < 0, self.drawn_mwh(1, hours), self.stored_mwh(1, hours))

    def initial_state(self) -> AssetState:
        soc = (self.soc_min + self.soc_max) / 2 if self.soc_initial is None else self.soc_initial
        energy_mwh = soc * self.energy_mwh
        return AssetState(
            energy_mwh=energy_mwh, wear=self.degradation.initial_memory(self.cell(1), energy_mwh)
        )

    def run(self, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
        hours = request.step_hours
        min_mwh = self.min_mwh
        max_mwh = self.max_mwh
        stored_per_mw = self.stored_mwh(1, hours)
        drawn_per_mw = self.drawn_mwh(1, hours)
        retention = self.retention(hours)
        kept_mwh = min_mwh + (state.energy_mwh - min_mwh) * retention
        drawn_today_mwh = 0.0 if request.new_day else state.drawn_today_mwh
        allowed_mwh = max(self.daily_mwh - drawn_today_mwh, 0.0)
        max_charge_mw = float(self.max_charge_mw(state.energy_mwh))
        steady_mw = self.reachable_mw(
            request,
            state.power_mw,
            -min(max_charge_mw, (max_mwh - kept_mwh) / stored_per_mw),
            min(self.power_mw, min(kept_mwh - min_mwh, allowed_mwh) / drawn_per_mw),
        )
        charge_mw = max(0.0, -steady_mw)
        discharge_mw = max(0.0, steady_mw)
        missed_mw = swing_mw = 0.0
        if (due_mw := request.response_mw) is not None:
            wanted_mw = np.clip(steady_mw + due_mw, -max_charge_mw, self.power_mw)
            if self.max_cycles_per_day:
                given_mw = np.minimum(
                    np.maximum(wanted_mw, 0).cumsum(), allowed_mwh / drawn_per_mw * len(due_mw)
                )
                wanted_mw = np.minimum(wanted_mw, np.diff(given_mw, prepend=0))
            flow_mw = self._follow(kept_mwh, wanted_mw, hours)
            charge_mw = float(np.maximum(-flow_mw, 0).mean())
            discharge_mw = float(np.maximum(flow_mw, 0).mean())
            given_mw = np.sign(due_mw) * (flow_mw - steady_mw)
            missed_mw = float(np.clip(np.abs(due_mw) - given_mw, 0, np.abs(due_mw)).mean())
        response_mw = discharge_mw - charge_mw - steady_mw
        end_mwh = kept_mwh + stored_per_mw * charge_mw - drawn_per_mw * discharge_mw
        if request.swing_mw:
            loss_per_mw = drawn_per_mw - stored_per_mw
            rating_mw = self.charge_rating_mw
            most_mw = min(
                (end_mwh - min_mwh) / loss_per_mw if loss_per_mw else inf,
                allowed_mwh / drawn_per_mw - discharge_mw,
                (self.power_mw * (rating_mw - charge_mw) - rating_mw * discharge_mw)
                / (self.power_mw + rating_mw),
            )
            swing_mw, through_mw = self._swing(request, steady_mw, max_charge_mw, max(most_mw, 0.0))
            charge_mw += through_mw
            discharge_mw += through_mw
            end_mwh -= loss_per_mw * through_mw
        end_mwh = min(max(end_mwh, min_mwh), max_mwh)
        drawn_mwh = drawn_per_mw * discharge_mw
        use = Use(
            state.energy_mwh, drawn_mwh, end_mwh, discharge_mw * hours, steady_mw, request.new_day, retention
        )
        cost, memory = self.degradation.cost(self.cell(hours), state.wear, use)
        if self.max_cycles_per_day:
            drawn_today_mwh += drawn_mwh
        return AssetState(steady_mw, end_mwh, 0.0, memory, drawn_today_mwh, state.faded_mwh), AssetReading(
            discharge_mw - charge_mw,
            min_mw=-max_charge_mw,
            max_mw=self.power_mw,
            energy_mwh=end_mwh,
            charge_mw=charge_mw,
            discharge_mw=discharge_mw,
            response_mw=response_mw,
            swing_mw=swing_mw,
            missed_response_mw=missed_mw if missed_mw > 1e-12 else 0.0,
            degradation_cost=cost,
            operation_cost=request.response_held_mw
            and self.standby_cost_per_mw_hour * request.response_held_mw * hours,
        )

    def _swing(
        self, request: Request, steady_mw: float, max_charge_mw: float, most_mw: float
    ) -> tuple[float, float]:
        """The swing that it gives, and the power that goes both in and out for it, up to `most_mw`.

        A swing first takes what the store would have run at anyway. Only beyond that does the flow reverse.
        """
        low_mw = -max_charge_mw
        high_mw = self.power_mw
        if self.min_power_mw:
            low_mw = self.min_power_mw if steady_mw > 0 else low_mw * (steady_mw < 0)
            high_mw = -self.min_power_mw if steady_mw < 0 else high_mw * (steady_mw > 0)
        one_way_mw = (1 - request.up_time) * steady_mw if steady_mw > 0 else -request.up_time * steady_mw
        swing_mw = min(request.swing_within_mw(steady_mw, low_mw, high_mw), one_way_mw + most_mw)
        return swing_mw, max(swing_mw - one_way_mw, 0.0)

    def _follow(self, start_mwh: float, wanted_mw: Floats, step_hours: float) -> Floats:
        """The power in each sample of a step, cut off while the store is empty or full."""
        hours = step_hours / len(wanted_mw)
        path_mwh = start_mwh + np.cumsum(self.energy_change_mwh(wanted_mw, hours))
        if self.min_mwh <= path_mwh.min() and path_mwh.max() <= self.max_mwh:
            return wanted_mw
        # Each pass holds the path at the limit that it breaks first; the other may break later.
        while (
            outside := np.flatnonzero((path_mwh < self.min_mwh - 1e-12) | (path_mwh > self.max_mwh + 1e-12))
        ).size:
            rest = path_mwh[outside[0] :]
            sign, limit_mwh = (1, self.min_mwh) if rest[0] < self.min_mwh else (-1, self.max_mwh)
            rest += sign * np.maximum.accumulate(np.maximum(sign * (limit_mwh - rest), 0))
            rest[0] = limit_mwh
        return self.power_for_mw(np.diff(path_mwh, prepend=start_mwh), hours)


class Battery(Store):
    """A battery. It can give aFRR and FCR."""

    ages = True

    kind: Literal["battery"] = "battery"
    afrr: bool = True
    """Whether it gives aFRR, and any other reserve that the operator activates."""
    backing: Backing = NoBacking()
    """The stored energy kept behind its aFRR, beyond what the rules ask: `none`, `duration` or
    `whole-day`."""
    fcr_duration: Duration | None = Field(None, gt=timedelta(0))
    """Plans keep energy and room for this long at full frequency response. Unset, it is one step. It is never
    under what the rules ask."""
    fcr_cost_per_mw_hour: float = Field(0, ge=0, le=1e6)
    """The cost of standing ready, on its upward plus its downward part of the FCR."""
    fade_per_year: float = Field(0, ge=0)
    """The share of the first capacity that is lost in a year, used or not."""
    fade_per_cycle: float = Field(0, ge=0, lt=1)
    """The share of the first capacity that is lost each time that capacity is drawn from the store."""
    outages: tuple[Outage, ...] = ()
    """Planned outages, which strategies know of: `[{ start = 2024-06-03, end = 2024-06-07 }]`."""
    forced_outage_share: float = Field(0, ge=0, le=0.9)
    """The share of the time that it is out without warning. The outages are drawn from the seed."""
    forced_outage_duration: Duration = Field(timedelta(hours=12), gt=timedelta(0))
    """How long each of those lasts."""

    @property
    def fades(self) -> bool:
        return bool(self.fade_per_year or self.fade_per_cycle)

    def faded_mwh(self, years: float, drawn_mwh: float) -> float:
        """fade_per_year·E·years + fade_per_cycle·drawn: the capacity that is lost"""
        return self.fade_per_year * self.energy_mwh * years + self.fade_per_cycle * drawn_mwh

    @property
    def standby_cost_per_mw_hour(self) -> float:
        return self.fcr_cost_per_mw_hour

    @property
    def whole_day_backing(self) -> WholeDayBacking | None:
        return self.backing if self.afrr and isinstance(self.backing, WholeDayBacking) else None

    def gives(self, kind: str) -> bool:
        return kind == "response" or super().gives(kind)

    def held_hours(self, part: ReservePart, step_hours: float) -> float:
        ruled = super().held_hours(part, step_hours)
        if part.kind == "response":
            own = hours(self.fcr_duration) if self.fcr_duration else step_hours
            return max(own, ruled + _DRIFT_STEPS * step_hours * bool(part.terms))
        return max(
            ruled,
            hours(self.backing.duration) * self.afrr if isinstance(self.backing, DurationBacking) else 0,
        )

    def planned_outages(self, calendar: Calendar) -> Bools | None:
        return planned_out(self.outages, calendar) if self.outages else None

    def forced_outages(self, steps: int, step_minutes: int, rng: Callable[[], Any]) -> Bools | None:
        if not self.forced_outage_share:
            return None
        length = -(-self.forced_outage_duration // timedelta(minutes=step_minutes))
        return forced_out(self.forced_outage_share, length, steps, rng())


class ThermalStore(Store):
    """A reversible thermal store. It shifts electricity like a battery, but is too slow for FCR."""

    kind: Literal["thermal-store"] = "thermal-store"
