"""mFRR: the slower reserve, which the operator activates for whole quarter-hours."""

from datetime import date, timedelta

from pydantic import Field

from ...data.core.settings import Duration
from ..rules.values import GateTime
from .reserve_market import ReserveMarket
from .rules import ReserveRules

_QUARTER_HOUR = timedelta(minutes=15)


class MfrrRules(ReserveRules):
    gate: GateTime = None
    """When capacity offers close, on the day before delivery. Unset, there is no mFRR market."""
    ramp_time: Duration = Field(timedelta(minutes=12.5), gt=timedelta(0), le=_QUARTER_HOUR)
    """The reserve must be reached in full within this time."""
    swing: bool = False
    """Whether the merit order follows a swing within the step. mFRR is activated at one level."""


class Mfrr(ReserveMarket):
    name = "mfrr"
    label = "mFRR"
    Rules = MfrrRules

    def energy_period(self, day: date) -> timedelta:
        return _QUARTER_HOUR
