"""The service-stacking paper's strategy: a day-ahead schedule, and a robust MPC in every step."""

from datetime import timedelta

import numpy as np
from pydantic import Field

from ...data.arrays import Floats
from ...data.settings import Duration
from ...models.blocks.part import SOFT_LIMIT_PRICE
from ..planning.expectations import Expectations
from ..planning.mpc import Mpc, MpcSettings
from ..planning.planner import Planner


class StackingSettings(MpcSettings):
    """How `stacking-mpc` plans, bids and controls."""

    look_ahead: Duration = Field(timedelta(hours=48), ge=timedelta(hours=24), le=timedelta(days=14))
    """The length of each day-ahead plan, from the start of the delivery day."""
    arbitrage: bool = True
    """Whether it shifts energy towards dear hours. If not, it plans with one flat day-ahead price."""


class _Stacking(Expectations):
    def day_ahead_price(self, steps: range) -> Floats:
        price = super().day_ahead_price(steps)
        return price if self.context.settings.arbitrage else np.full(len(steps), price.mean())

    def shortfall_price(self, product: str, capacity_price: Floats) -> Floats:
        """Frequency response that was sold is the last thing given up, whatever the imbalance costs."""
        return super().shortfall_price(product, capacity_price) + 100 * SOFT_LIMIT_PRICE * (product == "fcr")


class StackingMpc(Planner):
    """Stacks frequency response on arbitrage, and moves it among the batteries as they drift."""

    Settings = StackingSettings
    expectations_type = _Stacking
    redispatch_type = Mpc
