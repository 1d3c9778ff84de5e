"""The redispatch model, (30)-(46)."""

from typing import Any, NamedTuple

from .plant import AS_PRINTED, Departures, Plant, add_power, add_storage, nonnegative, pyo


class Hour(NamedTuple):
    """The GRM's schedule for one hour, and what has become known since."""

    soc_before: float
    soc_planned: float
    soc_value: float
    scheduled: float
    """p^w + p^b, sold day-ahead."""
    g_up: float
    g_dw: float
    r_w: float
    mu_up: float
    mu_dw: float
    pi_d: float
    pi_delta_up: float
    pi_delta_dw: float
    pi_s: float
    pi_s_up: float
    pi_s_dw: float
    k_s: float = 1.5


def edm(plant: Plant, hour: Hour, departures: Departures = AS_PRINTED) -> Any:
    """The model. Its variables are the paper's starred ones."""
    m: Any = pyo.ConcreteModel()
    add_power(m, plant)
    _add_schedule_deviation(m, plant, hour)
    _add_reserve(m, plant, hour)
    _add_imbalance(m, plant)
    add_storage(m, plant, hour.soc_before, m.e_c + m.e_s_dw, m.e_d + m.e_s_up, departures.net_losses)
    m.delta_soc = pyo.Var()
    m.eq46 = pyo.Constraint(expr=m.delta_soc == m.soc - hour.soc_planned)  # the printed sign is reversed
    m.eq30 = pyo.Objective(
        expr=hour.pi_d * hour.scheduled
        + hour.pi_delta_up * m.delta_up
        - hour.pi_delta_dw * m.delta_dw
        + hour.pi_s * (hour.g_up + hour.g_dw - hour.k_s * (m.eps_g_up + m.eps_g_dw))
        + hour.pi_s_up * m.e_s_up
        - hour.pi_s_dw * m.e_s_dw
        - m.c_b
        + m.delta_soc * hour.soc_value,
        sense=pyo.maximize,
    )
    return m


def _add_schedule_deviation(m: Any, plant: Plant, hour: Hour) -> None:
    """(31)-(34)"""
    nonnegative(m, "p_w", "delta_d_up", "delta_d_dw")
    m.y_d = pyo.Var(domain=pyo.Binary)
    m.eq31 = pyo.Constraint(expr=m.p_w <= hour.r_w)
    m.eq32 = pyo.Constraint(expr=m.delta_d_up <= (plant.p_w + plant.p_b - hour.scheduled) * m.y_d)
    m.eq33 = pyo.Constraint(expr=m.delta_d_dw <= (hour.scheduled + plant.p_b) * (1 - m.y_d))
    m.eq34 = pyo.Constraint(expr=m.delta_d_up - m.delta_d_dw == m.p_w + m.p_b - hour.scheduled)


def _add_reserve(m: Any, plant: Plant, hour: Hour) -> None:
    """(17), (18) and (35)-(41)"""
    nonnegative(m, "g_up", "g_dw", "eps_g_up", "eps_g_dw", "e_s_up", "e_s_dw", "eps_up", "eps_dw")
    m.y_f = pyo.Var(domain=pyo.Binary)
    required = hour.mu_up * hour.g_up - hour.mu_dw * hour.g_dw
    y_c = int(required > 0)  # as in the GRM, the direction is known
    m.eq17 = pyo.Constraint(expr=m.e_s_up <= 2 * plant.p_b * y_c)
    m.eq18 = pyo.Constraint(expr=m.e_s_dw <= 2 * plant.p_b * (1 - y_c))
    m.eq35 = pyo.Constraint(expr=m.g_up <= plant.p_b - m.p_b)
    m.eq36 = pyo.Constraint(expr=m.g_dw <= m.p_b + plant.p_b)
    m.eq37 = pyo.Constraint(expr=m.eps_g_up >= hour.g_up - m.g_up)
    m.eq38 = pyo.Constraint(expr=m.eps_g_dw >= hour.g_dw - m.g_dw)
    m.eq39 = pyo.Constraint(expr=m.e_s_up + m.eps_up - m.e_s_dw - m.eps_dw == required)
    (m.eps_dw if y_c else m.eps_up).fix(0)
    m.eq40 = pyo.Constraint(expr=m.delta_d_dw <= m.y_f * (hour.scheduled + plant.p_b))
    m.eq41 = pyo.Constraint(expr=m.e_s_up <= (1 - m.y_f) * 2 * plant.p_b)


def _add_imbalance(m: Any, plant: Plant) -> None:
    """(42)-(44)"""
    nonnegative(m, "delta_up", "delta_dw")
    m.y_e = pyo.Var(domain=pyo.Binary)
    # Corrected: the first term on the right is the upward deviation.
    m.eq42 = pyo.Constraint(
        expr=m.delta_up - m.delta_dw == m.delta_d_up - m.delta_d_dw - (m.eps_up - m.eps_dw)
    )
    m.eq43 = pyo.Constraint(expr=m.delta_up <= 2 * (plant.p_w + plant.p_b) * m.y_e)
    m.eq44 = pyo.Constraint(expr=m.delta_dw <= 2 * (plant.p_w + plant.p_b) * (1 - m.y_e))
