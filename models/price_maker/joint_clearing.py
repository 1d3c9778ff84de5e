"""The paper's clearing, (12)-(28), which awards capacity with the expected cost of its energy in mind."""

from typing import Any, NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var, maximize, quicksum

from ...data.arrays import Floats
from ..solver.program import Program
from ..solver.settings import SolverSettings
from .product import Product


class JointOutcome(NamedTuple):
    cost: float
    """The operator's, per hour."""
    awarded_mw: Floats
    called_mw: Floats
    """By bid and call."""


def clear_jointly(product: Product, offered_mw: float, solver: SolverSettings) -> JointOutcome:
    """Minimise Σ c·g + mean Σ e·a, with Σ g ≥ R, Σ a = A in each call, and 0 ≤ a ≤ g ≤ G."""
    volume_mw = [*product.volume_mw[:-1].tolist(), offered_mw]
    calls_mw = product.activated_mw.ravel().tolist()
    bids, calls = range(len(volume_mw)), range(len(calls_mw))
    model: Any = ConcreteModel(name="joint clearing")
    model.awarded_mw = Var(bids, bounds=lambda _, i: (0, volume_mw[i]))
    model.called_mw = Var(bids, calls, bounds=(0, None))
    awarded: Any = model.awarded_mw
    called: Any = model.called_mw
    model.demand_met = Constraint(expr=quicksum(awarded.values()) >= float(product.demand_mw))
    model.call_met = Constraint(calls, rule=lambda _, n: quicksum(called[i, n] for i in bids) == calls_mw[n])
    model.within_award = Constraint(bids, calls, rule=lambda _, i, n: called[i, n] <= awarded[i])
    capacity_price, energy_cost = product.capacity_price.tolist(), product.energy_cost.tolist()
    cost = quicksum(capacity_price[i] * awarded[i] for i in bids) + quicksum(
        energy_cost[i] / len(calls) * called[i, n] for i in bids for n in calls
    )
    model.saving = Objective(expr=-cost, sense=maximize)
    solution = Program(model, solver).solve()
    return JointOutcome(-solution.objective, solution[awarded], solution[called])


def dual_value(product: Product, offered_mw: float, capacity_price: float, energy_cost: Floats) -> float:
    """(29): the operator's payments less the providers' profits, if each sells what it likes at these prices.

    It reaches the cost of `clear_jointly` if the prices clear the market, and is lower otherwise.
    """
    rent = np.maximum(energy_cost - product.energy_cost[:, None], 0).mean(axis=1)
    profit_per_mw = np.maximum(capacity_price + rent - product.capacity_price, 0)
    payments = product.demand_mw * capacity_price + (product.activated_mw.ravel() * energy_cost).mean()
    return float(payments - np.append(product.volume_mw[:-1], offered_mw) @ profit_per_mw)
