"""The plant, and the battery's equations that the GRM and the EDM have in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pyomo import environ

# Pyomo's components have no useful static types.
pyo: Any = environ


class Curve(NamedTuple):
    """A degradation cost curve."""

    soc: float
    """L_j, the least initial state of charge, in MWh."""
    fixed: float
    """c_j"""
    slope: float
    """s_j, per unit of discharge rate."""


class Plant(NamedTuple):
    """Ratings in MW, and states of charge in MWh."""

    p_w: float
    p_b: float
    soc_min: float
    soc_max: float
    eta: float
    curves: Sequence[Curve]
    """In rising order, the first at `soc_min`."""


class Departures(NamedTuple):
    """Where vppsim states another problem on purpose. With none set, the models are as printed."""

    net_losses: bool = False
    """(19), (45): losses apply to the battery's net power, and not to each market's flow."""
    free_set_aside: bool = False
    """(11), (12): the battery may leave its schedule in either direction, whatever the imbalance."""
    curtailment: bool = False
    """(10): the GRM may spill wind, as the EDM may."""


AS_PRINTED = Departures()


def nonnegative(block: Any, *names: str) -> None:
    for name in names:
        block.add_component(name, pyo.Var(domain=pyo.NonNegativeReals))


def add_power(b: Any, plant: Plant) -> None:
    """(3)-(6)"""
    nonnegative(b, "e_d", "e_c")
    b.p_b, b.y_a = pyo.Var(), pyo.Var(domain=pyo.Binary)
    b.eq3 = pyo.Constraint(expr=(-plant.p_b, b.p_b, plant.p_b))
    b.eq4 = pyo.Constraint(expr=b.e_d - b.e_c == b.p_b)
    b.eq5 = pyo.Constraint(expr=b.e_d <= plant.p_b * b.y_a)
    b.eq6 = pyo.Constraint(expr=b.e_c <= plant.p_b * (1 - b.y_a))


def add_storage(b: Any, plant: Plant, before: Any, charged: Any, discharged: Any, net_losses: bool) -> None:
    """(19) or (45), and (20)-(29), for an hour that starts at the state of charge `before`."""
    if net_losses:
        nonnegative(b, "net_in", "net_out")
        b.y_net = pyo.Var(domain=pyo.Binary)
        b.net = pyo.Constraint(expr=b.net_out - b.net_in == discharged - charged)
        b.net_out_only = pyo.Constraint(expr=b.net_out <= plant.p_b * b.y_net)
        b.net_in_only = pyo.Constraint(expr=b.net_in <= plant.p_b * (1 - b.y_net))
        charged, discharged = b.net_in, b.net_out
    b.soc = pyo.Var()
    b.eq19 = pyo.Constraint(expr=b.soc == before + plant.eta * charged - discharged)
    b.eq20 = pyo.Constraint(expr=(plant.soc_min, b.soc, plant.soc_max))
    _add_degradation(b, plant, before)


def _add_degradation(b: Any, plant: Plant, before: Any) -> None:
    """(21)-(29). δ_j is 1 if the hour starts at L_j or above, so δ_1 is 1 and δ_(J+1) is 0."""
    curves = dict(enumerate(plant.curves, start=1))
    upper = range(2, len(curves) + 1)  # printed as [2, J), which leaves the last curve out
    nonnegative(b, "dcr", "c_b")
    b.u, b.delta = pyo.Var(domain=pyo.Binary), pyo.Var(upper, domain=pyo.Binary)
    delta = {1: 1, **b.delta, len(curves) + 1: 0}
    b.eq21 = pyo.Constraint(expr=b.dcr >= (before - b.soc) / plant.soc_max)
    b.eq22 = pyo.Constraint(expr=b.u >= b.dcr)

    b.eq23, b.eq24, b.eq25 = pyo.ConstraintList(), pyo.ConstraintList(), pyo.ConstraintList()
    for j in upper:
        low, high, between = curves[j - 1].soc, curves[j].soc, delta[j - 1] - delta[j]
        b.eq23.add(delta[j - 1] >= delta[j])
        b.eq24.add(before >= low * between + high * delta[j])
        b.eq25.add(before <= plant.soc_max * delta[j] + low * (1 - delta[j - 1]) + high * between)

    # Corrected in signs and indices: `away` is 0 for the chosen curve, and at least 1 for every other.
    fastest = min(3 * plant.p_b, plant.soc_max - plant.soc_min) / plant.soc_max
    c_max = max(curve.fixed + curve.slope * fastest for curve in plant.curves)
    b.eq26_27, b.eq28_29 = pyo.ConstraintList(), pyo.ConstraintList()
    for j, curve in curves.items():
        away = (j - 1) - sum(delta[n] for n in range(2, j + 1)) + delta[j + 1]
        line = b.u * curve.fixed + b.dcr * curve.slope
        b.eq26_27.add(b.c_b <= line + c_max * away)
        b.eq28_29.add(b.c_b >= line - c_max * away)
