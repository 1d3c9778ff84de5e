"""`adaptive`: the one scheduler and dispatcher, with what a trading desk learns from the recent past."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from ..data.core.arrays import Bools, Floats
from ..data.core.books import DIRECTIONS
from ..data.core.products import INDEX_PRICE, NOMINAL_HZ, REFERENCE_PRICE, Limit, Product, parts_of
from ..data.core.quantiles import quantile_columns
from ..data.core.settings import Duration
from ..markets.orders.periods import Periods
from ..models.heuristics.energy_value import Others, StoreFigures, energy_values
from ..models.inputs import Reserve
from .forecasts.averages import HistoricalAverages
from .forecasts.profiles import forecast_activation_share
from .gap_settings import GapSettings
from .planner import Planner
from .scheduler.activation import ActivationForecast, energy_of
from .scheduler.block_scheduler import BlockScheduler
from .scheduler.inputs import InputBuilder
from .scheduler.settings import PlanOptions, PlanSettings, RiskSettings
from .scheduler.valuation import Valuation
from .scheduler.win_chance import WinChance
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
_SURE = 0.3
"""A position is taken if its mean gain was so many of its standard deviations above zero."""
_DEVIATIONS = np.arange(0, 4, 0.1)
_DEVIATION_CHANCES = 0.1 * np.exp(-(_DEVIATIONS**2) / 2) / (2 * np.pi) ** 0.5
"""Dips of the frequency in standard deviations, and their chances under a normal law."""
_RARE_DEVIATION = 10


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
    trading_value: float = 0.0
    """What a store earns in the energy markets, per MW of its power and hour."""
    unplanned_value: float = 0.0
    """The part of that which no plan at day-ahead prices shows."""
    takes_position: bool = True


class AdaptiveInputs(InputBuilder):
    """Its estimates are made once a week, from the weeks before."""

    def __init__(self, context: Context, options: PlanOptions) -> None:
        super().__init__(context, options)
        self._latest = _Estimates({})
        self._until_minute = -1
        self._stores = context.portfolio.stores
        self._trades_index = bool(self.continuous and self.free_stores and not context.view.has_quotes)
        self._chances = {
            product.key: WinChance(context.view, product.price_column, options.capacity_bid_share)
            for product in self.reserves
            if product.pay_as_bid
        }
        self._due_shares = {
            p: p.share_due(NOMINAL_HZ - p.deviation_hz * _DEVIATIONS) for p in self.reserves if p.droop
        }
        if self.holds("capacity"):
            self.averages = _Recent

    def limits(self, day: date) -> tuple[Limit, ...]:
        return *super().limits(day), *self._restoring_limits()

    def extra_hours(self) -> Mapping[str, float]:
        return self._estimates.extra_hours

    def takes_position(self) -> bool:
        return self._estimates.takes_position

    def response_share(self, product: Product) -> float:
        return float(self._due_shares[product] @ _DEVIATION_CHANCES) if product.droop else 0.0

    def offer(
        self, product: Product, steps: range, reserve: Reserve, price: Floats
    ) -> tuple[Reserve, Floats]:
        """A reserve costs the trading that it displaces, and the energy that it moves unpaid.

        An offer that loses with the chance 1 − q leaves the store to trade, but is never activated.
        """
        estimates = self._estimates
        blocks = Periods(self.calendar, steps, self.terms(product, steps).minutes)
        sides = [side for side in DIRECTIONS if product.acts(side)]
        moved_cost = np.zeros(len(steps))
        for side in sides if self._stores else ():
            share = self.response_share(product) + np.asarray(reserve.activated_share)
            paid = (
                reserve.energy_price
                if product.activation
                else price * self.context.rules.fcr_energy_in_imbalance
            )
            moved_cost += share * (1 if side == "up" else -1) * (self.restoring_price(side, price) - paid)
        moved_cost = blocks.levelled(moved_cost)
        cost = estimates.unplanned_value * len(sides) / 2 + moved_cost * (product.kind == "response")
        if not product.pay_as_bid:
            return reserve._replace(opportunity_cost=cost), cost * (product.kind == "response")
        whole_cost = estimates.trading_value * len(sides) / 2 + moved_cost
        settings = self.context.settings
        share = settings.capacity_bid_share if "capacity_bid_share" in settings.model_fields_set else None
        bid, chance = self._chances[product.key].best(
            steps, np.asarray(reserve.capacity_price), whole_cost, share
        )
        cost = cost - (1 - chance) * whole_cost
        return reserve._replace(capacity_price=chance * bid, opportunity_cost=cost), bid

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
        if not self._trades_index or product.minutes <= self.calendar.step_minutes:
            return planned_mw
        blocks = Periods(self.calendar, steps, product.minutes)
        return np.clip(0, blocks.smallest(planned_mw), blocks.largest(planned_mw))[blocks.of_step]

    def _energy_terms(self, steps: range, reference: Floats) -> tuple[Floats, Floats, Bools, Bools]:
        """Where continuous trading follows an hourly auction, it plans for the shape within the hour."""
        price, cost, is_open, same_block = super()._energy_terms(steps, reference)
        if not (self._trades_index and self.continuous and same_block.any()):
            return price, cost, is_open, same_block
        later = self.energy_price(self.continuous, steps, reference)
        in_block = same_block | np.roll(same_block, -1)
        shape = later - Periods(self.calendar, steps, 60).levelled(later)
        return price + in_block * shape, cost, is_open, np.zeros_like(same_block)

    @property
    def _estimates(self) -> _Estimates:
        view = self.context.view
        if view.minute >= self._until_minute:
            recent = _Recent(view, range(0))
            self._latest = self._estimate(recent)
            # A short history changes much with each day.
            is_whole = (
                np.isfinite(recent.recorded(REFERENCE_PRICE)).sum() * self.calendar.step_hours
                > 24 * _TRADING_DAYS
            )
            self._until_minute = recent.span.stop * self.calendar.step_minutes + 1_440 * (
                7 if is_whole else 1
            )
        return self._latest

    def checkpoint(self) -> Any:
        chances = [own.checkpoint() for own in self._chances.values()]
        return [self._until_minute, self._latest, self.markups, chances]

    def restore(self, checkpoint: Any) -> None:
        self._until_minute, latest, markups, chances = checkpoint
        self._latest = _Estimates(*latest)
        self.markups.update(markups)
        for own, memory in zip(self._chances.values(), chances, strict=True):
            own.restore(memory)

    def _estimate(self, recent: _Recent) -> _Estimates:
        closed_hours = (self.closed_steps if self.continuous else 1) * self.calendar.step_hours
        hours = {
            p.key: closed_hours * float(shares[_RARE_DEVIATION]) for p, shares in self._due_shares.items()
        }
        for model in self.activation.values() if len(recent.span) else ():
            if "energy_markup_per_mwh" not in self.context.settings.model_fields_set:
                sellable = partial(self._sellable_share, model.products)
                model.choose_markups(recent, _MARKUPS, sellable, keeps_power=bool(self.continuous))
            hours |= self._extra_hours(model.products, model.net_share(recent))
        year = HistoricalAverages(self.context.view, range(0))
        per_day = 24 * self.calendar.steps_per_hour
        last = recent.span.stop - year.span.start
        prices = np.array(
            [year.recorded(name)[last % per_day : last] for name in (INDEX_PRICE, REFERENCE_PRICE)]
        )
        prices = prices.reshape(2, -1, per_day)
        index, day_ahead = prices[:, np.isfinite(prices).all(axis=(0, 2))]
        if not (self.continuous and self.free_stores and len(index) > 1):
            return _Estimates(hours)
        half_spread = self.continuous.trading_cost
        traded_mw, traded = self._hindsight(index, half_spread)
        planned_mw, planned = self._hindsight(day_ahead, 0)
        # A position earns the gap between the two prices, and saves the spread as far as it is kept.
        gains = planned_mw * (day_ahead - index) + half_spread * (
            abs(traded_mw) - abs(traded_mw - planned_mw)
        )
        gains = gains.sum(axis=1)
        pays = not self._trades_index or gains.mean() >= _SURE * gains.std()
        lately = slice(-_TRADING_DAYS, None)
        unplanned = _CAUGHT_SHARE * max(float((traded - planned)[lately].mean()), 0)
        return _Estimates(hours, float(planned[lately].mean()) + unplanned, unplanned, bool(pays))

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
        runs = (spans[spans.any(axis=1)].sum(axis=1) - steps * net.mean() * (not self.continuous)) * hours
        level = price / (price + _EVEN_MISS_PRICE)
        return {p.key: max(float(np.quantile(energy_of(p).sign * runs, level)), 0.0) for p in products}

    def _hindsight(self, price: Floats, half_spread: float) -> tuple[Floats, Floats]:
        """The largest store's best power on each of these days, from empty, and its income per hour, both per MW."""
        store = max(self.free_stores, key=lambda store: store.power_mw)
        hours = self.calendar.step_hours
        valuation = Valuation(self, (), range(1))
        steps = valuation.table(store, valuation.limits(store, {})).repeat(price.shape[1])
        steps["buy_gap"] = gap = half_spread + self.fees.exchange_per_mwh
        steps["sell_gap"] = -gap
        figures = StoreFigures.of(store, hours, store.min_mwh)
        power_mw = energy_values(
            figures, steps, np.ascontiguousarray(price), Others.none(len(steps))
        ).power_mw
        cost = gap + self.fees.export_per_mwh + self.degradation_per_mwh(store)
        income = power_mw * np.where(power_mw > 0, price - cost, price + gap + self.fees.import_per_mwh)
        return power_mw / store.power_mw, income / store.power_mw

    def _restoring_limits(self) -> list[Limit]:
        """Stores keep the power to trade back what activation has moved."""
        providers = self.context.portfolio.giving("capacity")
        providers = providers if self.holds("capacity") else self.context.portfolio.giving("response")
        if not (self.continuous and self.reserves and all(a.stores_energy for a in providers)):
            return []
        ratings_mw = sum(a.power_range_mw[1] for a in providers), -sum(a.power_range_mw[0] for a in providers)
        return [
            Limit(
                "restoring the charge",
                tuple(
                    (
                        p.key,
                        p.acts(side)
                        + p.acts(opposite)
                        * (_RESTORING_SHARE if p.activation else 2 * self.response_share(p)),
                    )
                    for p in self.reserves
                ),
                min(rating_mw, line_mw),
            )
            for side, opposite, rating_mw, line_mw in zip(
                DIRECTIONS, DIRECTIONS[::-1], ratings_mw, self.context.portfolio.line, strict=True
            )
        ]


class _AdaptiveScheduler(BlockScheduler):
    builder_type = AdaptiveInputs


class Adaptive(Planner):
    """Splits the plant between reserve and energy by what each has lately earned, and what it can deliver."""

    Settings = AdaptiveSettings
    scheduler_type = _AdaptiveScheduler

    def options(self, context: Context) -> PlanOptions:
        defaults: dict[str, Any] = {}
        if any(quantile_columns(context.view.columns, name) for name in context.portfolio.columns):
            defaults["scenarios"] = 9
        if "intraday_continuous" in context.markets:
            defaults |= {"look_ahead": timedelta(hours=36), "planned_miss_price": 2_000}
        unset = {
            key: value for key, value in defaults.items() if key not in context.settings.model_fields_set
        }
        return super().options(context).model_copy(update=unset)
