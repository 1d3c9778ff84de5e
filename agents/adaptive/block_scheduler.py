"""A scheduler that sends a store's part of its plans as block orders, and plans on with what is accepted."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from math import inf
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import REFERENCE_PRICE, BlockLimits, Product
from ...markets.orders.bids import conform
from ...markets.orders.orders import EnergyOrder, ExclusiveGroup, LoopOrder
from ...markets.orders.prequalification import room_mw
from ...markets.settlement.trades import Trade
from ...models.assets.store.store import Store
from ..scheduler.day_plan import DayPlan
from ..scheduler.settings import PlanOptions
from ..scheduler.valuation import Valuation
from ..strategy import Bids, Context, Gate
from .batches import BatchScheduler
from .inputs import AdaptiveInputs
from .store_shifts import StoreShifts, moved_energy_mwh
from .timing import offers_for

_PAST_DAYS = 56
_FEWEST_DAYS = 5


class BlockScheduler(BatchScheduler):
    """An auction takes few groups of blocks, so it times the largest stores, where that gains most."""

    builder_type = AdaptiveInputs

    def __init__(
        self, context: Context, options: PlanOptions, on_change: Callable[[Sequence[DayPlan]], None]
    ) -> None:
        super().__init__(context, options, on_change)
        stores = sorted(self.builder.free_stores, key=lambda store: -store.power_mw)
        self._stores = stores[: context.rules.max_exclusive_groups or 1] * context.settings.block_orders
        self._taken_out_mw: dict[str, list[float]] = {}
        """By auction whose result is not yet out: the part of a lone store's plan that went into blocks."""

    def bid(self, gate: Gate) -> Bids | None:
        bids = super().bid(gate)
        product = gate.products[0]
        if not (product.block_limits and self._stores and bids and bids.orders):
            return bids
        spreads = self._past_spreads(product, gate.steps)
        return bids if spreads is None else self._with_blocks(bids, gate, spreads, product.block_limits)

    def traded(self, trade: Trade) -> None:
        """Shift a lone store's plan as the auction did. Several stores are planned again instead."""
        day = self._calendar.day_of(trade.steps.start)
        if taken_out_mw := self._taken_out_mw.pop(_auction(day, trade.product), None):
            shift_mw = (0.0 if trade.blocks_mw is None else trade.blocks_mw) - np.array(taken_out_mw)
            self.keep(
                _shifted(
                    self.plans[day].part(trade.steps), self._stores[0], shift_mw, self._calendar.step_hours
                )
            )

    def checkpoint(self) -> dict[str, Any]:
        return super().checkpoint() | {"taken_out_mw": self._taken_out_mw}

    def restore(self, checkpoint: Any) -> None:
        super().restore(checkpoint)
        self._taken_out_mw = checkpoint["taken_out_mw"]

    def _with_blocks(self, bids: Bids, gate: Gate, spreads: Floats, limits: BlockLimits) -> Bids:
        """`bids` are those of the plan, and begin with its order at any price."""
        product = gate.products[0]
        builder = self.builder
        plan = self.plans[gate.day].part(gate.steps)
        closure = next(own for own in builder.gates(gate.day) if own.products[0] == product)
        simple = [order for order in bids.orders if isinstance(order, EnergyOrder)]
        valuation = Valuation(builder, [plan], gate.steps)
        range_mw = valuation.least_mw, valuation.most_mw
        room = np.array(
            room_mw(
                conform(simple, closure, builder.calendar, []), builder.held_mw(product, gate.steps), range_mw
            )
        )
        offers = []
        for store in self._stores:
            # Each store may use its share of a full connection.
            share = store.power_mw / sum(own.power_mw for own in self._stores)
            shifts = StoreShifts(
                store, valuation, product, room * (share if min(valuation.portfolio.line) < inf else 1)
            )
            offers += offers_for(shifts, shifts.periods.mean(plan.prices["energy"] + spreads), limits)
        offers.sort(key=lambda offer: -offer.gain)
        loops = [offer for offer in offers if isinstance(offer.order, LoopOrder)]
        groups = [offer for offer in offers if isinstance(offer.order, ExclusiveGroup)]
        offers = (
            groups[: limits.max_exclusive_groups] + loops[: min(limits.max_loops, limits.max_blocks // 2)]
        )
        taken_out_mw = sum((offer.taken_out_mw for offer in offers), np.zeros(len(gate.steps)))
        # Continuous trading plans the stores anew from their position.
        if self.trader is None and len(self._stores) == 1:
            self._taken_out_mw[_auction(gate.day, product)] = taken_out_mw.tolist()
        gain = sum(offer.gain for offer in offers)
        return replace(
            bids,
            orders=[
                EnergyOrder(simple[0].volume_mw - taken_out_mw),
                *bids.orders[1:],
                *(o.order for o in offers),
            ],
            expected={item: amount + gain * (item == product.name) for item, amount in bids.expected.items()},
        )

    def _past_spreads(self, product: Product, steps: range) -> Floats | None:
        """How each recent day's prices lay around their mean, by day and step. None with too few days.

        Once the day-ahead price is known, only the spread to it is still open.
        """
        view = self.context.view
        per_day = 24 * self._calendar.steps_per_hour
        span = range(steps.start - _PAST_DAYS * per_day, steps.stop - per_day)
        past = view.values(product.price_column, span)
        if product.price_column != REFERENCE_PRICE:
            past -= view.values(REFERENCE_PRICE, span)
        past = past[per_day * np.arange(_PAST_DAYS)[:, None] + np.arange(len(steps))]
        past = past[np.isfinite(past).all(axis=1)]
        return past - past.mean(axis=0) if len(past) >= _FEWEST_DAYS else None


def _auction(day: date, product: Product) -> str:
    return f"{day} {product.name} {product.detail}"


def _shifted(plan: DayPlan, store: Store, change_mw: Floats, hours: float) -> DayPlan:
    schedule = plan.schedule
    own = schedule.assets[store.name]
    change_mwh = moved_energy_mwh(store, own.baseline_mw, change_mw, hours)
    own = own._replace(
        power_mw=own.power_mw + change_mw,
        baseline_mw=own.baseline_mw + change_mw,
        energy_mwh=(own.energy_mwh + change_mwh).clip(store.min_mwh, store.max_mwh),
    )
    bids_mw = {**schedule.bids_mw, "sold": schedule.bids_mw["sold"] + change_mw}
    return plan._replace(
        schedule=schedule._replace(bids_mw=bids_mw, assets={**schedule.assets, store.name: own})
    )
