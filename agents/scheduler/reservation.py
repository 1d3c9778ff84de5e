"""The energy and the room that the redispatch leaves in a store for rules that the plan has followed."""

from collections.abc import Sequence

import numpy as np

from ...data.arrays import Floats
from ...data.products import Product
from ...models.assets.storage import Store
from ...models.holding import afrr_hours, fcr_hours
from ...models.schedule import AssetSchedule
from .day_plan import DayPlan

_RESTORED_HOURS = 1.5
"""The most activation that is restored unasked. A store that chases more wears itself out."""


def reserved_mwh(
    store: Store,
    plans: Sequence[DayPlan],
    products: Sequence[Product],
    step_hours: float,
    beyond: int,
    planned_hours: tuple[float, float] = (0, 0),
) -> tuple[Floats, Floats]:
    """For each step's end: enough to back later reserve, and to reach each day's end limits in time.

    The arrays run `beyond` steps past the plans, with nothing reserved there. `planned_hours` are the
    hours of activation, up and down, that the plans provided for. They are kept where no rule asks for any.
    """
    schedules = [plan.schedule.assets[store.name] for plan in plans]
    planned = AssetSchedule(*map(np.concatenate, zip(*schedules, strict=True)))
    day_end = np.concatenate([np.equal(plan.steps, plan.steps[-1]) for plan in plans])
    end_low_mwh, end_high_mwh = store.day_end_range_mwh
    energy_mwh, room_mwh = (
        day_end * float(end_low_mwh - store.min_mwh),
        day_end * float(store.max_mwh - end_high_mwh),
    )
    # A step's reserve needs its energy at the step's start and at its end.
    for needed_mwh, moved_mwh, capacity_mw, response_mw, own_hours in (
        (energy_mwh, store.drawn_mwh, planned.up_mw, planned.fcr_up_mw, planned_hours[0]),
        (room_mwh, store.stored_mwh, planned.down_mw, planned.fcr_down_mw, planned_hours[1]),
    ):
        if held_hours := afrr_hours(store, products) or min(own_hours, _RESTORED_HOURS) * store.gives_afrr:
            own_mwh = moved_mwh(
                held_hours * capacity_mw + fcr_hours(store, products, step_hours) * response_mw, 1
            )
            np.maximum(needed_mwh, np.append(own_mwh[1:], 0), out=needed_mwh)
            if any(product.terms for product in products):
                np.maximum(needed_mwh, own_mwh, out=needed_mwh)
    # Power that is held in reserve cannot be used to catch up.
    charge_mw = store.charge_rating_mw - planned.down_mw - planned.fcr_down_mw
    discharge_mw = store.power_mw - planned.up_mw - planned.fcr_up_mw
    return (
        np.pad(_in_time(energy_mwh, store.energy_change_mwh(-charge_mw, step_hours)), (0, beyond)),
        np.pad(_in_time(room_mwh, -store.energy_change_mwh(discharge_mw, step_hours)), (0, beyond)),
    )


def _in_time(needed_mwh: Floats, gain_mwh: Floats) -> Floats:
    """x(t) = max(needed(t), x(t+1) − gain(t+1)), where a step can gain that much at most"""
    gained_mwh = np.cumsum(gain_mwh)
    return gained_mwh + np.maximum.accumulate((needed_mwh - gained_mwh)[::-1])[::-1]
