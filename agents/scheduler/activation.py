"""How a plant prices its aFRR energy, and what it then expects to be activated for."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.books import DIRECTIONS, Direction
from ...data.core.settings import minutes
from ...data.core.swing import beyond_mw
from ...markets.orders.periods import Periods
from ...markets.rules.rules import Rules
from ...models.assets.renewable.renewable import Renewable
from ...models.assets.store.store import Store
from ...models.portfolio import Portfolio
from ..forecasts.averages import HistoricalAverages
from .settings import PlanSettings

_SHARE_WITHOUT_HISTORY = 0.25


class ActivationForecast(NamedTuple):
    """One direction's activation, by step."""

    share: Floats
    """Of the plant's capacity."""
    price: Floats
    """Per MWh activated."""
    limit: Floats
    """The energy price that it bids."""


class ActivationModel:
    """Replays the recorded activation against the plant's own way of bidding."""

    def __init__(self, portfolio: Portfolio, rules: Rules, settings: PlanSettings, step_hours: float) -> None:
        self._rules = rules
        self._bids_average = settings.energy_bid == "average"
        self._markups = dict.fromkeys(DIRECTIONS, settings.energy_markup_per_mwh)
        self._size_mw = sum(asset.power_range_mw[1] for asset in portfolio.afrr_assets)
        stores = [asset for asset in portfolio.afrr_assets if isinstance(asset, Store)]
        self._round_trip = min((s.charge_efficiency * s.discharge_efficiency for s in stores), default=1.0)
        costs = [store.usual_degradation_per_mwh(step_hours) for store in stores if settings.plan_degradation]
        self._degradation = max(costs, default=0.0)
        savings = [a.running_cost_per_mwh for a in portfolio.afrr_assets if isinstance(a, Renewable)]
        self._curtailment_saving = min(savings, default=np.inf)

    def forecast(
        self, direction: Direction, averages: HistoricalAverages, day_ahead_price: Floats
    ) -> ActivationForecast:
        """For the steps of `averages`, in which `day_ahead_price` is expected."""
        share, spread = self.replay(direction, averages)
        view = averages.view
        needed = [f"afrr_{direction}_{name}" for name in ("activated_mw", "energy_price")]
        # Without these the market activates nothing.
        is_activated = all(column in view.columns for column in needed[: 1 if view.has_books else 2])
        limit = self.limit(direction, averages, averages.steps, day_ahead_price)
        return ActivationForecast(
            averages.usual(share, _SHARE_WITHOUT_HISTORY) * is_activated,
            day_ahead_price + averages.usual(spread, limit - day_ahead_price, share),
            limit,
        )

    def choose_markups(
        self,
        averages: HistoricalAverages,
        choices: Sequence[float],
        sellable: Callable[[Floats], float],
        *,
        keeps_power: bool,
    ) -> None:
        """Take for each direction the markup that would have earned most, the lowest standing for a cost.

        A bid that is activated more needs more energy behind it, and so sells less capacity. `sellable` gives
        the share of the plant's power that can be sold, for the net activated share in each recorded step.
        Unless it `keeps_power` for that, undoing an activation also takes the other direction's capacity.
        """
        if self._rules.afrr_activation == "pro-rata" or self._bids_average:
            return
        day_ahead_price = averages.recorded("day_ahead_price")
        earned = sum(np.nansum(averages.recorded(f"afrr_{side}_capacity_price")) for side in DIRECTIONS)
        net = np.zeros(len(averages.span))
        for direction, sign in zip(DIRECTIONS, (1, -1), strict=True):
            self._markups[direction] = choices[0]
            cost = self.limit(direction, averages, averages.span, day_ahead_price) - day_ahead_price
            if not keeps_power:
                cost += sign * np.nan_to_num(averages.recorded(f"afrr_{DIRECTIONS[sign > 0]}_capacity_price"))
            outcomes = {}
            for markup in choices:
                self._markups[direction] = markup
                share, spread = self.replay(direction, averages)
                outcomes[markup] = (
                    earned + np.nansum(share * sign * (spread - cost)),
                    net + sign * np.nan_to_num(share),
                )
            # Of markups that were never in merit, the highest is the least likely to be caught unbacked.
            best = max(
                reversed(choices), key=lambda markup: outcomes[markup][0] * sellable(outcomes[markup][1])
            )
            self._markups[direction] = best
            (earned, net) = outcomes[best]

    def replay(self, direction: Direction, averages: HistoricalAverages) -> tuple[Floats, Floats]:
        """Each recorded step's share that would have been activated, and its price less the day-ahead."""
        activated_mw = np.maximum(averages.recorded(f"afrr_{direction}_activated_mw"), 0)
        price = averages.recorded(f"afrr_{direction}_energy_price")
        day_ahead_price = averages.recorded("day_ahead_price")
        if self._rules.afrr_activation == "pro-rata" or np.isnan(price).all():
            return _system_share(direction, averages), price - day_ahead_price
        limit = self.limit(direction, averages, averages.span, day_ahead_price)
        in_merit = price > limit if direction == "up" else price < limit
        paid = limit if self._rules.afrr_energy_pricing == "pay-as-bid" else price
        opposite = averages.recorded(f"afrr_{DIRECTIONS[direction == 'up']}_activated_mw")
        others_mw = beyond_mw(self._size_mw, activated_mw, np.fmax(opposite, 0) * self._rules.afrr_swing)
        return in_merit * (activated_mw - others_mw) / self._size_mw, paid - day_ahead_price

    def limit(
        self, direction: Direction, averages: HistoricalAverages, steps: range, price: Floats
    ) -> Floats:
        """The energy price to bid in `steps`, given their day-ahead `price`."""
        calendar = averages.view.calendar
        rules = self._rules.on(calendar.day_of(steps.start))
        blocks = Periods(
            calendar, steps, 15 if rules.afrr_energy_gate is not None else minutes(rules.afrr_block)
        )
        price = blocks.levelled(price)
        if self._bids_average and (spread := _average_spread(direction, averages)) is not None:
            return price + spread
        # The cost of undoing the activation in the day-ahead market, with losses and degradation.
        if direction == "up":
            return np.maximum(price / self._round_trip, price) + self._degradation + self._markups[direction]
        worth = np.minimum((price - self._degradation) * self._round_trip, price)
        return np.minimum(worth, self._curtailment_saving) - self._markups[direction]


def _system_share(direction: Direction, averages: HistoricalAverages) -> Floats:
    """Activated ÷ demand in each recorded step, at most 1."""
    demand_mw = np.maximum(averages.recorded(f"afrr_{direction}_demand_mw"), 1e-9)
    return np.clip(averages.recorded(f"afrr_{direction}_activated_mw") / demand_mw, 0, 1)


def _average_spread(direction: Direction, averages: HistoricalAverages) -> float | None:
    """How far from the day-ahead price a bid is activated for the system's mean share of the time."""
    share = _system_share(direction, averages)
    sign = 1 if direction == "up" else -1
    spreads = averages.recorded(f"afrr_{direction}_energy_price") - averages.recorded("day_ahead_price")
    margins = sign * spreads[(share > 0) & ~np.isnan(spreads)]
    if not len(margins):
        return None
    # Half a cent keeps the bid clear of a tie with the recorded price.
    rank = int(np.clip(len(margins) - round(float(np.nansum(share))), 0, len(margins) - 1))
    return sign * (float(np.partition(margins, rank)[rank]) - 0.005)


def netted_prices(
    up: ActivationForecast, down: ActivationForecast, up_ratio: Floats
) -> tuple[ActivationForecast, ActivationForecast]:
    """Where activations cancel within a step, what is left settles at the price of the larger one."""
    price = np.where(up.share * up_ratio >= down.share, up.price, down.price)
    return up._replace(price=price), down._replace(price=price)
