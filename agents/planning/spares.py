"""The energy and the room that the redispatch leaves in a store for rules that the plan has followed."""

from collections.abc import Sequence

import numpy as np

from ...data.arrays import Floats
from ...data.settings import hours
from ...models.assets.backing import DurationBacking
from ...models.assets.storage import Battery, Store
from .day_plan import DayPlan


def spares_mwh(store: Store, plans: Sequence[DayPlan], step_hours: float) -> tuple[Floats, Floats]:
    """For each step's end: enough to back the next step's reserve, and to reach the day's end limits."""
    stored_per_mw, drawn_per_mw = store.charge_efficiency, 1 / store.discharge_efficiency
    steps_left = np.concatenate([np.arange(len(plan.steps))[::-1] for plan in plans])
    reach_mwh = store.power_mw * step_hours * steps_left
    end_low_mwh, end_high_mwh = store.day_end_range_mwh
    energy_mwh = np.maximum(end_low_mwh - store.min_mwh - reach_mwh * stored_per_mw, 0)
    room_mwh = np.maximum(store.max_mwh - end_high_mwh - reach_mwh * drawn_per_mw, 0)
    if isinstance(store, Battery) and isinstance(store.backing, DurationBacking):
        schedules = [plan.schedule.assets[store.name] for plan in plans]
        next_up_mw = np.concatenate([*(own.up_mw for own in schedules), [0]])[1:]
        next_down_mw = np.concatenate([*(own.down_mw for own in schedules), [0]])[1:]
        duration_hours = hours(store.backing.duration)
        energy_mwh = np.maximum(energy_mwh, next_up_mw * duration_hours * drawn_per_mw)
        room_mwh = np.maximum(room_mwh, next_down_mw * duration_hours * stored_per_mw)
    return energy_mwh, room_mwh
