"""Carries whole-day backing across the hours between a plan and its delivery."""

from collections.abc import Sequence

import numpy as np

from ...data.arrays import Floats
from ...models.assets.storage import Battery
from ...models.schedule import AssetSchedule
from .day_plan import DayPlan


def pending_mwh(battery: Battery, today: DayPlan, next_step: int, step_hours: float) -> tuple[float, float]:
    """How far below and above its projection today's remaining activation can leave the battery."""
    below_mwh, above_mwh = _drift_mwh(battery, today.schedule.assets[battery.name], step_hours)
    first = next_step - today.steps.start
    return float(below_mwh[first:].sum()), float(above_mwh[first:].sum())


def spares_mwh(battery: Battery, plans: Sequence[DayPlan], step_hours: float) -> tuple[Floats, Floats]:
    """The energy and the room needed at each step's end to keep every later promise in `plans`.

    Within them, following the planned baseline survives any activation. They run over the plans' steps.
    """
    schedules = [plan.schedule.assets[battery.name] for plan in plans]
    planned = AssetSchedule(*map(np.concatenate, zip(*schedules, strict=True)))
    change_mwh = battery.energy_change_mwh(planned.power_mw, step_hours)
    below_mwh, above_mwh = _drift_mwh(battery, planned, step_hours)
    fullest_mwh = battery.fullest_to_charge_mwh(planned.down_mw - planned.baseline_mw) - battery.min_mwh
    usable_mwh, kept = battery.max_mwh - battery.min_mwh, battery.retention(step_hours)
    least_mwh, most_mwh = np.zeros(len(change_mwh)), np.full(len(change_mwh), usable_mwh)
    # Steps after the last promise need nothing.
    promises = np.flatnonzero(planned.up_mw + planned.down_mw > 1e-9)
    for t in range(promises.max(initial=0), 0, -1):
        least_mwh[t - 1] = max((least_mwh[t] - change_mwh[t] + below_mwh[t]) / kept, 0)
        most_mwh[t - 1] = min((most_mwh[t] - change_mwh[t] - above_mwh[t]) / kept, fullest_mwh[t])
    return least_mwh, usable_mwh - most_mwh


def _drift_mwh(battery: Battery, planned: AssetSchedule, step_hours: float) -> tuple[Floats, Floats]:
    """Each step's worst departure from the planned energy, downward and upward."""
    per_mw = step_hours / battery.discharge_efficiency
    return (
        per_mw * (planned.baseline_mw + planned.up_mw - planned.power_mw),
        per_mw * (planned.power_mw - planned.baseline_mw + planned.down_mw),
    )
