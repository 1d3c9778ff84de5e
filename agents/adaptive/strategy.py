"""The strategy and its settings."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from pydantic import Field

from ...data.core.quantiles import quantile_columns
from ...data.core.settings import Duration
from ...models.obligation import Setpoint
from ..gap_settings import GapSettings
from ..planner import Planner
from ..scheduler.settings import PlanOptions, PlanSettings, RiskSettings
from ..strategy import Bids, Context, Gate, Step
from .block_scheduler import BlockScheduler
from .pool import Pool


class AdaptiveSettings(GapSettings, RiskSettings, PlanSettings):
    """How `adaptive` plans, bids and redispatches."""

    look_ahead: Duration = Field(timedelta(hours=72), ge=timedelta(hours=24), le=timedelta(days=14))
    """The length of each plan, from the start of the delivery day. With continuous trading, it is 36 hours
    unless set."""
    scenarios: int = Field(3, ge=1, le=20)
    """The number of weather scenarios behind the day-ahead sale. With quantile forecasts, it is 9 unless
    set."""
    energy_markup_per_mwh: float = Field(10, ge=-1e4, le=1e5)
    """Added to the cost when aFRR energy is offered at its cost. Unset, it is the one that would have earned
    most lately."""
    planned_miss_price: float = Field(40, ge=0, le=1e4)
    """At a price p, stores provide for the share p ÷ (p + 2) of all runs of activation. It is never booked.
    A higher price delivers more of the activation and sells less. With continuous trading, it is 2,000 unless
    set."""
    block_orders: bool = True
    """Whether it leaves a store's timing to the auctions, as far as the rules take block orders."""


class Adaptive(Planner):
    """Splits the plant between reserve and energy by what each has lately earned, and what it can deliver."""

    Settings = AdaptiveSettings
    scheduler_type = BlockScheduler

    def __init__(self, context: Context) -> None:
        self._pool = Pool(context.portfolio)
        super().__init__(replace(context, portfolio=self._pool.portfolio))

    def options(self, context: Context) -> PlanOptions:
        defaults: dict[str, Any] = {}
        if any(quantile_columns(context.view.columns, name) for name in context.portfolio.columns):
            defaults["scenarios"] = 9
        if "intraday_continuous" in context.markets:
            defaults |= {"look_ahead": timedelta(hours=36), "planned_miss_price": 2_000}
        unset = {
            key: value for key, value in defaults.items() if key not in context.settings.model_fields_set
        }
        return super().options(context).model_copy(update=unset)

    def bid(self, gate: Gate) -> Bids | None:
        return super().bid(replace(gate, state=self._pool.joined(gate.state)) if self._pool.members else gate)

    def dispatch(self, step: Step) -> Mapping[str, Setpoint]:
        if not self._pool.members:
            return super().dispatch(step)
        return self._pool.shared_out(
            super().dispatch(replace(step, state=self._pool.joined(step.state))), step.state
        )
