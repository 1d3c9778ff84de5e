"""Whole-day backing: shares of the usable energy that absorb any activation within the awards."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..assets.backing import WholeDayBacking
from ..outlook import Outlook, StoreOutlook
from ..solver.program import Program
from .part import Part

if TYPE_CHECKING:
    from .store import StoreUnit


def drift_mw(up_mw: Any, down_mw: Any, up_share: Any, down_share: Any) -> tuple[Any, Any]:
    """How far full activation, up and then down, takes the power from its expected value."""
    return (1 - up_share) * up_mw + down_share * down_mw, (1 - down_share) * down_mw + up_share * up_mw


class WholeDay(Part):
    """Adds up the worst drift D of stored energy from its planned path since midnight.

    A MW more or less changes the store by Δ/η_dis at most, whether it charges or discharges, so that
    factor serves both directions. In real time, later steps arrive as spare energy and room instead.
    """

    def __init__(self, unit: "StoreUnit", backing: WholeDayBacking) -> None:
        super().__init__(unit.block, "whole_day", unit.shape)
        self._unit, self._frame = unit, unit.frame
        if self.shape.real_time:
            self._uncertain = self.parameter("uncertain", over=(self.steps,))
            return
        usable_mwh = unit.asset.max_mwh - unit.asset.min_mwh
        sides = (self.scenarios, self.steps, range(2))
        self._fixed_mwh = [
            None if s is None else s * usable_mwh for s in (backing.up_share, backing.down_share)
        ]
        self._open = self.parameter("open", over=(self.steps,))
        self._pending_mwh = self.parameter("pending_down_mwh", over=(self.steps,))
        self._drift_mwh = self.variable("drift_mwh", over=sides)
        self._share_mwh = self.variable("share_mwh", over=sides)
        self.constrain(self._drift, self._share_covers_drift, self._one_share_a_day, over=sides)
        self.constrain(self._fixed_share, self._fixed_share_suffices, over=sides)
        self.constrain(self._one_schedule, over=(self.scenarios, self.steps, range(3)))

    def load(self, program: Program, outlook: Outlook, beyond: StoreOutlook) -> None:
        if self.shape.real_time:
            program[self._uncertain] = np.arange(self.shape.steps) >= outlook.activation_known
        else:
            program[self._open] = (
                sum(r.volume.high_mw - r.volume.low_mw for r in (outlook.up, outlook.down)) > 0
            )
            program[self._pending_mwh] = beyond.spare_down_mwh

    def up_mwh(self, s: int, t: int) -> Any:
        """σ↑·U"""
        return self._margin_mwh(s, t, 0)

    def down_mwh(self, s: int, t: int) -> Any:
        """σ↓·U"""
        return self._margin_mwh(s, t, 1)

    def surplus_mwh(self, s: int, t: int) -> Any:
        """The most that the store can be above its planned path at a step's start."""
        return 0 if self.shape.real_time else self._pending_mwh[t] + self._drift_before_mwh(s, t, 1)

    def _margin_mwh(self, s: int, t: int, side: int) -> Any:
        if self.shape.real_time:
            return self._uncertain[t] * self._step_drift_mwh(s, t, side)
        return self._share_mwh[s, t, side]

    def _step_drift_mwh(self, s: int, t: int, side: int) -> Any:
        unit, frame = self._unit, self._frame
        both_mw = drift_mw(unit.up_mw[s, t], unit.down_mw[s, t], frame.up_share[s, t], frame.down_share[s, t])
        return self.hours / unit.asset.discharge_efficiency * both_mw[side]

    def _drift_before_mwh(self, s: int, t: int, side: int) -> Any:
        return self._frame.same_day[t] * self._drift_mwh[s, t - 1, side] if t else 0

    def _drift(self, s: int, t: int, side: int) -> Any:
        """D↑(t) = D↑(t−1) + ((1 − μ↑)·r↑ + μ↓·r↓)·Δ/η_dis within a day, and D↓ alike"""
        return self._drift_mwh[s, t, side] == self._drift_before_mwh(s, t, side) + self._step_drift_mwh(
            s, t, side
        )

    def _share_covers_drift(self, s: int, t: int, side: int) -> Any:
        """D(t) ≤ σ·U"""
        return self._drift_mwh[s, t, side] <= self._share_mwh[s, t, side]

    def _one_share_a_day(self, s: int, t: int, side: int) -> Any:
        """σ(t) = σ(t−1) within a day. Once the reserve is sold, only the drift itself must fit."""
        if not t:
            return None
        change_mwh = self._share_mwh[s, t, side] - self._share_mwh[s, t - 1, side]
        return self._open[t] * self._frame.same_day[t] * change_mwh == 0

    def _fixed_share(self, s: int, t: int, side: int) -> Any:
        """σ ≥ the user's share, while the reserve is still to be sold"""
        if (fixed_mwh := self._fixed_mwh[side]) is None:
            return None
        return self._share_mwh[s, t, side] >= fixed_mwh * self._open[t]

    def _fixed_share_suffices(self, s: int, t: int, side: int) -> Any:
        """D(t) ≤ the user's share × U"""
        fixed_mwh = self._fixed_mwh[side]
        return None if fixed_mwh is None else self._drift_mwh[s, t, side] <= fixed_mwh

    def _one_schedule(self, s: int, t: int, which: int) -> Any:
        """p, r↑ and r↓ are the same in all scenarios in the first stage, as the guarantee is for one path."""
        unit = self._unit
        return self._frame.non_anticipative((unit.power_mw, unit.up_mw, unit.down_mw)[which], s, t)
