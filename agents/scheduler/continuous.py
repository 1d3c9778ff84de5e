"""Continuous trading: at every gate, plan the stores again and bid from the value of their energy."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import INDEX_PRICE
from ...markets.orders.orders import EnergyOrder
from ...models.assets.base import AssetState
from ...models.assets.store.store import Store
from ...models.heuristics.energy_value import EnergyValues, Generation
from ..forecasts.forecaster import TooLittleHistoryError
from ..forecasts.means import filled
from ..strategy import Bids, Gate
from .day_plan import DayPlan
from .inputs import InputBuilder
from .store_plan import StorePlan
from .supply_curve import CurveBid, SupplyCurve
from .valuation import Target, Valuation

_LASTING_SHARE = 0.35
"""Of a surprise in a step's index, the part that also moves the value of stored energy."""
_SOFT_PRICE_PER_HOUR = 40.0
"""Per MWh missing from the energy that is kept for activation beyond the rules."""
_WEATHER_MEMORY_HOURS = 4.0


class _Terms(NamedTuple):
    """What the plant can trade in each of `steps`."""

    steps: range
    sell_price: Floats
    buy_price: Floats
    least_mw: Floats
    """The lowest net position that it can reach."""
    most_mw: Floats


def why_held_to_plan(store: Store, builder: InputBuilder) -> str | None:
    """The key that ties a store's steps to each other by more than its energy, if any."""
    keys = {
        "min_power_mw": store.min_power_mw > 0,
        "ramp_mw_per_min": store.ramp_mw(builder.calendar.step_hours)
        < store.power_mw + store.charge_rating_mw,
        "backing": store in builder.context.portfolio.guaranteed and builder.holds("capacity"),
    }
    return next((key for key, holds in keys.items() if holds), None)


class ContinuousTrader:
    """Trades around the GRM's plans, which still decide the reserve and the assets that are no stores."""

    def __init__(self, builder: InputBuilder) -> None:
        self._builder = builder
        self._view = builder.context.view
        portfolio = builder.context.portfolio
        self._hours = builder.calendar.step_hours
        self._sold_mw = builder.context.position.sold_mw
        self.stores = [store for store in portfolio.stores if not why_held_to_plan(store, builder)]
        """Those that it plans itself. The `followers` keep to the GRM's plan."""
        self.followers = [store for store in portfolio.stores if store not in self.stores]
        for store in self.followers:
            builder.context.warn(
                f"with its {why_held_to_plan(store, builder)}, {store.name!r} trades continuously by the "
                "daily plan, "
                "without limit prices"
            )
        filling = max((3 * store.energy_mwh / store.power_mw for store in self.stores), default=0)
        longest = builder.options.look_ahead / timedelta(hours=1)
        self._horizon = round(min(max(filling, 24), longest) / self._hours)
        if builder.options.foresight:
            builder.context.warn(
                "it takes quotes as they come, so its profit is no bound on what quotes can earn"
            )
        self._curves: dict[int, SupplyCurve] = {}
        """By step, until it is delivered."""
        self._latest: dict[str, tuple[int, EnergyValues]] = {}
        self._latest_minute = -inf
        self._plans: Sequence[DayPlan] = ()
        self._until_minute = -inf

    def bid(self, gate: Gate, plans: Sequence[DayPlan]) -> Bids | None:
        """`plans` are today's and tomorrow's, as far as there are any."""
        now = max(gate.next_step, plans[0].steps.start)
        self._curves.pop(now - 1, None)
        try:
            if self._view.minute >= self._until_minute or list(map(id, plans)) != list(map(id, self._plans)):
                self._refresh(plans)
            if self._view.has_quotes:
                return self._on_quotes(gate, now)
            return self._on_index(gate, now)
        except TooLittleHistoryError:
            return None

    def _on_index(self, gate: Gate, now: int) -> Bids:
        """It cannot see the price, so it sends its supply curve for the gate's step."""
        (product,) = gate.products
        step = gate.steps.start
        steps = range(step, min(step + self._horizon, self._valuation.steps.stop))
        rows = self._rows(steps)
        price = self._builder.forecast(INDEX_PRICE, steps)
        least_mw = self._valuation.least_mw[rows]
        most_mw = self._valuation.most_mw[rows]
        expected = price.item(0)
        terms = _Terms(steps, price - product.trading_cost, price + product.trading_cost, least_mw, most_mw)
        generation, others_mw = self._others(now, rows)
        stores_mw = {}
        bids = []
        for store in self.stores:
            plan = self._plan(store, gate.state[store.name], now, terms, generation, others_mw)
            stores_mw[store.name], own = plan.bids()
            # A price that turns out high means that later ones will too, so each limit moves further out.
            bids += (r._replace(price=expected + (r.price - expected) / (1 - _LASTING_SHARE)) for r in own)
        for cost, size_mw in zip(generation.costs.tolist(), generation.available_mw[0].tolist(), strict=True):
            bids.append(CurveBid(cost, size_mw, None))
        bids.sort(key=lambda bid: bid.price)
        self._curves[step] = curve = SupplyCurve(others_mw.item(0) + sum(stores_mw.values()), stores_mw, bids)
        range_mw = least_mw.item(0), most_mw.item(0)
        orders = curve.orders(
            self._sold_mw.item(step),
            range_mw,
            product.limits.lot_mw,
            self._builder.fees,
            1 / (1 - _LASTING_SHARE),
        )
        return Bids(orders, self._nomination_mw(step, expected, range_mw))

    def _on_quotes(self, gate: Gate, now: int) -> Bids:
        """It plans all open products at their quotes, and takes those that the new plan needs."""
        (product,) = gate.products
        closing_minute = self._view.minute + self._builder.lead_minutes
        first = max(-(-closing_minute // self._builder.calendar.step_minutes), now)
        steps = range(first, min(max(first + self._horizon, gate.steps.stop), self._valuation.steps.stop))
        rows = self._rows(steps)
        quotes = self._view.quotes(steps)
        held_mw = self._sold_mw[steps.start : steps.stop]
        assert quotes is not None
        # Products beyond the last quoted one are expected near the day-ahead price. Others are not to be had.
        is_later = ~np.maximum.accumulate(np.isfinite(quotes.minute)[::-1])[::-1] & (held_mw == 0)
        usual = self._reference_price[rows]
        terms = _Terms(
            steps,
            filled(quotes.bid_price, np.fmin(usual - product.trading_cost, quotes.ask_price)),
            filled(quotes.ask_price, np.fmax(usual + product.trading_cost, quotes.bid_price)),
            *(
                np.clip(
                    held_mw + np.where(is_later, sign * inf, sign * mw),
                    self._valuation.least_mw[rows],
                    self._valuation.most_mw[rows],
                )
                for sign, mw in ((-1, quotes.ask_mw), (1, quotes.bid_mw))
            ),
        )
        generation, others_mw = self._others(now, rows)
        for store in self.stores:
            self._plan(store, gate.state[store.name], now, terms, generation, others_mw)
        firm_mw = others_mw + sum(self._paths_mw[store.name][rows] for store in self.stores)
        fees = self._builder.fees
        at_bid_mw, at_ask_mw = (
            firm_mw
            + (generation.available_mw * (price[:, None] - fees.export_per_mwh >= generation.costs)).sum(
                axis=1
            )
            for price in (terms.sell_price - fees.exchange_per_mwh, terms.buy_price + fees.exchange_per_mwh)
        )
        position_mw = np.clip(np.clip(held_mw, at_bid_mw, at_ask_mw), terms.least_mw, terms.most_mw)
        stores_mw = {store.name: self._paths_mw[store.name].item(rows.start) for store in self.stores}
        self._curves[first] = SupplyCurve(position_mw.item(0), stores_mw, [])
        own = slice(gate.steps.start - first, gate.steps.stop - first)
        volume_mw = ((position_mw - held_mw) * ~is_later)[own]
        return Bids(
            [EnergyOrder(volume_mw, np.where(volume_mw > 0, terms.sell_price[own], terms.buy_price[own]))]
        )

    def _plan(
        self,
        store: Store,
        state: AssetState,
        now: int,
        terms: _Terms,
        generation: Generation,
        others_mw: Floats,
    ) -> StorePlan:
        """Plan one store around the others' latest plans."""
        steps = terms.steps
        rows = self._rows(terms.steps)
        table = self._tables[store.name][rows]
        fee = self._builder.fees.exchange_per_mwh
        others_mw = sum((mw[rows] for name, mw in self._paths_mw.items() if name != store.name), others_mw)
        table["sell_price"] = terms.sell_price - fee
        table["buy_price"] = terms.buy_price + fee
        table["idle_mw"] = -others_mw
        table["position_mw"] = self._sold_mw[steps.start : steps.stop] - others_mw
        table["least_mw"] = terms.least_mw - others_mw
        table["most_mw"] = terms.most_mw - others_mw
        energy_mwh, left_mwh = self._projected(store, state, now, steps.start)
        calendar = self._builder.calendar
        today = calendar.steps_of(calendar.day_of(steps.start)).stop - steps.start
        plan = StorePlan(store, self._hours, table, generation, energy_mwh, left_mwh, today)
        self._latest[store.name] = steps.start, plan.values
        self._latest_minute = self._view.minute
        self._paths_mw[store.name][rows] = plan.path_mw
        return plan

    def target(self, store: Store, step: int, planned: Target) -> Target:
        """What its trades have left a store to do. It is `planned` if it has not traded for that step."""
        if step not in self._curves or store.name not in self._curves[step].stores_mw:
            return planned
        power_mw = self._curves[step].stores_at(self._sold_mw.item(step))[store.name]
        calendar = self._builder.calendar
        if self._latest_minute < calendar.steps_of(calendar.day_of(step)).start * calendar.step_minutes:
            # The values of its last trade do not outlast midnight, where a run resumes or a battery fades.
            return planned._replace(baseline_mw=power_mw, end_mwh=None)
        first, values = self._latest[store.name]
        return Target(power_mw, None, partial(values.after, max(step - first, 0)))

    def expected_mwh(self, state: Mapping[str, AssetState], steps: range) -> dict[str, float]:
        """The energy in its stores after `steps`, which begin now, if it has planned them."""
        if not self._latest or steps.start not in self._valuation.steps:
            return {}
        stop = min(steps.stop, self._valuation.steps.stop)
        return {s.name: self._projected(s, state[s.name], steps.start, stop)[0] for s in self.stores}

    def checkpoint(self) -> Any:
        return [[step, *curve[:2], [list(bid) for bid in curve.bids]] for step, curve in self._curves.items()]

    def restore(self, checkpoint: Any) -> None:
        self._curves = {
            step: SupplyCurve(base_mw, stores_mw, [CurveBid(*bid) for bid in bids])
            for step, base_mw, stores_mw, bids in checkpoint
        }

    def _refresh(self, plans: Sequence[DayPlan]) -> None:
        """Take up what changes only at midnight, with a new plan, or with an auction's result."""
        builder = self._builder
        calendar = self._builder.calendar
        minute = self._view.minute
        today = calendar.day_of(minute // calendar.step_minutes)
        stop = max(
            calendar.steps_of(today).stop + self._horizon + 8 * calendar.steps_per_hour, plans[-1].steps.stop
        )
        steps = range(plans[0].steps.start, min(stop, calendar.size))
        self._valuation = valuation = Valuation(builder, plans, steps)
        self._available_mw = (
            np.array(
                [asset.available_mw(builder.forecast(asset.column, steps)) for asset in valuation.renewables]
            )
            .reshape(-1, len(steps))
            .T
        )
        self._followers_mw = valuation.inflexible_mw + sum(
            valuation.schedules[s.name].baseline_mw for s in self.followers
        )
        if self._view.has_quotes:
            self._reference_price = builder.day_ahead_price(steps)
        self._tables = {store.name: valuation.table(store) for store in self.stores}
        self._paths_mw = {
            store.name: valuation.schedules[store.name].baseline_mw.copy() for store in self.stores
        }
        for table in self._tables.values():
            # Activation that is expected may not come, so no trade that is closed by then can rest on it.
            for name, sign in (("floor_mwh", 1), ("ceiling_mwh", -1)):
                hoped_mwh = np.convolve(
                    np.maximum(sign * table["drift_mwh"], 0), np.ones(builder.closed_steps)
                )
                table[name] += sign * hoped_mwh[: len(table)]
            table["soft_price"] = _SOFT_PRICE_PER_HOUR * self._hours
        results = (
            g.result_minute
            for g in builder.open_gates(steps)
            if not g.is_continuous and g.result_minute > minute
        )
        self._plans = plans
        self._until_minute = min(calendar.end_minute(today), min(results, default=inf))

    def _rows(self, steps: range) -> slice:
        return slice(steps.start - self._valuation.steps.start, steps.stop - self._valuation.steps.start)

    def _others(self, now: int, rows: slice) -> tuple[Generation, Floats]:
        """Wind and sun as forecast, moved by their latest error, and the power that follows the GRM."""
        valuation = self._valuation
        available_mw = self._available_mw[rows]
        if not valuation.renewables:
            return Generation(np.empty((len(available_mw), 0)), valuation.costs), self._followers_mw[rows]
        if (last := now - 1 - valuation.steps.start) >= 0:
            seen_mw = [
                a.available_mw(self._view.values(a.column, range(now - 1, now))[0])
                for a in valuation.renewables
            ]
            memory = np.exp((last - np.arange(rows.start, rows.stop)) * self._hours / _WEATHER_MEMORY_HOURS)
            error_mw = memory[:, None] * np.nan_to_num(seen_mw - self._available_mw[last])
            # An error at dusk must not bring sun at night.
            error_mw = np.clip(error_mw, -available_mw, available_mw)
            available_mw = np.minimum(available_mw + error_mw, [a.power_mw for a in valuation.renewables])
        generation, firm_mw = valuation.generation(available_mw, rows)
        return generation, self._followers_mw[rows] + firm_mw

    def _projected(self, store: Store, state: AssetState, now: int, step: int) -> tuple[float, float]:
        """The energy at the start of `step`, and what may still be drawn on its day."""
        begins_day = self._builder.calendar.begins_day
        first = self._valuation.steps.start
        energy_mwh = state.energy_mwh
        drawn_mwh = 0.0 if begins_day[now] else state.drawn_today_mwh
        for before in range(now, step):
            if curve := self._curves.get(before):
                power_mw = curve.stores_at(self._sold_mw.item(before))[store.name]
            else:
                power_mw = self._paths_mw[store.name].item(before - first)
            energy_mwh = store.after_mwh(energy_mwh, max(-power_mw, 0), max(power_mw, 0), self._hours)
            drift_mwh = self._tables[store.name]["drift_mwh"].item(before - first)
            energy_mwh = store.within_limits_mwh(energy_mwh + drift_mwh)
            drawn_mwh = (
                0.0 if begins_day[before + 1] else drawn_mwh + store.drawn_mwh(max(power_mw, 0), self._hours)
            )
        return energy_mwh, max(store.daily_mwh - drawn_mwh, 0)

    def _nomination_mw(self, step: int, price: float, range_mw: tuple[float, float]) -> Floats | None:
        """The power of the aFRR assets at the position that it expects."""
        if not self._builder.holds("capacity"):
            return None
        valuation = self._valuation
        curve = self._curves[step]
        stores_mw = curve.stores_at(min(max(curve.position_at(price), range_mw[0]), range_mw[1]))
        row = step - valuation.steps.start
        providers = valuation.portfolio.giving("capacity")
        if len(providers) == len(valuation.portfolio.assets):
            return None
        return np.array(
            [sum(stores_mw.get(a.name, valuation.schedules[a.name].baseline_mw.item(row)) for a in providers)]
        )
