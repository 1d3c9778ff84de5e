"""The service-stacking paper's strategy: a day-ahead schedule, and a robust MPC in every step."""

from datetime import timedelta

import numpy as np
from pydantic import Field

from ...data.arrays import Floats
from ...data.settings import Duration
from ...models.assets.storage import Store
from ...models.blocks.part import SOFT_LIMIT_PRICE
from ...models.outlook import StoreOutlook
from ..planning.expectations import Expectations, Expected
from ..planning.mpc import Mpc, MpcSettings
from ..planning.planner import Planner


class StackingSettings(MpcSettings):
    """How `stacking-mpc` plans, bids and controls."""

    look_ahead: Duration = Field(timedelta(hours=48), ge=timedelta(hours=24), le=timedelta(days=14))
    """The length of each day-ahead plan, from the start of the delivery day."""
    arbitrage: bool = True
    """Whether it shifts energy towards dear hours. If not, it plans with one flat day-ahead price."""
    max_response_share: float = Field(0.85, ge=0, le=1)
    """FCR is offered up to this share of the batteries' power. The rest is left to restore their charge."""


class _Stacking(Expectations):
    @property
    def _shifts_energy(self) -> bool:
        return self.context.settings.arbitrage and "day_ahead" in self.context.markets

    def over(self, steps: range, first_stage_steps: int) -> Expected:
        expected = super().over(steps, first_stage_steps)
        if not self._shifts_energy:
            # At a flat price, energy that is worthless at the plan's end might as well be sold today.
            kept = StoreOutlook(final_values=float(np.mean(expected.outlook.day_ahead_price)))
            expected.outlook.stores = {store.name: kept for store in self.context.portfolio.of_kind(Store)}
        return expected

    def day_ahead_price(self, steps: range) -> Floats:
        price = super().day_ahead_price(steps)
        return price if self._shifts_energy else np.full(len(steps), price.mean())

    def most_fcr_mw(self) -> float:
        rating_mw = sum(asset.power_range_mw[1] for asset in self.context.portfolio.fcr_assets)
        return min(super().most_fcr_mw(), self.context.settings.max_response_share * rating_mw)

    def shortfall_price(self, product: str, capacity_price: Floats) -> Floats:
        """Frequency response that was sold is the last thing given up, whatever the imbalance costs."""
        return super().shortfall_price(product, capacity_price) + 100 * SOFT_LIMIT_PRICE * (product == "fcr")


class StackingMpc(Planner):
    """Stacks frequency response on arbitrage, and moves it among the batteries as they drift."""

    Settings = StackingSettings
    expectations_type = _Stacking
    redispatch_type = Mpc
