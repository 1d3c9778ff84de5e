"""The energy and the room that a store keeps behind its reserve, and its limits at the day's end."""

from typing import Any

import numpy as np

from ..assets.backing import WholeDayBacking
from ..assets.storage import Battery
from ..holding import afrr_hours, fcr_hours
from ..inputs import ModelInputs, Series, StoreInputs
from ..solver.program import Program
from .part import SOFT_LIMIT_PRICE, Part
from .store_flows import StoreFlows
from .whole_day import KeptCommitment, WholeDay


class EnergyReservation(Part):
    """Keeps stored energy m↑ above its minimum and m↓ below its maximum. Both limits are soft."""

    def __init__(self, unit: StoreFlows) -> None:
        super().__init__(unit.block, "reservation", unit.shape)
        self._unit, self._store = unit, unit.asset
        store, plans = unit.asset, not self.shape.real_time
        backing = store.backing if isinstance(store, Battery) and unit.up_mw is not None else None
        held_hours = afrr_hours(store, self.shape.reserves)
        self._afrr_hours = held_hours if plans else 0
        self._fcr_hours = fcr_hours(store, self.shape.reserves, self.hours)
        self._whole_day = WholeDay(unit, backing) if isinstance(backing, WholeDayBacking) and plans else None
        self._commitment = KeptCommitment(unit) if isinstance(backing, WholeDayBacking) else None
        has_day_end = store.day_end_range_mwh != (store.min_mwh, store.max_mwh)
        self._bounds_days = plans and has_day_end
        provides = self.shape.activation_hours and unit.up_mw is not None
        self._keeps_reserved = not plans and (has_day_end or held_hours > 0 or provides)
        self._adds_hours = plans and provides
        self._more_hours = self.parameter("more_hours", over=(range(2),)) if self._adds_hours else (0, 0)
        self.backs_reserve = bool(self._afrr_hours or self._fcr_hours or self._whole_day or self._adds_hours)
        self.up_mwh = self.expression("up_mwh", self._up_reserved_mwh)
        self.down_mwh = self.expression("down_mwh", self._down_reserved_mwh)
        if self.backs_reserve:
            self._breach_mwh = self.variable("breach_mwh")
            self.constrain(self._energy_kept, self._room_kept)
        if self._afrr_hours or (plans and self._fcr_hours and self.shape.terms("response")):
            self.constrain(self._energy_at_start, self._room_at_start)
        if self._bounds_days:
            self._day_end = self.parameter("day_end", over=(self.steps,))
            self._day_end_miss_mwh = self.variable("day_end_miss_mwh")
            self.constrain(self._day_end_floor, self._day_end_ceiling)
        if self._keeps_reserved:
            self._floor_mwh = self.parameter("floor_mwh", over=(self.steps,))
            self._ceiling_mwh = self.parameter("ceiling_mwh", over=(self.steps,))
            self._lack_price = self.parameter("lack_price", over=())
            self._lack_mwh = self.variable("lack_mwh")
            self.constrain(self._reserved_energy, self._reserved_room)

    def load(self, program: Program, inputs: ModelInputs, beyond: StoreInputs) -> None:
        if self._adds_hours:
            program[self._more_hours] = np.array(inputs.activation_hours)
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
        store, beyond = self._store, inputs.stores.get(self._store.name, StoreInputs())
        low_mwh = store.min_mwh + np.maximum(beyond.reserved_up_mwh, up_mwh)
        high_mwh = store.max_mwh - np.maximum(beyond.reserved_down_mwh, down_mwh)
        if not self._bounds_days:
            return low_mwh, high_mwh
        end_low_mwh, end_high_mwh = store.day_end_range_mwh
        return (
            np.maximum(low_mwh, np.where(inputs.day_end, end_low_mwh, 0)),
            np.minimum(high_mwh, np.where(inputs.day_end, end_high_mwh, np.inf)),
        )

    def surplus_mwh(self, s: int, t: int) -> Any:
        """How much fuller than planned a guarantee must allow the store to be at a step's start."""
        return self._whole_day.surplus_mwh(s, t) if self._whole_day else 0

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

    def _up_reserved_mwh(self, s: int, t: int) -> Any:
        """m↑ = n↑ + r↑·τ↑/η_dis + σ↑·U"""
        more_mwh = (
            self._store.drawn_mwh(self._unit.up_mw[s, t], self._more_hours[0]) if self._adds_hours else 0
        )
        return self._needed_up_mwh(s, t) + more_mwh + (self._whole_day.up_mwh(s, t) if self._whole_day else 0)

    def _down_reserved_mwh(self, s: int, t: int) -> Any:
        """m↓ = n↓ + r↓·τ↓·η_ch + σ↓·U"""
        more_mwh = (
            self._store.stored_mwh(self._unit.down_mw[s, t], self._more_hours[1]) if self._adds_hours else 0
        )
        return (
            self._needed_down_mwh(s, t)
            + more_mwh
            + (self._whole_day.down_mwh(s, t) if self._whole_day else 0)
        )

    def _needed_up_mwh(self, s: int, t: int) -> Any:
        """n↑ = (r↑·τ_aFRR + f↑·τ_FCR + longer↑)/η_dis"""
        unit = self._unit
        return self._store.drawn_mwh(
            self._sustained_mwh((unit.up_mw, unit.fcr_up_mw, unit.longer_up_mwh), s, t), 1
        )

    def _needed_down_mwh(self, s: int, t: int) -> Any:
        """n↓ = (r↓·τ_aFRR + f↓·τ_FCR + longer↓)·η_ch"""
        unit = self._unit
        return self._store.stored_mwh(
            self._sustained_mwh((unit.down_mw, unit.fcr_down_mw, unit.longer_down_mwh), s, t), 1
        )

    def _sustained_mwh(self, parts: tuple[Any, Any, Any], s: int, t: int) -> Any:
        pairs = zip((self._afrr_hours, self._fcr_hours, 1), parts, strict=True)
        return sum(factor * part[s, t] for factor, part in pairs if factor and part is not None)

    def _energy_kept(self, s: int, t: int) -> Any:
        """e(t) − m↑ ≥ E_min − breach"""
        return self._unit.energy_mwh[s, t] - self.up_mwh[s, t] >= self._store.min_mwh - self._breach_mwh[s, t]

    def _room_kept(self, s: int, t: int) -> Any:
        """e(t) + m↓ + (1/η_dis − η_ch)·d·Δ ≤ E_max + breach

        The third term is only there with FCR: response given by discharging less also saves the losses.
        """
        unit, store = self._unit, self._store
        loss = 1 - store.charge_efficiency * store.discharge_efficiency if self._fcr_hours else 0
        fullest_mwh = unit.energy_mwh[s, t] + self.down_mwh[s, t] + loss * unit.drawn_mwh(s, t)
        return fullest_mwh <= store.max_mwh + self._breach_mwh[s, t]

    def _reserved_energy(self, s: int, t: int) -> Any:
        """e(t) ≥ E_min + reserved↑ − lack"""
        return self._unit.energy_mwh[s, t] >= self._floor_mwh[t] - self._lack_mwh[s, t]

    def _reserved_room(self, s: int, t: int) -> Any:
        """e(t) ≤ E_max − reserved↓ + lack"""
        return self._unit.energy_mwh[s, t] <= self._ceiling_mwh[t] + self._lack_mwh[s, t]

    def _energy_at_start(self, s: int, t: int) -> Any:
        """e(t−1) − n↑ − D↑(t−1) ≥ E_min − breach"""
        drift_mwh = self._whole_day.deficit_mwh(s, t) if self._whole_day else 0
        emptiest_mwh = self._unit.before_mwh(s, t) - self._needed_up_mwh(s, t) - drift_mwh
        return emptiest_mwh >= self._store.min_mwh - self._breach_mwh[s, t]

    def _room_at_start(self, s: int, t: int) -> Any:
        """e(t−1) + n↓ + D↓(t−1) ≤ E_max + breach"""
        fullest_mwh = self._unit.before_mwh(s, t) + self._needed_down_mwh(s, t) + self.surplus_mwh(s, t)
        return fullest_mwh <= self._store.max_mwh + self._breach_mwh[s, t]

    def _day_end_floor(self, s: int, t: int) -> Any:
        """e(t) ≥ E_end,min − miss in a day's last step"""
        lack_mwh = self._store.day_end_range_mwh[0] - self._unit.energy_mwh[s, t]
        return self._day_end[t] * lack_mwh <= self._day_end_miss_mwh[s, t]

    def _day_end_ceiling(self, s: int, t: int) -> Any:
        """e(t) ≤ E_end,max + miss in a day's last step"""
        excess_mwh = self._unit.energy_mwh[s, t] - self._store.day_end_range_mwh[1]
        return self._day_end[t] * excess_mwh <= self._day_end_miss_mwh[s, t]
