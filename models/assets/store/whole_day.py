"""Whole-day backing: shares of the usable energy that absorb any activation within the awards."""

from typing import Any

import numpy as np

from ...blocks.part import SOFT_LIMIT_PRICE, Part, Rows
from ...inputs import Commitment, ModelInputs, StoreInputs
from ...solver.program import Program
from .backing import WholeDayBacking
from .flows import StoreFlows

GUARANTEED_ACTIVATION_PRICE = 100 * SOFT_LIMIT_PRICE
"""What the redispatch will pay, per MWh, to answer an activation under a guarantee. It is never booked."""

_UP, _DOWN = _SIDES = range(2)


class WholeDay(Part):
    """Adds up the worst drift D of stored energy from its planned path, and keeps that much in hand.

    A MW more or less changes the store by Δ/η_dis at most, whether it charges or discharges, so that
    factor serves both directions. The drift's limits are hard: a battery at rest always keeps them.
    """

    def __init__(self, unit: StoreFlows, backing: WholeDayBacking) -> None:
        super().__init__(unit.block, "whole_day", unit.shape)
        self._unit = unit
        self._frame = unit.frame
        usable_mwh = unit.asset.max_mwh - unit.asset.min_mwh
        self._fixed_mwh = [
            None if share is None else share * usable_mwh for share in (backing.up_share, backing.down_share)
        ]
        sides = (self.scenarios, self.steps, _SIDES)
        self._open = self.parameter("open", over=self.steps)
        self._pending_mwh = self.parameter("pending_mwh", over=_SIDES)
        self._most_drift_mwh = self.parameter("most_drift_mwh", over=_SIDES)
        self._drift_mwh = self.variable("drift_mwh", over=sides)
        self.share_mwh = self.variable("share_mwh", over=sides)
        """σ·U, on each side."""
        self.constrain(self._drift, self._one_share_a_day, self._fixed_share, over=sides)
        reserves_mw = (unit.parts_mw[part] for part in self.shape.parts_of("capacity"))
        self.constrain(self._one_schedule, each=[unit.baselines_mw, *reserves_mw])

    def load(self, program: Program, inputs: ModelInputs, beyond: StoreInputs) -> None:
        volumes = (inputs.reserve(part.key).volume for part in self.shape.parts_of("capacity"))
        program[self._open] = sum(high_mw - low_mw for low_mw, high_mw in volumes) > 0
        program[self._pending_mwh] = beyond.pending_mwh
        program[self._most_drift_mwh] = np.maximum([mwh or 0 for mwh in self._fixed_mwh], beyond.pending_mwh)

    def drift_before_mwh(self, s: int, t: int, side: int) -> Any:
        """The most that the store can be below (up) or above (down) its planned path at a step's start."""
        return self._frame.same_day[t] * self._drift_mwh[s, t - 1, side] if t else self._pending_mwh[side]

    def _drift(self, s: int, t: int, side: int) -> Rows:
        """The drift adds up, and must fit into the store and into its share.

        D↑(t) = ρ·D↑(t−1) + (b + r↑ − p)·Δ/η_dis and D↓(t) = ρ·D↓(t−1) + (p − b + r↓)·Δ/η_dis
        E_min + D↑(t) ≤ e(t) ≤ E_max − D↓(t)
        D(t) ≤ σ·U
        """
        unit = self._unit
        store = unit.asset
        activated_mw = unit.power_mw[s, t] - unit.baseline_mw(s, t)
        further_mw = unit.capacity_mw(side, s, t) - (activated_mw if side == _UP else -activated_mw)
        kept_mwh = store.retention(self.hours) * self.drift_before_mwh(s, t, side)
        energy_mwh = unit.energy_mwh[s, t]
        free_mwh = energy_mwh - store.min_mwh if side == _UP else store.max_mwh - energy_mwh
        drift_mwh = self._drift_mwh[s, t, side]
        return {
            "drift": drift_mwh == kept_mwh + store.drawn_mwh(further_mw, self.hours),
            "drift_fits": drift_mwh <= free_mwh,
            "share_covers_drift": drift_mwh <= self.share_mwh[s, t, side],
        }

    def _one_share_a_day(self, s: int, t: int, side: int) -> Any:
        """σ(t) = σ(t−1) within a day. Once the reserve is sold, only the drift itself must fit."""
        if not t:
            return None
        change_mwh = self.share_mwh[s, t, side] - self.share_mwh[s, t - 1, side]
        return self._open[t] * self._frame.same_day[t] * change_mwh == 0

    def _fixed_share(self, s: int, t: int, side: int) -> Rows:
        """Where the user gives a share, the plan keeps it, and the drift stays within it.

        σ ≥ the user's share, while the reserve is still to be sold
        D(t) ≤ the user's share × U, or what is pending at midnight if that is more
        """
        if (fixed_mwh := self._fixed_mwh[side]) is None:
            return {}
        return {
            "fixed_share": self.share_mwh[s, t, side] >= fixed_mwh * self._open[t],
            "fixed_share_suffices": self._drift_mwh[s, t, side] <= self._most_drift_mwh[side],
        }

    def _one_schedule(self, s: int, t: int, decision: Any) -> Any:
        """b, r↑ and r↓ are the same in all scenarios in the first stage, as the guarantee is for one path."""
        return self._frame.non_anticipative(decision, s, t)


class KeptCommitment(Part):
    """Holds a battery to its part of the reserve that is sold. In real time, it binds the first step only."""

    def __init__(self, unit: StoreFlows) -> None:
        super().__init__(unit.block, "commitment", unit.shape)
        self._unit = unit
        real_time = self.shape.real_time
        self._bound = self.steps[:1] if real_time else self.steps
        self._price = 10 * (GUARANTEED_ACTIVATION_PRICE if real_time else SOFT_LIMIT_PRICE)
        nodes = (self.scenarios, self._bound)
        self._committed = [self.parameter(name, over=self._bound) for name in Commitment._fields]
        self._broken_mw = self.variable("broken_mw", over=nodes)
        self.constrain(self._as_committed, over=nodes)
        if real_time:
            self._uncertain = self.parameter("uncertain", over=())
            self._safe_mw = self.parameter("safe_mw", over=range(2))
            self.constrain(self._safe_range, over=nodes)

    def load(self, program: Program, inputs: ModelInputs, beyond: StoreInputs) -> None:
        for parameter, values in zip(self._committed, beyond.commitment, strict=True):
            program[parameter] = values
        if self.shape.real_time:
            program[self._uncertain] = not inputs.activation_known
            program[self._safe_mw] = beyond.safe_range_mw or self._unit.asset.power_range_mw

    def cost(self, s: int, t: int) -> Any:
        return self._price * self._broken_mw[s, t] if t in self._bound else 0

    def _as_committed(self, s: int, t: int) -> Rows:
        """r + broken ≥ committed on each side, and |b − committed baseline| ≤ broken where that binds"""
        unit = self._unit
        committed = Commitment(*(parameter[t] for parameter in self._committed))
        broken_mw = self._broken_mw[s, t]
        departure_mw = committed.binds * (unit.baseline_mw(s, t) - committed.baseline_mw)
        return {
            "up_held": unit.capacity_mw(_UP, s, t) + broken_mw >= committed.up_mw,
            "down_held": unit.capacity_mw(_DOWN, s, t) + broken_mw >= committed.down_mw,
            "not_above": departure_mw <= broken_mw,
            "not_below": -departure_mw <= broken_mw,
        }

    def _safe_range(self, s: int, t: int) -> Rows:
        """p + broken ≥ the least safe power, and p − broken ≤ the most

        If the activation is not known, b − r↓ and b + r↑ take the place of p.
        """
        unit = self._unit
        power_mw = unit.power_mw[s, t]
        broken_mw = self._broken_mw[s, t]
        lowest_mw, highest_mw = (
            power_mw + self._uncertain * (unit.baseline_mw(s, t) + activation_mw - power_mw)
            for activation_mw in (-unit.capacity_mw(_DOWN, s, t), unit.capacity_mw(_UP, s, t))
        )
        return {
            "room_left": lowest_mw + broken_mw >= self._safe_mw[0],
            "energy_left": highest_mw - broken_mw <= self._safe_mw[1],
        }
