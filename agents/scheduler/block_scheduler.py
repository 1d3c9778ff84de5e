"""A scheduler that sends a store's part of its plans as block orders, and plans on with what is accepted."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats, Ints
from ...data.core.products import REFERENCE_PRICE, Product
from ...markets.orders.bids import conform
from ...markets.orders.orders import EnergyOrder
from ...markets.settlement.trades import Trade
from ...models.assets.store.store import Store
from ..strategy import Bids, Context, Gate
from .day_plan import DayPlan
from .scheduler import Scheduler
from .settings import PlanOptions
from .store_shifts import StoreShifts, moved_energy_mwh
from .timing import offers_for, order_of

_PAST_DAYS = 56
_FEWEST_DAYS = 5


class _Open(NamedTuple):
    """An order whose result is not yet in the plan."""

    first_step: int
    taken_out_mw: Floats
    """The part of the plan that went into it, from that step on."""


class BlockScheduler(Scheduler):
    """It times the largest store whose steps are tied to each other by its energy alone."""

    def __init__(
        self, context: Context, options: PlanOptions, on_change: Callable[[Sequence[DayPlan]], None]
    ) -> None:
        super().__init__(context, options, on_change)
        stores = self.builder.free_stores
        self._store = (
            max(stores, key=lambda s: s.power_mw) if stores and context.settings.block_orders else None
        )
        self._open: dict[str, list[_Open]] = {}
        """By auction."""

    def bid(self, gate: Gate) -> Bids | None:
        bids = super().bid(gate)
        if bids is None or self._store is None or gate.products[0].is_continuous or not bids.orders:
            return bids
        return self._with_blocks(bids, gate, self._store)

    def traded(self, trade: Trade) -> None:
        """Shift the plan as the auction did: by the blocks that it accepted, less what they stood for."""
        day = self._calendar.day_of(trade.steps.start)
        for first, taken_out_mw in self._open.pop(_auction(day, trade.product), ()):
            assert self._store
            steps = np.arange(first, first + len(taken_out_mw))
            accepted_mw = 0.0 if trade.blocks_mw is None else trade.blocks_mw[steps - trade.steps.start]
            plan = self.plans[day]
            rows = steps - plan.steps.start
            self.plans[day] = _shifted(
                plan, self._store, rows, accepted_mw - taken_out_mw, self._calendar.step_hours
            )

    def checkpoint(self) -> dict[str, Any]:
        orders = {key: [[first, mw.tolist()] for first, mw in own] for key, own in self._open.items()}
        return super().checkpoint() | {"open": orders}

    def restore(self, checkpoint: Any) -> None:
        super().restore(checkpoint)
        self._open = {
            key: [_Open(first, np.array(mw)) for first, mw in own] for key, own in checkpoint["open"].items()
        }

    def _with_blocks(self, bids: Bids, gate: Gate, store: Store) -> Bids:
        """`bids` are those of the plan, and begin with its order at any price."""
        product = gate.products[0]
        builder = self.builder
        if product.block_limits is None or (spreads := self._past_spreads(product, gate.steps)) is None:
            return bids
        plan = self.plans[gate.day].part(gate.steps)
        closure = next(own for own in builder.gates(gate.day) if own.products[0] == product)
        simple = [order for order in bids.orders if isinstance(order, EnergyOrder)]
        shifts = StoreShifts(store, plan, product, conform(simple, closure, builder.calendar, []), builder)
        offers = offers_for(
            shifts, shifts.periods.mean(plan.prices["energy"] + spreads), product.block_limits
        )
        firm_mw = np.array(simple[0].volume_mw)
        expected = dict(bids.expected)
        for offer in offers:
            rows = shifts.rows(offer.window)
            taken_out_mw = shifts.by_step(offer.taken_out_mw, offer.window)
            firm_mw[rows] -= taken_out_mw
            if product.name in expected:
                expected[product.name] += offer.gain
            # Continuous trading plans the store anew from its position.
            if self.trader is None:
                order = _Open(gate.steps[rows.start], taken_out_mw)
                self._open.setdefault(_auction(gate.day, product), []).append(order)
        orders = [EnergyOrder(firm_mw), *bids.orders[1:], *(order_of(o, shifts, product) for o in offers)]
        return replace(bids, orders=orders, expected=expected)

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


def _shifted(plan: DayPlan, store: Store, rows: Ints, shift_mw: Floats, hours: float) -> DayPlan:
    schedule, change_mw, change_mwh = plan.schedule, *np.zeros((2, len(plan.steps)))
    own = schedule.assets[store.name]
    change_mw[rows] = shift_mw
    change_mwh[rows] = moved_energy_mwh(store, own.baseline_mw[rows], shift_mw, hours)
    own = own._replace(
        power_mw=own.power_mw + change_mw,
        baseline_mw=own.baseline_mw + change_mw,
        energy_mwh=(own.energy_mwh + change_mwh).clip(store.min_mwh, store.max_mwh),
    )
    bids_mw = {**schedule.bids_mw, "sold": schedule.bids_mw["sold"] + change_mw}
    return plan._replace(
        schedule=schedule._replace(bids_mw=bids_mw, assets={**schedule.assets, store.name: own})
    )
