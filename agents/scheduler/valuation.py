"""The plans and the awards, step by step, as each store's envelope and value function need them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import Product, ReservePart
from ...models.assets.base import Asset
from ...models.assets.store.envelope import Envelope, Limits
from ...models.assets.store.store import Store
from ...models.heuristics.energy_value import RestOfPlant
from ...models.heuristics.value_recursion import STEP
from .day_plan import DayPlan
from .inputs import InputBuilder


class Valuation:
    """Arrays have a value for each of `steps`. Where those run past the plans, nothing is planned."""

    def __init__(self, builder: InputBuilder, plans: Sequence[DayPlan], steps: range) -> None:
        self.builder = builder
        self.plans = plans
        self.steps = steps
        self.portfolio = portfolio = builder.context.portfolio
        self.hours = builder.calendar.step_hours
        self._volumes_mw = {product: self._volume_mw(product) for product in builder.reserves}
        self._shares = [self._shares_of(column) for column in range(len(builder.parts))]
        costs = [
            asset.running_cost_per_mwh * builder.fees.cost_weight
            - np.mean([p.output_income(asset.name).mean() for p in plans[:1]] or 0)
            for asset in portfolio.renewables
        ]
        self.costs = np.array(costs, dtype=np.float64)
        """Those of wind and sun."""
        held_mw = [self.reserve_mw(asset) for asset in portfolio.renewables]
        self._held_mw = np.reshape(held_mw, (-1, 2, len(steps))).transpose(1, 2, 0)
        low_mw, high_mw = portfolio.power_range_mw
        self.least_mw = np.minimum(low_mw + builder.reserve_mw("down", steps), high_mw)
        self.most_mw = np.maximum(high_mw - builder.reserve_mw("up", steps), self.least_mw)

    def planned(self, values_of: Callable[[DayPlan], Floats]) -> Floats:
        values = np.zeros(len(self.steps))
        for plan in self.plans:
            values[plan.steps.start - self.steps.start : plan.steps.stop - self.steps.start] = values_of(plan)
        return values

    def of(self, asset: Asset, name: str) -> Floats:
        """One field of an asset's schedule."""
        return self.planned(lambda plan: getattr(plan.schedule.assets[asset.name], name))

    def baseline_mw(self, assets: Sequence[Asset]) -> Floats:
        return sum((self.of(asset, "baseline_mw") for asset in assets), np.zeros(len(self.steps)))

    def parts_mw(self, asset: Asset) -> dict[str, Floats]:
        """An asset's part of each reserve."""
        return {
            part.key: shares[asset.name] * sum(self._volumes_mw[product] for product in part.products)
            for part, shares in zip(self.builder.parts, self._shares, strict=True)
        }

    def share(self, assets: Sequence[Asset], product: Product) -> Any:
        """Some assets' share of a product."""
        column = next(n for n, part in enumerate(self.builder.parts) if product in part.products)
        return sum(self._shares[column][asset.name] for asset in assets)

    def reserve_mw(self, asset: Asset, weight: Callable[[ReservePart], float] = lambda _: 1) -> Floats:
        """An asset's reserve, in a row for up and one for down. `weight` gets each product as a part."""
        total = np.zeros((2, len(self.steps)))
        for part, shares in zip(self.builder.parts, self._shares, strict=True):
            for product in part.products:
                own_mw = shares[asset.name] * self._volumes_mw[product]
                total[part.side] += weight(part._replace(products=(product,))) * own_mw
        return total

    def activation_mw(self, store: Store) -> Floats:
        """The net activation that a store expects, scaled from its plan to its awards."""
        awarded_mw = self.reserve_mw(store, lambda part: part.kind == "capacity").sum(axis=0)
        planned_mw = self.of(store, "up_mw") + self.of(store, "down_mw")
        return (
            (self.of(store, "power_mw") - self.of(store, "baseline_mw")) * awarded_mw / planned_mw.clip(1e-6)
        )

    def limits(self, store: Store, extra_hours: Mapping[str, float]) -> Limits:
        """A store's envelope, if it keeps so many hours of each product beyond what the rules ask."""
        held_mwh = self.reserve_mw(store, lambda part: store.held_hours(part, self.hours))
        extra_mwh = self.reserve_mw(store, lambda part: extra_hours.get(part.products[0].key, 0))
        if self.builder.continuous:
            # A trade is made before the closed steps have run, so it must survive their activation.
            window = np.full(self.builder.closed_steps, 1 / self.builder.closed_steps)
            extra_mwh = np.array([np.convolve(mwh, window)[: len(mwh)] for mwh in extra_mwh])
        return Envelope(store, self.hours).over(
            self.reserve_mw(store),
            held_mwh + extra_mwh,
            self.builder.in_service(self.steps).get(store.name, 1.0),
            self.builder.calendar.begins_day[self.steps.start + 1 : self.steps.stop + 1],
        )

    def table(self, store: Store, limits: Limits) -> Any:
        """The steps of a store's recursion, but for the position and the gaps to the price."""
        builder = self.builder
        table = np.zeros(len(self.steps), STEP)
        for name, values in limits._asdict().items():
            table[name] = values
        table["least_mw"] = self.least_mw
        table["most_mw"] = self.most_mw
        table["discharge_cost"] = builder.degradation_per_mwh(store)
        table["import_fee"] = builder.fees.import_per_mwh
        table["export_fee"] = builder.fees.export_per_mwh
        given_mw, taken_mw = self.reserve_mw(store, lambda part: builder.response_share(part.products[0]))
        table["drift_mwh"] = store.energy_change_mwh(self.activation_mw(store), self.hours)
        table["drift_mwh"] += store.stored_mwh(taken_mw, self.hours) - store.drawn_mwh(given_mw, self.hours)
        return table

    def others(self, available_mw: Floats, firm_mw: Floats, rows: slice) -> RestOfPlant:
        """Adds wind and sun to `firm_mw` as far as they must run: behind downward reserve, or by nature."""
        up_mw, down_mw = self._held_mw[:, rows]
        unsold_mw = np.maximum(available_mw - up_mw, 0)
        bound_mw = np.minimum(unsold_mw, down_mw)
        if self.portfolio.uncurtailable:
            # What the connection cannot carry is cut off unless a store takes it, as if it were curtailed.
            forced_mw = unsold_mw * [not asset.curtailable for asset in self.portfolio.renewables]
            total_mw = forced_mw.sum(axis=1, keepdims=True)
            carried_mw = np.minimum(total_mw, self.portfolio.line.export_mw)
            bound_mw = bound_mw + forced_mw * carried_mw / np.maximum(total_mw, 1e-12)
        return RestOfPlant(
            firm_mw + bound_mw.sum(axis=1), np.ascontiguousarray(unsold_mw - bound_mw), self.costs
        )

    def _volume_mw(self, product: Product) -> Floats:
        """The awards, or the bids while they are open."""
        bid_mw = self.planned(lambda plan: plan.schedule.bids_mw[product.key])
        is_open = self.builder.is_open(product, self.steps)
        return np.where(is_open, bid_mw, self.builder.held_mw(product, self.steps))

    def _shares_of(self, column: int) -> dict[str, Floats]:
        """Each asset's share of a part, as in the plans."""
        kind = self.builder.parts[column].kind
        weights = {
            asset.name: self.planned(
                lambda plan, name=asset.name: plan.schedule.assets[name].parts_mw[:, column]
            ).clip(0)
            + 1e-9 * asset.gives(kind)
            for asset in self.portfolio.assets
        }
        total = sum(weights.values())
        return {name: weight / total for name, weight in weights.items()}
