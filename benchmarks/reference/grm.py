"""The generation and reserve model, (1)-(29)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .plant import AS_PRINTED, Departures, Plant, add_power, add_storage, nonnegative, pyo


class Horizon(NamedTuple):
    """The forecasts, by hour. `dw` is downward."""

    soc_initial: float
    first_stage: int
    """The number of hours in T¹."""
    probability: Sequence[float]
    r_w: Sequence[Sequence[float]]
    """Wind energy, by scenario and hour."""
    pi_d: Sequence[float]
    pi_delta_up: Sequence[float]
    pi_delta_dw: Sequence[float]
    pi_s: Sequence[float]
    pi_s_up: Sequence[float]
    pi_s_dw: Sequence[float]
    rho: Sequence[float]
    mu_up: Sequence[float]
    mu_dw: Sequence[float]


def grm(plant: Plant, data: Horizon, departures: Departures = AS_PRINTED) -> Any:
    """The model, with a block `at[t, s]` for each hour and scenario."""
    hours, scenarios = range(len(data.pi_d)), range(len(data.probability))
    model: Any = pyo.ConcreteModel()
    model.at = pyo.Block(hours, scenarios)
    for t, s in model.at:
        b = model.at[t, s]
        add_power(b, plant)
        _add_imbalance(b, plant, data.r_w[s][t], departures)
        _add_reserve(b, plant, data.rho[t], data.mu_up[t], data.mu_dw[t])
        before = model.at[t - 1, s].soc if t else data.soc_initial
        charged, discharged = b.e_c + b.e_s_dw + b.gr_dw, b.e_d + b.e_s_up + b.gr_up
        add_storage(b, plant, before, charged, discharged, departures.net_losses)

    # The paper does not list the first stage's variables. They are the bids.
    model.eq2 = pyo.ConstraintList()
    for t in hours[: data.first_stage]:
        for s in scenarios[1:]:
            for bid in ("p_w", "p_b", "g_up", "g_dw"):
                model.eq2.add(model.at[t, s].component(bid) == model.at[t, 0].component(bid))

    expected = sum(data.probability[s] * _income(model.at[t, s], data, t) for t, s in model.at)
    model.eq1 = pyo.Objective(expr=expected, sense=pyo.maximize)
    return model


def _income(b: Any, data: Horizon, t: int) -> Any:
    return (
        data.pi_d[t] * (b.p_w + b.p_b)
        + data.pi_delta_up[t] * b.delta_up
        - data.pi_delta_dw[t] * b.delta_dw
        + data.pi_s[t] * (b.g_up + b.g_dw)
        + data.pi_s_up[t] * b.e_s_up
        - data.pi_s_dw[t] * b.e_s_dw
        - b.c_b
    )


def _add_imbalance(b: Any, plant: Plant, r_w: float, departures: Departures) -> None:
    """(7)-(12)"""
    nonnegative(b, "p_w", "delta_up", "delta_dw", "gr_up", "gr_dw")
    b.y_b = pyo.Var(domain=pyo.Binary)
    b.spilt = pyo.Var(bounds=(0, r_w if departures.curtailment else 0))
    b.eq7 = pyo.Constraint(expr=b.p_w <= plant.p_w)
    b.eq8 = pyo.Constraint(expr=b.delta_up <= plant.p_w * b.y_b)
    b.eq9 = pyo.Constraint(expr=b.delta_dw <= plant.p_w * (1 - b.y_b))
    b.eq10 = pyo.Constraint(expr=b.delta_up - b.delta_dw == r_w - b.spilt - b.p_w + b.gr_up - b.gr_dw)
    if not departures.free_set_aside:
        b.eq11 = pyo.Constraint(expr=b.gr_up <= 2 * plant.p_b * (1 - b.y_b))
        b.eq12 = pyo.Constraint(expr=b.gr_dw <= 2 * plant.p_b * b.y_b)


def _add_reserve(b: Any, plant: Plant, rho: float, mu_up: float, mu_dw: float) -> None:
    """(13)-(18)"""
    nonnegative(b, "g_up", "g_dw", "e_s_up", "e_s_dw")
    b.g_up.setub(2 * plant.p_b)
    b.g_dw.setub(2 * plant.p_b)
    b.eq13 = pyo.Constraint(expr=b.g_up <= plant.p_b - b.p_b - b.gr_up)
    b.eq14 = pyo.Constraint(expr=b.g_dw <= plant.p_b + b.p_b - b.gr_dw)  # the printed bar is misplaced
    b.eq15 = pyo.Constraint(expr=b.g_up == rho * (b.g_up + b.g_dw))
    b.eq16 = pyo.Constraint(expr=b.e_s_up - b.e_s_dw == mu_up * b.g_up - mu_dw * b.g_dw)
    # Corrected: ρ fixes the direction beforehand, and the energy may reach twice the rating.
    y_c = int(mu_up * rho > mu_dw * (1 - rho))
    b.eq17 = pyo.Constraint(expr=b.e_s_up <= 2 * plant.p_b * y_c)
    b.eq18 = pyo.Constraint(expr=b.e_s_dw <= 2 * plant.p_b * (1 - y_c))
