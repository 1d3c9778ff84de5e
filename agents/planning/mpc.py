"""Model predictive control: a redispatch that looks many steps ahead and guards against price spikes."""

from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import timedelta
from typing import Any

import numpy as np
from pydantic import Field

from ...data.arrays import Floats
from ...data.settings import Duration
from ...models.blocks.part import Shape
from ...models.outlook import Outlook, Reserve, Series, StoreOutlook, Volume
from ..strategy import Context, Step
from .day_plan import DayPlan
from .expectations import Expectations
from .experience import Experience
from .gates import cleared_steps
from .redispatch import Redispatch
from .setpoints import activated_shares, delivery_range_mw
from .settings import PlanSettings


class MpcSettings(PlanSettings):
    """How a strategy with an MPC plans, bids and controls."""

    horizon: Duration = Field(timedelta(hours=24), gt=timedelta(0), le=timedelta(hours=72))
    """How far the MPC looks ahead, rounded up to whole steps."""
    robust_budget: float = Field(2, ge=0, le=1_000)
    """Γ, the number of steps in the horizon whose imbalance price is taken to be the worst seen."""


class Mpc(Redispatch):
    """Solves the plant's model over a horizon that rolls on by a step each time.

    Awards bind the steps whose markets have cleared. In later ones energy, FCR and gas are still open.
    """

    model_name = "mpc"

    def __init__(self, context: Context, expectations: Expectations) -> None:
        self._steps = -(-context.settings.horizon // timedelta(minutes=context.view.calendar.step_minutes))
        super().__init__(context, expectations)
        self._news: tuple[int, ...] | None = None

    def shape(self) -> Shape:
        return replace(super().shape(), steps=self._steps, robust=self.context.settings.robust_budget > 0)

    def prepare(self, plans: Sequence[DayPlan]) -> None:
        super().prepare(plans)
        self._plans, self._news = plans, None

    def _outlook(self, step: Step) -> Outlook:
        # No gate follows a run's last day, so only a market's steps with a plan count as cleared.
        news = tuple(
            min(cleared_steps(self.context, m), self._plans[-1].steps.stop) for m in self.context.markets
        )
        if news != self._news:
            self._news, self._expected = news, self._expect()
        row = step.index - self.plan.steps.start
        # Each day starts cold, so that a run resumed at midnight breaks ties as the whole run does.
        self._model.program.roll(warm=row > 0)
        rows = slice(row, row + self._steps)
        outlook = _within(self._expected, rows)
        up_share, down_share = activated_shares(step.duty)
        return replace(
            outlook,
            conditions={
                name: _starting_at(step.conditions[name], v) for name, v in outlook.conditions.items()
            },
            up=self._called(outlook.up, up_share),
            down=self._called(outlook.down, down_share),
            stores={store.name: self._beyond(store.name, rows) for store in self._stores},
            warmth_values={zone.name: self._planned(zone.name, "warmth_value", rows) for zone in self._zones},
            delivery_range_mw=delivery_range_mw(self.context.portfolio, step, self.plan),
        )

    def _expect(self) -> Outlook:
        """The outlook for all of today's horizons. It changes only at a gate, so it is made only then."""
        expectations, today = self.expectations, self.plan.steps
        steps = range(today.start, today.stop + self._steps - 1)
        outlook = expectations.over(steps, 0).outlook
        experience = expectations.experience(self.context.view, steps)
        discount, premium = (_worst_excess(experience, s) for s in expectations.recorded_spreads(experience))
        return replace(
            outlook,
            conditions={
                name: values if np.ndim(values) < 2 else np.dot(outlook.probability, values)
                for name, values in outlook.conditions.items()
            },
            probability=1.0,
            up=_only_awards(outlook.up),
            down=_only_awards(outlook.down),
            missed_activation_price=self.settings.missed_activation_price,
            activation_known=self.context.exact_nowcast,
            worst_long_discount=discount,
            worst_short_premium=premium,
            robust_budget=self.context.settings.robust_budget,
        )

    def _called(self, reserve: Reserve, share: float) -> Reserve:
        return reserve._replace(
            activated_share=_starting_at(share, np.zeros(self._steps) + reserve.activated_share)
        )

    def _beyond(self, store: str, rows: slice) -> StoreOutlook:
        spares = [np.pad(spare, (0, self._steps))[rows] for spare in self._spares_mwh.get(store, ())]
        if self.settings.energy_value == "daily":
            rows = slice(len(self.plan.steps))
        return StoreOutlook(*spares, final_values=self._planned(store, "energy_value", rows))

    def _planned(self, asset: str, name: str, rows: slice) -> float:
        """A plan's value at the end of `rows`. Beyond the plans, their last day repeats."""
        row = rows.stop - 1
        for plan in self._plans[:-1]:
            if row < len(plan.steps):
                break
            row -= len(plan.steps)
        else:
            plan = self._plans[-1]
        return getattr(plan.schedule.assets[asset], name).item(row % len(plan.steps))


def _worst_excess(experience: Experience, values: Floats) -> Floats:
    """For each step, how far the largest of `values` in the same local hour lies above the usual one."""
    hour, span, steps = experience.view.calendar.hour, experience.span, experience.steps
    worst = np.zeros(24)
    np.maximum.at(worst, hour[span.start : span.stop], np.nan_to_num(values))
    return np.maximum(worst[hour[steps.start : steps.stop]] - experience.usual(values, 0.0), 0)


def _within(value: Any, rows: slice) -> Any:
    """An outlook, or any part of one, cut down to some of its steps."""
    match value:
        case np.ndarray() if value.ndim:
            return value[rows]
        case Outlook():
            return Outlook(*(_within(getattr(value, field.name), rows) for field in fields(value)))
        case Reserve() | Volume():
            return type(value)(*(_within(part, rows) for part in value))
        case dict():
            return {name: _within(part, rows) for name, part in value.items()}
        case _:
            return value


def _starting_at(first: float, values: Series) -> Floats:
    return np.append(first, np.asarray(values)[1:])


def _only_awards(reserve: Reserve) -> Reserve:
    """The rules that limit an aFRR bid are not in a real-time model, so it must not count on one."""
    awarded_mw = reserve.volume.low_mw
    return reserve._replace(volume=Volume(awarded_mw, awarded_mw), same_block=False)
