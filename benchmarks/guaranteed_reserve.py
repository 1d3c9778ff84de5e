"""The guaranteed-reserve paper's plant on Spanish data: its two cases, each backing, and its speed.

python benchmarks/guaranteed_reserve.py [day] [year] [speed]

`day` and `year` use the paper's rules, and `speed` the preset's own.
"""

import sys
from datetime import date
from time import process_time
from typing import Any

import numpy as np
import polars as pl
from real_data import real_scenario, real_year
from simple_rules import PAPER_RULES

import vppsim
from vppsim.markets import Rules
from vppsim.markets.reserves.afrr import Afrr
from vppsim.models.blocks.part import Shape
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Reserve, Volume
from vppsim.models.planning.schedule import read_schedule
from vppsim.models.planning.trading import ENERGY
from vppsim.models.solver.settings import SolverSettings

AFRR = Afrr(Rules(prequalification=False, afrr_ratio="demand")).products(date.min)
SPAIN = {
    "start": "2018-01-01",
    "end": "2018-12-31",
    "data.files": [str(real_year(f"spain-{year}.csv")) for year in (2017, 2018)],
    "data.max_gap": "24h",
}
CASES: dict[str, dict[str, Any]] = {
    "all units": {},
    "battery only": {"agents.vpp.assets.wind.afrr": False, "agents.vpp.assets.solar.afrr": False},
}
BACKINGS = ("none", "duration", "whole-day")
TABLE_III = np.repeat([1.17, 1.25, 1.8, 1.2, 1.8, 1.14, 1.33], [2, 4, 4, 9, 2, 2, 1])
"""The paper's χ for each hour."""


def plan_amounts(model: Grm, day: pl.DataFrame) -> tuple[float, float, float, float]:
    """Day-ahead revenue, reserve revenue, cost and profit, for known prices and weather as in the paper."""
    portfolio, price = model.portfolio, day["day_ahead_price"].to_numpy()
    up, down = (
        Reserve(Volume(0, portfolio.afrr_limit_mw(side)), day[f"afrr_{side}_capacity_price"].to_numpy())
        for side in ("up", "down")
    )
    weather = {column: day[column].to_numpy() for column in portfolio.columns}
    inputs = ModelInputs(
        price, price, price, Volume(*portfolio.power_range_mw), weather, day_end=np.arange(24) == 23
    )
    inputs.reserves = {"up": up._replace(ratio=TABLE_III), "down": down._replace(ratio=1 / TABLE_III)}
    state = {asset.name: asset.initial_state() for asset in portfolio.assets}
    amounts = read_schedule(model, model.solve(state, inputs), 24).amounts
    reserve = amounts["afrr_up_capacity"] + amounts["afrr_down_capacity"]
    return (
        amounts[ENERGY],
        reserve,
        -amounts["operation"] - amounts["degradation"],
        sum(amounts.values()),
    )


def march_days() -> dict[date, pl.DataFrame]:
    """The days of March 2018 that have 24 hours of data."""
    local = pl.col("time").str.to_datetime(time_zone="UTC").dt.convert_time_zone("Europe/Madrid")
    frame = pl.read_csv(real_year("spain-2018.csv"), infer_schema_length=None)
    march = frame.with_columns(day=local.dt.date()).filter(pl.col("day").dt.month() == 3)
    march = march.drop_nulls(["wind_pu", "solar_pu", "day_ahead_price", "afrr_up_capacity_price"])
    return {rows["day"][0]: rows for rows in march.partition_by("day") if len(rows) == 24}


def day() -> None:
    days = march_days()
    sunniest = max(days, key=lambda key: days[key]["solar_pu"].sum())
    means = days[sunniest].select(pl.mean("day_ahead_price", "afrr_up_capacity_price", "wind_pu", "solar_pu"))
    print(f"The sunniest day of March 2018 is {sunniest}: {means.row(0, named=True)}")
    print("| Case | Day-ahead | Reserve | Cost | Profit |")
    profits = {}
    for case, overrides in CASES.items():
        portfolio = vppsim.load_scenario("guaranteed-reserve", overrides).agents[0].portfolio
        shape = Shape(24, 1.0, reserves=AFRR, one_direction=True)
        for mode in ("fast", "exact"):
            model = Grm("grm", portfolio, shape, SolverSettings.model_validate({"mode": mode}))
            amounts = {key: plan_amounts(model, rows) for key, rows in days.items()}
            profits[case, mode] = np.array([profit for *_, profit in amounts.values()])
            print(f"| {case}, {mode} |", *(f"{amount:,.0f} |" for amount in amounts[sunniest]))
    gain = profits["all units", "exact"] / profits["battery only", "exact"] - 1
    loss = 1 - profits["all units", "fast"] / profits["all units", "exact"]
    print(f"Over {len(days)} days, all units gain at least {gain.min():.1%}, median {np.median(gain):.1%}")
    print(f"The fast mode loses {loss.mean():.2%} on average and {loss.max():.2%} at most")


def year_row(case: str, backing: str, look_ahead: str = "24h") -> None:
    choices = {"agents.vpp.assets.battery.backing": backing, "agents.vpp.settings.look_ahead": look_ahead}
    overrides = SPAIN | PAPER_RULES | CASES[case] | choices
    results = vppsim.run("guaranteed-reserve", overrides=overrides, report=False)
    totals = results.table("meter").select(
        sold=(pl.col("up_mw") + pl.col("down_mw")).sum(),
        not_held=(pl.col("missing_up_mw") + pl.col("missing_down_mw")).sum(),
        activated=(pl.col("activated_up_mw") - pl.col("activated_down_mw")).abs().sum(),
        not_delivered=pl.col("undelivered_mw").abs().sum(),
        hours=(pl.col("undelivered_mw") != 0).sum(),
    )
    cells = (f"{value:,.0f} |" for value in (results.summary["profit"].item(), *totals.row(0)))
    print(f"| {case} | `{backing}` | {look_ahead} |", *cells, flush=True)


def year() -> None:
    print("| Reserve from | Backing | Plan | Profit | Sold | Not held | Activated | Not delivered | Hours |")
    for case in CASES:
        for backing in BACKINGS:
            year_row(case, backing)
    year_row("battery only", "whole-day", "72h")


def speed() -> None:
    seconds = []
    for scenario, overrides in (
        ("guaranteed-reserve", SPAIN),
        (real_scenario("vpp-spain-2016"), {}),
    ):
        started = process_time()
        vppsim.run(scenario, overrides=overrides, report=False)
        seconds.append(process_time() - started)
    own, other = seconds
    print(f"A year takes {own:.1f} CPU-s: {own / other:.2f} times the {other:.1f} of vpp-spain-2016")


if __name__ == "__main__":
    studies = {"day": day, "year": year, "speed": speed}
    if unknown := set(sys.argv[1:]) - set(studies):
        sys.exit(f"there is no study {unknown.pop()!r}; choose from {', '.join(studies)}")
    for name in sys.argv[1:] or studies:
        studies[name]()
