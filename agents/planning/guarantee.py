"""Carries whole-day backing from a plan to its delivery.

A plan leaves each guaranteed battery a promise: a baseline that survives any call on its part of the
reserve. The redispatch may depart from it, but only to states from which it would still work.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...data.arrays import Bools, Floats
from ...models.assets.base import AssetState
from ...models.assets.storage import Battery
from ...models.blocks.whole_day import GUARANTEED_CALL_PRICE
from ...models.outlook import Outlook, Promise, StoreOutlook
from ..strategy import Context, Step
from .day_plan import DayPlan
from .gates import cleared_steps

_NOISE = 1e-7


class Owed(NamedTuple):
    """A battery's `Promise`, with a value for each step."""

    baseline_mw: Floats
    up_mw: Floats
    down_mw: Floats
    binds: Bools
    """Whether a guaranteed battery holds reserve. In other steps, running empty or full misses no call."""


class Guarantee:
    """Tells the models what the batteries with whole-day backing have promised."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._calendar = context.view.calendar
        self._hours = self._calendar.step_hours
        self._batteries = context.portfolio.guaranteed if "afrr" in context.markets else ()
        self._owed: dict[str, Owed] = {}
        self._safe_mwh: dict[str, Floats] = {}
        self._first_step = 0

    def gaps(self) -> list[str]:
        """What the guarantee cannot cover in this plant."""
        line_mw = self._context.portfolio.grid_limit_mw or np.inf
        narrow_line = line_mw < sum(battery.power_mw for battery in self._batteries)
        return [
            f"whole-day backing of {battery.name!r} does not cover {cause}, so a call may still be missed"
            for battery in self._batteries
            for cause, applies in {
                "its min_power_mw": battery.min_power_mw > 0,
                "a ramp too slow to cross its range in a step": (
                    battery.ramp_mw(self._hours) < 2 * battery.power_mw
                ),
                "the energy that FCR moves": "fcr" in self._context.markets,
                "charging beyond grid_limit_mw from the plant's own output": (
                    narrow_line and len(self._context.portfolio.assets) > len(self._batteries)
                ),
            }.items()
            if applies
        ]

    def allow_for_today(
        self,
        outlook: Outlook,
        today: DayPlan | None,
        steps: range,
        state: Mapping[str, AssetState],
        projected: Mapping[str, AssetState],
    ) -> None:
        """Tell tomorrow's plan how far from `projected` the calls in today's remaining `steps` can lead."""
        for battery in self._batteries if steps else ():
            low_mwh = high_mwh = state[battery.name].energy_mwh
            owed = _rest(len(steps)) if today is None else _last(self._owed_in(today, battery), len(steps))
            if today is not None and self._has_begun(steps.start):
                # That step's setpoint is out, and it need not be the baseline.
                least_mwh, most_mwh = safe_energy_mwh(battery, owed, self._hours)[0]
                reach_mwh = battery.cell(self._hours).max_drop_mwh
                low_mwh = max(battery.kept_mwh(low_mwh, self._hours) - reach_mwh, least_mwh)
                high_mwh = min(high_mwh + reach_mwh, most_mwh)
                owed = _last(owed, len(steps) - 1)
            low_mwh, high_mwh = extremes_mwh(battery, owed, low_mwh, high_mwh, self._hours)
            start_mwh = projected[battery.name].energy_mwh
            _tell(outlook, battery, pending_mwh=(max(start_mwh - low_mwh, 0), max(high_mwh - start_mwh, 0)))

    def hold_to(self, outlook: Outlook, earlier: DayPlan, horizon: range) -> None:
        """Tell a new plan what an earlier one for the same day has promised."""
        for battery, owed in self._sold(earlier):
            padded = (np.pad(values, (0, len(horizon) - len(values))) for values in owed)
            _tell(outlook, battery, promise=Promise._make(padded))

    def is_kept(self, earlier: DayPlan, plan: DayPlan) -> bool:
        """Whether a new plan may replace the earlier one."""
        for battery, owed in self._sold(earlier):
            own = plan.schedule.assets[battery.name]
            departure_mw = owed.binds * np.abs(own.baseline_mw - owed.baseline_mw)
            if np.max([owed.up_mw - own.up_mw, owed.down_mw - own.down_mw, departure_mw]) > _NOISE:
                return False
        return True

    def prepare(self, plans: Sequence[DayPlan]) -> None:
        """Take up today's plan, followed by tomorrow's once there is one."""
        self._first_step = plans[0].steps.start
        for battery in self._batteries:
            days = [self._owed_in(plan, battery) for plan in plans]
            owed = self._owed[battery.name] = Owed(*map(np.concatenate, zip(*days, strict=True)))
            self._safe_mwh[battery.name] = safe_energy_mwh(battery, owed, self._hours)

    def bind(self, outlook: Outlook, step: Step) -> None:
        """Tell the redispatch what is owed in this step, and which powers keep all later promises."""
        row = step.index - self._first_step
        for battery in self._batteries:
            baseline_mw, up_mw, down_mw, binds = (values.item(row) for values in self._owed[battery.name])
            kept_mwh = battery.kept_mwh(step.state[battery.name].energy_mwh, self._hours)
            most_mw, least_mw = battery.power_for_mw(
                self._safe_mwh[battery.name][row] - kept_mwh, self._hours
            )
            # A known call can be answered from any baseline. An unknown one is measured from the nominated.
            promise = Promise(baseline_mw, up_mw, down_mw, bool(binds) and not outlook.activation_known)
            _tell(outlook, battery, promise=promise, safe_range_mw=(least_mw, most_mw))
            outlook.missed_activation_price = GUARANTEED_CALL_PRICE

    def _has_begun(self, step: int) -> bool:
        return self._context.view.now > self._calendar.local_time(step * self._calendar.step_minutes)

    def _sold(self, plan: DayPlan) -> list[tuple[Battery, Owed]]:
        """What can no longer be taken back: the reserve after its gate, the baseline after the last gate."""
        context, stop = self._context, plan.steps.stop
        if not self._batteries or cleared_steps(context, "afrr") < stop:
            return []
        nominated = all(cleared_steps(context, market) >= stop for market in context.markets)
        promises = [(battery, self._owed_in(plan, battery)) for battery in self._batteries]
        return [(battery, owed._replace(binds=owed.binds & nominated)) for battery, owed in promises]

    def _owed_in(self, plan: DayPlan, battery: Battery) -> Owed:
        """A battery's planned parts, cut in proportion where less was awarded than offered."""
        up_share, down_share = self._awarded_share(plan, "up"), self._awarded_share(plan, "down")
        schedules = plan.schedule.assets
        held_mw = sum(
            (
                schedules[b.name].up_mw * up_share + schedules[b.name].down_mw * down_share
                for b in self._batteries
            ),
            np.zeros(len(plan.steps)),
        )
        own = schedules[battery.name]
        return Owed(own.baseline_mw, own.up_mw * up_share, own.down_mw * down_share, held_mw > _NOISE)

    def _awarded_share(self, plan: DayPlan, direction: str) -> Floats | float:
        if cleared_steps(self._context, "afrr") < plan.steps.stop:
            return 1.0
        awarded_mw = getattr(self._context.position, f"{direction}_mw")[plan.steps.start : plan.steps.stop]
        return np.minimum(awarded_mw / np.maximum(plan.schedule.bids_mw[direction], _NOISE), 1)


def safe_energy_mwh(battery: Battery, owed: Owed, hours: float) -> Floats:
    """A row for each step's end: the least and most energy from which every later promise can be kept."""
    empty_mwh, full_mwh, retention = battery.min_mwh, battery.max_mwh, battery.retention(hours)
    all_up_mwh, all_down_mwh = _changes_mwh(battery, owed, hours)
    fullest_mwh = battery.fullest_to_charge_mwh(owed.down_mw - owed.baseline_mw)
    least_mwh, most_mwh, rows = empty_mwh, full_mwh, []
    for t in reversed(range(len(owed.binds))):
        rows.append((least_mwh, most_mwh))
        if owed.binds[t] or least_mwh > empty_mwh + _NOISE:
            following_mwh = empty_mwh + (least_mwh - empty_mwh - all_up_mwh[t]) / retention
            least_mwh = max(following_mwh, battery.emptiest_to_reach_mwh(least_mwh, hours))
        if owed.binds[t] or most_mwh < full_mwh - _NOISE:
            following_mwh = empty_mwh + (most_mwh - empty_mwh - all_down_mwh[t]) / retention
            most_mwh = min(following_mwh, fullest_mwh[t] if owed.binds[t] else full_mwh)
    return np.array(rows[::-1])


def extremes_mwh(
    battery: Battery, owed: Owed, low_mwh: float, high_mwh: float, hours: float
) -> tuple[float, float]:
    """Where the baseline leads from `low_mwh` with every upward call, and from `high_mwh` with every down."""
    for all_up_mwh, all_down_mwh in zip(*_changes_mwh(battery, owed, hours), strict=True):
        chargeable_mwh = float(battery.max_charge_mw(low_mwh)) * battery.charge_efficiency * hours
        low_mwh = battery.within_limits_mwh(
            battery.kept_mwh(low_mwh, hours) + min(all_up_mwh, chargeable_mwh)
        )
        high_mwh = battery.within_limits_mwh(battery.kept_mwh(high_mwh, hours) + all_down_mwh)
    return low_mwh, high_mwh


def _changes_mwh(battery: Battery, owed: Owed, hours: float) -> tuple[list[float], list[float]]:
    """What each step does to the stored energy if all is called: upward, and downward."""
    return (
        battery.energy_change_mwh(owed.baseline_mw + owed.up_mw, hours).tolist(),
        battery.energy_change_mwh(owed.baseline_mw - owed.down_mw, hours).tolist(),
    )


def _rest(steps: int) -> Owed:
    zeros = np.zeros(steps)
    return Owed(zeros, zeros, zeros, zeros > 0)


def _last(owed: Owed, steps: int) -> Owed:
    return Owed._make(values[len(values) - steps :] for values in owed)


def _tell(outlook: Outlook, battery: Battery, **news: object) -> None:
    beyond = outlook.stores.get(battery.name, StoreOutlook())
    outlook.stores = {**outlook.stores, battery.name: beyond._replace(**news)}
