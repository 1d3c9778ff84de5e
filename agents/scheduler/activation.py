"""How a plant prices its reserve energy, and what it then expects to be activated for."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import INDEX_PRICE, Product
from ...data.core.swing import beyond_mw
from ...markets.orders.periods import Periods
from ..forecasts.averages import HistoricalAverages
from ..forecasts.means import filled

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
    """Replays one market's recorded activation against the plant's own way of bidding."""

    def __init__(self, products: Sequence[Product], holdings: Any) -> None:
        """`products` are the market's capacity in each direction, and `holdings` is the `InputBuilder`."""
        self.products = products
        self._holdings = holdings
        self._bids_average = holdings.options.energy_bid == "average"
        self._markups = holdings.markups
        portfolio = holdings.context.portfolio
        self._size_mw = sum(asset.rating_mw(0) for asset in portfolio.giving("capacity"))
        savings = [asset.running_cost_per_mwh for asset in portfolio.renewables if asset.gives("capacity")]
        self._curtailment_saving = min(savings, default=np.inf)

    def forecast(
        self, product: Product, averages: HistoricalAverages, day_ahead_price: Floats
    ) -> ActivationForecast:
        """For the steps of `averages`, in which `day_ahead_price` is expected."""
        share, spread = self.replay(product, averages)
        view = averages.view
        energy = energy_of(product)
        # Without these the market activates nothing.
        is_activated = energy.volume_column in view.columns and (
            view.has_books or energy.price_column in view.columns
        )
        limit = self.limit(product, averages, averages.steps, day_ahead_price)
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
        trading_value: float,
    ) -> None:
        """Take for each direction the markup that would have earned most, the lowest standing for a cost.

        A bid that is activated more needs more energy behind it, and so sells less capacity. `sellable` gives
        the share of the plant's power that can be sold, for the net activated share in each recorded step.
        Without continuous trading, undoing an activation also takes the other direction's capacity.
        `trading_value` is what a MW earns by trading in an hour.
        """
        if energy_of(self.products[0]).pro_rata or self._bids_average:
            return
        keeps_power = bool(self._holdings.continuous)
        day_ahead_price = averages.recorded("day_ahead_price")
        # Activation comes in scarce hours, in which the charge is also dear to restore.
        index = np.roll(averages.recorded(INDEX_PRICE), -self._holdings.closed_steps)
        later_price = filled(index, day_ahead_price) if keeps_power else day_ahead_price
        prices = np.array([averages.recorded(product.price_column) for product in self.products])
        if keeps_power:
            # Power that is not sold as reserve is traded, so only the pay beyond that counts.
            paid = self._holdings.capacity_bid(prices) if self.products[0].pay_as_bid else prices
            prices = np.maximum(paid - trading_value / 2, 0)
        earned = np.nansum(prices)
        net = np.zeros(len(averages.span))
        for product in self.products:
            sign = energy_of(product).sign
            cost = (
                self._holdings.restoring_price(product.direction, later_price)
                + sign * choices[0]
                - day_ahead_price
            )
            for other in () if keeps_power else self._others(product):
                cost += sign * np.nan_to_num(averages.recorded(other.price_column))
            outcomes = {}
            for markup in choices:
                self._markups[product.key] = markup
                share, spread = self.replay(product, averages)
                outcomes[markup] = (
                    earned + np.nansum(share * sign * (spread - cost)),
                    net + self._exposure(product, averages, share, markup < choices[-1]),
                )
            # Of markups that were never in merit, the highest is the least likely to catch a store unbacked.
            best = max(choices[::-1], key=lambda markup: outcomes[markup][0] * sellable(outcomes[markup][1]))
            self._markups[product.key] = best
            earned, net = outcomes[best]

    def net_share(self, averages: HistoricalAverages, unreached_markup: float) -> Floats:
        """The upward less the downward share that the plant would have had to be ready for, in each step."""
        shares = (
            self._exposure(p, averages, self.replay(p, averages)[0], self._markups[p.key] < unreached_markup)
            for p in self.products
        )
        return sum(shares, np.zeros(len(averages.span)))

    def _exposure(
        self, product: Product, averages: HistoricalAverages, share: Floats, in_reach: bool
    ) -> Floats:
        """A spike puts any bid but the last in merit. With continuous trading, a plant can be ready."""
        if in_reach and self._holdings.continuous and not energy_of(product).pro_rata:
            has_price = np.isfinite(averages.recorded(energy_of(product).price_column))
            share = has_price * np.minimum(
                averages.recorded(energy_of(product).volume_column) / self._size_mw, 1
            )
        return energy_of(product).sign * np.nan_to_num(share)

    def replay(self, product: Product, averages: HistoricalAverages) -> tuple[Floats, Floats]:
        """Each recorded step's share that would have been activated, and its price less the day-ahead."""
        energy = energy_of(product)
        activated_mw = np.maximum(averages.recorded(energy.volume_column), 0)
        price = averages.recorded(energy.price_column)
        day_ahead_price = averages.recorded("day_ahead_price")
        if energy.pro_rata or np.isnan(price).all():
            return _system_share(product, averages), price - day_ahead_price
        limit = self.limit(product, averages, averages.span, day_ahead_price)
        in_merit = energy.sign * price > energy.sign * limit
        opposite = [averages.recorded(energy_of(other).volume_column) for other in self._others(product)]
        others_mw = beyond_mw(self._size_mw, activated_mw, np.fmax(sum(opposite), 0) * energy.swings)
        paid = limit if energy.pay_as_bid else price
        return in_merit * (activated_mw - others_mw) / self._size_mw, paid - day_ahead_price

    def limit(self, product: Product, averages: HistoricalAverages, steps: range, price: Floats) -> Floats:
        """The energy price to bid in `steps`, given their day-ahead `price`."""
        energy = energy_of(self._holdings.terms(product, steps))
        price = Periods(averages.view.calendar, steps, energy.minutes).levelled(price)
        if self._bids_average and (spread := _average_spread(product, averages)) is not None:
            return price + spread
        cost = self._holdings.restoring_price(product.direction, price)
        if product.direction == "up":
            return np.minimum(cost + self._markups[product.key], energy.limits.cap)
        cost = np.minimum(cost, self._curtailment_saving)
        return np.maximum(cost - self._markups[product.key], energy.limits.floor)

    def _others(self, product: Product) -> list[Product]:
        return [other for other in self.products if other != product]


def energy_of(capacity: Product) -> Product:
    assert capacity.activation
    return capacity.activation


def _system_share(product: Product, averages: HistoricalAverages) -> Floats:
    """Activated ÷ demand in each recorded step, at most 1."""
    demand_mw = np.maximum(averages.recorded(product.volume_column), 1e-9)
    return np.clip(averages.recorded(energy_of(product).volume_column) / demand_mw, 0, 1)


def _average_spread(product: Product, averages: HistoricalAverages) -> float | None:
    """How far from the day-ahead price a bid is activated for the system's mean share of the time."""
    share = _system_share(product, averages)
    sign = energy_of(product).sign
    spreads = averages.recorded(energy_of(product).price_column) - averages.recorded("day_ahead_price")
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
