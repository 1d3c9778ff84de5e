"""Turns forecasts, experience and awards into the numbers that a plan is made for."""

from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from ...data.arrays import Floats
from ...data.books import DIRECTIONS, Direction
from ...markets.blocks import Blocks
from ...markets.rules import Market
from ...models.assets.chp import Chp
from ...models.assets.renewable import Renewable
from ...models.blocks.trading import TIE_BREAK_PER_MWH
from ...models.outlook import Outlook, Reserve, Volume
from ..forecasts.forecaster import scenarios_of
from ..strategy import Context
from .activation import ActivationModel, Calls, netted_prices
from .experience import Experience
from .gates import cleared_steps
from .settings import PlanSettings


class TooLittleHistoryError(Exception):
    """A forecast cannot be made yet."""


class Expected(NamedTuple):
    outlook: Outlook
    bid_prices: Mapping[str, Floats]
    """For `up_capacity`, `down_capacity`, `up_energy` and `down_energy`."""


class Expectations:
    """Builds an agent's outlook from what is published now. Strategies override what they see differently."""

    experience: type[Experience] = Experience
    activated_shares: tuple[float, float] | None = None
    """Up and down, in place of experience."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.settings: PlanSettings = context.settings
        self.calendar = context.view.calendar
        portfolio = context.portfolio
        self.trades_afrr = "afrr" in context.markets and bool(portfolio.afrr_assets)
        self.trades_fcr = "fcr" in context.markets and bool(portfolio.fcr_assets)
        self.activation = ActivationModel(portfolio, context.rules, self.settings, self.calendar.step_hours)

    def horizon(self, day: range) -> range:
        """The steps that the plan for a delivery day covers."""
        length = self.settings.look_ahead // timedelta(minutes=self.calendar.step_minutes)
        return range(day.start, min(max(day.stop, day.start + length), self.calendar.size))

    def over(self, steps: range, first_stage_steps: int) -> Expected:
        """The outlook for `steps`. It raises `TooLittleHistoryError` if a forecast is not to be had."""
        context, portfolio = self.context, self.context.portfolio
        experience = self.experience(context.view, steps)
        price = self.day_ahead_price(steps)
        discount, premium = self.imbalance_spreads(experience)
        days = self.calendar.day_number[steps.start : steps.stop]
        day_end = np.diff(days, append=days[-1] + (steps.stop == self._end_of_day(steps[-1]))) != 0
        conditions, probability = self.weather(steps)
        outlook = Outlook(
            price,
            price - discount,
            price + premium,
            self.volume("day_ahead", context.position.sold_mw, steps, *self._unsold_mw(steps, conditions)),
            conditions,
            probability,
            first_stage=np.arange(len(steps)) < first_stage_steps,
            new_day=np.append(steps.start == self._start_of_day(steps.start), day_end[:-1]),
            day_end=day_end,
        )
        if self.trades_fcr:
            outlook.fcr = self._fcr(steps)
        if chps := portfolio.of_kind(Chp):
            most_mw = sum(chp.power_mw / chp.electric_efficiency for chp in chps)
            outlook.gas = self.volume("day_ahead", context.position.gas_mw, steps, 0, most_mw)
            outlook.gas_price = self.forecast("gas_price", steps)
            outlook.extra_gas_price = context.rules.extra_gas_factor * outlook.gas_price
        return Expected(outlook, self._add_afrr(outlook, experience, price) if self.trades_afrr else {})

    def forecast(self, column: str, steps: range) -> Floats:
        values = self.context.forecaster.forecast(column, steps)
        if values is None:
            raise TooLittleHistoryError(column)
        return _checked(values, column, (len(steps),))

    def day_ahead_price(self, steps: range) -> Floats:
        """As cleared, or else as forecast."""
        cleared = self.context.position.day_ahead_price[steps.start : steps.stop]
        if not np.isnan(cleared).any():
            return cleared
        return np.where(np.isnan(cleared), self.forecast("day_ahead_price", steps), cleared)

    def capacity_price(self, product: str, steps: range) -> Floats:
        """The marginal price of `up`, `down` or `fcr`, as published or else as forecast."""
        column = "fcr_price" if product == "fcr" else f"afrr_{product}_capacity_price"
        if product == "fcr" and column not in self.context.view.columns:
            return np.full(len(steps), self.context.rules.fcr_price or 0.0)
        return np.maximum(self.forecast(column, steps), 0)

    def shortfall_price(self, product: str, capacity_price: Floats) -> Floats:
        """The penalty for an award that is not held."""
        return self.context.rules.shortfall_factor * capacity_price + TIE_BREAK_PER_MWH

    def weather(self, steps: range) -> tuple[dict[str, Floats], Floats | float]:
        """The assets' columns and the scenarios' probabilities. Scenarios are of the largest weather risk."""
        context, count = self.context, self.scenario_count
        varied = self._riskiest_column() if count > 1 else None
        conditions = {
            name: self.forecast(name, steps) for name in context.portfolio.columns if name != varied
        }
        if varied is None:
            return conditions, 1.0
        if (scenarios := scenarios_of(context.forecaster, context.view, varied, steps, count)) is None:
            raise TooLittleHistoryError(varied)
        return conditions | {varied: _checked(scenarios[0], varied, (count, len(steps)))}, scenarios[1]

    @property
    def scenario_count(self) -> int:
        return self.settings.scenarios if self.context.portfolio.of_kind(Renewable) else 1

    def imbalance_spreads(self, experience: Experience) -> tuple[Floats, Floats]:
        """How far below and above the day-ahead price deviations usually settle."""
        discount, premium = self.recorded_spreads(experience)
        margin = self.context.rules.imbalance_margin
        return experience.usual(discount, margin), experience.usual(premium, margin)

    def recorded_spreads(self, experience: Experience) -> tuple[Floats, Floats]:
        """Those spreads in each step that experience draws on. Lucky prices count as zero."""
        rules, price = self.context.rules, experience.recorded("day_ahead_price")
        long, short = (experience.recorded(f"imbalance_{side}_price") for side in ("long", "short"))
        if rules.imbalance == "single":
            long = short = (np.fmin(long, short) + np.fmax(long, short)) / 2
        return np.maximum(price - long, 0), np.maximum(short - price, 0)

    def calls(self, direction: Direction, experience: Experience, day_ahead_price: Floats) -> Calls:
        calls = self.activation.calls(direction, experience, day_ahead_price)
        if self.activated_shares is None:
            return calls
        return calls._replace(share=np.full_like(calls.share, self.activated_shares[direction == "down"]))

    def capacity_bid(self, marginal_price: Floats) -> Floats:
        """The pay-as-bid price for an expected marginal price."""
        return self.settings.capacity_bid_share * marginal_price

    def most_fcr_mw(self) -> float:
        rating_mw = sum(asset.power_range_mw[1] for asset in self.context.portfolio.fcr_assets)
        return min(rating_mw, self.context.rules.fcr_demand_mw)

    def volume(
        self, market: Market, awards_mw: Floats, steps: range, low_mw: Floats | float, high_mw: Floats | float
    ) -> Volume:
        """The award where the market has cleared, and the given limits elsewhere."""
        if market not in self.context.markets:
            return Volume()
        cleared = np.arange(steps.start, steps.stop) < cleared_steps(self.context, market)
        awarded_mw = awards_mw[steps.start : steps.stop]
        return Volume(np.where(cleared, awarded_mw, low_mw), np.where(cleared, awarded_mw, high_mw))

    def _unsold_mw(self, steps: range, conditions: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """The limits of a day-ahead order. Power sold as reserve stays out, even if its penalty is lower."""
        portfolio, position = self.context.portfolio, self.context.position
        rows = slice(steps.start, steps.stop)
        up_mw, down_mw = (mw[rows] + position.fcr_mw[rows] for mw in (position.up_mw, position.down_mw))
        low_mw, high_mw = portfolio.power_range_mw
        available_mw = sum(
            np.atleast_2d(asset.available_mw(conditions[asset.column])).max(axis=0)
            if isinstance(asset, Renewable)
            else asset.power_range_mw[1]
            for asset in portfolio.assets
        )
        unsold_mw = np.where(up_mw > 0, np.minimum(available_mw, high_mw) - up_mw, high_mw)
        return np.minimum(low_mw + down_mw, 0), np.maximum(unsold_mw, 0)

    def _riskiest_column(self) -> str:
        renewables = self.context.portfolio.of_kind(Renewable)
        return max(
            renewables, key=lambda a: sum(b.power_mw for b in renewables if b.column == a.column)
        ).column

    def _start_of_day(self, step: int) -> int:
        return self.calendar.steps_of(self.calendar.day_of(step)).start

    def _end_of_day(self, step: int) -> int:
        return self.calendar.steps_of(self.calendar.day_of(step)).stop

    def _reserve(self, product: str, blocks: Blocks, volume: Volume) -> Reserve:
        price = blocks.mean(self.capacity_price(product, blocks.steps))[blocks.of_step]
        same_block = np.diff(blocks.of_step, prepend=-1) == 0
        return Reserve(volume, price, self.shortfall_price(product, price), same_block=same_block)

    def _fcr(self, steps: range) -> Reserve:
        context, rules = self.context, self.context.rules
        volume = self.volume("fcr", context.position.fcr_mw, steps, 0, self.most_fcr_mw())
        return self._reserve("fcr", Blocks(self.calendar, steps, rules.fcr_block), volume)

    def _add_afrr(self, outlook: Outlook, experience: Experience, price: Floats) -> dict[str, Floats]:
        context, rules, steps = self.context, self.context.rules, experience.steps
        blocks = Blocks(self.calendar, steps, rules.afrr_block)
        ratio, wanted = self._band(blocks)
        calls = [self.calls(direction, experience, price) for direction in DIRECTIONS]
        if rules.afrr_netting:
            calls = netted_prices(calls[0], calls[1], np.ones(len(steps)) if ratio is None else ratio)
        if ratio is not None:
            # An award need not keep the ratio to the last digit.
            cleared = np.arange(steps.start, steps.stop) < cleared_steps(context, "afrr")
            outlook.up_ratio = np.where(cleared, np.nan, ratio)

        bid_prices = {}
        for direction, call in zip(DIRECTIONS, calls, strict=True):
            awards_mw = getattr(context.position, f"{direction}_mw")
            volume = self.volume(
                "afrr", awards_mw, steps, 0, wanted * context.portfolio.afrr_limit_mw(direction)
            )
            reserve = self._reserve(direction, blocks, volume)
            bid = np.zeros(len(steps))
            if rules.afrr_capacity_pricing == "pay-as-bid":
                bid = self.capacity_bid(bid + reserve.capacity_price)
                reserve = reserve._replace(capacity_price=bid)
            setattr(outlook, direction, reserve._replace(activated_share=call.share, energy_price=call.price))
            bid_prices |= {f"{direction}_capacity": bid, f"{direction}_energy": call.limit}
        return bid_prices

    def _band(self, blocks: Blocks) -> tuple[Floats | None, Floats]:
        """χ in each step, if the rules fix it, and 1 where the system buys a band at all."""
        rule, ones = self.context.rules.afrr_ratio, np.ones(len(blocks.steps))
        if not isinstance(rule, str):
            return None if rule is None else rule * ones, ones
        up_mw, down_mw = (
            blocks.mean(self.forecast(f"afrr_{direction}_demand_mw", blocks.steps))[blocks.of_step]
            for direction in DIRECTIONS
        )
        wanted = (up_mw > 0) & (down_mw > 0)
        return np.divide(up_mw, down_mw, out=ones.copy(), where=wanted), wanted * ones


def _checked(values: object, column: str, shape: tuple[int, ...]) -> Floats:
    numbers = np.asarray(values, dtype=np.float64)
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise ValueError(
            f"the forecast of {column} has shape {numbers.shape} and {np.sum(~np.isfinite(numbers))} missing "
            f"values; the forecaster must return shape {shape} with none missing, or None"
        )
    return numbers
