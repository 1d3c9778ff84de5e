"""The guaranteed-reserve paper's strategy."""

from dataclasses import replace
from datetime import timedelta

from pydantic import Field

from ...data.settings import Duration
from ...models.blocks.part import Shape
from ..planning.expectations import Expectations
from ..planning.planner import Planner
from ..planning.settings import PlanSettings


class GuaranteedReserveSettings(PlanSettings):
    """How `guaranteed-reserve` plans, bids and redispatches."""

    look_ahead: Duration = Field(timedelta(hours=24), ge=timedelta(hours=24), le=timedelta(days=14))
    """The length of each plan, from the start of the delivery day."""
    one_direction: bool = True
    """Whether a wind or solar unit holds reserve in only one direction at a time."""


class _NoActivation(Expectations):
    activated_shares = (0.0, 0.0)


class GuaranteedReserve(Planner):
    """Plans one day for energy and capacity alone. The battery's `backing` sets how safe its reserve is."""

    Settings = GuaranteedReserveSettings
    expectations_type = _NoActivation

    def shape(self, steps: int) -> Shape:
        return replace(super().shape(steps), one_direction=self.context.settings.one_direction)
