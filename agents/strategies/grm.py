"""The GRM paper's strategies: stochastic or deterministic, with three ideas of the activation to come."""

from typing import Literal

from pydantic import Field

from ..planning.expectations import Expectations
from ..planning.planner import Planner
from ..planning.settings import PlanSettings


class DeterministicSettings(PlanSettings):
    """How a `det-` strategy plans, bids and redispatches."""

    energy_bid: Literal["cost", "average"] = "average"
    """aFRR energy is offered at its cost, or at the price that is called like the average provider."""


class StochasticSettings(DeterministicSettings):
    """How a `grm-` strategy plans, bids and redispatches."""

    scenarios: int = Field(3, ge=1, le=20)
    """The number of weather scenarios. With 1, the plan is made for the expected weather."""


class _AllUp(Expectations):
    activated_shares = (1.0, 0.0)


class _HalfEach(Expectations):
    activated_shares = (0.5, 0.5)


class DetC3(Planner):
    """Plans for the expected weather, with last year's mean activation for each hour."""

    Settings = DeterministicSettings


class DetC1(DetC3):
    """Plans for the expected weather, with all upward reserve called and none of the downward."""

    expectations_type = _AllUp


class DetC2(DetC3):
    """Plans for the expected weather, with half of the reserve called in each direction."""

    expectations_type = _HalfEach


class GrmC1(DetC1):
    """Plans over weather scenarios, with all upward reserve called and none of the downward."""

    Settings = StochasticSettings


class GrmC2(DetC2):
    """Plans over weather scenarios, with half of the reserve called in each direction."""

    Settings = StochasticSettings


class GrmC3(DetC3):
    """Plans over weather scenarios, with last year's mean activation for each hour."""

    Settings = StochasticSettings
