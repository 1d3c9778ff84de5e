"""Sizes a day's aFRR offers, and the day-ahead trades that keep them deliverable."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....data.arrays import Floats
from ....markets.bids import round_reserve
from ....markets.rules import Rules
from ....models.assets.base import AssetState
from ....models.blocks.part import SOFT_LIMIT_PRICE, Shape
from ....models.outlook import Outlook
from ....models.portfolio import Portfolio
from ....models.price_maker.bilevel import BilevelModel
from ....models.price_maker.curve_choice import CurveModel, Layout
from ....models.price_maker.model import OfferModel
from ....models.price_maker.price_bounds import price_bounds
from ....models.price_maker.product import Curve, Product
from ....models.solver.program import Solution
from ....models.solver.settings import SolverSettings

Belief = Callable[[Product, Floats, Rules, float], Curve]
"""What a bidder thinks that each of several volumes would bring: `maker_curve` or `taker_curve`."""

_SMALLEST_STEP_MW = 1e-3


class Decision(NamedTuple):
    model: OfferModel
    solution: Solution
    offers: Sequence[Curve]
    """For each product a single point: the volume to offer, and what the bidder expects of it."""


class Bidder:
    """Solves for one day at a time, and keeps the models that later days can use again."""

    def __init__(
        self,
        portfolio: Portfolio,
        rules: Rules,
        solver: SolverSettings,
        belief: Belief,
        points: int,
        *,
        kkt: bool = False,
    ) -> None:
        self._portfolio, self._rules, self._solver = portfolio, rules, solver
        self._belief, self._kkt = belief, kkt
        # Offers are mostly well below the largest possible, so the points lie closer together there.
        self._shares = np.linspace(0, 1, points) ** 2
        self._models: dict[tuple[Shape, Layout, int], CurveModel] = {}

    def offer(
        self, shape: Shape, products: Sequence[Product], state: Mapping[str, AssetState], outlook: Outlook
    ) -> Decision:
        """Choose the volumes, and clear them again for what to expect."""
        outlook = _without_imbalance(outlook, products)
        curves = [self._curve(p, self._shares * p.volume_mw[-1], shape) for p in products]
        model: OfferModel = (fast := self._model(shape, products, len(self._shares)))
        solution = fast.choose(state, outlook, curves)
        if self._kkt:
            model = BilevelModel("price-maker-kkt", self._portfolio, shape, self._solver, products)
            solution = model.choose(state, outlook, solution[fast.offered_mw])
        price = np.broadcast_to(outlook.day_ahead_price, shape.steps)
        volumes = zip(products, solution[model.offered_mw], strict=True)
        return Decision(model, solution, [self._rounded(p, mw, price, shape) for p, mw in volumes])

    def keep(
        self, shape: Shape, products: Sequence[Product], state: Mapping[str, AssetState], outlook: Outlook
    ) -> Decision:
        """Plan around the awards, which are the limits of the outlook's reserve volumes."""
        curves = []
        for product in products:
            awarded_mw = np.broadcast_to(getattr(outlook, product.direction).volume.low_mw, shape.steps)
            # Below every other capacity price, the award is certain.
            price = np.append(product.capacity_price[:-1], product.capacity_price.min() - 1)
            curves.append(
                self._curve(replace(product, capacity_price=price), awarded_mw[[product.rows[0]]], shape)
            )
        model = self._model(shape, products, 1)
        return Decision(model, model.choose(state, _without_imbalance(outlook, products), curves), curves)

    def _curve(self, product: Product, offered_mw: Floats, shape: Shape) -> Curve:
        return self._belief(product, offered_mw, self._rules, shape.step_hours)

    def _rounded(self, product: Product, volume_mw: float, day_ahead_price: Floats, shape: Shape) -> Curve:
        """A volume that the rules allow, a step lower where the model stopped on the edge of a price fall."""
        step_mw = max(self._rules.volume_step_mw, _SMALLEST_STEP_MW)
        offered_mw = round_reserve(np.maximum([volume_mw, volume_mw - step_mw], 0), self._rules)
        curve = self._curve(product, offered_mw, shape)
        energy_mwh = curve.called_mw.mean(axis=1) * (
            shape.step_hours if product.direction == "up" else -shape.step_hours
        )
        worth = curve.capacity_revenue + curve.energy_revenue - energy_mwh @ day_ahead_price[product.rows]
        return Curve(*(values[[worth.argmax()]] for values in curve))

    def _model(self, shape: Shape, products: Sequence[Product], count: int) -> CurveModel:
        layout: Layout = tuple((product.direction, product.rows) for product in products)
        if (key := (shape, layout, count)) not in self._models:
            name = "price-maker-curves" if count > 1 else "price-maker-awards"
            self._models[key] = CurveModel(name, self._portfolio, shape, self._solver, layout, count)
        return self._models[key]


def reserve_amounts(products: Sequence[Product], offers: Sequence[Curve]) -> dict[str, float]:
    """The revenue of single-point curves, by ledger item."""
    amounts: dict[str, float] = {}
    for product, offer in zip(products, offers, strict=True):
        for kind, revenue in (("capacity", offer.capacity_revenue), ("energy", offer.energy_revenue)):
            item = f"afrr_{product.direction}_{kind}"
            amounts[item] = amounts.get(item, 0.0) + revenue.item()
    return amounts


def _without_imbalance(outlook: Outlook, products: Sequence[Product]) -> Outlook:
    """Every scenario must be delivered, so a deviation costs more than any call can earn."""
    penalty = SOFT_LIMIT_PRICE + max(np.abs(price_bounds(p).energy_cost).max() for p in products)
    return replace(
        outlook,
        long_price=outlook.day_ahead_price - penalty,
        short_price=outlook.day_ahead_price + penalty,
        probability=1 / len(products[0].activated_mw),
    )
