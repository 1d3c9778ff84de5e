"""Sizes a day's aFRR offers, and the day-ahead trades that keep them deliverable."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....data.core.arrays import Floats
from ....data.core.books import DIRECTIONS
from ....markets.orders.bids import round_reserve
from ....markets.reserves.capacity import reserve_limits
from ....markets.rules.rules import Rules
from ....models.blocks.part import SOFT_LIMIT_PRICE, Shape
from ....models.inputs import ModelInputs
from ....models.papers.price_maker.bilevel import BilevelModel
from ....models.papers.price_maker.curve_choice import CurveModel, Layout
from ....models.papers.price_maker.model import OfferModel
from ....models.papers.price_maker.price_bounds import price_bounds
from ....models.papers.price_maker.tender import RevenueCurve, Tender
from ....models.portfolio import Portfolio
from ....models.solver.program import Solution
from ....models.solver.settings import SolverSettings
from ...scheduler.scheduler import State
from .curves import with_losses
from .rehearsal import miss_cost
from .replay import point_of

CurveSource = Callable[[Tender, Floats, Rules, float], RevenueCurve]
"""What a bidder thinks that each of several volumes would bring: `maker_curve` or `taker_curve`."""

_SMALLEST_STEP_MW = 1e-3


class Choice(NamedTuple):
    model: OfferModel
    solution: Solution
    offers: Sequence[RevenueCurve]
    """For each tender a single point: the volume to offer, and what the bidder expects of it."""


class Bidder:
    """Solves for one day at a time, and keeps the models that later days can use again."""

    def __init__(
        self,
        portfolio: Portfolio,
        rules: Rules,
        solver: SolverSettings,
        curve_of: CurveSource,
        points: int,
        *,
        kkt: bool = False,
        miss_price: float | None = None,
    ) -> None:
        """Without a `miss_price`, every scenario must be delivered with no deviation."""
        self._miss_price = miss_price
        self._portfolio = portfolio
        self._rules = rules
        self._solver = solver
        self._curve_of = curve_of
        self._kkt = kkt
        # Offers are mostly well below the largest possible, so the points lie closer together there.
        self._shares = np.linspace(0, 1, points) ** 2
        self._models: dict[tuple[Shape, Layout, int], CurveModel] = {}

    def offer(self, shape: Shape, tenders: Sequence[Tender], state: State, inputs: ModelInputs) -> Choice:
        """Choose the volumes, and clear them again for what to expect."""
        model, solution = self._solve(shape, tenders, self.curves(tenders, shape.step_hours), state, inputs)
        if self._kkt:
            start_mw = solution[model.offered_mw]
            model = BilevelModel("price-maker-kkt", self._portfolio, shape, self._solver, tenders)
            solution = model.choose(state, _without_imbalance(inputs, tenders), start_mw)
        price = np.broadcast_to(inputs.price, shape.steps)
        volumes = zip(tenders, solution[model.offered_mw], strict=True)
        return Choice(model, solution, [self._rounded(p, mw, price, shape) for p, mw in volumes])

    def offer_on(
        self,
        shape: Shape,
        tenders: Sequence[Tender],
        curves: Sequence[RevenueCurve],
        usual: Sequence[RevenueCurve],
        state: State,
        inputs: ModelInputs,
    ) -> Choice:
        """Choose the volumes on `curves`, and read what to expect of them from `usual`."""
        model, solution = self._solve(shape, tenders, curves, state, inputs)
        offered_mw = round_reserve(solution[model.offered_mw].clip(0), reserve_limits(self._rules))
        offers = list(map(point_of, usual, offered_mw.tolist()))
        return Choice(model, solution, offers)

    def curves(self, tenders: Sequence[Tender], step_hours: float) -> list[RevenueCurve]:
        return [self._curve_of(p, self._shares * p.volume_mw[-1], self._rules, step_hours) for p in tenders]

    def keep(self, shape: Shape, tenders: Sequence[Tender], state: State, inputs: ModelInputs) -> Choice:
        """Plan around the awards, which are the limits of the model inputs's reserve volumes."""
        curves = []
        for tender in tenders:
            awarded_mw = np.broadcast_to(inputs.reserve(tender.direction).volume.low_mw, shape.steps)
            # Below every other capacity price, the award is certain.
            price = np.append(tender.capacity_price[:-1], tender.capacity_price.min() - 1)
            certain = replace(tender, capacity_price=price)
            curves.append(
                self._curve_of(certain, awarded_mw[[tender.rows[0]]], self._rules, shape.step_hours)
            )
        return Choice(*self._solve(shape, tenders, curves, state, inputs), curves)

    def _solve(
        self,
        shape: Shape,
        tenders: Sequence[Tender],
        curves: Sequence[RevenueCurve],
        state: State,
        inputs: ModelInputs,
    ) -> tuple[CurveModel, Solution]:
        """A deviation against a scenario's activation is a miss. Any other costs its imbalance price."""
        model = self._model(shape, tenders, len(curves[0].offered_mw))
        if self._miss_price is None:
            return model, model.choose(state, _without_imbalance(inputs, tenders), curves)
        model.deviation_costs = np.zeros((2, shape.scenarios, shape.steps))
        for tender, curve in zip(tenders, curves, strict=True):
            side = DIRECTIONS.index(tender.direction)
            activated_mw = curve.activated_mw[-1]
            pay = curve.energy_revenue[-1] / max(activated_mw.mean(axis=0).sum() * shape.step_hours, 1e-9)
            cost = miss_cost(self._rules, tender.direction, pay, inputs)[tender.rows] + self._miss_price
            model.deviation_costs[side][:, tender.rows] = cost * (activated_mw > 0)
        if not self._rules.afrr_netting:
            (store,) = (store for store in self._portfolio.stores if store.gives("capacity"))
            curves = with_losses(curves, 1 - store.charge_efficiency * store.discharge_efficiency)
        return model, model.choose(state, replace(inputs, probability=1 / shape.scenarios), curves)

    def _rounded(
        self, tender: Tender, volume_mw: float, day_ahead_price: Floats, shape: Shape
    ) -> RevenueCurve:
        """A volume that the rules allow, a step lower where the model stopped on the edge of a price fall."""
        step_mw = max(self._rules.volume_step_mw, _SMALLEST_STEP_MW)
        offered_mw = round_reserve(
            np.maximum([volume_mw, volume_mw - step_mw], 0), reserve_limits(self._rules)
        )
        curve = self._curve_of(tender, offered_mw, self._rules, shape.step_hours)
        sign = 1 if tender.direction == "up" else -1
        energy_mwh = sign * curve.activated_mw.mean(axis=1) * shape.step_hours
        worth = curve.capacity_revenue + curve.energy_revenue - energy_mwh @ day_ahead_price[tender.rows]
        return RevenueCurve(*(values[[worth.argmax()]] for values in curve))

    def _model(self, shape: Shape, tenders: Sequence[Tender], count: int) -> CurveModel:
        layout: Layout = tuple((tender.direction, tender.rows) for tender in tenders)
        if (key := (shape, layout, count)) not in self._models:
            name = "price-maker-curves" if count > 1 else "price-maker-awards"
            self._models[key] = CurveModel(name, self._portfolio, shape, self._solver, layout, count)
        return self._models[key]


def reserve_amounts(tenders: Sequence[Tender], offers: Sequence[RevenueCurve]) -> dict[str, float]:
    """The revenue of single-point curves, by ledger item."""
    amounts: dict[str, float] = {}
    for tender, offer in zip(tenders, offers, strict=True):
        for kind, revenue in (("capacity", offer.capacity_revenue), ("energy", offer.energy_revenue)):
            item = f"afrr_{tender.direction}_{kind}"
            amounts[item] = amounts.get(item, 0.0) + revenue.item()
    return amounts


def _without_imbalance(inputs: ModelInputs, tenders: Sequence[Tender]) -> ModelInputs:
    """Every scenario must be delivered, so a deviation costs more than any activation can earn."""
    penalty = SOFT_LIMIT_PRICE + max(np.abs(price_bounds(p).energy_cost).max() for p in tenders)
    return replace(
        inputs,
        long_price=inputs.price - penalty,
        short_price=inputs.price + penalty,
        probability=1 / len(tenders[0].activated_mw),
    )
