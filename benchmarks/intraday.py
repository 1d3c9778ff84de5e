"""`adaptive` with continuous trading: whole years, subsets of the markets, and larger plants.

python benchmarks/intraday.py [index] [years] [without_intraday] [subsets] [plants] [fleets]

It prints the figures of docs/validation/intraday.md.
"""

import sys
from itertools import product
from time import process_time
from typing import Any

import numpy as np
import polars as pl
from real_data import real_scenario

import vppsim

YEARS = (
    "intraday-germany-2024",
    "stack-germany-2019",
    "stack-germany-2024",
    "activated-germany-2024",
    "britain-2024",
)
MONTHS = [{"start": f"2024-{month}-01", "end": f"2024-{month}-31"} for month in ("05", "12")]
AUTUMN = {"start": "2024-10-01", "end": "2024-10-31"}
ENERGY = ["day_ahead", "intraday_auction", "intraday_continuous"]
BATTERY = {"name": "battery", "kind": "battery", "power_mw": 10, "energy_mwh": 20}
SOLAR = {"name": "solar", "kind": "solar", "power_mw": 25}


def by_day(results: vppsim.Results) -> pl.DataFrame:
    day = pl.col("time").dt.convert_time_zone("Europe/Berlin").dt.date()
    return results.table("ledger", floats=True).group_by(day=day).agg(pl.col("amount").sum())


def show(label: str, scenario: str, keys: dict[str, Any]) -> float:
    source = scenario if scenario == "wind-battery" else real_scenario(scenario)
    results = vppsim.run(source, overrides=keys, report=False)
    row, (day, worst) = results.summary.row(0, named=True), by_day(results).sort("amount").row(0)
    print(
        f"{label}: {row['profit']:,.0f}",
        *(f"{item} {row[item]:,.0f}" for item in results.ledger["item"].unique().sort()),
        *(f"{name} {row[name]:.1%}" for name in ("reserve_held", "activation_delivered") if row[name]),
        f"{row['cycles'] or 0:.0f} cycles",
        f"worst day {worst:,.0f} on {day}",
        f"audit passed: {vppsim.audit(results).passed}",
        sep=", ",
        flush=True,
    )
    return float(row["profit"])


def index() -> None:
    """In the index's unit: each month's mean day × 365, in thousands."""
    days = by_day(vppsim.run(real_scenario("isea-germany-2024"), report=False))
    months = days.group_by(month=pl.col("day").dt.month()).agg(pl.col("amount").mean() * 0.365).sort("month")
    print(
        f"isea-germany-2024: {days['amount'].sum():,.2f}; by month", *(f"{m:.1f}" for m in months["amount"])
    )


def years() -> None:
    for name in YEARS:
        show(name, name, {})
    for energy_mwh in (10, 40):
        show(f"With {energy_mwh} MWh", YEARS[3], {"agents.vpp.assets.battery.energy_mwh": energy_mwh})
    show("Britain with no continuous trading", YEARS[4], {"agents.vpp.markets": ["day_ahead", "fcr"]})


def without_intraday() -> None:
    for strategy in ("adaptive", "grm-c3"):
        show(f"vpp-spain-2018, {strategy}", "vpp-spain-2018", {"agents.vpp.strategy": strategy})
    larger = {"agents.vpp.assets.battery.power_mw": 20, "agents.vpp.assets.battery.energy_mwh": 40}
    show("20 MW in Germany", "stack-germany-2019", larger | {"agents.vpp.markets": ["day_ahead", "afrr"]})
    for bid in ("cost", "average"):
        show(f"wind-battery, bidding its {bid}", "wind-battery", {"agents.vpp.settings.energy_bid": bid})


def subsets() -> None:
    every = [*ENERGY, "afrr", "fcr"]
    for markets in (every, *([m for m in every if m != left_out] for left_out in every), ENERGY):
        show(" ".join(markets), "stack-germany-2024", AUTUMN | {"agents.vpp.markets": markets})


def plants() -> None:
    for month, markets in product(MONTHS, (["day_ahead"], ["day_ahead", "intraday_continuous"])):
        print(f"From {month['start']}")
        keys = month | {"agents.vpp.markets": markets}
        profits = {
            label: show(
                f"{' '.join(markets)}, {label}", "intraday-germany-2024", keys | {"agents.vpp.assets": assets}
            )
            for label, assets in {
                "battery": [BATTERY],
                "twice the power": [BATTERY | {"power_mw": 20}],
                "twice the energy": [BATTERY | {"energy_mwh": 40}],
                "solar": [SOLAR],
                "both": [SOLAR, BATTERY],
            }.items()
        }
        print(f"Beside solar the battery adds {profits['both'] - profits['solar']:,.0f}")


def fleets() -> None:
    """The CPU time of two days with 10 and with 100 batteries of 1 MW."""
    for markets, is_alike, count in product(([], ["intraday_continuous"]), (True, False), (10, 100)):
        hours = np.full(count, 2.0) if is_alike else np.linspace(1, 4, count)
        assets = [BATTERY | {"name": f"b{n}", "power_mw": 1, "energy_mwh": h} for n, h in enumerate(hours)]
        keys = {"start": "2019-06-01", "end": "2019-06-02", "agents.vpp.assets": assets}
        keys["agents.vpp.markets"] = ["day_ahead", "afrr", *markets]
        started = process_time()
        vppsim.run(real_scenario("stack-germany-2019"), overrides=keys, report=False)
        print(
            count,
            "alike" if is_alike else "unlike",
            *markets,
            f"{process_time() - started:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (index, years, without_intraday, subsets, plants, fleets)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
