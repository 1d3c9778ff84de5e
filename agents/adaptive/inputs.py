"""The model inputs of `adaptive`: the energy behind each reserve, its cost, and the price to bid for it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.books import DIRECTIONS
from ...data.core.products import NOMINAL_HZ, REFERENCE_PRICE, Limit, Product
from ...markets.orders.periods import Periods
from ...models.inputs import Reserve
from ..forecasts.averages import HistoricalAverages
from ..forecasts.profiles import forecast_activation_share
from ..scheduler.activation import ActivationForecast, energy_of
from ..scheduler.inputs import InputBuilder
from ..scheduler.settings import PlanOptions
from ..strategy import Context
from .estimates import Estimates, Recent, estimate
from .win_chance import WinChance

_DIPS = np.arange(0.05, 4, 0.1)
"""Dips of the frequency, in standard deviations."""
_DIP_CHANCES = 0.1 * np.exp(-(_DIPS**2) / 2) / (2 * np.pi) ** 0.5


class AdaptiveInputs(InputBuilder):
    def __init__(self, context: Context, options: PlanOptions) -> None:
        super().__init__(context, options)
        self._latest = Estimates()
        self._closed_hours = (self.closed_steps if self.continuous else 1) * self.calendar.step_hours
        self._chances = {
            product.key: WinChance(context.view, product.price_column, options.capacity_bid_share)
            for product in self.reserves
            if product.pay_as_bid
        }
        responses = [product for product in self.reserves if product.droop]
        self._due_shares = {
            p: float(p.share_due(NOMINAL_HZ - p.deviation_hz * _DIPS) @ _DIP_CHANCES) for p in responses
        }
        # The frequency seldom stays a standard deviation off for as long as it takes to react.
        self._response_hours = {
            p.key: self._closed_hours * float(p.share_due(NOMINAL_HZ - np.array(p.deviation_hz)))
            for p in responses
        }
        if self.holds("capacity"):
            self.averages = Recent

    def extra_hours(self) -> Mapping[str, float]:
        return self._estimates.extra_hours | self._response_hours

    def takes_position(self, product: Product) -> bool:
        return (
            self.context.view.has_quotes
            or bool(self.context.portfolio.columns)
            or any(map(self._estimates.position_pays, (REFERENCE_PRICE, product.price_column)))
        )

    def response_share(self, product: Product) -> float:
        return self._due_shares.get(product, 0.0)

    def limits(self, day: date) -> tuple[Limit, ...]:
        """Where they trade continuously, stores also keep the power to trade back what reserve has moved."""
        portfolio = self.context.portfolio
        providers = portfolio.giving("capacity" if self.holds("capacity") else "response")
        if not (self.continuous and self.reserves and all(asset.stores_energy for asset in providers)):
            return super().limits(day)
        # Each new set of limits has the model built anew, so the shares are rounded.
        shares = {
            p: round(4 * self.extra_hours().get(p.key, 0) / self._closed_hours) / 4 for p in self.reserves
        }
        restoring = (
            Limit(
                "restoring the charge",
                tuple(
                    (p.key, p.acts(side) + p.acts(DIRECTIONS[1 - n]) * share) for p, share in shares.items()
                ),
                min(sum(asset.rating_mw(n) for asset in providers), portfolio.line[n]),
            )
            for n, side in enumerate(DIRECTIONS)
        )
        return *super().limits(day), *restoring

    def offer(
        self, product: Product, steps: range, reserve: Reserve, price: Floats
    ) -> tuple[Reserve, Floats]:
        """A reserve costs the energy that it moves, less that energy's pay, and the trades it displaces."""
        paid = reserve.energy_price if product.activation else price * product.energy_in_imbalance
        share = self.response_share(product) + np.asarray(reserve.activated_share)
        signs = {side: sign for side, sign in zip(DIRECTIONS, (1, -1), strict=True) if product.acts(side)}
        cost = sum(sign * share * (self.restoring_price(side, price) - paid) for side, sign in signs.items())
        cost = Periods(self.calendar, steps, self.terms(product, steps).minutes).levelled(np.asarray(cost))
        # The plan itself counts activation, but not the energy of a response.
        unplanned = cost * (product.kind == "response")
        if not product.pay_as_bid:
            return reserve._replace(opportunity_cost=unplanned), unplanned
        settings = self.context.settings
        bid, chance = self._chances[product.key].best(
            steps,
            np.asarray(reserve.capacity_price),
            cost + self._estimates.trading_value * len(signs) / 2,
            settings.capacity_bid_share if "capacity_bid_share" in settings.model_fields_set else None,
        )
        return reserve._replace(
            capacity_price=chance * bid, opportunity_cost=unplanned - (1 - chance) * cost
        ), bid

    def activation_forecast(
        self, product: Product, averages: HistoricalAverages, price: Floats
    ) -> ActivationForecast:
        """Where activation does not depend on the plant's own bids, it is forecast like a price."""
        forecast = super().activation_forecast(product, averages, price)
        energy = energy_of(product)
        needed = {product.volume_column, energy.volume_column, energy.price_column}
        if not energy.pro_rata or not needed <= self.context.view.columns:
            return forecast
        share = forecast_activation_share(self.context.forecaster, product, averages.steps)
        paid = self.context.forecaster.forecast(energy.price_column, averages.steps)
        return forecast if share is None or paid is None else forecast._replace(share=share, price=paid)

    def checkpoint(self) -> Any:
        return [self._latest, self.markups, [own.checkpoint() for own in self._chances.values()]]

    def restore(self, checkpoint: Any) -> None:
        latest, markups, chances = checkpoint
        self._latest = Estimates(*latest)
        self.markups.update(markups)
        for own, memory in zip(self._chances.values(), chances, strict=True):
            own.restore(memory)

    @property
    def _estimates(self) -> Estimates:
        if self.context.view.minute >= self._latest.until_minute:
            self._latest = estimate(self, self._latest)
        return self._latest
