"""The model inputs of a strategy that knows the future."""

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import REFERENCE_PRICE, Product
from ...markets.orders.periods import Periods
from ..forecasts.averages import Outturn
from ..forecasts.forecaster import TooLittleHistoryError
from .inputs import InputBuilder

_PRICE_TICK = 0.01


class Hindsight(InputBuilder):
    """It needs a view that is open on the future."""

    averages = Outturn

    @property
    def scenario_count(self) -> int:
        return 1

    def horizon(self, steps: range) -> range:
        """The look-ahead, as far as the record goes."""
        horizon = super().horizon(steps)
        view = self.context.view
        columns = (REFERENCE_PRICE, *self.context.portfolio.columns)
        missing = np.isnan([view.values(column, horizon) for column in columns]).any(axis=0)
        return horizon[: max(len(steps), int(missing.argmax()))] if missing.any() else horizon

    def forecast(self, column: str, steps: range) -> Floats:
        values = self.context.view.values(column, steps)
        if np.isnan(values).all():
            raise TooLittleHistoryError(column)
        # Only the look-ahead beyond the run's end can have gaps.
        return np.where(np.isnan(values), np.nanmean(values), values)

    def energy_price(self, product: Product, steps: range, reference: Floats) -> Floats:
        view = self.context.view
        is_quoted = product.is_continuous and view.has_quotes
        if is_quoted or product.price_column == REFERENCE_PRICE or product.price_column not in view.columns:
            return super().energy_price(product, steps, reference)
        price = view.values(product.price_column, steps)
        return Periods(self.calendar, steps, product.minutes).levelled(price)

    def capacity_bid(self, marginal_price: Floats) -> Floats:
        return np.maximum(marginal_price - _PRICE_TICK, 0)

    def position_mw(self, product: Product, steps: range, planned_mw: Floats) -> Floats:
        """Where a later gate can undo it, all that the plant can give or take, for the price difference."""
        later = [g for g in self.open_gates(steps) if g.energy and g.minute > self.context.view.minute]
        if not later or product.is_continuous:
            return planned_mw
        reference = self.day_ahead_price(steps)
        (following, cost) = np.full((2, len(steps)), np.nan)
        for gate in reversed(later):
            price = self.energy_price(gate.products[0], steps, reference)
            is_next = self.covered(gate, steps) & ~np.isnan(price)
            following[is_next] = price[is_next]
            cost[is_next] = gate.products[0].trading_cost
        gain = self.energy_price(product, steps, reference) - following
        gain = Periods(self.calendar, steps, product.minutes).levelled(gain)
        cost += 2 * self.fees.exchange_per_mwh
        low_mw, high_mw = self.context.portfolio.power_range_mw
        return np.select([gain > cost, gain < -cost], [high_mw, low_mw], planned_mw)
