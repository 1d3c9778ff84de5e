"""The day-ahead auction. Gas is bought at the same gate, at its recorded price."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from ...data.core.arrays import Floats, typical
from ...data.core.calendar import Calendar
from ...data.core.errors import InputError
from ...data.core.market_data import MarketData
from ...data.core.products import REFERENCE_PRICE, GateClosure, OrderLimits, Product
from ...data.core.settings import minutes
from ..clearing.block_auction import clear_with_blocks
from ..clearing.clearing import BidsByAgent, Clearing, Stack, stack
from ..clearing.energy_auction import against_orders, around_price
from ..clearing.merit_order import cross
from ..market import LARGE_SHARE, Needs, daily_gate
from ..orders.block_bids import block_limits
from ..orders.periods import Periods
from ..settlement.ledger import Entry
from ..settlement.trades import Statement
from .audit.day_ahead import DayAheadCheck
from .base import EnergyAuction
from .participants import GeneratorMeritOrder, PriceImpact, RecordedCurves, RecordedPrice
from .rules import DayAheadRules

GAS = Product("fuel", "fuel", "gas_price", detail="day_ahead")
_LARGEST_PRICE_TAKER_MW = 1_000
_NO_CURVES = "market.day_ahead: the model `curves` has no curves; name their files in data.day_ahead_curves"


class DayAhead(EnergyAuction):
    name = "day_ahead"
    label = "Day-ahead"
    Rules = DayAheadRules
    Check = DayAheadCheck
    always_runs = True
    announced = (GAS.price_column,)

    def pricing(self) -> str:
        return f"Day-ahead price: {self.rules.day_ahead.model}."

    def needs(self) -> Needs:
        if isinstance(model := self.rules.day_ahead, GeneratorMeritOrder):
            return Needs(
                ("load_mw", *dict.fromkeys(g.availability for g in model.generators if g.availability))
            )
        return Needs(() if isinstance(model, RecordedCurves) else (REFERENCE_PRICE,))

    def problems(self, data: MarketData, steps: range) -> Iterator[str]:
        if isinstance(self.rules.day_ahead, RecordedCurves):
            try:
                self._others(steps, data)
            except InputError as error:
                yield from error.problems

    def warnings(self, data: MarketData, steps: range) -> Iterator[str]:
        calendar = data.calendar
        outside = []
        for day in calendar.days_of(steps):
            rules = self.rules.on(day)
            price = data.optional(REFERENCE_PRICE, calendar.steps_of(day))
            outside += [rules] * np.count_nonzero((price < rules.price_floor) | (price > rules.price_cap))
        if outside:
            yield (
                f"day_ahead_price lies outside {outside[0].price_floor:g} to {outside[0].price_cap:g} in "
                f"{len(outside):,} steps. It is used as it is, but limit prices stay inside; set "
                "market.price_floor and market.price_cap."
            )

    def depth_mw(self, data: MarketData, steps: range) -> Mapping[Product, float]:
        if not isinstance(self.rules.day_ahead, RecordedPrice):
            return {}
        load_mw = typical(data.optional("load_mw", steps), np.inf)
        (gate,) = self.gates(data.calendar.day_of(steps.start), data.calendar)
        return {gate.products[0]: min(_LARGEST_PRICE_TAKER_MW, LARGE_SHARE * load_mw)}

    def derived(self, data: MarketData) -> MarketData:
        """A product has one price. Strategies learn from the one that this market makes without them."""
        model = self.rules.day_ahead
        calendar = data.calendar
        days = map(calendar.steps_of, calendar.days_of(range(calendar.size)))
        if isinstance(model, GeneratorMeritOrder) or (isinstance(model, RecordedCurves) and data.curves):
            prices = []
            for steps in days:
                volume_mw, limit = self._others(steps, data, needed=False)
                known = ~np.isnan(volume_mw).any(axis=1, keepdims=True)
                prices.append(cross(np.where(known, volume_mw, 0), limit).price)
            return data.with_columns({REFERENCE_PRICE: np.concatenate(prices)})
        periods = self.rules.during(calendar.first_day, calendar.last_day)
        if all(minutes(rules.day_ahead_block) <= calendar.step_minutes for rules in periods):
            return data
        recorded = data.optional(REFERENCE_PRICE, range(calendar.size))
        levelled = np.concatenate([self._blocks(steps, calendar).levelled(recorded[steps]) for steps in days])
        if count := np.count_nonzero(np.abs(levelled - recorded) > 1e-6):
            warning = (
                f"day_ahead_price varies within the product in {count:,} steps, so its mean is used; "
                "if the products were shorter, set market.day_ahead_block."
            )
            data = replace(data, warnings=(*data.warnings, warning))
        return data.with_columns({REFERENCE_PRICE: levelled})

    def gates(self, day: date, calendar: Calendar) -> Sequence[GateClosure]:
        rules = self.rules.on(day)
        limits = OrderLimits(rules.volume_step_mw, rules.min_bid_mw, rules.price_floor, rules.price_cap)
        energy = Product(
            self.name,
            "energy",
            REFERENCE_PRICE,
            minutes=minutes(rules.day_ahead_block),
            limits=limits,
            block_limits=block_limits(rules),
        )
        return [
            daily_gate(
                self.name, day, calendar.minute_before(day, rules.day_ahead_gate), calendar, energy, GAS
            )
        ]

    def clear(
        self, gate: GateClosure, bids: BidsByAgent, data: MarketData, earlier: Mapping[Product, Clearing]
    ) -> Sequence[Clearing]:
        product = gate.products[0]
        steps = gate.steps
        model = self.rules.day_ahead
        others = (
            self._others(steps, data) if isinstance(model, RecordedCurves | GeneratorMeritOrder) else None
        )
        slope = model.slope_per_mw if isinstance(model, PriceImpact) else 0.0

        def auction(own: Stack) -> Clearing:
            if others:
                return against_orders(own, *others, steps, product)
            return around_price(own, data.recorded(REFERENCE_PRICE, steps), slope, steps, product)

        energy = clear_with_blocks(bids, product, steps, auction, moves_price=bool(others or slope))
        if not (gas := stack(bids, GAS, steps)).columns:
            return [energy]
        bought_mw = gas.volume_mw.sum(axis=1)
        price = data.recorded(GAS.price_column, steps, needed=bought_mw != 0)
        return [
            energy,
            Clearing(GAS, steps, price, bought_mw, gas.columns, gas.price, gas.volume_mw, gas.volume_mw),
        ]

    def settle(self, statement: Statement, data: MarketData) -> Iterator[Entry]:
        """Gas that was bought is paid whether it is burnt or not, and any more costs extra."""
        trades = statement.trades_in(self.name)
        yield from map(statement.payment, trades)
        bought_mw = sum(
            (trade.volume_mw for trade in trades if trade.product == GAS), np.zeros(len(statement.steps))
        )
        if (extra_mw := np.maximum(statement.meter["gas_mw"] - bought_mw, 0)).any():
            price = self.rules.extra_gas_factor * data.recorded(
                GAS.price_column, statement.steps, extra_mw > 0
            )
            yield Entry(GAS.name, "extra", -extra_mw * statement.step_hours, price)

    def _blocks(self, steps: range, calendar: Calendar) -> Periods:
        return Periods(calendar, steps, minutes(self.rules.on(calendar.day_of(steps.start)).day_ahead_block))

    def _others(self, steps: range, data: MarketData, *, needed: bool = True) -> tuple[Floats, Floats]:
        """The volumes and limits of the generators and the load, or of the recorded curves."""
        blocks = self._blocks(steps, data.calendar)
        if not isinstance(model := self.rules.day_ahead, GeneratorMeritOrder):
            if data.curves is None:
                raise InputError(_NO_CURVES)
            if needed and not (covered := data.curves.covers(steps)).all():
                raise InputError(
                    f"data.day_ahead_curves has no order at {data.spell(steps[int(covered.argmin())])}; "
                    "add the missing orders, or change start and end"
                )
            volume_mw, limit = data.curves.orders(steps)
            return volume_mw[firsts := blocks.first_rows[blocks.of_step]], limit[firsts]
        rules = self.rules.on(data.calendar.day_of(steps.start))
        volume_mw, limit = np.empty((2, len(steps), len(model.generators) + 1))
        for column, generator in enumerate(model.generators):
            share = (
                blocks.levelled(data.recorded(generator.availability, steps, needed))
                if generator.availability
                else 1.0
            )
            volume_mw[:, column] = generator.capacity_mw * np.maximum(share, 0)
            limit[:, column] = min(max(generator.cost_per_mwh, rules.price_floor), rules.price_cap)
        volume_mw[:, -1] = -blocks.levelled(data.recorded("load_mw", steps, needed))
        # A negative load is a surplus that must be sold.
        limit[:, -1] = np.where(volume_mw[:, -1] > 0, rules.price_floor, rules.price_cap)
        return volume_mw, limit
