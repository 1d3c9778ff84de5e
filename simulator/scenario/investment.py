"""The `[investment]` table."""

from typing import Annotated

from pydantic import AfterValidator, Field

from ...data.core.settings import Settings
from ...markets.registry import MARKETS
from ..errors import choose_from


def priced_markets() -> list[str]:
    """The markets whose prices can be scaled. A reserve's energy goes by its name with `_energy`."""
    energy = (
        f"{name}_energy"
        for name, kind in MARKETS.items()
        if kind.reserve_kind == "capacity" and not kind.requires
    )
    return list(dict.fromkeys([*MARKETS, *energy]))


def _known_markets(by_market: dict[str, float]) -> dict[str, float]:
    for name in by_market:
        if name not in priced_markets():
            raise ValueError(f"there is no market {name!r}; {choose_from(priced_markets(), name)}")
    return by_market


def _share(rate: float, lowest: float, highest: float) -> float:
    if not lowest <= rate <= highest:
        raise ValueError(
            f"{rate:g} is out of range; give a share from {lowest:g} to {highest:g}, as 0.07 for 7%"
        )
    return rate


def _plausible_trends(trends: dict[str, float]) -> dict[str, float]:
    return _known_markets({market: _share(rate, -0.9, 0.5) for market, rate in trends.items()})


PriceFactors = Annotated[dict[str, Annotated[float, Field(ge=0)]], AfterValidator(_known_markets)]


class Augmentation(Settings):
    """Cells that are added to a battery during its life."""

    asset: str
    """The battery's name."""
    agent: str | None = None
    """Its agent, where several have a battery of that name."""
    year: int = Field(ge=1)
    """The cells are added and paid for at the end of this year."""
    energy_mwh: float = Field(gt=0, le=1e8)
    """The capacity that is added."""
    cost: float = Field(ge=0)
    """What it costs in all."""


class InvestmentSettings(Settings):
    """The plant's life, for `vppsim appraise` and a sweep that ranks by NPV. A single run ignores it."""

    years: int = Field(ge=1, le=60)
    """How long the plant runs."""
    discount_rate: Annotated[float, AfterValidator(lambda rate: _share(rate, -0.2, 0.9))]
    """Per year, as 0.07 for 7%. Prices and costs do not inflate, so give a real rate."""
    price_trend: Annotated[dict[str, float], AfterValidator(_plausible_trends)] = Field(default_factory=dict)
    """The yearly change of each market's prices from year 2 on, as in `{ day_ahead = -0.02, fcr = -0.1 }`."""
    augmentation: tuple[Augmentation, ...] = ()
    """The `[[investment.augmentation]]` tables."""
    simulate_every: int = Field(5, ge=1)
    """Simulated years lie at most this far apart, and closer where trades change unevenly. The rest are
    interpolated, and 1 simulates them all."""
