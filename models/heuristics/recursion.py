"""Backward recursion over a store's energy."""

from math import ceil, floor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.core.arrays import Floats
from ..assets.store.degradation import BAND_TOLERANCE_MWH, Band
from ..assets.store.store import Store

_INTERVALS = 160
_FORBIDDEN = -1e30


class Recursion:
    """A grid of energy levels, and the moves between them that one step allows."""

    def __init__(self, store: Store, step_hours: float, lines: tuple[Band, ...], limit_mw: float) -> None:
        """`lines` give the degradation, and `limit_mw` is the most power that may flow either way."""
        usable_mwh = store.max_mwh - store.min_mwh
        drop_mwh = store.drawn_mwh(min(store.power_mw, limit_mw), step_hours)
        rise_mwh = store.stored_mwh(min(store.charge_rating_mw, limit_mw), step_hours)
        # A store that takes long to fill needs a finer grid to have a few moves to choose from.
        intervals = _INTERVALS * min(8, ceil(4 * usable_mwh / rise_mwh / _INTERVALS))
        self.levels_mwh = np.linspace(store.min_mwh, store.max_mwh, intervals + 1)
        self._width_mwh = usable_mwh / intervals
        self._drops, rises = (
            min(intervals, floor(mwh / self._width_mwh + 1e-9)) for mwh in (drop_mwh, rise_mwh)
        )
        self._changes_mwh = np.arange(-self._drops, rises + 1) * self._width_mwh
        self.moves_mw = store.power_for_mw(self._changes_mwh, step_hours)
        """The power into the grid that makes each move."""
        self._store = store
        self._hours = step_hours

        bands = np.searchsorted([line.low_mwh for line in lines[1:]], self.levels_mwh + BAND_TOLERANCE_MWH)
        fixed, slope = np.array([(line.fixed_cost, line.cost_per_mwh) for line in lines])[bands].T
        cost = np.where(self._changes_mwh < 0, fixed[:, None] - slope[:, None] * self._changes_mwh, 0)
        too_fast = -self.moves_mw > np.reshape(store.max_charge_mw(self.levels_mwh), (-1, 1)) + 1e-9
        too_slow = (self._changes_mwh != 0) & (np.abs(self.moves_mw) < store.min_power_mw - 1e-9)
        self._own_rewards = np.where(too_fast | too_slow, _FORBIDDEN, -cost).T.copy()
        """By move and level."""

    def best_path_mwh(self, start_mwh: float, move_rewards: Floats, level_rewards: Floats) -> Floats:
        """The stored energy at each step's end. Rewards are by step and move, and by step and end level."""
        steps, levels = level_rewards.shape
        padded = np.full((steps, levels + len(self.moves_mw) - 1), _FORBIDDEN)
        reached = sliding_window_view(padded, levels, axis=1)
        value = np.zeros(levels)
        totals = np.empty_like(self._own_rewards)
        for t in reversed(range(steps)):
            value = value + level_rewards[t]
            if self._store.self_discharge_per_hour:
                value = np.interp(self._store.kept_mwh(self.levels_mwh, self._hours), self.levels_mwh, value)
            padded[t, self._drops : self._drops + levels] = value
            np.add(reached[t], self._own_rewards, out=totals)
            totals += move_rewards[t, :, None]
            value = totals.max(axis=0)

        # Moves are chosen from the level just below the true energy, so the path is never short of energy.
        path_mwh = np.empty(steps)
        energy_mwh = start_mwh
        for t in range(steps):
            level = min(max(int((energy_mwh - self._store.min_mwh) / self._width_mwh + 1e-6), 0), levels - 1)
            move = (reached[t, :, level] + self._own_rewards[:, level] + move_rewards[t]).argmax()
            energy_mwh = self._store.kept_mwh(energy_mwh, self._hours) + self._changes_mwh[move]
            path_mwh[t] = energy_mwh = self._store.within_limits_mwh(energy_mwh)
        return path_mwh
