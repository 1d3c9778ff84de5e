"""The energy and the room that a store keeps behind its reserve, and its limits at the day's end."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ....data.core.products import ReservePart
from ...blocks.part import SOFT_LIMIT_PRICE, Part, Rows
from ...inputs import ModelInputs, Series, StoreInputs
from ...solver.program import Program
from .flows import StoreFlows
from .whole_day import KeptCommitment, WholeDay


class EnergyReservation(Part):
    """Keeps stored energy m↑ above its minimum and m↓ below its maximum. Both limits are soft."""

    def __init__(self, unit: StoreFlows) -> None:
        super().__init__(unit.block, "reservation", unit.shape)
        self._unit = unit
        self._store = store = unit.asset
        plans = not self.shape.real_time
        backing = store.whole_day_backing if unit.has_capacity else None
        hours = {part: store.held_hours(part, self.hours) for part in unit.parts_mw}
        holds_energy = any(own for part, own in hours.items() if part.kind == "capacity")
        self._held_hours = {
            part: own for part, own in hours.items() if own and (plans or part.kind == "response")
        }
        self._responds = any(part.kind == "response" for part in self._held_hours)
        self._whole_day = WholeDay(unit, backing) if backing and plans else None
        self._commitment = KeptCommitment(unit) if backing else None
        has_day_end = store.day_end_range_mwh != (store.min_mwh, store.max_mwh)
        self._bounds_days = plans and has_day_end
        provides = self.shape.activation_hours and unit.has_capacity
        self._keeps_reserved = not plans and (has_day_end or holds_energy or provides)
        adds_hours = plans and provides
        self._extra_hours = {
            part: self.parameter(f"extra_{part.key}_hours", over=())
            for part in (self.shape.parts_of("capacity") if adds_hours else ())
        }
        self.backs_reserve = bool(self._held_hours or self._whole_day or adds_hours)
        self.up_mwh = self.expression("up_mwh", partial(self._reserved_mwh, 0))
        self.down_mwh = self.expression("down_mwh", partial(self._reserved_mwh, 1))
        if self.backs_reserve:
            self._breach_mwh = self.variable("breach_mwh")
            self.constrain(self._backed_at_end)
        if plans and (holds_energy or any(part.terms for part in self._held_hours)):
            self.constrain(self._backed_at_start)
        if self._bounds_days:
            self._day_end = self.parameter("day_end", over=self.steps)
            self._day_end_miss_mwh = self.variable("day_end_miss_mwh")
            self.constrain(self._day_end_range)
        if self._keeps_reserved:
            self._floor_mwh = self.parameter("floor_mwh", over=self.steps)
            self._ceiling_mwh = self.parameter("ceiling_mwh", over=self.steps)
            self._lack_price = self.parameter("lack_price", over=())
            self._lack_mwh = self.variable("lack_mwh")
            self.constrain(self._reserved_range)

    def load(self, program: Program, inputs: ModelInputs, beyond: StoreInputs) -> None:
        for part, hours in self._extra_hours.items():
            program[hours] = inputs.reserve(part.key).extra_hours
        if self._bounds_days:
            program[self._day_end] = inputs.day_end
        if self._keeps_reserved:
            program[self._floor_mwh] = self._store.min_mwh + beyond.reserved_up_mwh
            program[self._ceiling_mwh] = self._store.max_mwh - beyond.reserved_down_mwh
            # Dearer than ordinary imbalance, and cheaper than missing the activation that the energy is
            # reserved for.
            program[self._lack_price] = inputs.missed_activation_price * self._store.discharge_efficiency / 2
        for part in filter(None, (self._whole_day, self._commitment)):
            part.load(program, inputs, beyond)

    def window_mwh(self, inputs: ModelInputs, up_mwh: Series, down_mwh: Series) -> tuple[Series, Series]:
        """The stored energy that these constraints allow at each step's end, for known m↑ and m↓."""
        store = self._store
        beyond = inputs.stores.get(store.name, StoreInputs())
        low_mwh = store.min_mwh + np.maximum(beyond.reserved_up_mwh, up_mwh)
        high_mwh = store.max_mwh - np.maximum(beyond.reserved_down_mwh, down_mwh)
        if not self._bounds_days:
            return low_mwh, high_mwh
        end_low_mwh, end_high_mwh = store.day_end_range_mwh
        return (
            np.maximum(low_mwh, np.where(inputs.day_end, end_low_mwh, 0)),
            np.minimum(high_mwh, np.where(inputs.day_end, end_high_mwh, np.inf)),
        )

    def drift_mwh(self, side: int, s: int, t: int) -> Any:
        """How much emptier (0) or fuller (1) than planned a guarantee lets the store be at a step's start."""
        return self._whole_day.drift_before_mwh(s, t, side) if self._whole_day else 0

    def cost(self, s: int, t: int) -> Any:
        cost = self._commitment.cost(s, t) if self._commitment else 0
        if self.backs_reserve:
            cost += SOFT_LIMIT_PRICE * self._breach_mwh[s, t]
        if self._bounds_days:
            # Cheaper than a breach, so that reserve already sold comes before the day's target.
            cost += SOFT_LIMIT_PRICE / 2 * self._day_end_miss_mwh[s, t]
        if self._keeps_reserved:
            cost += self._lack_price * self._lack_mwh[s, t]
        return cost

    def _reserved_mwh(self, side: int, s: int, t: int) -> Any:
        """m↑ = n↑ + Σ r↑·extra hours/η_dis + σ↑·U, and m↓ = n↓ + Σ r↓·extra hours·η_ch + σ↓·U"""
        reserved_mwh = self._needed_mwh(side, s, t) + self._sustaining_mwh(self._extra_hours, side, s, t)
        return reserved_mwh + (self._whole_day.share_mwh[s, t, side] if self._whole_day else 0)

    def _needed_mwh(self, side: int, s: int, t: int) -> Any:
        """n↑ = (Σ r↑·τ + longer↑)/η_dis, and n↓ = (Σ r↓·τ + longer↓)·η_ch"""
        longer_mwh = sum(mwh[s, t] for part, mwh in self._unit.longer_mwh.items() if part.side == side)
        return self._sustaining_mwh(self._held_hours, side, s, t, longer_mwh)

    def _sustaining_mwh(
        self, hours: Mapping[ReservePart, Any], side: int, s: int, t: int, more_mwh: Any = 0
    ) -> Any:
        """What it moves in the store to run each part of a side for its hours."""
        mwh = sum(own * self._unit.parts_mw[part][s, t] for part, own in hours.items() if part.side == side)
        floor_mwh, ceiling_mwh = self._unit.envelope.energy_mwh(mwh + more_mwh, mwh + more_mwh)
        return self._store.max_mwh - ceiling_mwh if side else floor_mwh - self._store.min_mwh

    def _backed_at_end(self, s: int, t: int) -> Rows:
        """e(t) − m↑ ≥ E_min − breach and e(t) + m↓ + (1/η_dis − η_ch)·d·Δ ≤ E_max + breach

        The term in d comes with frequency response, since discharging less also saves the losses.
        """
        store = self._store
        energy_mwh = self._unit.energy_mwh[s, t]
        breach_mwh = self._breach_mwh[s, t]
        loss = 1 - store.charge_efficiency * store.discharge_efficiency if self._responds else 0
        fullest_mwh = energy_mwh + self.down_mwh[s, t] + loss * self._unit.drawn_mwh(s, t)
        return {
            "energy_kept": energy_mwh - self.up_mwh[s, t] >= store.min_mwh - breach_mwh,
            "room_kept": fullest_mwh <= store.max_mwh + breach_mwh,
        }

    def _reserved_range(self, s: int, t: int) -> Rows:
        """E_min + reserved↑ − lack ≤ e(t) ≤ E_max − reserved↓ + lack"""
        energy_mwh = self._unit.energy_mwh[s, t]
        lack_mwh = self._lack_mwh[s, t]
        return {
            "reserved_energy": energy_mwh >= self._floor_mwh[t] - lack_mwh,
            "reserved_room": energy_mwh <= self._ceiling_mwh[t] + lack_mwh,
        }

    def _backed_at_start(self, s: int, t: int) -> Rows:
        """e(t−1) − n↑ − D↑(t−1) ≥ E_min − breach and e(t−1) + n↓ + D↓(t−1) ≤ E_max + breach"""
        before_mwh = self._unit.before_mwh(s, t)
        breach_mwh = self._breach_mwh[s, t]
        emptiest_mwh = before_mwh - self._needed_mwh(0, s, t) - self.drift_mwh(0, s, t)
        fullest_mwh = before_mwh + self._needed_mwh(1, s, t) + self.drift_mwh(1, s, t)
        return {
            "energy_at_start": emptiest_mwh >= self._store.min_mwh - breach_mwh,
            "room_at_start": fullest_mwh <= self._store.max_mwh + breach_mwh,
        }

    def _day_end_range(self, s: int, t: int) -> Rows:
        """E_end,min − miss ≤ e(t) ≤ E_end,max + miss in a day's last step"""
        low_mwh, high_mwh = self._store.day_end_range_mwh
        energy_mwh = self._unit.energy_mwh[s, t]
        miss_mwh = self._day_end_miss_mwh[s, t]
        return {
            "day_end_floor": self._day_end[t] * (low_mwh - energy_mwh) <= miss_mwh,
            "day_end_ceiling": self._day_end[t] * (energy_mwh - high_mwh) <= miss_mwh,
        }
