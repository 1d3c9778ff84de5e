"""A real day's plan from vppsim, against the printed GRM on HiGHS with a multiple of vppsim's time."""

from collections.abc import Iterator
from statistics import median
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import reference
from real_days import Problem, real_days

from vppsim.models.assets.renewable.renewable import Wind
from vppsim.models.assets.store.degradation import DepthAndRate
from vppsim.models.assets.store.store import Battery
from vppsim.models.grm import Grm
from vppsim.models.solver.settings import SolverSettings

SAME_PROBLEM = reference.Departures(net_losses=True, free_set_aside=True, curtailment=True)


class Race(NamedTuple):
    """Neither side's time includes building its model."""

    objective: float
    cpu_seconds: float
    printed: reference.Answer
    same_problem: reference.Answer
    """The printed model with vppsim's three departures, so that the two objectives measure the same."""


def races(days: int, time_factor: float) -> Iterator[Race]:
    for problem in real_days(days):
        model = Grm("grm", problem.portfolio, problem.shape, SolverSettings())
        objective, times = 0.0, []
        for _ in range(5):
            started = process_time()
            objective = model.solve(problem.state, problem.inputs).objective
            times.append(process_time() - started)
        plant, horizon = in_the_papers_terms(problem)
        printed, same_problem = (
            _given_cpu_time(reference.grm(plant, horizon, departures), time_factor * median(times))
            for departures in (reference.Departures(), SAME_PROBLEM)
        )
        yield Race(objective, median(times), printed, same_problem)


def _given_cpu_time(model: Any, cpu_seconds: float) -> reference.Answer:
    """HiGHS's limit is in wall time, so on a busy machine it is raised until the CPU time is used."""
    limit = cpu_seconds
    while (answer := reference.solve(model, limit)).cpu_seconds < 0.95 * cpu_seconds and not answer.proven:
        limit *= 1.1 * cpu_seconds / answer.cpu_seconds
    return answer


def in_the_papers_terms(problem: Problem) -> tuple[reference.Plant, reference.Horizon]:
    (wind,), (battery,) = problem.portfolio.of_kind(Wind), problem.portfolio.of_kind(Battery)
    inputs, shape = problem.inputs, problem.shape
    up = inputs.reserves["up"]
    down = inputs.reserves["down"]
    assert isinstance(battery.degradation, DepthAndRate)
    curves = [
        reference.Curve(line.low_mwh, line.fixed_cost, line.cost_per_mwh * battery.max_mwh)
        for line in battery.degradation.lines(battery.cell(1))
    ]

    def hourly(values: Any) -> list[float]:
        return np.broadcast_to(values, shape.steps).tolist()

    rho = up.ratio / (1 + up.ratio)
    plant = reference.Plant(
        wind.power_mw, battery.power_mw, battery.min_mwh, battery.max_mwh, battery.charge_efficiency, curves
    )
    return plant, reference.Horizon(
        soc_initial=problem.state[battery.name].energy_mwh,
        first_stage=int(np.sum(inputs.first_stage)),
        probability=np.ravel(inputs.probability).tolist(),
        r_w=wind.available_mw(inputs.conditions[wind.column]).tolist(),
        pi_d=hourly(inputs.price),
        pi_delta_up=hourly(inputs.long_price),
        pi_delta_dw=hourly(inputs.short_price),
        pi_s=hourly(rho * up.capacity_price + (1 - rho) * down.capacity_price),
        pi_s_up=hourly(up.energy_price),
        pi_s_dw=hourly(down.energy_price),
        rho=hourly(rho),
        mu_up=hourly(up.activated_share),
        mu_dw=hourly(down.activated_share),
    )
