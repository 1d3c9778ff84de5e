"""The `settings` of the strategies that plan with the GRM."""

from datetime import timedelta
from typing import Literal

from pydantic import Field

from ...data.core.settings import Duration, Settings


class PlanSettings(Settings):
    """How a strategy plans, bids and redispatches."""

    look_ahead: Duration = Field(default=timedelta(hours=72), ge=timedelta(hours=24), le=timedelta(days=14))
    """The length of each plan, from the start of the delivery day."""
    scenarios: int = Field(default=1, ge=1, le=20)
    """The number of weather scenarios. With 1, the plan is made for the expected weather."""
    plan_degradation: bool = True
    """Whether plans and redispatch count degradation. The ledger always does."""
    energy_value: Literal["per-step", "daily"] = "per-step"
    """Whether the redispatch values stored energy as the plan does in that step, or at midnight."""
    capacity_bid_share: float = Field(default=0.8, ge=0, le=10)
    """Under pay-as-bid, capacity is offered at this share of the forecast marginal price."""
    energy_bid: Literal["cost", "average"] = "cost"
    """aFRR energy is offered at its cost, or at the price that is activated like the average provider."""
    energy_markup_per_mwh: float = Field(default=10, ge=-1e4, le=1e5)
    """Added to the cost when aFRR energy is offered at its cost."""
    missed_activation_price: float = Field(default=1_000, ge=0, le=1e4)
    """What the redispatch will pay, per MWh, to avoid missing an activation. It is never booked."""


class RiskSettings(Settings):
    """For a strategy whose plans can be averse to risk."""

    cvar_weight: float = Field(default=0, ge=0, le=1)
    """Plans maximise (1 − this) × the expected profit + this × the mean of the day's worst outcomes, over
    price and weather scenarios. 0 is neutral to risk."""
    cvar_share: float = Field(default=0.1, ge=0.02, le=0.5)
    """The share of outcomes that count as the worst."""


class PlanOptions(RiskSettings, PlanSettings):
    """All that the scheduler and the dispatcher go by.

    A strategy fixes some, and its settings give the rest.
    """

    foresight: bool = False
    """Plans are made for what will happen, and followed with no redispatch."""
    activated_shares: tuple[float, float] | None = None
    """The expected activation, up and down, in place of the historical averages."""
    deliberate_imbalance: bool = False
    planned_miss_price: float = 0
    one_direction: bool = False
    flat_price: bool = False
    """Plans see one mean price, so they shift no energy."""
    max_response_share: float = 1
    response_first: bool = False
    """Frequency response that was sold is the last thing given up, whatever the imbalance costs."""
    horizon: Duration | None = None
    """How far the dispatcher looks ahead. Unset, it is one step."""
    robust_budget: float = 0
