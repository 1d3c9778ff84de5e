"""One tender's clearing as KKT conditions, (13)-(55), and the plant's revenue by strong duality, (61)."""

from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Var, quicksum

from ....data.core.books import Direction
from ...blocks.part import Part, Rows, Shape
from ...solver.program import Guess
from .joint_clearing import JointOutcome
from .price_bounds import price_bounds
from .tender import Tender

_ZERO_MW = 1e-7


class _Pair(NamedTuple):
    """A constraint's slack and its dual, of which one must be zero, with the most that each can be."""

    slack: Any
    most_slack: float
    dual: Any
    most_dual: float


class KktClearing(Part):
    """Bids i with capacity price c, energy cost e and volume G; activations n of size A; demand R.

    The primal variables are the award g and the activation a. The duals are the capacity price λ, the energy
    price μ, and the rents ψ on g ≤ G and κ on a ≤ g. The paper's μ and κ carry the scenario's probability;
    these are per MWh. A bid that is always or never activated, by the bounds on μ, gets no variables for it.
    """

    def __init__(self, model: Any, shape: Shape, tender: Tender) -> None:
        super().__init__(model, f"clearing_{tender.direction}_{tender.rows.start}", shape)
        self.tender = tender
        self.rows = tender.rows
        self.direction: Direction = tender.direction
        bounds = price_bounds(tender)
        self._low, self._high = bounds.energy_cost.tolist()
        self._least_price, self._most_price = bounds.capacity_price.tolist()
        self._least_net, self._most_net = bounds.net_price.tolist()
        self._volume_mw = tender.volume_mw.tolist()
        self._calls_mw = tender.activated_mw.ravel().tolist()
        self._price = tender.capacity_price.tolist()
        self._cost = tender.energy_cost.tolist()
        self._bids = range(len(self._cost))
        self._calls = range(len(self._calls_mw))
        self._own = self._bids[-1]
        self._open = [(i, n) for i in self._bids for n in self._calls if self._may_be_marginal(i, n)]

        self.offered_mw = self.variable("offered_mw", high=self._volume_mw[-1], over=())
        self.capacity_price = self.variable("capacity_price", self._least_price, self._most_price, over=())
        self.energy_cost = self._add(
            "energy_cost", Var(self._calls, bounds=lambda _, n: (self._low[n], self._high[n]))
        )
        self._awarded_mw = self.variable("awarded_mw", over=self._bids)
        self._capacity_rent = self.variable("capacity_rent", over=self._bids)
        self._activated_mw = self.variable("activated_mw", over=(self._open,))
        self._energy_rent = self.variable("energy_rent", over=(self._open,))
        self.revenue = self.expression("revenue", self._revenue, over=())
        self.constrain(self._call_met, over=self._calls)
        self.constrain(self._revenue_within_bounds, over=())

        self._pairs = [
            self._demand_pair(),
            *(pair for i in self._bids for pair in self._capacity_pairs(i)),
            *(pair for i, n in self._open for pair in self._energy_pairs(i, n)),
        ]
        each = range(len(self._pairs))
        self._binds = self.binary("binds", over=each)
        self.constrain(self._complementary, over=each)

    def activated_mw(self, s: int, t: int) -> Any:
        return self._activated(self._own, s * len(self.rows) + t - self.rows.start)

    def guess(self, offered_mw: float, outcome: JointOutcome) -> Guess:
        """The binaries for which the constraints bind that do so in a known clearing."""
        awarded_mw = outcome.awarded_mw
        activated_mw = outcome.activated_mw
        left_mw = np.append(self._volume_mw[:-1], offered_mw) - awarded_mw
        slacks_mw = [
            awarded_mw.sum() - self.tender.demand_mw,
            *(mw for i in self._bids for mw in (left_mw[i], awarded_mw[i])),
            *(mw for i, n in self._open for mw in (awarded_mw[i] - activated_mw[i, n], activated_mw[i, n])),
        ]
        return [(self._binds, np.less(slacks_mw, _ZERO_MW).astype(float))]

    def _may_be_marginal(self, i: int, n: int) -> bool:
        return self._low[n] <= self._cost[i] <= self._high[n]

    def _activated(self, i: int, n: int) -> Any:
        """a"""
        if self._may_be_marginal(i, n):
            return self._activated_mw[i, n]
        return self._awarded_mw[i] if self._cost[i] < self._low[n] else 0

    def _rent(self, i: int, n: int) -> Any:
        """κ"""
        if self._may_be_marginal(i, n):
            return self._energy_rent[i, n]
        return self.energy_cost[n] - self._cost[i] if self._cost[i] < self._low[n] else 0

    def _demand_pair(self) -> _Pair:
        """(38): Σ g − R ⊥ λ"""
        demand_mw = float(self.tender.demand_mw)
        surplus_mw = quicksum(self._awarded_mw.values()) - demand_mw
        return _Pair(surplus_mw, sum(self._volume_mw) - demand_mw, self.capacity_price, self._most_price)

    def _capacity_pairs(self, i: int) -> tuple[_Pair, _Pair]:
        """(40), (44): G − g ⊥ ψ. (30), (34), (52), (54): g ⊥ γ = c − λ + ψ − mean κ."""
        most_mw = self._volume_mw[i]
        awarded_mw = self._awarded_mw[i]
        rent = self._capacity_rent[i]
        offered_mw = self.offered_mw if i == self._own else most_mw
        energy_rent = quicksum(self._rent(i, n) for n in self._calls) / len(self._calls)
        loss = self._price[i] - self.capacity_price + rent - energy_rent
        return (
            _Pair(offered_mw - awarded_mw, most_mw, rent, max(self._most_price - self._least_net[i], 0)),
            _Pair(awarded_mw, most_mw, loss, max(self._most_net[i] - self._least_price, 0)),
        )

    def _energy_pairs(self, i: int, n: int) -> tuple[_Pair, _Pair]:
        """(42), (46): g − a ⊥ κ. (32), (36), (48), (50): a ⊥ α = e − μ + κ."""
        most_mw = self._volume_mw[i]
        activated_mw = self._activated_mw[i, n]
        rent = self._energy_rent[i, n]
        loss = self._cost[i] - self.energy_cost[n] + rent
        return (
            _Pair(self._awarded_mw[i] - activated_mw, most_mw, rent, self._high[n] - self._cost[i]),
            _Pair(activated_mw, min(most_mw, self._calls_mw[n]), loss, self._cost[i] - self._low[n]),
        )

    def _revenue(self) -> Any:
        """(61): R·λ + mean A·μ − Σ_others (G·ψ + c·g + mean e·a), for each hour of the block"""
        others = self._bids[:-1]
        count = len(self._calls)
        energy = quicksum(
            self._calls_mw[n] * self.energy_cost[n]
            - quicksum(self._cost[i] * self._activated(i, n) for i in others)
            for n in self._calls
        )
        capacity = float(self.tender.demand_mw) * self.capacity_price - quicksum(
            self._volume_mw[i] * self._capacity_rent[i] + self._price[i] * self._awarded_mw[i] for i in others
        )
        return len(self.rows) * self.hours * (capacity + energy / count)

    def _call_met(self, n: int) -> Any:
        """(15): Σ a = A"""
        return quicksum(self._activated(i, n) for i in self._bids) == self._calls_mw[n]

    def _revenue_within_bounds(self) -> Any:
        """revenue ≤ λ_max·g + mean μ_max·a. It is implied, but tightens the relaxation."""
        energy = quicksum(self._high[n] * self._activated(self._own, n) for n in self._calls) / len(
            self._calls
        )
        best = self._most_price * self._awarded_mw[self._own] + energy
        return self.revenue <= len(self.rows) * self.hours * best

    def _complementary(self, k: int) -> Rows:
        """0 ≤ slack ≤ M_slack·(1 − binds) and 0 ≤ dual ≤ M_dual·binds"""
        pair = self._pairs[k]
        return {
            "primal_feasible": pair.slack >= 0,
            "dual_feasible": pair.dual >= 0,
            "no_slack": pair.slack <= pair.most_slack * (1 - self._binds[k]),
            "no_dual": pair.dual <= pair.most_dual * self._binds[k],
        }
