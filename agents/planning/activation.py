"""How a plant prices its aFRR energy, and what it then expects to be called for."""

from typing import NamedTuple

import numpy as np

from ...data.arrays import Floats
from ...data.books import Direction
from ...markets.blocks import Blocks
from ...markets.rules import Rules
from ...models.assets.renewable import Renewable
from ...models.assets.storage import Store
from ...models.portfolio import Portfolio
from .experience import Experience
from .settings import PlanSettings

_SHARE_WITHOUT_HISTORY = 0.25


class Calls(NamedTuple):
    """One direction's activation, by step."""

    share: Floats
    """Of the plant's capacity."""
    price: Floats
    """Per MWh called."""
    limit: Floats
    """The energy price that it bids."""


class ActivationModel:
    """Replays the recorded activation against the plant's own way of bidding."""

    def __init__(self, portfolio: Portfolio, rules: Rules, settings: PlanSettings, step_hours: float) -> None:
        self._rules = rules
        self._bids_average = settings.energy_bid == "average"
        self._markup = settings.energy_markup_per_mwh
        self._size_mw = sum(asset.power_range_mw[1] for asset in portfolio.afrr_assets)
        stores = [asset for asset in portfolio.afrr_assets if isinstance(asset, Store)]
        self._round_trip = min((s.charge_efficiency * s.discharge_efficiency for s in stores), default=1.0)
        wears = [store.usual_wear_per_mwh(step_hours) for store in stores if settings.plan_degradation]
        self._wear = max(wears, default=0.0)
        savings = [a.running_cost_per_mwh for a in portfolio.afrr_assets if isinstance(a, Renewable)]
        self._curtailment_saving = min(savings, default=np.inf)

    def calls(self, direction: Direction, experience: Experience, day_ahead_price: Floats) -> Calls:
        """For the steps of `experience`, in which `day_ahead_price` is expected."""
        share, spread = self.replay(direction, experience)
        limit = self.limit(direction, experience, experience.steps, day_ahead_price)
        return Calls(
            experience.usual(share, _SHARE_WITHOUT_HISTORY),
            day_ahead_price + experience.usual(spread, limit - day_ahead_price, share),
            limit,
        )

    def replay(self, direction: Direction, experience: Experience) -> tuple[Floats, Floats]:
        """The share that would have been called in each recorded step, and its price less the day-ahead."""
        activated_mw = np.maximum(experience.recorded(f"afrr_{direction}_activated_mw"), 0)
        price = experience.recorded(f"afrr_{direction}_energy_price")
        day_ahead_price = experience.recorded("day_ahead_price")
        if self._rules.afrr_activation == "pro-rata" or np.isnan(price).all():
            return _system_share(direction, experience), price - day_ahead_price
        limit = self.limit(direction, experience, experience.span, day_ahead_price)
        in_merit = price > limit if direction == "up" else price < limit
        paid = limit if self._rules.afrr_energy_pricing == "pay-as-bid" else price
        return np.minimum(in_merit * activated_mw / self._size_mw, 1.0), paid - day_ahead_price

    def limit(self, direction: Direction, experience: Experience, steps: range, price: Floats) -> Floats:
        """The energy price to bid in `steps`, given their day-ahead `price`."""
        blocks = Blocks(experience.view.calendar, steps, self._rules.afrr_block)
        price = blocks.mean(price)[blocks.of_step]
        if self._bids_average and (spread := _average_spread(direction, experience)) is not None:
            return price + spread
        # The cost of undoing the call in the day-ahead market, with losses and wear.
        if direction == "up":
            return np.maximum(price / self._round_trip, price) + self._wear + self._markup
        worth = np.minimum((price - self._wear) * self._round_trip, price)
        return np.minimum(worth, self._curtailment_saving) - self._markup


def _system_share(direction: Direction, experience: Experience) -> Floats:
    """Activated ÷ demand in each recorded step, at most 1."""
    demand_mw = np.maximum(experience.recorded(f"afrr_{direction}_demand_mw"), 1e-9)
    return np.clip(experience.recorded(f"afrr_{direction}_activated_mw") / demand_mw, 0, 1)


def _average_spread(direction: Direction, experience: Experience) -> float | None:
    """How far from the day-ahead price a bid is called for the system's mean share of the time."""
    share, sign = _system_share(direction, experience), 1 if direction == "up" else -1
    spreads = experience.recorded(f"afrr_{direction}_energy_price") - experience.recorded("day_ahead_price")
    margins = sign * spreads[(share > 0) & ~np.isnan(spreads)]
    if not len(margins):
        return None
    # Half a cent keeps the bid clear of a tie with the recorded price.
    rank = int(np.clip(len(margins) - round(float(np.nansum(share))), 0, len(margins) - 1))
    return sign * (float(np.partition(margins, rank)[rank]) - 0.005)


def netted_prices(up: Calls, down: Calls, up_ratio: Floats) -> tuple[Calls, Calls]:
    """Where calls cancel within a step, what is left settles at the price of the larger one."""
    price = np.where(up.share * up_ratio >= down.share, up.price, down.price)
    return up._replace(price=price), down._replace(price=price)
