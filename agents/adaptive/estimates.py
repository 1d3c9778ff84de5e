"""What the last weeks show of activation and of trading. It is worked out once a week."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.core.arrays import Floats
from ...data.core.products import INDEX_PRICE, REFERENCE_PRICE, Product, parts_of
from ...models.heuristics.energy_value import RestOfPlant, StoreFigures, energy_values
from ..forecasts.averages import HistoricalAverages, Outturn
from ..scheduler.activation import energy_of
from ..scheduler.inputs import InputBuilder
from ..scheduler.valuation import Valuation

_PRO_RATA_HOURS = 4
_MERIT_HOURS = 24
"""Without continuous trading, how long a store must bear activation before it can recover. A bid in a
merit order is activated in full for hours on end, so only tomorrow's plan can react."""
_EVEN_MISS_PRICE = 2.0
"""At this `planned_miss_price`, half of all runs of activation are provided for."""
_MARKUPS = (10, 20, 40, 80, 160, 320, 640)
_OUT_OF_MERIT = 100_000
"""With continuous trading it is ready for any spike, unless this markup puts its bid at the price limit."""
_TRADING_DAYS = 14
_YEAR_DAYS = 365
_SURE = 0.3
"""A position is taken if its mean daily gain was so many of its standard deviations."""


class Recent(HistoricalAverages):
    """Markets change, so it goes by the last eight weeks, up to the last midnight."""

    def _span(self) -> range:
        calendar = self.view.calendar
        stop = calendar.steps_of(self.view.now.date()).start
        return range(max(0, stop - 56 * 24 * calendar.steps_per_hour), stop)


class Estimates(NamedTuple):
    step: int = 0
    """They rest on the steps before this one."""
    until_minute: int = -1
    extra_hours: dict[str, float] = {}  # noqa: RUF012
    days: dict[str, list[list[float]]] = {}  # noqa: RUF012
    """By an auction's price column, for each day of the last year: what hindsight earned per MW and hour by
    a position before continuous trading, and in that auction alone."""

    @property
    def trading_value(self) -> float:
        """What a store has lately earned by trading, per MW of its power and hour."""
        return float(
            np.mean([earned for _, earned in self.days.get(REFERENCE_PRICE, [])[-_TRADING_DAYS:]] or 0)
        )

    def position_pays(self, column: str) -> bool:
        """With no record, it takes a day-ahead position only."""
        if not (gains := [gain for gain, _ in self.days.get(column, ())]):
            return column == REFERENCE_PRICE
        return bool(np.mean(gains) >= _SURE * np.std(gains))


def estimate(builder: InputBuilder, earlier: Estimates) -> Estimates:
    """It also chooses the markups of the builder's energy bids."""
    recent = Recent(builder.context.view, range(0))
    calendar = builder.calendar
    stop = recent.span.stop
    auctions = (p.price_column for p in builder.products if p.kind == "energy" and not p.is_continuous)
    days = {
        column: earlier.days.get(column, []) + _judged_days(builder, column, range(earlier.step, stop))
        for column in dict.fromkeys((REFERENCE_PRICE, *auctions))
    }
    judged = Estimates(stop, days={column: rows[-_YEAR_DAYS:] for column, rows in days.items()})
    hours = {}
    markups = (*_MARKUPS, _OUT_OF_MERIT) if builder.continuous else _MARKUPS
    for model in builder.activation.values() if len(recent.span) else ():
        if "energy_markup_per_mwh" not in builder.context.settings.model_fields_set:
            sellable = partial(_sellable_share, builder, model.products)
            model.choose_markups(recent, markups, sellable, judged.trading_value)
        hours |= _extra_hours(builder, model.products, model.net_share(recent, _OUT_OF_MERIT))
    # A short history changes much with each day.
    known_days = np.isfinite(recent.recorded(REFERENCE_PRICE)).sum() * calendar.step_hours / 24
    until_minute = stop * calendar.step_minutes + 1_440 * (7 if known_days > _TRADING_DAYS else 1)
    return judged._replace(until_minute=until_minute, extra_hours=hours)


def _extra_hours(builder: InputBuilder, products: Sequence[Product], net: Floats) -> dict[str, float]:
    """How far activation has run, in all but the rarest spans that are too short to react in.

    Idle spans do not count, or a bid that is seldom activated would get no energy for when it is.
    """
    hours = builder.calendar.step_hours
    steps = builder.closed_steps
    usual = 0.0
    if not builder.continuous:
        steps = round((_PRO_RATA_HOURS if energy_of(products[0]).pro_rata else _MERIT_HOURS) / hours)
        usual = steps * net.mean()  # The daily plan provides for that much.
    if len(net) < steps or not net.any() or not (price := builder.options.planned_miss_price):
        return {product.key: 0.0 for product in products}
    spans = sliding_window_view(net, steps)
    runs = (spans[spans.any(axis=1)].sum(axis=1) - usual) * hours
    level = price / (price + _EVEN_MISS_PRICE)
    return {p.key: max(float(np.quantile(energy_of(p).sign * runs, level)), 0.0) for p in products}


def _sellable_share(builder: InputBuilder, products: Sequence[Product], net: Floats) -> float:
    """Of its stores' power, what their energy can back in a market's directions under this activation."""
    stores: Any = builder.context.portfolio.giving("capacity")
    if not all(asset.stores_energy for asset in stores):
        return 1.0
    hours = builder.calendar.step_hours
    extra_hours = _extra_hours(builder, products, net)
    needed_mwh = sum(
        store.rating_mw(part.side)
        * store.provider.stored_per_mwh[part.side]
        * (store.held_hours(part, hours) + extra_hours[part.key])
        for store in stores
        for part in parts_of(products)
    )
    usable_mwh = sum(store.max_mwh - store.min_mwh for store in stores)
    restoring = max(extra_hours.values()) / (builder.closed_steps * hours) * bool(builder.continuous)
    return min(usable_mwh / max(needed_mwh, 1e-9), 1 / (1 + restoring))


def _judged_days(builder: InputBuilder, column: str, steps: range) -> list[list[float]]:
    """The rows of `Estimates.days` for the largest store, on the days of `steps` that have both prices."""
    if not (builder.continuous and builder.free_stores):
        return []
    per_day = 24 * builder.calendar.steps_per_hour
    count = min(round(len(steps) / per_day), _YEAR_DAYS)
    past = Outturn(builder.context.view, range(steps.stop - count * per_day, steps.stop))
    prices = np.reshape([past.recorded(name) for name in (INDEX_PRICE, column)], (2, -1, per_day))
    index, auction = prices = prices[:, np.isfinite(prices).all(axis=(0, 2))]
    store = max(builder.free_stores, key=lambda store: store.power_mw)
    valuation = Valuation(builder, (), range(1))
    table = valuation.table(store, valuation.limits(store, {})).repeat(per_day)
    figures = StoreFigures.of(store, valuation.hours, store.min_mwh)
    power_mw = energy_values(figures, table, np.concatenate(prices), RestOfPlant.none(per_day)).power_mw
    traded, planned = power_mw.reshape(prices.shape) / store.power_mw
    # A position earns the gap between the two prices, and saves the spread as far as it is kept.
    gains = planned * (auction - index) + builder.continuous.trading_cost * (
        abs(traded) - abs(traded - planned)
    )
    earned = planned * auction - planned.clip(0) * builder.degradation_per_mwh(store)
    return np.mean([gains, earned], axis=2).T.tolist()
