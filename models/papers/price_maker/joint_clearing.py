"""The paper's clearing, (12)-(28), which awards capacity with the expected cost of its energy in mind."""

from typing import Any, NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var, maximize, quicksum

from ....data.core.arrays import Floats
from ...solver.program import Program
from ...solver.settings import SolverSettings
from .tender import Tender


class JointOutcome(NamedTuple):
    cost: float
    """The operator's, per hour."""
    awarded_mw: Floats
    activated_mw: Floats
    """By bid and activation."""


def clear_jointly(tender: Tender, offered_mw: float, solver: SolverSettings) -> JointOutcome:
    """Minimise Σ c·g + mean Σ e·a, with Σ g ≥ R, Σ a = A in each activation, and 0 ≤ a ≤ g ≤ G."""
    volume_mw = [*tender.volume_mw[:-1].tolist(), offered_mw]
    calls_mw = tender.activated_mw.ravel().tolist()
    bids = range(len(volume_mw))
    calls = range(len(calls_mw))
    model: Any = ConcreteModel(name="joint clearing")
    model.awarded_mw = Var(bids, bounds=lambda _, i: (0, volume_mw[i]))
    model.activated_mw = Var(bids, calls, bounds=(0, None))
    awarded: Any = model.awarded_mw
    called: Any = model.activated_mw
    model.demand_met = Constraint(expr=quicksum(awarded.values()) >= float(tender.demand_mw))
    model.call_met = Constraint(calls, rule=lambda _, n: quicksum(called[i, n] for i in bids) == calls_mw[n])
    model.within_award = Constraint(bids, calls, rule=lambda _, i, n: called[i, n] <= awarded[i])
    capacity_price = tender.capacity_price.tolist()
    energy_cost = tender.energy_cost.tolist()
    cost = quicksum(capacity_price[i] * awarded[i] for i in bids) + quicksum(
        energy_cost[i] / len(calls) * called[i, n] for i in bids for n in calls
    )
    model.saving = Objective(expr=-cost, sense=maximize)
    solution = Program(model, solver).solve()
    return JointOutcome(-solution.objective, solution[awarded], solution[called])


def dual_value(tender: Tender, offered_mw: float, capacity_price: float, energy_cost: Floats) -> float:
    """(29): the operator's payments less the providers' profits, if each sells what it likes at these prices.

    It reaches the cost of `clear_jointly` if the prices clear the market, and is lower otherwise.
    """
    rent = np.maximum(energy_cost - tender.energy_cost[:, None], 0).mean(axis=1)
    profit_per_mw = np.maximum(capacity_price + rent - tender.capacity_price, 0)
    payments = tender.demand_mw * capacity_price + (tender.activated_mw.ravel() * energy_cost).mean()
    return float(payments - np.append(tender.volume_mw[:-1], offered_mw) @ profit_per_mw)
