"""The yardstick: the GRM with every price, activation and weather known."""

from collections.abc import Mapping

import numpy as np

from ...data.arrays import Floats
from ...models.assets.base import AssetState, Setpoint
from ...models.assets.zone import Zone
from ..planning.day_plan import DayPlan
from ..planning.expectations import Expectations, TooLittleHistoryError
from ..planning.experience import Foresight
from ..planning.planner import Planner
from ..strategy import Step

_PRICE_TICK = 0.01


class _Knowledge(Expectations):
    experience = Foresight

    @property
    def scenario_count(self) -> int:
        return 1

    def horizon(self, day: range) -> range:
        """The look-ahead, as far as the record goes."""
        steps, view = super().horizon(day), self.context.view
        columns = ("day_ahead_price", *self.context.portfolio.columns)
        missing = np.isnan([view.values(column, steps) for column in columns]).any(axis=0)
        return steps[: max(len(day), int(missing.argmax()))] if missing.any() else steps

    def forecast(self, column: str, steps: range) -> Floats:
        values = self.context.view.values(column, steps)
        if np.isnan(values).all():
            raise TooLittleHistoryError(column)
        # Only the look-ahead beyond the run's end can have gaps.
        return np.where(np.isnan(values), np.nanmean(values), values)

    def capacity_bid(self, marginal_price: Floats) -> Floats:
        return np.maximum(marginal_price - _PRICE_TICK, 0)


class Perfect(Planner):
    """Knows the future, and follows its plan."""

    foresight = True
    expectations_type = _Knowledge

    def is_outdated(self, plan: DayPlan, state: Mapping[str, AssetState] | None) -> bool:
        """With no redispatch to absorb them, even differences from rounding call for a new plan."""
        drifts_mwh = [abs(own.energy_mwh - plan.start_mwh[name]) for name, own in (state or {}).items()]
        return max([self.award_gap_mw(plan), *drifts_mwh]) > 1e-6

    def plans_changed(self, today: DayPlan) -> None:
        pass

    def setpoints(self, step: Step, plan: DayPlan) -> Mapping[str, Setpoint]:
        row, setpoints = step.index - plan.steps.start, {}
        for asset in self.context.portfolio.assets:
            own = plan.schedule.assets[asset.name]
            powers_mw = (own.baseline_mw, own.up_mw, own.down_mw, own.fcr_up_mw, own.fcr_down_mw)
            heat_mw = own.heat_mw.item(row) if isinstance(asset, Zone) else None
            setpoints[asset.name] = Setpoint(*(mw.item(row) for mw in powers_mw), heat_mw=heat_mw)
        return setpoints
