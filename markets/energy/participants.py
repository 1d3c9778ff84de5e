"""Who else trades in the day-ahead market: the choices for the scenario key `market.day_ahead`."""

from typing import Annotated, Literal

from pydantic import Field

from ...data.core.settings import Settings


class RecordedPrice(Settings):
    """The recorded price, whatever the agents do."""

    model: Literal["recorded"] = "recorded"
    """Others buy and sell any volume at `day_ahead_price`."""


class PriceImpact(Settings):
    """A price that gives way to the agents' net sale."""

    model: Literal["impact"] = "impact"
    """Others trade along a straight line through `day_ahead_price`."""
    slope_per_mw: float = Field(ge=0)
    """How far the price per MWh falls for each MW that the agents sell, and rises for each they buy."""


class RecordedCurves(Settings):
    """Recorded supply and demand curves, which the agents' orders join."""

    model: Literal["curves"] = "curves"
    """Others send the orders in `data.day_ahead_curves`."""


class Generator(Settings):
    """A power station, or a fleet of like ones, that offers all it has at its cost."""

    name: str = ""
    """A label for the reader of the scenario."""
    capacity_mw: float = Field(ge=0)
    """The installed power."""
    cost_per_mwh: float
    """The price it asks."""
    availability: str | None = None
    """A data column with the available share of the capacity, such as `wind_pu`. Unset means all of it."""


class GeneratorMeritOrder(Settings):
    """A price made by generators and load, for studies without a recorded price."""

    model: Literal["merit-order"] = "merit-order"
    """Others are `generators`, and `load_mw` bought at the price cap."""
    generators: tuple[Generator, ...] = Field(min_length=1)
    """The supply."""


DayAheadModel = Annotated[
    RecordedPrice | PriceImpact | RecordedCurves | GeneratorMeritOrder, Field(discriminator="model")
]
