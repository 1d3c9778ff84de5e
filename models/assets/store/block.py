"""A battery or a thermal store in a planning model."""

from itertools import pairwise
from typing import Any

import numpy as np

from ....data.core.arrays import Floats
from ...blocks.part import SOFT_LIMIT_PRICE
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
        self.constrain(self._discharge_mode, self._charge_mode)
        if asset.min_power_mw:
            self._on = self.binary("on")
            self.constrain(self._minimum_power, self._off)
            if self.has_capacity:
                self.constrain(
                    self._activation_stays_discharging, self._activation_stays_charging, self._no_reserve_off
                )
        self.hold("response", asset.rating_mw)
        for part in self.parts_mw:
            if len(part.products) > 1 or (part.kind == "response" and self.shape.activation_hours):
                self.longer_mwh[part] = self.variable(f"longer_{part.key}_mwh")
        if self.parts_mw:
            self.constrain(self._headroom, self._footroom)
        self._has_outages = bool(getattr(asset, "outages", ()))
        if self._has_outages:
            self._in_service = self.parameter("in_service", over=(self.steps,))
            self.constrain(self._outage)
        self.reservation = EnergyReservation(self)
        self.degradation = degradation_block(self)
        self._curve = [(a, b) for a, b in pairwise(asset.charging_curve or ())]
        self.constrain(self._charging_curve, over=(self.scenarios, self.steps, range(len(self._curve))))
        if asset.max_cycles_per_day:
            self._drawn_before_mwh = self.parameter("drawn_before_mwh", over=())
            self._drawn_today_mwh = self.variable("drawn_today_mwh", high=asset.daily_mwh)
            self._unbacked_mwh = self.variable("unbacked_mwh")
            self.constrain(self._daily_count, self._daily_backing)

        slices = range(self.shape.value_slices)
        self._slice_mwh = self.parameter("slice_mwh", over=(self.scenarios, slices))
        self._final_value = self.parameter("final_value", over=(slices,))
        self._final_mwh = self.variable("final_mwh", high=self._slice_mwh, over=(self.scenarios, slices))
        self.constrain(self._final_energy, over=(self.scenarios,))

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

    def _discharge_mode(self, s: int, t: int) -> Any:
        """d ≤ P·discharging"""
        return self.discharge_mw[s, t] <= self.asset.power_mw * self._discharging[s, t]

    def _charge_mode(self, s: int, t: int) -> Any:
        """c ≤ P_ch·(1 − discharging)"""
        return self.charge_mw[s, t] <= self.asset.charge_rating_mw * (1 - self._discharging[s, t])

    def _minimum_power(self, s: int, t: int) -> Any:
        """c + d ≥ P_min·on"""
        return self.charge_mw[s, t] + self.discharge_mw[s, t] >= self.asset.min_power_mw * self._on[s, t]

    def _off(self, s: int, t: int) -> Any:
        """c + d ≤ P·on"""
        return self.charge_mw[s, t] + self.discharge_mw[s, t] <= self._rating_mw * self._on[s, t]

    def _activation_stays_discharging(self, s: int, t: int) -> Any:
        """b − r↓ ≥ P_min·on − (P + P_min)·(1 − discharging)"""
        least_mw = self.asset.min_power_mw
        span_mw = self._rating_mw + self.asset.min_power_mw
        bound_mw = least_mw * self._on[s, t] - span_mw * (1 - self._discharging[s, t])
        return self.baseline_mw(s, t) - self.capacity_mw(1, s, t) >= bound_mw

    def _activation_stays_charging(self, s: int, t: int) -> Any:
        """b + r↑ ≤ −P_min·on + (P + P_min)·discharging"""
        least_mw = self.asset.min_power_mw
        span_mw = self._rating_mw + self.asset.min_power_mw
        bound_mw = span_mw * self._discharging[s, t] - least_mw * self._on[s, t]
        return self.baseline_mw(s, t) + self.capacity_mw(0, s, t) <= bound_mw

    def _no_reserve_off(self, s: int, t: int) -> Any:
        """r↑ + r↓ ≤ (P − P_min)·on"""
        span_mw = self._rating_mw - self.asset.min_power_mw
        return self.capacity_mw(0, s, t) + self.capacity_mw(1, s, t) <= span_mw * self._on[s, t]

    def _headroom(self, s: int, t: int) -> Any:
        """b + r↑ + f↑ ≤ P"""
        return self.baseline_mw(s, t) <= self._free_mw(s, t)[1]

    def _footroom(self, s: int, t: int) -> Any:
        """b − r↓ − f↓ ≥ −P_ch"""
        return self.baseline_mw(s, t) >= self._free_mw(s, t)[0]

    def _free_mw(self, s: int, t: int) -> tuple[Any, Any]:
        return self.envelope.power_mw(self.reserve_mw(0, s, t), self.reserve_mw(1, s, t))

    def _charging_curve(self, s: int, t: int, k: int) -> Any:
        """−(b − r↓ − f↓) ≤ P_ch·(share_k + slope_k·(e(t−1)/E − soc_k)) for each piece k of the curve"""
        (soc, share), (next_soc, next_share) = self._curve[k]
        start_soc = (self.before_mwh(s, t) + self.reservation.surplus_mwh(s, t)) / self.asset.energy_mwh
        allowed = share + (next_share - share) / (next_soc - soc) * (start_soc - soc)
        return -self.lowest_mw(s, t) <= self.asset.charge_rating_mw * allowed

    def _daily_count(self, s: int, t: int) -> Any:
        """u(t) = u(t−1) + d·Δ/η_dis within a day, where u ≤ cycles·E"""
        before_mwh = self._drawn_today_mwh[s, t - 1] if t else self._drawn_before_mwh
        return self._drawn_today_mwh[s, t] == self.frame.same_day[t] * before_mwh + self.drawn_mwh(s, t)

    def _daily_backing(self, s: int, t: int) -> Any:
        """u(t) + m↑ ≤ cycles·E + unbacked"""
        needed_mwh = self._drawn_today_mwh[s, t] + self.reservation.up_mwh[s, t]
        return needed_mwh <= self.asset.daily_mwh + self._unbacked_mwh[s, t]

    def _final_energy(self, s: int) -> Any:
        """e(T) = E_min + Σ_k slice_k"""
        slices_mwh = sum(self._final_mwh[s, k] for k in self._final_value)
        return self.energy_mwh[s, self.shape.steps - 1] == self.asset.min_mwh + slices_mwh
