"""The fast form: each tender's offer is a point on its revenue curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import quicksum, sum_product

from ....data.core.arrays import Floats
from ....data.core.books import Direction
from ...assets.base import AssetState
from ...blocks.part import Part, Shape
from ...heuristics.line_choice import follow_relaxation, lines_of
from ...inputs import ModelInputs
from ...portfolio import Portfolio
from ...solver.program import Solution
from ...solver.settings import SolverSettings
from .model import OfferModel
from .tender import RevenueCurve

Layout = tuple[tuple[Direction, range], ...]
"""Each tender's direction and steps."""


class CurvePoints(Part):
    """Weights w on a curve's points: q = Σ w·q_k, revenue = Σ w·revenue_k, a = Σ w·a_k.

    The offer lies on the curve only if the weights rest on two neighbouring points. Bounds on w enforce
    that the fast way, and with `exact` a binary z for each segment does.
    """

    def __init__(
        self, model: Any, shape: Shape, direction: Direction, rows: range, count: int, *, exact: bool
    ) -> None:
        super().__init__(model, f"curve_{direction}_{rows.start}", shape)
        self.direction: Direction = direction
        self.rows = rows
        self._points = points = range(count)
        self.allowed = self.parameter("allowed", over=points)
        self._weight = self.variable("weight", high=self.allowed, over=points)
        self.point_mw = self.parameter("point_mw", over=points)
        self.point_revenue = self.parameter("point_revenue", over=points)
        self.point_activated_mw = self.parameter(
            "point_activated_mw", over=(self._points, self.scenarios, rows)
        )
        self.offered_mw = sum_product(self.point_mw, self._weight)
        self.revenue = sum_product(self.point_revenue, self._weight)
        self.constrain(self._one_offer, over=())
        if exact:
            self.segment = self.binary("segment", over=self._points[:-1])
            self.most_segments = self.parameter("most_segments", over=())
            self.constrain(self._one_segment, over=())
            self.constrain(self._on_segment, over=points)

    def activated_mw(self, s: int, t: int) -> Any:
        return quicksum(self.point_activated_mw[k, s, t] * self._weight[k] for k in self._points)

    def _one_offer(self) -> Any:
        """Σ_k w_k = 1"""
        return quicksum(self._weight.values()) == 1

    def _one_segment(self) -> Any:
        """Σ_k z_k ≤ 1, once the search for a start is over"""
        return quicksum(self.segment.values()) <= self.most_segments

    def _on_segment(self, k: int) -> Any:
        """w_k ≤ z_(k−1) + z_k"""
        return self._weight[k] <= sum(self.segment[j] for j in (k - 1, k) if j in self._points[:-1])


class CurveModel(OfferModel):
    """Built once for a layout of tenders, and solved for any curves of `count` points."""

    def __init__(
        self,
        name: str,
        portfolio: Portfolio,
        shape: Shape,
        solver: SolverSettings,
        layout: Layout,
        count: int,
    ) -> None:
        self._count = count
        self._exact = solver.mode == "exact" and count > 2
        self._layout = layout
        super().__init__(name, portfolio, shape, solver)

    def _responses(self, model: Any) -> list[CurvePoints]:
        self._choices = [
            CurvePoints(model, self.shape, *at, self._count, exact=self._exact) for at in self._layout
        ]
        return self._choices

    def choose(
        self, state: Mapping[str, AssetState], inputs: ModelInputs, curves: Sequence[RevenueCurve]
    ) -> Solution:
        """The best offers on `curves`, which come in the order of the layout."""
        program = self.program
        self.load(state, inputs)
        for choice, curve in zip(self._choices, curves, strict=True):
            program[choice.allowed] = 1
            program[choice.point_mw] = curve.offered_mw
            program[choice.point_revenue] = curve.capacity_revenue + curve.energy_revenue
            program[choice.point_activated_mw] = curve.activated_mw
            if self._exact:
                program[choice.most_segments] = self._count
        if self._count <= 2:
            return program.finish(follow_relaxation(self))
        narrowed = self._narrowed(curves)
        if not self._exact:
            return program.finish(narrowed)
        for choice in self._choices:
            program[choice.allowed] = program[choice.most_segments] = 1
        if narrowed is None:
            return program.finish(None)
        segments = np.minimum(self._places(narrowed, curves).astype(int), self._count - 2)
        guess = [
            (choice.segment, np.eye(self._count - 1)[k])
            for choice, k in zip(self._choices, segments, strict=True)
        ]
        return program.finish(program.attempt([*guess, *self.modes(narrowed)]))

    def _narrowed(self, curves: Sequence[RevenueCurve]) -> Solution | None:
        """Solve on the curves' hulls, and then within ever fewer points of each offer, down to two.

        Going to two at once would often leave no room to keep every scenario within the battery.
        """
        if (solution := follow_relaxation(self)) is None:
            return None
        bound = solution.bound
        reach = -(-self._count // 7)
        while reach:
            for choice, place in zip(self._choices, self._places(solution, curves), strict=True):
                self.program[choice.allowed] = np.abs(np.arange(self._count) - place - 1e-6) < reach
            found = [self.program.attempt(self.modes(solution))]
            if found[0] is None or lines_of(self, solution):
                # Degradation lines tie each step to a band of stored energy, which other offers may not
                # reach.
                found.append(follow_relaxation(self))
            solution = (
                max(filter(None, found), key=lambda s: s.objective, default=None) or self.program.solve()
            )
            reach = 2 * reach // 3
        return replace(solution, status="feasible", bound=bound)

    def _places(self, solution: Solution, curves: Sequence[RevenueCurve]) -> Floats:
        """Where each offer lies on its curve, counted in points."""
        offers = zip(solution[self.offered_mw], curves, strict=True)
        return np.array([np.interp(mw, curve.offered_mw, np.arange(self._count)) for mw, curve in offers])
