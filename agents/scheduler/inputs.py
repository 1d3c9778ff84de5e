"""Turns forecasts, historical averages and awards into the model inputs."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Bools, Floats
from ...data.core.books import DIRECTIONS
from ...data.core.products import REFERENCE_PRICE, Product
from ...markets.contracts.contract import any_rates
from ...markets.contracts.penalties import Shortfall
from ...markets.orders.periods import Periods
from ...models.assets.store.store import Store
from ...models.blocks.part import SOFT_LIMIT_PRICE, Shape
from ...models.inputs import ModelInputs, Reserve, Series, StoreInputs, Volume
from ...models.planning.trading import TIE_BREAK_PER_MWH
from ..forecasts.averages import HistoricalAverages
from ..forecasts.forecaster import TooLittleHistoryError, checked, weather_scenarios
from ..forecasts.gap import FEWEST_DAYS, expected_gap
from ..forecasts.quantiles import unrelated_paths
from ..strategy import Context
from .activation import ActivationForecast, ActivationModel, energy_of, netted_prices
from .holdings import Holdings
from .risk import PRICE_SCENARIOS, price_errors, without_windfalls
from .settings import PlanOptions

_UNFINED_SHORTFALL_FACTOR = 1.5
_PLANNED_FLOWS = ("output", "import", "export", "time")
"""Turnover and margin enter a plan through the portfolio's `fees`."""


class Expected(NamedTuple):
    inputs: ModelInputs
    bid_prices: Mapping[str, Floats]
    """For each reserve product, as `<key>_capacity` and `<key>_energy`. For an asset with a contract on its
    output, that income as `<name>_output`."""


class InputBuilder(Holdings):
    """Builds the model inputs from what is published now."""

    averages: type[HistoricalAverages] = HistoricalAverages

    def __init__(self, context: Context, options: PlanOptions) -> None:
        super().__init__(context)
        self.options = options
        self.markups = {product.key: options.energy_markup_per_mwh for product in self.activated}
        """What each product's energy bid adds to its cost."""
        by_market = groupby(self.activated, lambda product: product.market)
        self.activation = {name: ActivationModel(list(own), self) for name, own in by_market}
        """By market."""
        rates = [(c.item, rate) for c in context.portfolio.contracts for rate in any_rates(c)]
        self._rates = tuple((item, r.flow, r.asset) for item, r in rates if r.flow in _PLANNED_FLOWS)

    def never_deviates(self) -> bool:
        """Whether nothing but activation can surprise the plant, so that its plans keep to what it trades."""
        is_certain = not self.context.portfolio.columns and not self.options.deliberate_imbalance
        return is_certain and any(product.kind == "energy" for product in self.products)

    @property
    def scenario_count(self) -> int:
        return self.options.scenarios if self.context.portfolio.renewables else 1

    @property
    def cvar_weight(self) -> float:
        """The risk that it weighs is that of its bids in energy auctions."""
        return self.options.cvar_weight * any(
            p.kind == "energy" and not p.is_continuous for p in self.products
        )

    def shape(self, steps: int) -> Shape:
        """That of a plan."""
        return Shape(
            steps,
            self.calendar.step_hours,
            self.scenario_count,
            self.reserves,
            self.has_energy_blocks,
            trading_costs=self.fees.exchange_per_mwh > 0
            or any(product.trading_cost for product in self.products),
            activation_hours=self.options.planned_miss_price > 0,
            degradation=self.options.plan_degradation,
            one_direction=self.options.one_direction,
            imbalance_slope_per_mw=self.context.rules.imbalance_slope_per_mw,
            deliberate_imbalance=self.options.deliberate_imbalance,
            cvar_weight=self.cvar_weight,
            cvar_share=self.options.cvar_share,
            price_scenarios=PRICE_SCENARIOS,
            rates=self._rates,
        )

    def horizon(self, steps: range) -> range:
        """The steps that a plan for `steps` looks at."""
        length = self.options.look_ahead // timedelta(minutes=self.calendar.step_minutes)
        return range(steps.start, min(max(steps.stop, steps.start + length), self.calendar.size))

    def over(self, steps: range, first_stage_steps: int) -> Expected:
        """The inputs for `steps`. It raises `TooLittleHistoryError` if a forecast is not to be had."""
        context = self.context
        portfolio = self.context.portfolio
        averages = self.averages(context.view, steps)
        reference = self.day_ahead_price(steps)
        price, cost, is_open, same_block = self._energy_terms(steps, reference)
        discount, premium = self.imbalance_spreads(averages)
        new_day = self.calendar.begins_day[steps.start : steps.stop + 1]
        conditions, probability = self.weather(steps)
        held_mw = context.position.sold_mw[steps.start : steps.stop]
        low_mw, high_mw = self._unsold_mw(steps, conditions)
        inputs = ModelInputs(
            price,
            price - discount,
            price + premium,
            _volume(is_open, held_mw, np.minimum(low_mw, held_mw), np.maximum(high_mw, held_mw)),
            conditions,
            probability,
            first_stage=np.arange(len(steps)) < first_stage_steps,
            new_day=new_day[:-1],
            day_end=new_day[1:],
            held_mw=held_mw,
            same_block=same_block,
            trading_cost=cost,
            in_service=self.in_service(steps),
            rates=self.rates(steps),
        )
        if self.cvar_weight:
            self._add_risk(inputs, averages, steps[:first_stage_steps])
        if most_mw := portfolio.most_gas_mw:
            for gas in (product for product in self.products if product.kind == "fuel"):
                inputs.gas = self.volume(gas, steps, most_mw)
            inputs.gas_price = self.forecast("gas_price", steps)
            inputs.extra_gas_price = context.rules.extra_gas_factor * inputs.gas_price
        if self.options.flat_price:
            # At a flat price, energy that is worthless at the plan's end might as well be sold today.
            kept = StoreInputs(final_values=float(np.mean(price)))
            inputs.stores = {store.name: kept for store in portfolio.stores}
        bid_prices = self.add_reserves(inputs, averages, reference, self.reserves)
        gains = [np.abs(reserve.energy_price).max() for reserve in inputs.reserves.values()]
        penalty = np.ptp(price) + np.abs(price).max() + sum(gains)
        if self.never_deviates():
            # A MWh of imbalance could make room for a day of trades, or of reserve that is still to be sold.
            on_offer = (np.less(*r.volume) * r.capacity_price for r in inputs.reserves.values())
            inputs.deviation_penalty = 24 * (penalty + sum(on_offer, np.zeros(len(steps))).max())
            # Dropping a MW of an award for one step frees an hour of energy, which may outweigh the fine.
            unbooked = np.ptp(price) * self.calendar.steps_per_hour
            for key, reserve in inputs.reserves.items():
                inputs.reserves[key] = reserve._replace(shortfall_price=reserve.shortfall_price + unbooked)
        elif self.trades_intraday or (self.options.foresight and context.rules.prequalification):
            # Otherwise a store would use the steps that it cannot trade to prepare for those that it can.
            inputs.deviation_penalty = ~is_open * penalty
        for n, (_, _, asset) in enumerate(self._rates):
            if asset:
                key = f"{asset}_output"
                bid_prices[key] = bid_prices.get(key, np.zeros(len(steps))) + inputs.rates[n]
        return Expected(inputs, bid_prices)

    def rates(self, steps: range) -> dict[int, Series]:
        """The income per unit that the plant's contracts are expected to bring, as the shape lists them."""

        def column(name: str) -> Floats:
            return self.day_ahead_price(steps) if name == REFERENCE_PRICE else self.forecast(name, steps)

        contracts = self.context.portfolio.contracts
        rates = (rate for contract in contracts for rate in contract.rates_in(steps, self.calendar, column))
        return dict(enumerate(rate.income for rate in rates if rate.flow in _PLANNED_FLOWS))

    def forecast(self, column: str, steps: range) -> Floats:
        values = self.context.forecaster.forecast(column, steps)
        if values is None:
            raise TooLittleHistoryError(column)
        return checked(values, column, (len(steps),))

    def day_ahead_price(self, steps: range) -> Floats:
        """As cleared, or else as forecast."""
        price = self.context.position.day_ahead_price[steps.start : steps.stop]
        if np.isnan(price).any():
            price = np.where(np.isnan(price), self.forecast(REFERENCE_PRICE, steps), price)
        return np.full(len(steps), price.mean()) if self.options.flat_price else price

    def energy_price(self, product: Product, steps: range, reference: Floats) -> Floats:
        """NaN where it will not be on offer. Without history, it is the day-ahead price `reference`."""
        is_quoted = product.is_continuous and self.context.view.has_quotes
        if product.price_column == REFERENCE_PRICE or self.options.flat_price or is_quoted:
            return reference
        if product.price_column not in self.context.view.columns:
            return np.full(len(steps), np.nan)
        try:
            return self.forecast(product.price_column, steps)
        except TooLittleHistoryError:
            return reference

    def capacity_price(self, product: Product, steps: range) -> Floats:
        """The marginal price, as published or else as forecast."""
        if product.price_column not in self.context.view.columns and product.fixed_price is not None:
            return np.full(len(steps), product.fixed_price)
        return np.maximum(self.forecast(product.price_column, steps), product.limits.floor)

    def shortfall_price(self, product: Product, capacity_price: Floats, energy_price: Floats) -> Floats:
        """What an award costs that is not held."""
        price = Shortfall(rules=self.context.rules).price(capacity_price, capacity_price, energy_price)
        if self.context.rules.shortfall_pricing == "pay":
            # A provider that often fails is barred, so plans never take an award to be free to drop.
            price = _UNFINED_SHORTFALL_FACTOR * np.abs(capacity_price)
        price = price + TIE_BREAK_PER_MWH
        return price + 100 * SOFT_LIMIT_PRICE * (self.options.response_first and product.kind == "response")

    def weather(self, steps: range) -> tuple[dict[str, Floats], Floats | float]:
        """The assets' columns and the scenarios' probabilities.

        Scenarios are of the largest weather risk, and of any other wind or sun with quantile forecasts.
        """
        context = self.context
        count = self.scenario_count
        varied = self._riskiest_column if count > 1 else None
        conditions = {
            name: self.forecast(name, steps) for name in context.portfolio.columns if name != varied
        }
        if varied is None:
            return conditions, 1.0
        paths, probability = weather_scenarios(context.forecaster, context.view, varied, steps, count)
        others = (a.column for a in context.portfolio.renewables if a.column != varied)
        for n, name in enumerate(dict.fromkeys(others)):
            conditions[name] = unrelated_paths(context.view, name, steps, conditions[name], probability, n)
        return conditions | {varied: paths}, probability

    def imbalance_spreads(self, averages: HistoricalAverages) -> tuple[Floats, Floats]:
        """How far below and above the day-ahead price deviations usually settle."""
        if self.options.deliberate_imbalance:
            view = self.context.view
            span = averages.span
            steps = averages.steps
            long, short = (expected_gap(view, gaps, span, steps) for gaps in self.recorded_gaps(averages))
            if long is not None and short is not None:
                return -long, short
            self.context.warn(f"it bid on no price gap, with under {FEWEST_DAYS} days of imbalance prices")
        discount, premium = self.recorded_spreads(averages)
        margin = self.context.rules.imbalance_margin
        return averages.usual(discount, margin), averages.usual(premium, margin)

    def recorded_spreads(self, averages: HistoricalAverages) -> tuple[Floats, Floats]:
        """Those spreads in each step that the averages draw on. Lucky prices count as zero."""
        long, short = self.recorded_gaps(averages)
        return np.maximum(-long, 0), np.maximum(short, 0)

    def recorded_gaps(self, averages: HistoricalAverages) -> tuple[Floats, Floats]:
        """How far the long and the short price lay above the day-ahead price, in those same steps."""
        price = averages.recorded(REFERENCE_PRICE)
        long, short = (averages.recorded(f"imbalance_{side}_price") for side in ("long", "short"))
        if self.context.rules.imbalance == "single":
            long = short = (np.fmin(long, short) + np.fmax(long, short)) / 2
        return long - price, short - price

    def activation_forecast(
        self, product: Product, averages: HistoricalAverages, price: Floats
    ) -> ActivationForecast:
        forecast = self.activation[product.market].forecast(product, averages, price)
        if (shares := self.options.activated_shares) is None:
            return forecast
        return forecast._replace(share=np.full_like(forecast.share, shares[product.direction == "down"]))

    def extra_hours(self) -> Mapping[str, float]:
        """By product key, the hours of full activation that stores keep beyond what the rules ask."""
        return {}

    def response_share(self, product: Product) -> float:
        """The share of a response that is expected to be due on each of its sides."""
        return 0.0

    def degradation_per_mwh(self, store: Store) -> float:
        """What plans count for a MWh that a store delivers."""
        cost = store.usual_degradation_per_mwh(self.calendar.step_hours)
        return cost * self.fees.cost_weight * self.options.plan_degradation

    def restoring_price(self, direction: str, price: Floats) -> Floats:
        """What it costs to undo a MWh of upward reserve at these prices, or earns to undo one downward."""
        stores = [store for store in self.context.portfolio.stores if store.provider.kinds]
        round_trip = min((s.charge_efficiency * s.discharge_efficiency for s in stores), default=1.0)
        degradation = max(map(self.degradation_per_mwh, stores), default=0.0)
        fees = self.fees
        trading_cost = fees.exchange_per_mwh + (self.continuous.trading_cost if self.continuous else 0)
        if direction == "up":
            bought = price + trading_cost + fees.import_per_mwh
            return np.maximum(bought / round_trip, bought) + degradation + fees.export_per_mwh
        sold = price - trading_cost - fees.export_per_mwh
        return np.minimum((sold - degradation) * round_trip, sold) - fees.import_per_mwh

    def checkpoint(self) -> Any:
        """What it has learnt, as JSON data."""

    def restore(self, checkpoint: Any) -> None:
        """Take up what `checkpoint` gave."""

    def takes_position(self, product: Product) -> bool:
        """Whether stores that trade continuously also trade in an auction before."""
        return True

    def offer(
        self, product: Product, steps: range, reserve: Reserve, price: Floats
    ) -> tuple[Reserve, Floats]:
        """A reserve as the plan should value it, and the price to bid. It comes with the marginal price."""
        if not product.pay_as_bid:
            return reserve, np.zeros(len(steps))
        bid = self.capacity_bid(np.asarray(reserve.capacity_price))
        return reserve._replace(capacity_price=bid), bid

    def capacity_bid(self, marginal_price: Floats) -> Floats:
        """The pay-as-bid price for an expected marginal price."""
        return self.options.capacity_bid_share * marginal_price

    def position_mw(self, product: Product, steps: range, planned_mw: Floats) -> Floats:
        """The net position to reach at the gate of an energy product."""
        return planned_mw

    def volume(self, product: Product, steps: range, most_mw: Floats | float) -> Volume:
        """Up to `most_mw` where the product is still open, and the award elsewhere."""
        return _volume(self.is_open(product, steps), self.held_mw(product, steps), 0, most_mw)

    def add_reserves(
        self, inputs: ModelInputs, averages: HistoricalAverages, price: Floats, products: Sequence[Product]
    ) -> dict[str, Floats]:
        """Give `inputs` each reserve product, and return the prices to bid."""
        steps = averages.steps
        bid_prices = {}
        for product in products:
            blocks = Periods(self.calendar, steps, self.terms(product, steps).minutes)
            marginal = blocks.levelled(self.capacity_price(product, steps))
            inputs.reserves[product.key] = Reserve(
                self.volume(product, steps, self.most_mw(product)),
                marginal,
                self.shortfall_price(product, marginal, price),
                same_block=blocks.continued,
                extra_hours=self.extra_hours().get(product.key, 0.0),
            )
        for model in (model for model in self.activation.values() if model.products[0] in products):
            bid_prices |= self._add_activation(inputs, averages, price, model.products)
        for product in products:
            offer = self.offer(product, steps, inputs.reserves[product.key], price)
            inputs.reserves[product.key], bid_prices[f"{product.key}_capacity"] = offer
        return bid_prices

    def most_mw(self, product: Product) -> float:
        portfolio = self.context.portfolio
        if product.kind == "capacity":
            return portfolio.capacity_limit_mw("down" if product.direction == "down" else "up")
        rating_mw = sum(asset.power_range_mw[1] for asset in portfolio.giving("response"))
        return min(self.options.max_response_share * rating_mw, product.demand_mw)

    def _energy_terms(self, steps: range, reference: Floats) -> tuple[Floats, Floats, Bools, Bools]:
        """By step: the next gate's price and trading cost, whether it has one, and if its product began
        earlier."""
        cost = np.zeros(len(steps))
        price = reference.copy()
        (is_open, same_block) = np.zeros((2, len(steps)), dtype=bool)
        prices: dict[Product, Floats] = {}
        gates = [gate for gate in self.open_gates(steps) if gate.energy]
        # With foresight, the earlier gates only trade price differences, and the last one sets the schedule.
        for gate in gates if self.options.foresight else reversed(gates):
            product = gate.products[0]
            covered = self.covered(gate, steps)
            if product not in prices:
                prices[product] = self.energy_price(product, steps, reference)
            covered &= ~np.isnan(prices[product])
            price[covered] = prices[product][covered]
            is_open[covered] = True
            cost[covered] = product.trading_cost + self.fees.exchange_per_mwh
            if self.has_energy_blocks:
                same_block[covered] = Periods(self.calendar, steps, product.minutes).continued[covered]
        return price, cost, is_open, same_block

    def _add_risk(self, inputs: ModelInputs, averages: HistoricalAverages, steps: range) -> None:
        """Outcomes differ only in `steps`, which are bid for now. Later days will be planned again."""
        auctions = (gate for gate in self.open_gates(steps) if gate.energy and not gate.is_continuous)
        column = next((gate.products[0].price_column for gate in auctions), REFERENCE_PRICE)
        long, short = self.recorded_gaps(averages)
        if self.context.rules.imbalance == "dual":
            long = np.minimum(long, 0)
            short = np.maximum(short, 0)
        errors = price_errors(self.context, column, steps, (long, short), averages.span)
        inputs.price_errors = (
            errors if self.options.deliberate_imbalance else without_windfalls(errors, inputs)
        )
        inputs.conditions = {
            name: np.where(inputs.first_stage, paths, np.dot(inputs.probability, paths))
            if np.ndim(paths) == 2
            else paths
            for name, paths in inputs.conditions.items()
        }

    def _unsold_mw(self, steps: range, conditions: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """The limits of the net position. Power sold as reserve stays out, even if its penalty is lower."""
        portfolio = self.context.portfolio
        (up_mw, down_mw) = (self.reserve_mw(side, steps) for side in DIRECTIONS)
        low_mw, high_mw = portfolio.power_range_mw
        available_mw = sum(
            np.atleast_2d(asset.available_mw(conditions[asset.column])).max(axis=0)
            for asset in portfolio.renewables
        )
        available_mw += sum(
            asset.power_range_mw[1] for asset in portfolio.assets if not asset.follows_weather
        )
        unsold_mw = np.where(up_mw > 0, np.minimum(available_mw, high_mw) - up_mw, high_mw)
        return np.minimum(low_mw + down_mw, 0), np.maximum(unsold_mw, 0)

    @cached_property
    def _riskiest_column(self) -> str:
        renewables = self.context.portfolio.renewables
        return max(
            renewables, key=lambda a: sum(b.power_mw for b in renewables if b.column == a.column)
        ).column

    def _add_activation(
        self, inputs: ModelInputs, averages: HistoricalAverages, price: Floats, products: Sequence[Product]
    ) -> dict[str, Floats]:
        """`products` are one market's, with up before down."""
        steps = averages.steps
        ratio, wanted = self._band(
            products, Periods(self.calendar, steps, self.terms(products[0], steps).minutes)
        )
        forecasts = [self.activation_forecast(product, averages, price) for product in products]
        if len(products) == 2 and energy_of(products[0]).is_netted:
            forecasts = netted_prices(
                forecasts[0], forecasts[1], np.ones(len(steps)) if ratio is None else ratio
            )
        # An award need not keep the ratio to the last digit.
        ratio = np.nan if ratio is None else np.where(self.is_open(products[0], steps), ratio, np.nan)
        for product, forecast, own_ratio in zip(products, forecasts, (ratio, 1 / ratio), strict=False):
            inputs.reserves[product.key] = inputs.reserves[product.key]._replace(
                volume=self.volume(product, steps, wanted * self.most_mw(product)),
                activated_share=forecast.share,
                energy_price=forecast.price,
                ratio=own_ratio,
            )
        return {f"{p.key}_energy": forecast.limit for p, forecast in zip(products, forecasts, strict=True)}

    def _band(self, products: Sequence[Product], periods: Periods) -> tuple[Floats | None, Floats]:
        """χ in each step, if the rules fix it, and 1 where the system buys a band at all."""
        rule = products[0].ratio
        ones = np.ones(len(periods.steps))
        if not isinstance(rule, str):
            return None if rule is None else rule * ones, ones
        up_mw, down_mw = (periods.levelled(self.forecast(p.volume_column, periods.steps)) for p in products)
        wanted = (up_mw > 0) & (down_mw > 0)
        return np.divide(up_mw, down_mw, out=ones.copy(), where=wanted), wanted * ones


def _volume(is_open: Bools, held_mw: Floats, low_mw: Floats | float, high_mw: Floats | float) -> Volume:
    return Volume(np.where(is_open, low_mw, held_mw), np.where(is_open, high_mw, held_mw))
