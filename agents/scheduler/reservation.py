"""The energy and the room that the redispatch leaves in a store for rules that the plan has followed."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...data.core.arrays import Floats
from ...models.assets.store.store import Store
from ...models.planning.schedule import AssetSchedule
from .day_plan import DayPlan
from .holdings import Holdings

_RESTORED_HOURS = 1.5
"""The most activation that is restored unasked. A store that chases more wears itself out."""


def reserved_mwh(
    store: Store, plans: Sequence[DayPlan], holdings: Holdings, beyond: int, extra_hours: Mapping[str, float]
) -> tuple[Floats, Floats]:
    """For each step's end: enough to back later reserve, and to reach each day's end limits in time.

    The arrays run `beyond` steps past the plans, with nothing reserved there. `extra_hours` are the
    hours of activation, by product, that the plans provided for. They are kept where no rule asks for any.
    """
    step_hours = holdings.calendar.step_hours
    schedules = [plan.schedule.assets[store.name] for plan in plans]
    planned = AssetSchedule(*map(np.concatenate, zip(*schedules, strict=True)))
    day_end = np.concatenate([np.equal(plan.steps, plan.steps[-1]) for plan in plans])
    end_low_mwh, end_high_mwh = store.day_end_range_mwh
    energy_mwh = day_end * float(end_low_mwh - store.min_mwh)
    room_mwh = day_end * float(store.max_mwh - end_high_mwh)
    hours = holdings.held_hours(store)
    restored = [min(extra_hours.get(part.key, 0), _RESTORED_HOURS) for part in holdings.parts]
    if store.gives("capacity"):
        hours = np.where(hours > 0, hours, holdings.by_side * np.array(restored)[:, None])
    if hours[: len(holdings.activated)].any():
        # A step's reserve needs its energy at the step's start and at its end.
        for needed_mwh, own_mwh in zip(
            (energy_mwh, room_mwh), backing_mwh(store, planned, hours), strict=True
        ):
            np.maximum(needed_mwh, np.append(own_mwh[1:], 0), out=needed_mwh)
            if any(product.terms for product in holdings.reserves):
                np.maximum(needed_mwh, own_mwh, out=needed_mwh)
    # Power that is held in reserve cannot be used to catch up.
    up_mw, down_mw = (planned.parts_mw @ holdings.by_side).T
    charge_mw = store.charge_rating_mw - down_mw
    discharge_mw = store.power_mw - up_mw
    return (
        np.pad(_in_time(energy_mwh, store.energy_change_mwh(-charge_mw, step_hours)), (0, beyond)),
        np.pad(_in_time(room_mwh, -store.energy_change_mwh(discharge_mw, step_hours)), (0, beyond)),
    )


def backing_mwh(store: Store, planned: AssetSchedule, hours: Floats) -> tuple[Floats, Floats]:
    """The energy and the room that sustain a store's reserve in each step, for `hours` by part and side."""
    up_mwh, down_mwh = (planned.parts_mw @ hours).T
    return store.drawn_mwh(up_mwh, 1), store.stored_mwh(down_mwh, 1)


def _in_time(needed_mwh: Floats, gain_mwh: Floats) -> Floats:
    """x(t) = max(needed(t), x(t+1) − gain(t+1)), where a step can gain that much at most"""
    gained_mwh = np.cumsum(gain_mwh)
    return gained_mwh + np.maximum.accumulate((needed_mwh - gained_mwh)[::-1])[::-1]
