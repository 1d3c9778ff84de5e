"""A battery or a thermal store in a planning model."""

from itertools import pairwise
from typing import Any

import numpy as np

from ....data.core.arrays import Floats
from ...blocks.part import SOFT_LIMIT_PRICE, Rows
from ...inputs import ModelInputs, StoreInputs
from ...solver.program import Program, Solution
from ..base import AssetState
from .degradation_blocks import degradation_block
from .flows import StoreFlows
from .reservation import EnergyReservation

_NOTHING_BEYOND = StoreInputs()


class StoreUnit(StoreFlows):
    """A store with its limits, its reserve and its degradation."""

    def build(self) -> None:
        super().build()
        asset = self.asset
        self._rating_mw = max(asset.power_mw, asset.charge_rating_mw)
        self._discharging = self.binary("discharging")
        self.constrain(self._mode)
        if asset.min_power_mw:
            self._on = self.binary("on")
            self.constrain(self._on_or_off)
            if self.has_capacity:
                self.constrain(self._on_when_activated)
        self.hold("response", asset.rating_mw)
        for part in self.parts_mw:
            if len(part.products) > 1 or (part.kind == "response" and self.shape.activation_hours):
                self.longer_mwh[part] = self.variable(f"longer_{part.key}_mwh")
        if self.parts_mw:
            self.constrain(self._power_range)
        self._has_outages = bool(getattr(asset, "outages", ()))
        if self._has_outages:
            self._in_service = self.parameter("in_service", over=self.steps)
            self.constrain(self._outage)
        self.reservation = EnergyReservation(self)
        self.degradation = degradation_block(self)
        self.constrain(self._charging_curve, each=list(pairwise(asset.charging_curve or ())))
        if asset.max_cycles_per_day:
            self._drawn_before_mwh = self.parameter("drawn_before_mwh", over=())
            self._drawn_today_mwh = self.variable("drawn_today_mwh", high=asset.daily_mwh)
            self._unbacked_mwh = self.variable("unbacked_mwh")
            self.constrain(self._daily_cycles)

        slices = range(self.shape.value_slices)
        self._slice_mwh = self.parameter("slice_mwh", over=(self.scenarios, slices))
        self._final_value = self.parameter("final_value", over=slices)
        self._final_mwh = self.variable("final_mwh", high=self._slice_mwh, over=(self.scenarios, slices))
        self.constrain(self._final_energy, over=self.scenarios)

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        super().load(program, state, inputs)
        beyond = inputs.stores.get(self.asset.name, _NOTHING_BEYOND)
        if self._has_outages:
            program[self._in_service] = inputs.in_service.get(self.asset.name, 1.0)
        program[self.start_mwh] = state.energy_mwh
        program[self._final_value] = beyond.final_values
        usable_mwh = self.asset.max_mwh - self.asset.min_mwh
        sizes_mwh = beyond.final_slices_mwh
        program[self._slice_mwh] = usable_mwh / self.shape.value_slices if sizes_mwh is None else sizes_mwh
        if self.asset.max_cycles_per_day:
            program[self._drawn_before_mwh] = min(state.drawn_today_mwh, self.asset.daily_mwh)
        self.reservation.load(program, inputs, beyond)
        self.degradation.load(program, state, inputs)

    def energy_value(self, solution: Solution) -> Floats:
        """The slope of the look-ahead's value in the energy at each step's end."""
        duals = solution.duals(self.block.energy_balance)
        later = np.column_stack([duals[:, 1:] * self.asset.retention(self.hours), duals[:, -1]])
        # A full or empty store's dual includes the price of that limit, which the redispatch has for itself.
        energy_mwh = solution[self.energy_mwh]
        duals = np.where(energy_mwh >= self.asset.max_mwh - 1e-7, np.maximum(duals, later), duals)
        return np.where(energy_mwh <= self.asset.min_mwh + 1e-7, np.minimum(duals, later), duals).sum(axis=0)

    def operation_cost(self, s: int, t: int) -> Any:
        standby_mw = sum(self.reserve_mw(side, s, t, "response") for side in (0, 1))
        return self.asset.standby_cost_per_mw_hour * self.hours * standby_mw

    def degradation_cost(self, s: int, t: int) -> Any:
        return self.degradation.cost(s, t)

    def penalty(self, s: int, t: int) -> Any:
        cost = super().penalty(s, t) + self.reservation.cost(s, t)
        if self.asset.max_cycles_per_day:
            cost += SOFT_LIMIT_PRICE * self._unbacked_mwh[s, t]
        if t < self.shape.steps - 1:
            return cost
        return cost - sum(value * self._final_mwh[s, k] for k, value in self._final_value.items())

    def _outage(self, s: int, t: int) -> Any:
        """c + d + r↑ + r↓ + f↑ + f↓ ≤ 2·(P + P_ch)·in service"""
        parts = self.charge_mw, self.discharge_mw, *self.parts_mw.values()
        most_mw = 2 * (self.asset.power_mw + self.asset.charge_rating_mw)
        return sum(part[s, t] for part in parts) <= most_mw * self._in_service[t]

    def _mode(self, s: int, t: int) -> Rows:
        """d ≤ P·discharging and c ≤ P_ch·(1 − discharging)"""
        discharging = self._discharging[s, t]
        return {
            "discharge_mode": self.discharge_mw[s, t] <= self.asset.power_mw * discharging,
            "charge_mode": self.charge_mw[s, t] <= self.asset.charge_rating_mw * (1 - discharging),
        }

    def _on_or_off(self, s: int, t: int) -> Rows:
        """P_min·on ≤ c + d ≤ P·on"""
        flow_mw = self.charge_mw[s, t] + self.discharge_mw[s, t]
        on = self._on[s, t]
        return {
            "minimum_power": flow_mw >= self.asset.min_power_mw * on,
            "off": flow_mw <= self._rating_mw * on,
        }

    def _on_when_activated(self, s: int, t: int) -> Rows:
        """No activation takes it under its minimum power, and it holds no reserve while it is off.

        b − r↓ ≥ P_min·on − (P + P_min)·(1 − discharging)
        b + r↑ ≤ −P_min·on + (P + P_min)·discharging
        r↑ + r↓ ≤ (P − P_min)·on
        """
        least_mw = self.asset.min_power_mw
        span_mw = self._rating_mw + least_mw
        on = self._on[s, t]
        discharging = self._discharging[s, t]
        baseline_mw = self.baseline_mw(s, t)
        up_mw, down_mw = (self.capacity_mw(side, s, t) for side in (0, 1))
        return {
            "activation_stays_discharging": baseline_mw - down_mw
            >= least_mw * on - span_mw * (1 - discharging),
            "activation_stays_charging": baseline_mw + up_mw <= span_mw * discharging - least_mw * on,
            "no_reserve_off": up_mw + down_mw <= (self._rating_mw - least_mw) * on,
        }

    def _power_range(self, s: int, t: int) -> Rows:
        """b + r↑ + f↑ ≤ P and b − r↓ − f↓ ≥ −P_ch"""
        low_mw, high_mw = self.envelope.power_mw(self.reserve_mw(0, s, t), self.reserve_mw(1, s, t))
        baseline_mw = self.baseline_mw(s, t)
        return {"headroom": baseline_mw <= high_mw, "footroom": baseline_mw >= low_mw}

    def _charging_curve(self, s: int, t: int, piece: Any) -> Any:
        """−(b − r↓ − f↓) ≤ P_ch·(share_k + slope_k·(e(t−1)/E − soc_k)) for each piece k of the curve"""
        (soc, share), (next_soc, next_share) = piece
        start_soc = (self.before_mwh(s, t) + self.reservation.drift_mwh(1, s, t)) / self.asset.energy_mwh
        allowed = share + (next_share - share) / (next_soc - soc) * (start_soc - soc)
        return -self.lowest_mw(s, t) <= self.asset.charge_rating_mw * allowed

    def _daily_cycles(self, s: int, t: int) -> Rows:
        """u(t) = u(t−1) + d·Δ/η_dis within a day, where u ≤ cycles·E, and u(t) + m↑ ≤ cycles·E + unbacked"""
        before_mwh = self._drawn_today_mwh[s, t - 1] if t else self._drawn_before_mwh
        today_mwh = self._drawn_today_mwh[s, t]
        most_mwh = self.asset.daily_mwh + self._unbacked_mwh[s, t]
        return {
            "daily_count": today_mwh == self.frame.same_day[t] * before_mwh + self.drawn_mwh(s, t),
            "daily_backing": today_mwh + self.reservation.up_mwh[s, t] <= most_mwh,
        }

    def _final_energy(self, s: int) -> Any:
        """e(T) = E_min + Σ_k slice_k"""
        slices_mwh = sum(self._final_mwh[s, k] for k in self._final_value)
        return self.energy_mwh[s, self.shape.steps - 1] == self.asset.min_mwh + slices_mwh
