"""The planning strategies. Each name is a set of options for the one scheduler and the one dispatcher."""

from dataclasses import replace
from datetime import timedelta
from typing import Any, Literal

from pydantic import Field

from ..data.core.settings import Duration
from ..markets.registry import MARKETS
from ..models.assets.store.backing import WholeDayBacking
from .planner import Planner
from .scheduler.settings import PlanOptions, PlanSettings, RiskSettings
from .strategy import Context

_DAY = timedelta(hours=24)
_FORTNIGHT = timedelta(days=14)


class DeterministicSettings(RiskSettings, PlanSettings):
    """How a `det-` strategy plans, bids and redispatches."""

    energy_bid: Literal["cost", "average"] = "average"
    """aFRR energy is offered at its cost, or at the price that is activated like the average provider."""


class StochasticSettings(DeterministicSettings):
    """How a `grm-` strategy plans, bids and redispatches."""

    scenarios: int = Field(3, ge=1, le=20)
    """The number of weather scenarios. With 1, the plan is made for the expected weather."""


class GuaranteedReserveSettings(PlanSettings):
    """How `guaranteed-reserve` plans, bids and redispatches."""

    look_ahead: Duration = Field(_DAY, ge=_DAY, le=_FORTNIGHT)
    """The length of each plan, from the start of the delivery day."""
    one_direction: bool = True
    """Whether a wind or solar unit holds reserve in only one direction at a time."""


class StackingSettings(PlanSettings):
    """How `stacking-mpc` plans, bids and controls."""

    look_ahead: Duration = Field(2 * _DAY, ge=_DAY, le=_FORTNIGHT)
    """The length of each plan, from the start of the delivery day."""
    horizon: Duration = Field(_DAY, gt=timedelta(0), le=3 * _DAY)
    """How far the MPC looks ahead, rounded up to whole steps."""
    robust_budget: float = Field(2, ge=0, le=1_000)
    """Γ, the number of steps in the horizon whose imbalance price is taken to be the worst seen."""
    arbitrage: bool = True
    """Whether it shifts energy towards dear hours. If not, it plans with one flat price."""
    max_response_share: float = Field(0.85, ge=0, le=1)
    """FCR is offered up to this share of the batteries' power. The rest is left to restore their charge."""


class DetC3(Planner):
    """Plans for the expected weather, with last year's mean activation for each hour."""

    Settings = DeterministicSettings


class DetC1(DetC3):
    """Plans for the expected weather, with all upward reserve activated and none of the downward."""

    fixed = PlanOptions(activated_shares=(1, 0))


class DetC2(DetC3):
    """Plans for the expected weather, with half of the reserve activated in each direction."""

    fixed = PlanOptions(activated_shares=(0.5, 0.5))


class GrmC1(DetC1):
    """`det-c1` over weather scenarios."""

    Settings = StochasticSettings


class GrmC2(DetC2):
    """`det-c2` over weather scenarios."""

    Settings = StochasticSettings


class GrmC3(DetC3):
    """`det-c3` over weather scenarios."""

    Settings = StochasticSettings


class Perfect(Planner):
    """Knows every price, activation and weather, and follows its plan."""

    foresight = True
    fixed = PlanOptions(foresight=True)


class GuaranteedReserve(Planner):
    """Plans one day for energy and capacity alone, with a battery that can deliver any activation."""

    Settings = GuaranteedReserveSettings
    fixed = PlanOptions(activated_shares=(0, 0))

    def __init__(self, context: Context) -> None:
        """A battery has whole-day backing, unless the scenario gives it another."""
        assets: list[Any] = list(context.portfolio.assets)
        sells_capacity = any(MARKETS[name].reserve_kind == "capacity" for name in context.markets)
        for n, asset in enumerate(assets):
            if asset in context.portfolio.batteries and asset.gives("capacity") and sells_capacity:
                if "backing" not in asset.model_fields_set:
                    assets[n] = asset.model_copy(update={"backing": WholeDayBacking.model_validate({})})
                elif not isinstance(asset.backing, WholeDayBacking):
                    context.warn(
                        f"with backing = {asset.backing.model!r}, the aFRR of {asset.name!r} has no guarantee"
                    )
        super().__init__(replace(context, portfolio=replace(context.portfolio, assets=tuple(assets))))


class StackingMpc(Planner):
    """Stacks frequency response on arbitrage, and moves it among the batteries as they drift."""

    Settings = StackingSettings
    fixed = PlanOptions(response_first=True)

    def options(self, context: Context) -> PlanOptions:
        trades_energy = any(not MARKETS[name].reserve_kind for name in context.markets)
        shifts_energy = context.settings.arbitrage and trades_energy
        return super().options(context).model_copy(update={"flat_price": not shifts_energy})
