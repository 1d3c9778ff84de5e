"""The `settings` table of the strategies `price-maker` and `price-taker`."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, model_validator

from ....data.core.books import Direction
from ....data.core.settings import Settings


class OfferSettings(Settings):
    """The prices that every aFRR offer carries, and how finely the market is pictured."""

    up_capacity_price: float = Field(0, ge=0, le=1e6)
    """Asked for upward capacity, per MW and hour."""
    down_capacity_price: float = Field(0, ge=0, le=1e6)
    """Asked for downward capacity, per MW and hour."""
    up_energy_price: float = Field(0, ge=-1e6, le=1e6)
    """The least it accepts for up energy, per MWh."""
    down_energy_price: float = Field(0, ge=-1e6, le=1e6)
    """The most it pays for down energy, per MWh. A negative price asks to be paid."""
    planning: Literal["robust", "paper"] = "robust"
    """`robust` goes by what four weeks of books paid, and prices the deviations that a scenario
    needs. `paper` takes the latest book as certain, and allows no deviation. `form = "kkt"` chooses it."""
    scenarios: int = Field(10, ge=1, le=60)
    """How many past days' activation the offers are planned for."""
    price_quantile: float = Field(0.95, gt=0, le=1)
    """What `robust` reports as expected counts no past energy price above this quantile of them all."""
    planned_miss_price: float = Field(40, ge=0, le=1e4)
    """What `robust` plans will pay, per MWh, not to deviate against an activation. It is never booked."""
    cluster_tolerance: float = Field(0.02, ge=0, le=10)
    """Others' bids are merged where both prices differ by less than about this share. 0 loses nothing."""

    def prices(self, direction: Direction) -> tuple[float, float]:
        """For capacity and for energy."""
        if direction == "up":
            return self.up_capacity_price, self.up_energy_price
        return self.down_capacity_price, self.down_energy_price


class PriceMakerSettings(OfferSettings):
    """The price taker's settings, and the choice of method."""

    form: Literal["curves", "kkt"] = "curves"
    """`curves` is fast. `kkt` is the paper's MILP, which may take `solver.time_limit` for each day."""
    curve_points: int = Field(14, ge=3, le=401)
    """How many volumes of each offer are cleared to draw its revenue curve."""

    @model_validator(mode="before")
    @classmethod
    def _kkt_is_the_papers(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping) or keys.get("form") != "kkt":
            return keys
        if keys.get("planning") == "robust":
            raise ValueError('form = "kkt" clears one book, as the paper does; leave out planning, or form')
        return {"planning": "paper", **keys}
