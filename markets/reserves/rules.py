"""Each reserve market's own keys. In `[market]`, they have the market's name in front."""

from datetime import time, timedelta
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...data.core.settings import Duration, Settings
from ..rules.rules import MarketRules
from ..rules.values import HOUR, BlockLength, GateTime, OrNone, Pricing, check_order


class ReserveRules(MarketRules):
    """The keys of a reserve that the operator activates."""

    may_change = ("gate", "block")

    gate: GateTime = time(9)
    """When capacity offers close, on the day before delivery. `false` means there is no such market."""
    block: BlockLength = HOUR
    """The length of a capacity product."""
    capacity_pricing: Pricing = "pay-as-cleared"
    """Whether awarded capacity earns the marginal price or its own."""
    rating_share: float = Field(1, gt=0, le=2)
    """The reserve in each direction is at most this share of the rated power."""
    ramp_time: Duration = Field(timedelta(minutes=5), gt=timedelta(0), le=timedelta(minutes=15))
    """The reserve must be reached in full within this time."""
    duration: Duration = HOUR
    """To qualify, usable energy must sustain the reserve of both directions for this long."""
    unsecured_duration: Duration | None = None
    """The duration to qualify, for an agent that cannot recharge by continuous trading. Unset, it is
    the same."""
    held_duration: Duration | None = None
    """The reserve counts as held while stored energy could sustain it this long. Unset, as long as it must to
    qualify."""
    activation: Literal["merit-order", "pro-rata"] = "merit-order"
    """Whether the cheapest energy is activated first, or every provider by the same share."""
    energy_pricing: Pricing = "pay-as-cleared"
    """Whether activated energy earns the marginal price or its own."""
    energy_price_limit: float = Field(15_000, gt=0)
    """Energy bids lie within ± this price. The default is that of Europe's balancing platforms."""
    swing: bool = True
    """Whether the merit order follows the set point's swing within a step, and not just the step's mean."""
    netting: bool = False
    """Whether a provider's up and down activation within a step cancel out before settlement."""


class AfrrRules(ReserveRules):
    may_change = ("gate", "block", "energy_gate")

    energy_gate: Annotated[Duration | None, OrNone] = None
    """How long before delivery aFRR energy bids close. Unset, they are part of the capacity offer."""
    ratio: Literal["demand"] | float | None = None
    """Up ÷ down capacity of each provider (χ): a number, `demand` for the system's ratio, or unset."""

    @field_validator("energy_gate")
    @classmethod
    def _lead_is_short(cls, lead: timedelta | None) -> timedelta | None:
        if lead is not None and (lead > 6 * HOUR or lead % timedelta(minutes=1)):
            raise ValueError('give whole minutes, up to 6 hours, as in "25min"')
        return lead

    @field_validator("ratio", mode="before")
    @classmethod
    def _ratio_is_positive(cls, ratio: object) -> object:
        in_range = isinstance(ratio, int | float) and not isinstance(ratio, bool) and 0.001 <= ratio <= 1_000
        if not in_range and ratio not in (None, "demand"):
            raise ValueError(f'{ratio!r} is not a ratio; write "demand", or a number from 0.001 to 1000')
        return ratio


class ResponseService(Settings):
    """A frequency response that is bought for low and for high frequency apart."""

    name: str = Field(pattern=r"^[a-z][a-z0-9]*$")
    """Its prices are the columns `<name>_low_price` and `<name>_high_price`."""
    duration: Duration = Field(gt=timedelta(0))
    """How long stored energy must be able to sustain it."""
    droop: tuple[tuple[float, float], ...] = Field(min_length=2)
    """Points `[distance from 50 Hz, share due]`, joined by lines. Nothing is due up to the first."""
    ramp_time: Duration | None = Field(None, gt=timedelta(0))
    """It must be reached in full within this time. Unset, it is `fcr_ramp_time`."""
    headroom: float = Field(0, ge=0, le=1)
    """The share of an award that a store keeps free in the opposite direction, to restore its charge."""
    max_mw: float | None = Field(None, gt=0)
    """The most that one agent may sell of each side."""

    @model_validator(mode="after")
    def _droop_rises(self) -> Self:
        rises = all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(self.droop))
        if not rises or min(self.droop[0]) < 0 or self.droop[-1][1] != 1:
            raise ValueError("droop must rise to a share of 1, as in [[0.015, 0], [0.2, 0.05], [0.5, 1]]")
        return self


class FcrRules(MarketRules):
    may_change = ("block", "headroom")

    gate: GateTime = None
    """When FCR offers close, on the day before delivery. Unset means there is no FCR market."""
    block: BlockLength = timedelta(hours=4)
    """The length of an FCR product."""
    demand_mw: float = Field(600, gt=0)
    """The FCR that the system buys. Others offer all of it at the recorded price."""
    price: float | None = Field(None, ge=0)
    """A constant FCR price, per MW and hour, for data without an `fcr_price` column."""
    deadband_hz: float = Field(0.01, ge=0)
    """No response is due within this distance of the nominal frequency."""
    full_response_hz: float = Field(0.2, gt=0)
    """The full response is due from this distance on."""
    deviation_hz: float = Field(0.02, gt=0, le=1)
    """The frequency's usual standard deviation. Plans expect it, and a synthetic frequency has it."""
    droop_from_nominal: bool = True
    """Whether the droop's line runs through 50 Hz, or starts from zero at the dead band's edge."""
    rating_share: float = Field(0.8, gt=0, le=1)
    """FCR is at most this share of the rated power."""
    ramp_time: Duration = Field(timedelta(seconds=30), gt=timedelta(0))
    """FCR must be reached in full within this time."""
    duration: Duration = timedelta(minutes=15)
    """Stored energy must be able to sustain FCR for this long, in each direction."""
    headroom: bool = True
    """Whether each service's `headroom` applies."""
    services: tuple[ResponseService, ...] = ()
    """Services that take the place of the one symmetric product. Their prices may be negative."""
    energy_in_imbalance: bool = True
    """Whether the energy of frequency response is settled as imbalance. If not, it is neither paid nor
    charged."""

    @model_validator(mode="after")
    def _range_is_open(self) -> Self:
        check_order(self, "deadband_hz", "full_response_hz", "fcr_")
        return self
