"""What the fast mode's plan loses against branch and bound, on real days.

python benchmarks/optimality.py [CASE ...] [--days N] [--seconds S] [--each-day]

Wind revenue would hide the loss, so it is also given as a share of the battery's part of the objective:
the best plan found, less the optimum of the wind farm alone. The true loss lies between the loss against
that plan and the loss against the proven bound.
"""

from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from math import inf
from statistics import fmean
from time import process_time
from typing import Any, NamedTuple

from real_days import Problem, real_days

from vppsim.models.assets.renewable.renewable import Renewable
from vppsim.models.grm import Grm
from vppsim.models.solver.settings import SolverSettings

BATTERY = "agents.vpp.assets.battery"
GAP = 1e-5
"""Of the whole objective, which is about 30 cents."""


class Case(NamedTuple):
    label: str
    days: int
    overrides: dict[str, Any]


CASES = {
    "paper": Case("The paper's plant", 24, {}),
    "cheap": Case("Battery at 100 €/kWh", 12, {f"{BATTERY}.degradation.cost_per_kwh": 100}),
    "blocks": Case("4-hour aFRR blocks", 8, {"market.afrr_block": "4h"}),
    "backed": Case("1 h of energy behind aFRR", 8, {f"{BATTERY}.backing": "duration"}),
    "prequalified": Case("With prequalification", 8, {"market.prequalification": True}),
}


class Outcome(NamedTuple):
    """A day's objectives, less that of the wind farm alone."""

    day: date
    fast: float
    best: float
    bound: float
    proven: bool
    fast_seconds: float
    exact_seconds: float


def outcomes(case: Case, days: int, seconds: float) -> Iterator[Outcome]:
    exact_mode = SolverSettings(mode="exact", gap=GAP, time_limit=timedelta(seconds=seconds))
    built = cache(lambda portfolio, shape, settings: Grm("grm", portfolio, shape, settings))

    def solved(problem: Problem, settings: SolverSettings) -> tuple[Any, float]:
        model = built(problem.portfolio, problem.shape, settings)
        started = process_time()
        return model.solve(problem.state, problem.inputs), process_time() - started

    for problem in real_days(days, case.overrides):
        fast, fast_seconds = solved(problem, SolverSettings())
        exact, exact_seconds = solved(problem, exact_mode)
        wind = solved(wind_alone(problem), exact_mode)[0].objective
        bound = inf if exact.bound is None else exact.bound
        objectives = fast.objective - wind, exact.objective - wind, bound - wind
        yield Outcome(problem.day, *objectives, exact.status == "optimal", fast_seconds, exact_seconds)


def wind_alone(problem: Problem) -> Problem:
    return problem._replace(
        portfolio=replace(problem.portfolio, assets=problem.portfolio.of_kind(Renewable)),
        shape=replace(problem.shape, reserves=()),
        inputs=replace(problem.inputs, reserves={}),
    )


def row(label: str, days: Sequence[Outcome]) -> str:
    cells = [label, f"{sum(day.proven for day in days)} of {len(days)}"]
    cells.append(f"{fmean(day.best for day in days):,.0f}")
    for yardsticks in ([day.best for day in days], [day.bound for day in days]):
        losses = [yardstick - day.fast for yardstick, day in zip(yardsticks, days, strict=True)]
        shares = [loss / day.best for loss, day in zip(losses, days, strict=True)]
        cells += [f"{fmean(losses):,.2f}", f"{fmean(shares):.2%} ({max(shares):.2%})"]
    cells.append(f"{fmean(day.fast_seconds for day in days):.3f}")
    cells.append(f"{fmean(day.exact_seconds for day in days):.1f}")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = ArgumentParser(description="The fast mode's loss against the exact mode, on real days.")
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--days", type=int, help="days in each case, in place of its own number")
    parser.add_argument("--seconds", type=float, default=10, help="the exact mode's time limit for a day")
    parser.add_argument("--each-day", action="store_true", help="add a row for each day")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.cases if name not in CASES]:
        parser.error(f"there is no case {unknown[0]!r}; choose from {', '.join(CASES)}")

    print(f"Means per plan of 72 hours and 3 scenarios. Exact mode: gap {GAP:g}, {arguments.seconds:g} s.\n")
    print(
        "| Case | Days proven | Battery's part, € | Loss to best plan, € | Share (worst day) "
        "| Loss to bound, € | Share (worst day) | Fast, CPU s | Exact, CPU s |"
    )
    print("|---" + "|--:" * 8 + "|")
    for name in arguments.cases or CASES:
        case, days = CASES[name], []
        for outcome in outcomes(case, arguments.days or case.days, arguments.seconds):
            days.append(outcome)
            if arguments.each_day:
                print(row(str(outcome.day), [outcome]), flush=True)
        print(row(case.label, days), flush=True)


if __name__ == "__main__":
    main()
