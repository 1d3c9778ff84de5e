"""How much stored energy a plan keeps behind the aFRR that a battery holds."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ....data.core.settings import Duration, Settings
from .degradation import model_by_name


class NoBacking(Settings):
    """Only what the rules ask. Repeated activation can empty or fill the battery."""

    model: Literal["none"] = "none"


class DurationBacking(Settings):
    """Energy and room for a stated time of full activation."""

    model: Literal["duration"] = "duration"
    duration: Duration = Field(timedelta(hours=1), gt=timedelta(0))
    """How long the reserve must last, in each direction."""


class WholeDayBacking(Settings):
    """Shares of the usable energy, split off for a whole day of full activation."""

    model: Literal["whole-day"] = "whole-day"
    up_share: float | None = Field(None, ge=0, le=1)
    """σ↑, the share kept in store for upward reserve. Unset, the plan chooses it each day."""
    down_share: float | None = Field(None, ge=0, le=1)
    """σ↓, the share kept empty for downward reserve. Unset, the plan chooses it each day."""

    @model_validator(mode="after")
    def _check_shares(self) -> Self:
        if (self.up_share or 0) + (self.down_share or 0) > 1:
            raise ValueError("up_share and down_share add up to more than 1; lower one")
        return self


Backing = Annotated[
    NoBacking | DurationBacking | WholeDayBacking,
    Field(discriminator="model"),
    BeforeValidator(model_by_name),
]
