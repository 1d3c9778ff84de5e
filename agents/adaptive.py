"""`adaptive`: the one scheduler and dispatcher, with what a trading desk learns from the recent past."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from ..data.core.arrays import Bools, Floats
from ..data.core.books import DIRECTIONS
from ..data.core.products import INDEX_PRICE, REFERENCE_PRICE, Limit, Product, parts_of
from ..data.core.quantiles import quantile_columns
from ..data.core.settings import Duration
from ..markets.orders.periods import Periods
from ..models.heuristics.energy_value import Generation, energy_values
from ..models.heuristics.value_recursion import STEP
from .forecasts.averages import HistoricalAverages
from .forecasts.profiles import forecast_activation_share
from .gap_settings import GapSettings
from .planner import Planner
from .scheduler.activation import ActivationForecast, energy_of
from .scheduler.block_scheduler import BlockScheduler
from .scheduler.inputs import InputBuilder
from .scheduler.settings import PlanOptions, PlanSettings, RiskSettings
from .strategy import Context

_PRO_RATA_HOURS, _MERIT_HOURS = 4, 24
"""Without continuous trading, how long a store must bear activation before it can recover. A bid in a
merit order is activated in full for hours on end, so only tomorrow's plan can react."""
_EVEN_MISS_PRICE = 2.0
"""At this `planned_miss_price`, half of all runs of activation are provided for."""
_RESTORING_SHARE = 0.8
"""Of one direction's aFRR, the part that can be bought back while the other direction is held."""
_CAUGHT_SHARE = 0.5
"""Of what hindsight earns on the index beyond the day-ahead price, the part that limit orders catch."""
_MARKUPS = (10, 20, 40, 80, 160, 320, 640)
_TRADING_DAYS = 14


class AdaptiveSettings(GapSettings, RiskSettings, PlanSettings):
    """How `adaptive` plans, bids and redispatches."""

    look_ahead: Duration = Field(timedelta(hours=72), ge=timedelta(hours=24), le=timedelta(days=14))
    """The length of each plan, from the start of the delivery day. With continuous trading, it is 36 hours
    unless set."""
    scenarios: int = Field(3, ge=1, le=20)
    """The number of weather scenarios behind the day-ahead sale. With quantile forecasts, it is 9 unless
    set."""
    energy_markup_per_mwh: float = Field(10, ge=-1e4, le=1e5)
    """Added to the cost when aFRR energy is offered at its cost. Unset, it is the one that would have earned
    most lately."""
    planned_miss_price: float = Field(40, ge=0, le=1e4)
    """What plans will pay, per MWh, so that no activation finds the store full or empty. It is never booked.
    A higher price keeps more energy behind each MW, so it delivers more of the activation and sells less."""
    block_orders: bool = True
    """Whether it leaves a store's timing to the auctions, as far as the rules take block orders."""


class _Recent(HistoricalAverages):
    """Markets change, so it goes by the last weeks, up to the last midnight."""

    days = 56

    def _span(self) -> range:
        calendar = self.view.calendar
        stop = calendar.steps_of(self.view.now.date()).start
        return range(max(0, stop - self.days * 24 * calendar.steps_per_hour), stop)


class _Estimates(NamedTuple):
    extra_hours: Mapping[str, float]
    trading_value: float
    """Per MW of a store's power and hour."""


class AdaptiveInputs(InputBuilder):
    """Its estimates are made once a day, from the days before."""

    def __init__(self, context: Context, options: PlanOptions) -> None:
        super().__init__(context, options)
        self._estimates_on = lru_cache(1)(self._estimate)
        self._stores = context.portfolio.stores
        self._shapes_later = bool(self.continuous and self._stores and not context.view.has_quotes)
        if self.holds("capacity"):
            self.averages = _Recent

    def limits(self, day: date) -> tuple[Limit, ...]:
        return *super().limits(day), *self._restoring_limits()

    def extra_hours(self) -> Mapping[str, float]:
        return self._estimates.extra_hours

    def opportunity_cost(self, product: Product) -> float:
        return self._estimates.trading_value * sum(map(product.acts, DIRECTIONS)) / 2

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

    def position_mw(self, product: Product, steps: range, planned_mw: Floats) -> Floats:
        """Of a longer product, it takes only what all its steps need. The rest would be traded back."""
        if not self._shapes_later or product.minutes <= self.calendar.step_minutes:
            return planned_mw
        blocks = Periods(self.calendar, steps, product.minutes)
        return np.clip(0, blocks.smallest(planned_mw), blocks.largest(planned_mw))[blocks.of_step]

    def _energy_terms(self, steps: range, reference: Floats) -> tuple[Floats, Floats, Bools, Bools]:
        """Where continuous trading follows an hourly auction, it plans for the shape within the hour."""
        price, cost, is_open, same_block = super()._energy_terms(steps, reference)
        if not (self._shapes_later and self.continuous and same_block.any()):
            return price, cost, is_open, same_block
        later = self.energy_price(self.continuous, steps, reference)
        in_block = same_block | np.roll(same_block, -1)
        shape = later - Periods(self.calendar, steps, 60).levelled(later)
        return price + in_block * shape, cost, is_open, np.zeros_like(same_block)

    @property
    def _estimates(self) -> _Estimates:
        return self._estimates_on(self.context.view.now.date())

    def _estimate(self, _: date) -> _Estimates:
        recent = _Recent(self.context.view, range(0))
        hours = {}
        for model in self.activation.values() if len(recent.span) else ():
            if "energy_markup_per_mwh" not in self.context.settings.model_fields_set:
                sellable = partial(self._sellable_share, model.products)
                model.choose_markups(recent, _MARKUPS, sellable, keeps_power=bool(self.continuous))
            hours |= self._extra_hours(model.products, model.net_share(recent))
        if not (self.continuous and self._stores and self.reserves):
            return _Estimates(hours, 0.0)
        days = slice(-_TRADING_DAYS * 24 * self.calendar.steps_per_hour, None)
        index, day_ahead = (recent.recorded(column)[days] for column in (INDEX_PRICE, REFERENCE_PRICE))
        if not (known := np.isfinite(index - day_ahead)).any():
            return _Estimates(hours, 0.0)
        index = index[known]
        day_ahead = day_ahead[known]
        gain = self._hindsight(index, self.continuous.trading_cost) - self._hindsight(day_ahead, 0)
        return _Estimates(hours, _CAUGHT_SHARE * max(gain, 0))

    def _sellable_share(self, products: Sequence[Product], net: Floats) -> float:
        """Of its stores' power, what their energy can back in a market's directions under this activation."""
        stores = [store for store in self._stores if store.gives("capacity")]
        if len(stores) < len(self.context.portfolio.giving("capacity")):
            return 1.0
        extra_hours = self._extra_hours(products, net)
        needed_mwh = sum(
            (store.stored_mwh if part.side else store.drawn_mwh)(
                store.rating_mw(part.side),
                store.held_hours(part, self.calendar.step_hours) + extra_hours[part.key],
            )
            for store in stores
            for part in parts_of(products)
        )
        usable_mwh = sum(store.max_mwh - store.min_mwh for store in stores)
        most = 1 / (1 + _RESTORING_SHARE) if self.continuous else 1.0
        return min(usable_mwh / needed_mwh, most) if needed_mwh else most

    def _extra_hours(self, products: Sequence[Product], net: Floats) -> dict[str, float]:
        """How far activation has run beyond the usual, in all but the rarest spans too short to react in.

        Idle spans do not count, or a bid that is seldom activated would get no energy for when it is.
        """
        hours = self.calendar.step_hours
        reaction_hours = _PRO_RATA_HOURS if energy_of(products[0]).pro_rata else _MERIT_HOURS
        steps = self.closed_steps if self.continuous else round(reaction_hours / hours)
        if len(net) < steps or not net.any() or not (price := self.options.planned_miss_price):
            return {product.key: 0.0 for product in products}
        spans = sliding_window_view(net, steps)
        runs = (spans[spans.any(axis=1)].sum(axis=1) - steps * net.mean()) * hours
        level = price / (price + _EVEN_MISS_PRICE)
        return {p.key: max(float(np.quantile(energy_of(p).sign * runs, level)), 0.0) for p in products}

    def _hindsight(self, price: Floats, trading_cost: float) -> float:
        """What the largest store would have earned at these prices, per MW and hour."""
        store = max(self._stores, key=lambda store: store.power_mw)
        hours = self.calendar.step_hours
        steps = np.zeros(len(price), STEP)
        cost = store.usual_degradation_per_mwh(hours) * self.fees.cost_weight
        steps["sell_price"] = price - trading_cost - self.fees.exchange_per_mwh - self.fees.export_per_mwh
        steps["buy_price"] = price + trading_cost + self.fees.exchange_per_mwh + self.fees.import_per_mwh
        steps["discharge_cost"] = cost
        steps["low_mw"], steps["high_mw"] = steps["least_mw"], steps["most_mw"] = store.power_range_mw
        values = energy_values(
            store, hours, steps, Generation(np.empty((len(price), 0)), np.empty(0)), store.min_mwh, 0
        )
        power_mw = store.power_for_mw(-values.drawn_mwh, hours)
        income = power_mw * np.where(power_mw > 0, steps["sell_price"] - cost, steps["buy_price"])
        return float(income.mean()) / store.power_mw

    def _restoring_limits(self) -> list[Limit]:
        """Stores keep the power to trade back what activation has moved."""
        providers = self.context.portfolio.giving("capacity")
        if not self.continuous or not self.holds("capacity") or not all(a.stores_energy for a in providers):
            return []
        ratings_mw = sum(a.power_range_mw[1] for a in providers), -sum(a.power_range_mw[0] for a in providers)
        return [
            Limit(
                "restoring the charge",
                tuple(
                    (p.key, 1.0 if p.acts(side) else _RESTORING_SHARE)
                    for p in self.reserves
                    if p.acts(side) or p.activation
                ),
                min(rating_mw, line_mw),
            )
            for side, rating_mw, line_mw in zip(
                DIRECTIONS, ratings_mw, self.context.portfolio.line, strict=True
            )
        ]


class _AdaptiveScheduler(BlockScheduler):
    builder_type = AdaptiveInputs


class Adaptive(Planner):
    """Splits the plant between reserve and energy by what each has lately earned, and what it can deliver."""

    Settings = AdaptiveSettings
    scheduler_type = _AdaptiveScheduler

    def options(self, context: Context) -> PlanOptions:
        options = super().options(context)
        spread = any(quantile_columns(context.view.columns, name) for name in context.portfolio.columns)
        if spread and "scenarios" not in context.settings.model_fields_set:
            options = options.model_copy(update={"scenarios": 9})
        if "intraday_continuous" in context.markets and "look_ahead" not in context.settings.model_fields_set:
            return options.model_copy(update={"look_ahead": timedelta(hours=36)})
        return options
