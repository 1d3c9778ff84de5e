"""Carries whole-day backing from a plan to its delivery.

A plan leaves each guaranteed battery a commitment: a baseline that survives any activation on its part of the
reserve. The redispatch may depart from it, but only to states from which it would still work.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Bools, Floats
from ...data.core.products import Product
from ...models.assets.base import AssetState
from ...models.assets.store.store import Battery
from ...models.assets.store.whole_day import GUARANTEED_ACTIVATION_PRICE
from ...models.inputs import Commitment, ModelInputs, StoreInputs
from ...models.planning.schedule import by_side
from ..strategy import Step
from .day_plan import DayPlan
from .holdings import Holdings

_NOISE = 1e-7


class Committed(NamedTuple):
    """A battery's `Commitment`, with a value for each step."""

    baseline_mw: Floats
    up_mw: Floats
    down_mw: Floats
    binds: Bools
    """Whether a guaranteed battery holds reserve. In other steps, running empty or full misses no
    activation."""


class Guarantee:
    """Tells the models what the batteries with whole-day backing have committed."""

    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings
        context = holdings.context
        self._context = context
        self._calendar = context.view.calendar
        self._hours = self._calendar.step_hours
        self._batteries = context.portfolio.guaranteed if holdings.holds("capacity") else ()
        self._committed: dict[str, Committed] = {}
        self._safe_mwh: dict[str, Floats] = {}
        self._first_step = 0
        self._held_hours = max(
            (p.terms.held_hours for p in holdings.reserves if p.terms and p.kind == "capacity"), default=0
        )

    def gaps(self) -> list[str]:
        """What the guarantee cannot cover in this plant."""
        line_mw = min(self._context.portfolio.line)
        narrow_line = line_mw < sum(max(b.power_mw, b.charge_rating_mw) for b in self._batteries)
        return [
            f"whole-day backing of {battery.name!r} does not cover {cause}, so activation may be missed"
            for battery in self._batteries
            for cause, applies in {
                "its min_power_mw": battery.min_power_mw > 0,
                "its outages": bool(battery.outages or battery.forced_outage_share),
                "its fade": battery.fades,
                "its max_cycles_per_day": battery.max_cycles_per_day is not None,
                "a ramp too slow to cross its range in a step": (
                    battery.ramp_mw(self._hours) < battery.power_mw + battery.charge_rating_mw
                ),
                "the energy that FCR moves": self._holdings.holds("response"),
                "charging beyond grid_limit_mw from the plant's own output": (
                    narrow_line and len(self._context.portfolio.assets) > len(self._batteries)
                ),
            }.items()
            if applies
        ]

    def allow_for_pending(
        self,
        inputs: ModelInputs,
        running: DayPlan | None,
        steps: range,
        state: Mapping[str, AssetState],
        projected: Mapping[str, AssetState],
    ) -> None:
        """Tell a plan how far from `projected` activation can lead in the `steps` before it begins."""
        for battery in self._batteries if steps else ():
            low_mwh = high_mwh = state[battery.name].energy_mwh
            committed = _rest(len(steps)) if running is None else self._committed_in(running, battery)
            if running is not None and self._has_begun(steps.start):
                # That step's setpoint is out, and it need not be the baseline.
                least_mwh, most_mwh = safe_energy_mwh(battery, committed, self._hours, self._held_hours)[0]
                reach_mwh = battery.cell(self._hours).max_drop_mwh
                low_mwh = max(battery.kept_mwh(low_mwh, self._hours) - reach_mwh, least_mwh)
                high_mwh = min(high_mwh + reach_mwh, most_mwh)
                committed = _last(committed, len(steps) - 1)
            low_mwh, high_mwh = extremes_mwh(battery, committed, low_mwh, high_mwh, self._hours)
            start_mwh = projected[battery.name].energy_mwh
            _tell(inputs, battery, pending_mwh=(max(start_mwh - low_mwh, 0), max(high_mwh - start_mwh, 0)))

    def hold_to(self, inputs: ModelInputs, earlier: DayPlan, horizon: range) -> None:
        """Tell a new plan what an earlier one for the same day has committed."""
        for battery, committed in self._sold(earlier):
            padded = (np.pad(values, (0, len(horizon) - len(values))) for values in committed)
            _tell(inputs, battery, commitment=Commitment._make(padded))

    def is_kept(self, earlier: DayPlan, plan: DayPlan) -> bool:
        """Whether a new plan may replace the earlier one."""
        for battery, committed in self._sold(earlier):
            own = plan.schedule.assets[battery.name]
            departure_mw = committed.binds * np.abs(own.baseline_mw - committed.baseline_mw)
            if np.max([committed.up_mw - own.up_mw, committed.down_mw - own.down_mw, departure_mw]) > _NOISE:
                return False
        return True

    def prepare(self, plans: Sequence[DayPlan]) -> None:
        """Take up today's plan, followed by tomorrow's once there is one."""
        self._first_step = plans[0].steps.start
        for battery in self._batteries:
            days = [self._committed_in(plan, battery) for plan in plans]
            committed = self._committed[battery.name] = Committed(
                *map(np.concatenate, zip(*days, strict=True))
            )
            self._safe_mwh[battery.name] = safe_energy_mwh(battery, committed, self._hours, self._held_hours)

    def bind(self, inputs: ModelInputs, step: Step) -> None:
        """Tell the redispatch what is committed in this step, and which powers keep all later commitments."""
        row = step.index - self._first_step
        for battery in self._batteries:
            baseline_mw, up_mw, down_mw, binds = (
                values.item(row) for values in self._committed[battery.name]
            )
            kept_mwh = battery.kept_mwh(step.state[battery.name].energy_mwh, self._hours)
            most_mw, least_mw = battery.power_for_mw(
                self._safe_mwh[battery.name][row] - kept_mwh, self._hours
            )
            # A known activation can be answered from any baseline. An unknown one is measured from the
            # nominated.
            commitment = Commitment(baseline_mw, up_mw, down_mw, bool(binds) and not inputs.activation_known)
            _tell(inputs, battery, commitment=commitment, safe_range_mw=(least_mw, most_mw))
            inputs.missed_activation_price = GUARANTEED_ACTIVATION_PRICE

    def _is_open(self, plan: DayPlan) -> bool:
        return any(self._holdings.is_open(product, plan.steps).any() for product in self._holdings.activated)

    def _has_begun(self, step: int) -> bool:
        return self._context.view.minute > step * self._calendar.step_minutes

    def _sold(self, plan: DayPlan) -> list[tuple[Battery, Committed]]:
        """What can no longer be taken back: the reserve after its gate, the baseline after the last gate."""
        if not self._batteries or self._is_open(plan):
            return []
        nominated = ~np.any([self._holdings.is_open(p, plan.steps) for p in self._holdings.products], axis=0)
        commitments = [(battery, self._committed_in(plan, battery)) for battery in self._batteries]
        return [
            (battery, committed._replace(binds=committed.binds & nominated))
            for battery, committed in commitments
        ]

    def _committed_in(self, plan: DayPlan, battery: Battery) -> Committed:
        """A battery's planned parts, cut in proportion where less was awarded than offered."""
        parts = self._holdings.parts
        shares = np.column_stack([self._awarded_share(plan, part.products[0]) for part in parts])
        sides = by_side(parts, "capacity")
        held_mw = {b.name: plan.schedule.assets[b.name].parts_mw * shares @ sides for b in self._batteries}
        binds = np.sum(list(held_mw.values()), axis=(0, 2)) > _NOISE
        up_mw, down_mw = held_mw[battery.name].T
        return Committed(plan.schedule.assets[battery.name].baseline_mw, up_mw, down_mw, binds)

    def _awarded_share(self, plan: DayPlan, product: Product) -> Floats:
        offered_mw = np.maximum(plan.schedule.bids_mw[product.key], _NOISE)
        awarded = np.minimum(self._holdings.held_mw(product, plan.steps) / offered_mw, 1)
        return np.where(self._holdings.is_open(product, plan.steps).any(), 1.0, awarded)


def safe_energy_mwh(battery: Battery, committed: Committed, hours: float, held_hours: float) -> Floats:
    """A row for each step's end: the least and most energy from which every later commitment can be kept."""
    empty_mwh = battery.min_mwh
    full_mwh = battery.max_mwh
    retention = battery.retention(hours)
    all_up_mwh, all_down_mwh = _changes_mwh(battery, committed, hours)
    fullest_mwh = battery.fullest_to_charge_mwh(committed.down_mw - committed.baseline_mw)
    baseline_mwh = battery.energy_change_mwh(committed.baseline_mw, hours)
    least_mwh = empty_mwh
    most_mwh = full_mwh
    rows = []
    for t in reversed(range(len(committed.binds))):
        rows.append((least_mwh, most_mwh))
        if committed.binds[t] or least_mwh > empty_mwh + _NOISE:
            following_mwh = empty_mwh + (least_mwh - empty_mwh - all_up_mwh[t]) / retention
            least_mwh = max(following_mwh, battery.emptiest_to_reach_mwh(least_mwh, hours))
        if committed.binds[t] or most_mwh < full_mwh - _NOISE:
            following_mwh = empty_mwh + (most_mwh - empty_mwh - all_down_mwh[t]) / retention
            most_mwh = min(following_mwh, fullest_mwh[t] if committed.binds[t] else full_mwh)
        if held_hours and committed.binds[t]:
            # The rules ask for this much at the step's start, and at its end but for the activation.
            energy_mwh = battery.drawn_mwh(committed.up_mw[t], held_hours)
            room_mwh = battery.stored_mwh(committed.down_mw[t], held_hours)
            least_mwh = max(
                least_mwh, empty_mwh + max(energy_mwh, (energy_mwh - baseline_mwh[t]) / retention)
            )
            most_mwh = min(most_mwh, full_mwh - room_mwh - max(baseline_mwh[t], 0))
    return np.array(rows[::-1])


def extremes_mwh(
    battery: Battery, committed: Committed, low_mwh: float, high_mwh: float, hours: float
) -> tuple[float, float]:
    """Where the baseline leads from `low_mwh` if all is activated upward, and from `high_mwh` if down."""
    for all_up_mwh, all_down_mwh in zip(*_changes_mwh(battery, committed, hours), strict=True):
        chargeable_mwh = battery.stored_mwh(float(battery.max_charge_mw(low_mwh)), hours)
        low_mwh = battery.within_limits_mwh(
            battery.kept_mwh(low_mwh, hours) + min(all_up_mwh, chargeable_mwh)
        )
        high_mwh = battery.within_limits_mwh(battery.kept_mwh(high_mwh, hours) + all_down_mwh)
    return low_mwh, high_mwh


def _changes_mwh(battery: Battery, committed: Committed, hours: float) -> tuple[list[float], list[float]]:
    """What each step does to the stored energy if all is activated: upward, and downward."""
    return (
        battery.energy_change_mwh(committed.baseline_mw + committed.up_mw, hours).tolist(),
        battery.energy_change_mwh(committed.baseline_mw - committed.down_mw, hours).tolist(),
    )


def _rest(steps: int) -> Committed:
    zeros = np.zeros(steps)
    return Committed(zeros, zeros, zeros, zeros > 0)


def _last(committed: Committed, steps: int) -> Committed:
    return Committed._make(values[len(values) - steps :] for values in committed)


def _tell(inputs: ModelInputs, battery: Battery, **news: object) -> None:
    beyond = inputs.stores.get(battery.name, StoreInputs())
    inputs.stores = {**inputs.stores, battery.name: beyond._replace(**news)}
