"""The envelope: the power and the energy that a store has free beside the reserve that it holds."""

from typing import Any, NamedTuple

import numpy as np

from ....data.core.arrays import Bools, Floats
from .store import Store


class Limits(NamedTuple):
    """For each step: the range of a store's baseline, and of its stored energy at the step's end."""

    low_mw: Floats
    high_mw: Floats
    floor_mwh: Floats
    ceiling_mwh: Floats


class Envelope:
    """Plans, bids and the redispatch all take a store's limits from here.

    `power_mw` and `energy_mwh` take numbers, arrays and Pyomo expressions alike.
    """

    def __init__(self, store: Store, step_hours: float) -> None:
        self._store = store
        self._hours = step_hours

    def power_mw(self, up_mw: Any, down_mw: Any) -> tuple[Any, Any]:
        """r↓ − P_ch ≤ baseline ≤ P − r↑"""
        return down_mw - self._store.charge_rating_mw, self._store.power_mw - up_mw

    def energy_mwh(self, up_mwh: Any, down_mwh: Any) -> tuple[Any, Any]:
        """E_min + up/η_dis ≤ e ≤ E_max − down·η_ch, for the energy that its reserve may give and take"""
        store = self._store
        return store.min_mwh + store.drawn_mwh(up_mwh, 1), store.max_mwh - store.stored_mwh(down_mwh, 1)

    def over(
        self, reserve_mw: Floats, reserve_mwh: Floats, in_service: Floats | float, day_end: Bools
    ) -> Limits:
        """The limits in a run of steps. Its reserve has a row for up and one for down."""
        store = self._store
        low_mw, high_mw = self.power_mw(*reserve_mw)
        high_mw = np.maximum(high_mw, -store.charge_rating_mw)
        # A step's reserve needs its energy at both ends, and a step's end is the next step's start.
        floor_mwh, ceiling_mwh = self.energy_mwh(*np.maximum(reserve_mwh, _next(reserve_mwh)))
        end_low_mwh, end_high_mwh = store.day_end_range_mwh
        return Limits(
            np.minimum(low_mw, high_mw) * in_service,
            high_mw * in_service,
            np.where(day_end, np.maximum(floor_mwh, end_low_mwh), floor_mwh),
            np.where(day_end, np.minimum(ceiling_mwh, end_high_mwh), ceiling_mwh),
        )

    def in_time(self, limits: Limits) -> Limits:
        """The same, narrowed to the energy from which the later limits can still be reached.

        floor(t) = max(floor(t), floor(t+1) − the most that step t+1 can add), and so for the ceiling.
        """
        bounds_mwh = []
        for sign, power_mw, bound_mwh in zip((1, -1), limits[:2], limits[2:], strict=True):
            reach_mwh = np.cumsum(self._store.energy_change_mwh(power_mw, self._hours))
            lack_mwh = sign * (bound_mwh - reach_mwh)
            bounds_mwh.append(reach_mwh + sign * np.maximum.accumulate(lack_mwh[::-1])[::-1])
        return Limits(limits.low_mw, limits.high_mw, *bounds_mwh)

    def stoppable(self, limits: Limits) -> Limits:
        """The same for steps that are traded one by one: its ramp must be able to stop it within a step."""
        ramp_mw = self._store.ramp_mw(self._hours)
        low_mw, high_mw = np.clip(limits[:2], -ramp_mw, ramp_mw)
        return limits._replace(low_mw=low_mw, high_mw=high_mw)


def _next(values: Floats) -> Floats:
    return np.append(values[:, 1:], np.zeros((2, 1)), axis=1)
