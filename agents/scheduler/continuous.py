"""Continuous trading: at every gate, value the stores' energy again, and bid that value."""

from collections.abc import Sequence
from datetime import timedelta
from math import inf
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import INDEX_PRICE
from ...markets.orders.orders import EnergyOrder
from ...models.assets.store.envelope import Envelope, Limits
from ...models.assets.store.store import Store
from ...models.heuristics.energy_value import (
    EnergyValues,
    RestOfPlant,
    StoreFigures,
    energy_values,
    within_cycles,
)
from ...models.heuristics.limit_prices import limit_prices
from ...models.obligation import Setpoint
from ..forecasts.means import filled
from ..forecasts.surprises import Surprises
from ..strategy import Bids, Gate, Step
from .day_plan import DayPlan
from .inputs import InputBuilder
from .supply_curve import SupplyCurve
from .valuation import Valuation

_WEATHER_MEMORY_HOURS = 4.0


class ContinuousTrader:
    """Trades around the GRM's plans, which still decide the reserve and the assets that are no stores."""

    def __init__(self, builder: InputBuilder) -> None:
        self._builder = builder
        self._view = builder.context.view
        self._hours = builder.calendar.step_hours
        self._sold_mw = builder.context.position.sold_mw
        self._portfolio = portfolio = builder.context.portfolio
        self._stores = builder.free_stores
        self._figures = {store.name: StoreFigures.of(store, self._hours) for store in self._stores}
        self._followers = [a for a in portfolio.assets if not (a.follows_weather or a.name in self._figures)]
        self.trades_all = not portfolio.renewables and not any(asset.is_steered for asset in self._followers)
        self._half_spread = builder.continuous.trading_cost if builder.continuous else 0.0
        for store in (asset for asset in self._followers if asset.stores_energy):
            builder.context.warn(
                f"with its min_power_mw or whole-day backing, {store.name!r} trades continuously by the "
                "daily plan, without limit prices"
            )
        if builder.options.foresight:
            builder.context.warn(
                "it takes quotes as they come, so its profit is no bound on what quotes can earn"
            )
        # Reserve leaves a store little power, so that it takes longer to fill.
        hours = [6 * store.energy_mwh / store.power_mw for store in self._stores]
        hours += [24] * bool(builder.reserves or any(store.max_cycles_per_day for store in self._stores))
        longest = builder.options.look_ahead / timedelta(hours=1)
        self._horizon = round(min(max([12, *hours]), longest) / self._hours)
        self._surprises = Surprises(self._view, self._horizon)
        self._runs_mw: dict[int, dict[str, float]] = {}
        """What its trades have left each store to do, by step."""
        self._taken: list[Any] = []
        """The step, the price and the MW of each quote that it has taken."""
        self._sent: tuple[int, SupplyCurve] | None = None
        self._values: dict[str, EnergyValues] = {}
        self._plans: Sequence[DayPlan] = ()
        self._until_minute = -inf

    def take(self, plans: Sequence[DayPlan]) -> None:
        """Go by new plans: today's and tomorrow's, as far as there are any."""
        self._plans = plans
        self._until_minute = -inf

    def bid(self, gate: Gate) -> Bids:
        self.runs_mw(gate.next_step)
        if self._view.minute >= self._until_minute:
            self._refresh()
        return self._on_quotes(gate) if self._view.has_quotes else self._on_index(gate)

    def runs_mw(self, step: int) -> dict[str, float] | None:
        """Each store's baseline in the step at hand, if it has traded for that step."""
        if self._sent:
            traded, curve = self._sent
            self._runs_mw[traded] = curve.stores_at(self._sold_mw.item(traded))
            self._sent = None
        self._runs_mw.pop(step - 1, None)
        return self._runs_mw.get(step)

    def setpoints(self, step: Step) -> dict[str, Setpoint] | None:
        """Where it trades the whole plant, nothing is left to decide. Otherwise this is None."""
        if not self.trades_all or (runs_mw := self.runs_mw(step.index)) is None:
            return None
        sold_mw = step.obligation.sold_mw + self._portfolio.steady_load_mw
        if len(runs_mw) == 1:
            return {name: Setpoint(sold_mw) for name in runs_mw}
        if self._view.minute >= self._until_minute:
            self._refresh()
        row = step.index - self._first_step
        return {
            name: Setpoint(
                power_mw, reserve_mw={key: mw.item(row) for key, mw in self._parts_mw[name].items()}
            )
            for name, power_mw in runs_mw.items()
        }

    def values(self, store: Store) -> EnergyValues | None:
        """A store's value at the last gate. It does not outlast midnight, where a run may resume."""
        return self._values.get(store.name) if self._view.minute < self._until_minute else None

    def checkpoint(self) -> Any:
        self.runs_mw(0)
        return [list(self._runs_mw.items()), self._taken, self._surprises.checkpoint()]

    def restore(self, checkpoint: Any) -> None:
        runs_mw, self._taken, surprises = checkpoint
        self._runs_mw = dict(runs_mw)
        self._surprises.restore(surprises)

    def _on_index(self, gate: Gate) -> Bids:
        """It cannot see the price, so it sends its supply curve for the gate's step."""
        step = gate.steps.start
        row = step - self._first_step
        rows = slice(row, min(row + self._horizon, len(self._firm_mw)))
        forecast = self._builder.forecast(INDEX_PRICE, range(step, step + rows.stop - row))
        prices, surprise = self._surprises.paths(step, forecast)
        expected = forecast.item(0)
        others = self._others(gate.next_step, rows)
        bids = [(cost, others.curtailable_mw.item(0, n), "") for n, cost in enumerate(others.costs.tolist())]
        stores_mw = {}
        for store in self._stores:
            table = self._tables[store.name][rows]
            values, low_mw, high_mw = self._value(store, gate, table, rows, prices, others)
            cost = self._costs[store.name] + values.store.cycle_price
            stores_mw[store.name], own = limit_prices(
                self._horizon, values.first, values.store, low_mw, high_mw, cost, expected, surprise
            )
            bids += [(price, size_mw, store.name) for price, size_mw in own.tolist()]
        bids.sort()
        curve = SupplyCurve(others.firm_mw.item(0) + sum(stores_mw.values()), stores_mw, bids)
        self._sent = step, curve
        range_mw = self._valuation.least_mw.item(row), self._valuation.most_mw.item(row)
        lot_mw = gate.products[0].limits.lot_mw
        orders = curve.orders(self._sold_mw.item(step), *range_mw, lot_mw, self._builder.fees)
        if self._nominated_mw is None:
            return Bids(orders)
        stores_mw = curve.stores_at(min(max(curve.position_at(expected), range_mw[0]), range_mw[1]))
        providers_mw = sum(stores_mw.get(asset.name, 0) for asset in self._portfolio.giving("capacity"))
        return Bids(orders, self._nominated_mw[row : row + 1] + providers_mw)

    def _on_quotes(self, gate: Gate) -> Bids:
        """It plans all open products at their quotes, and takes those that the new plan needs."""
        builder = self._builder
        fees = builder.fees
        first = max(
            -(-(self._view.minute + builder.lead_minutes) // builder.calendar.step_minutes), gate.next_step
        )
        steps = range(first, self._valuation.steps.stop)
        rows = slice(steps.start - self._first_step, steps.stop - self._first_step)
        quotes = self._view.quotes(steps)
        assert quotes is not None
        held_mw = self._sold_mw[steps.start : steps.stop]
        # Products beyond the last quoted one are expected near the day-ahead price. Others are not to be had.
        quoted = int(np.maximum.accumulate(np.isfinite(quotes.minute)[::-1]).sum())
        usual = self._reference_price[rows]
        bid_price = filled(quotes.bid_price, np.fmin(usual - self._half_spread, quotes.ask_price))
        ask_price = filled(quotes.ask_price, np.fmax(usual + self._half_spread, quotes.bid_price))
        depths_mw = np.array([-quotes.ask_mw, quotes.bid_mw])
        # The record goes on showing a quote that was taken.
        self._taken = [taken for taken in self._taken if taken[0] >= first]
        for step, price, taken_mw in self._taken:
            is_sale = int(taken_mw > 0)
            if price == (ask_price, bid_price)[is_sale][step - first]:
                depths_mw[is_sale, step - first] -= taken_mw
        depths_mw[:, quoted:] = [[-inf], [inf]]
        range_mw = (held_mw + depths_mw).clip(self._valuation.least_mw[rows], self._valuation.most_mw[rows])
        others = self._others(gate.next_step, rows)
        for store in self._stores:
            table = self._tables[store.name][rows].copy()
            table["buy_gap"] = ask_price - bid_price + fees.exchange_per_mwh
            table["sell_gap"] = -fees.exchange_per_mwh
            table["position_mw"] = held_mw
            table["least_mw"], table["most_mw"] = range_mw
            if 0 < quoted < len(steps):
                self._keep_deliverable(store, table[quoted - 1 :], (held_mw - others.firm_mw)[quoted - 1 :])
            self._value(store, gate, table, rows, bid_price[None], others)
        firm_mw = others.firm_mw + self._stores_mw[rows]
        at_bid_mw, at_ask_mw = (
            firm_mw
            + (others.curtailable_mw * (price[:, None] - fees.export_per_mwh >= others.costs)).sum(axis=1)
            for price in (bid_price - fees.exchange_per_mwh, ask_price + fees.exchange_per_mwh)
        )
        volume_mw = held_mw.clip(at_bid_mw, at_ask_mw).clip(*range_mw) - held_mw
        volume_mw[quoted:] = 0
        self._runs_mw[first] = {name: path_mw.item(rows.start) for name, path_mw in self._paths_mw.items()}
        own = slice(gate.steps.start - first, gate.steps.stop - first)
        order = volume_mw[own].round(9), np.where(volume_mw > 0, bid_price, ask_price)[own]
        self._taken += [(step, price, mw) for step, mw, price in zip(gate.steps, *order, strict=True) if mw]
        return Bids([EnergyOrder(*order)])

    def _keep_deliverable(self, store: Store, table: Any, owed_mw: Floats) -> None:
        """Later quotes may never come, so the last quoted step must leave what the position needs."""
        if self._portfolio.renewables:
            return
        own_mw = owed_mw * store.power_mw / sum(other.power_mw for other in self._stores)
        fixed = Limits(own_mw, own_mw, table["floor_mwh"], table["ceiling_mwh"])
        limits = Envelope(store, self._hours).in_time(fixed)
        table["floor_mwh"][0] = min(limits.floor_mwh[0], store.max_mwh)
        table["ceiling_mwh"][0] = max(limits.ceiling_mwh[0], store.min_mwh)

    def _value(
        self, store: Store, gate: Gate, table: Any, rows: slice, prices: Floats, others: RestOfPlant
    ) -> tuple[EnergyValues, float, float]:
        """Value one store beside the others' latest paths. Also gives its first step's range of power."""
        name = store.name
        figures = self._figures[name]
        calendar = self._builder.calendar
        step = self._first_step + rows.start
        path_mw = self._paths_mw[name]
        state = gate.state[name]
        power_mw = state.power_mw
        above_mwh = state.energy_mwh - figures.min_mwh
        drawn_mwh = 0.0 if calendar.begins_day[gate.next_step] else state.drawn_today_mwh
        # The steps in between are closed. Activation may not happen, so no trade counts on it.
        for closed in range(gate.next_step, step):
            run_mw = self._runs_mw.get(closed)
            power_mw = run_mw[name] if run_mw else path_mw.item(closed - self._first_step)
            moved_mwh = power_mw * (figures.drawn_per_mw if power_mw > 0 else figures.stored_per_mw)
            above_mwh = above_mwh * figures.retention - moved_mwh
            drawn_mwh = 0.0 if calendar.begins_day[closed + 1] else drawn_mwh + max(moved_mwh, 0)
        energy_mwh = min(max(figures.min_mwh + above_mwh, figures.min_mwh), figures.max_mwh)
        # What is left at the end is worth the mean price, less its losses, and midway between the costs of
        # selling it and of buying it.
        fees = self._builder.fees
        selling_cost = self._costs[name] + fees.export_per_mwh - fees.import_per_mwh
        final_value = float(prices[-1].sum()) / len(table) * store.discharge_efficiency - selling_cost / 2
        figures = StoreFigures(energy_mwh, final_value, *figures[2:])
        if len(self._stores) > 1:
            others = others._replace(firm_mw=others.firm_mw + self._stores_mw[rows] - path_mw[rows])
        ramp_mw = store.ramp_mw(self._hours)
        low_mw, high_mw = self._ranges_mw[name][rows.start]
        low_mw = max(low_mw, min(power_mw - ramp_mw, high_mw), -float(store.max_charge_mw(energy_mwh)))
        high_mw = min(high_mw, power_mw + ramp_mw)
        if store.max_cycles_per_day:
            today = calendar.steps_of(calendar.day_of(step)).stop - step
            # Activation draws on the same cycles, and upward reserve must keep some behind it.
            kept_mwh = table["floor_mwh"][: today - 1].max(initial=store.min_mwh) - store.min_mwh
            left_mwh = max(
                store.daily_mwh - drawn_mwh - kept_mwh + table["drift_mwh"][:today].clip(None, 0).sum(), 0
            )
            high_mw = min(high_mw, left_mwh / figures.drawn_per_mw)
            values = within_cycles(figures, table, prices, others, today, left_mwh)
        else:
            values = energy_values(figures, table, prices, others)
        self._values[name] = values
        self._stores_mw[rows] += values.power_mw[-1] - path_mw[rows]
        path_mw[rows] = values.power_mw[-1]
        return values, low_mw, max(high_mw, low_mw)

    def _refresh(self) -> None:
        """Work out all that changes only at midnight, with a new plan, or with an auction's result."""
        builder = self._builder
        calendar = builder.calendar
        minute = self._view.minute
        today = calendar.steps_of(calendar.day_of(minute // calendar.step_minutes))
        self._first_step = today.start
        plans = [plan for plan in self._plans if plan.steps.stop > today.start]
        # Quotes trade tomorrow's products too, and what is held for them binds today.
        ahead = self._horizon + (32 if self._view.has_quotes else 8) * calendar.steps_per_hour
        stop = max([today.stop + ahead, *(plan.steps.stop for plan in plans)])
        steps = range(today.start, min(stop, calendar.size))
        self._valuation = valuation = Valuation(builder, plans, steps)
        available_mw = [a.available_mw(builder.forecast(a.column, steps)) for a in self._portfolio.renewables]
        self._available_mw = np.reshape(available_mw, (-1, len(steps))).T
        steered = [asset for asset in self._followers if asset.is_steered]
        self._firm_mw = valuation.baseline_mw(steered) - self._portfolio.steady_load_mw
        if self._view.has_quotes:
            self._reference_price = builder.day_ahead_price(steps)
        else:
            self._surprises.learn(today.start)
        providers = self._portfolio.giving("capacity")
        self._nominated_mw = None
        if builder.holds("capacity") and len(providers) < len(self._portfolio.assets):
            self._nominated_mw = valuation.baseline_mw([a for a in providers if a.name not in self._figures])
        self._tables = {}
        self._ranges_mw = {}
        for store in self._stores:
            limits = Envelope(store, self._hours).stoppable(valuation.limits(store, builder.extra_hours()))
            self._ranges_mw[store.name] = np.transpose(limits[:2]).tolist()
            self._tables[store.name] = table = valuation.table(store, limits)
            table["buy_gap"] = self._half_spread + builder.fees.exchange_per_mwh
            table["sell_gap"] = -table["buy_gap"]
            table["position_mw"] = self._sold_mw[steps.start : steps.stop]
        self._parts_mw = {store.name: valuation.parts_mw(store) for store in self._stores}
        self._costs = {store.name: builder.degradation_per_mwh(store) for store in self._stores}
        self._paths_mw = {store.name: valuation.baseline_mw([store]) for store in self._stores}
        self._stores_mw = valuation.baseline_mw(self._stores)
        results = (g.result_minute for g in builder.open_gates(steps) if not g.is_continuous)
        self._until_minute = min([today.stop * calendar.step_minutes, *(m for m in results if m > minute)])

    def _others(self, now: int, rows: slice) -> RestOfPlant:
        """Wind and sun as forecast, moved by their latest error, and the power that follows the GRM."""
        renewables = self._portfolio.renewables
        available_mw = self._available_mw[rows]
        if not renewables:
            return RestOfPlant(self._firm_mw[rows], available_mw, self._valuation.costs)
        if (last := now - 1 - self._first_step) >= 0:
            seen_mw = [asset.available_mw(self._view.value(asset.column, now - 1)) for asset in renewables]
            memory = np.exp((last - np.arange(rows.start, rows.stop)) * self._hours / _WEATHER_MEMORY_HOURS)
            error_mw = memory[:, None] * np.nan_to_num(seen_mw - self._available_mw[last])
            # An error at dusk must not bring sun at night.
            error_mw = np.clip(error_mw, -available_mw, available_mw)
            available_mw = np.minimum(available_mw + error_mw, [asset.power_mw for asset in renewables])
        return self._valuation.others(available_mw, self._firm_mw[rows], rows)
