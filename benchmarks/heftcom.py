"""Bidding under uncertainty, on the data of the HEFTCom 2024 trading competition.

python benchmarks/heftcom.py DATA [PART ...] [--out DIR]

DATA holds years/ and answers/. docs/validation/heftcom.md has the results.
"""

import argparse
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import vppsim
from vppsim.agents.forecasts.gap import GapModel

SLOPE_PER_MW, POWER_MW = 0.035, 3_600
OPENING = datetime(2024, 2, 19, 23, tzinfo=UTC)
"""Settings are chosen on data from before this moment."""
TRIAL = {"start": "2023-03-01", "end": "2023-05-29"}
"""Ninety days with a forecast and no long gap."""
GAP = {"deliberate_imbalance": True}
WEIGHTS = [0, 0.1, 0.25, 0.5, 1]


def scenario(table: Path | pl.DataFrame, strategy: str = "naive", **settings: Any) -> dict[str, Any]:
    """The competition's plant and rules."""
    farm = {"name": "farm", "kind": "wind", "column": "hybrid_pu", "power_mw": POWER_MW, "curtailable": False}
    return {
        "start": "2024-02-20",
        "end": "2024-05-19",
        "step": "30min",
        "data": {"files": [table]},
        "market": {
            "rules": "britain-2020",
            "time_zone": "Etc/GMT-1",
            "day_ahead_gate": "10:20",
            "day_ahead_block": "30min",
            "volume_step_mw": 0,
            "imbalance_slope_per_mw": SLOPE_PER_MW,
        },
        "agents": [{"name": "vpp", "strategy": strategy, "settings": settings, "assets": [farm]}],
    }


def scored(data: Path) -> Path:
    return data / "years/heftcom-2024.csv"


def hornsea(data: Path, *, stamped_early: bool = False) -> pl.DataFrame:
    """Three years of the plant. The competition's day-ahead price was stamped an hour early."""
    table = pl.read_parquet(data / "years/hornsea-2021-2024.parquet")
    return table.with_columns(pl.col("day_ahead_price").shift(-2 * stamped_early))


def daily(results: vppsim.Results) -> np.ndarray:
    """Profit by day, once the audit has passed."""
    if not (audit := vppsim.audit(results)):
        raise SystemExit(str(audit))
    day = pl.col("time").dt.convert_time_zone("Etc/GMT-1").dt.date()
    days = results.table("ledger").group_by(day).agg(pl.col("amount").sum()).sort("time")
    return days["amount"].cast(pl.Float64).to_numpy()


def settlement(data: Path, _: Path) -> None:
    """Known bids against the competition's own figures."""
    bids = data / "years/heftcom-2024-bids.csv"
    for name, published in (("naive", 87_634_802), ("perfect", 92_028_110)):
        print(f"{name:12}{daily(vppsim.run(scenario(scored(data), name))).sum():16,.2f}{published:16,.2f}")
    for name in ("stochastic", "end_to_end"):
        keys = {"data.replay": bids, "data.columns.day_ahead_mw": f"{name}_bid_mw"}
        profit = daily(vppsim.run(scenario(scored(data), "replay"), overrides=keys)).sum()
        print(f"{name:12}{profit:16,.2f}{pl.read_csv(bids)[f'{name}_revenue'].sum():16,.2f}")


def choice(data: Path, _: Path) -> None:
    """The gap's estimators on nine spans of 90 days, and the number of scenarios, before the competition."""
    models = {
        "chosen": GapModel(),
        "no price shape": GapModel(shape_days=0),
        "no cutting back": GapModel(kept_share=1),
        "30 days": GapModel(days=30),
        "365 days": GapModel(days=365),
        "level shrunk less": GapModel(level_caution=1),
    }
    for stamped_early, history in ((True, 31), (False, 365)):
        print(f"Gain in thousands. Stamped early: {stamped_early}; {history} days of history at the start")
        table = hornsea(data, stamped_early=stamped_early).filter(pl.col("time") < OPENING).tail(1_095 * 48)
        price, imbalance, share = (
            table[name].to_numpy().reshape(-1, 48)
            for name in ("day_ahead_price", "imbalance_long_price", "hybrid_pu")
        )
        for name, model in models.items():
            gains = [
                _gain(model, price, imbalance - price, POWER_MW * share, first, history) / 1e3
                for first in range(285, 1_095, 90)
            ]
            print(f"  {name:20}mean {np.mean(gains):6,.0f}  last four {np.mean(gains[-4:]):6,.0f}", end="")
            print(f"  worst {min(gains):6,.0f}")
    table = hornsea(data, stamped_early=True).filter(pl.col("time").dt.year() == 2023)
    print(f"naive on {TRIAL}: {daily(vppsim.run(scenario(table) | TRIAL)).sum():,.0f}")
    for count in (3, 9):
        profit = daily(vppsim.run(scenario(table, "adaptive", **GAP, scenarios=count) | TRIAL)).sum()
        print(f"adaptive on the gap, {count} scenarios: {profit:,.0f}")


def _gain(
    model: GapModel, price: np.ndarray, gap: np.ndarray, power_mw: np.ndarray, first: int, history: int
) -> float:
    """What a surplus of gap ÷ 2k, taken on purpose, adds in 90 days to bidding the true output."""
    gain = 0.0
    for day in range(first, first + 90):
        since = max(first - history, day - model.days - model.shape_days - 2, 0)
        expected = model.expected(gap[since : day - 1], price[since:day])
        assert expected is not None
        surplus_mw = power_mw[day] - np.clip(power_mw[day] - expected / (2 * SLOPE_PER_MW), 0, POWER_MW)
        gain += np.nansum(surplus_mw * (gap[day] - SLOPE_PER_MW * surplus_mw)) / 2
    return gain


def competition(data: Path, out: Path) -> None:
    """`adaptive` in the competition, and on the same days with the day-ahead price at its true time."""
    board = pl.read_csv(data / "answers/heftcom-2024-leaderboard.csv").drop_nulls("trading_rank")
    true_time = hornsea(data).filter(pl.col("time") >= datetime(2024, 1, 19, 23, tzinfo=UTC))
    strategies = {
        "naive": {"strategy": "naive"},
        "adaptive": {"strategy": "adaptive"},
        "adaptive on the gap": {"strategy": "adaptive", "agents.vpp.settings": GAP},
    }
    for name, table in (("as-scored", scored(data)), ("true-time", true_time)):
        study = vppsim.compare(scenario(table), strategies, out=out / name, workers=1, overwrite=True)
        naive = daily(study.results("naive"))
        for row in study.table.iter_rows(named=True):
            days, place = daily(study.results(row["run"])), 1 + (board["revenue"] > row["value"]).sum()
            print(
                f"{name:10}{row['strategy']:20}{row['profit']:15,.0f}{row['difference']:+11,.0f} "
                f"({row['difference_low']:+,.0f} to {row['difference_high']:+,.0f}), worst day against naive "
                f"{(days - naive).min():+,.0f}, imbalance {row['imbalance_mwh']:,.0f} MWh"
                + f", place {place} of {board.height + 1}"
                * (name == "as-scored")
            )


def quantiles(data: Path, _: Path) -> None:
    """Quantiles of 2023's errors by the forecast's level, under two made-up imbalance prices."""
    table = hornsea(data).with_columns(level=(pl.col("hybrid_pu_forecast") * 20).floor().clip(0, 9))
    error = pl.col("hybrid_pu") - pl.col("hybrid_pu_forecast")
    levels = {f"hybrid_pu_forecast_q{percent}": percent / 100 for percent in range(10, 100, 10)}
    past = table.filter(pl.col("time") < OPENING).group_by("level")
    spreads = past.agg(**{name: error.quantile(level) for name, level in levels.items()})
    table = table.filter(pl.col("time") >= datetime(2024, 1, 19, 23, tzinfo=UTC))
    with_spread = table.join(spreads, on="level", how="left", maintain_order="left").with_columns(
        (pl.col(*levels) + pl.col("hybrid_pu_forecast")).clip(0, 1)
    )
    # A shortfall costs three times what a surplus does, so the best bid is the lower quartile.
    dual = {"imbalance_long_price": pl.col("day_ahead_price") - 10}
    dual["imbalance_short_price"] = pl.col("day_ahead_price") + 30
    rules = {"market.imbalance": "dual", "market.imbalance_slope_per_mw": 0}
    for name, keys in {
        "naive": scenario(table.with_columns(**dual)),
        "past errors, 3 scenarios": scenario(table.with_columns(**dual), "adaptive"),
        "past errors, 9 scenarios": scenario(table.with_columns(**dual), "adaptive", scenarios=9),
        "quantiles, 9 scenarios": scenario(with_spread.with_columns(**dual), "adaptive"),
    }.items():
        print(f"{name:28}{daily(vppsim.run(keys, overrides=rules)).sum():15,.0f}")


def risk(data: Path, out: Path) -> None:
    """Sweeps over `cvar_weight`, for the plant and for a battery in the day-ahead market."""
    battery = {"name": "battery", "kind": "battery", "power_mw": 10, "energy_mwh": 20}
    german = {
        "start": "2024-03-01",
        "end": "2024-05-29",
        "data": {"files": [data / "years/germany-2024.csv"]},
        "market": {"rules": "germany-2024"},
        "agents": [{"name": "vpp", "strategy": "adaptive", "assets": [battery]}],
    }
    spanish = {
        "start": "2018-03-01",
        "end": "2018-05-29",
        "data": {"files": sorted(data.glob("years/spain-2018.*"))},
        "market": {"rules": "spain-2016"},
    }
    year = hornsea(data, stamped_early=True).filter(pl.col("time").dt.year() == 2023)
    cases = {
        "trial-2023": scenario(year, "adaptive", **GAP, look_ahead="24h") | TRIAL,
        "competition": scenario(scored(data), "adaptive", **GAP, look_ahead="24h"),
        "battery-germany": german,
        "battery-spain": german | spanish,
    }
    for name, keys in cases.items():
        vary = {"agents.vpp.settings.cvar_weight": WEIGHTS}
        study = vppsim.sweep(keys, vary, out=out / f"risk-{name}", workers=1, overwrite=True)
        print(f"{name}: weight, profit, mean of the worst tenth of days, worst day, worst tenth by value")
        for weight, run in zip(WEIGHTS, study.table["run"], strict=True):
            days = study.daily.filter(run=run)["profit"].sort().to_numpy()
            values = study.daily.filter(run=run)["value"].sort().to_numpy()
            figures = days.sum(), days[: len(days) // 10].mean(), days[0], values[: len(days) // 10].mean()
            print(f"  {weight:4}" + "".join(f"{figure:15,.0f}" for figure in figures))


PARTS: dict[str, Callable[[Path, Path], None]] = {
    part.__name__: part for part in (settlement, choice, competition, quantiles, risk)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--out", type=Path, help="keeps the studies and their reports")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; use {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as scratch:
        for part in arguments.parts or PARTS:
            print(f"\n{part}: {PARTS[part].__doc__}")
            PARTS[part](arguments.data.resolve(), arguments.out or Path(scratch))


if __name__ == "__main__":
    main()
