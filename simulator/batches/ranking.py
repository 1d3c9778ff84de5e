"""Appraises every run of a sweep."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from ..appraisal.life import Life
from ..appraisal.valuation import FIGURES, notes_on, value_agent
from ..studies.variants import agent_of
from .year_runner import YearRunner

_COLUMNS = {name: kind for name, kind in FIGURES.items() if "profit" not in name}


def appraise_runs(
    lives: Mapping[str, Life], agent: str, runner: YearRunner
) -> tuple[pl.DataFrame, pl.DataFrame, dict[str, Any]]:
    """By run: the studied agent's figures, its cash flow, and entries for `study.json`."""
    failures = runner.live(list(lives.values()))
    rows = []
    flows = [pl.DataFrame(schema={"run": pl.String})]
    notes = []
    years = {}
    for run, life in lives.items():
        if life in failures:
            notes.append(f"{run} has no NPV: {failures[life].splitlines()[0]}")
            continue
        figures, cash_flow = value_agent(life, agent_of(life.scenario, agent))
        rows.append({"run": run} | figures)
        flows.append(cash_flow.select(pl.lit(run).alias("run"), pl.all()))
        notes += notes_on(life)
        years[run] = runner.runs[life]
    table = pl.DataFrame(rows, schema={"run": pl.String, **_COLUMNS})
    table = table.with_columns(rank=pl.col("npv").rank("min", descending=True).cast(pl.Int64))
    sizes = {_sizes(life, agent) for life in lives.values()}
    if table.height > 1 and table["capex"].n_unique() == 1 and len(sizes) > 1:
        notes.append(
            "Every size has the same capex, which favours the largest; set capex_per_mw and capex_per_mwh."
        )
    return table, pl.concat(flows, how="diagonal"), {"years": years, "warnings": list(dict.fromkeys(notes))}


def _sizes(life: Life, agent: str) -> tuple[object, ...]:
    assets = agent_of(life.scenario, agent).assets
    return tuple((asset.power_range_mw, getattr(asset, "energy_mwh", None)) for asset in assets)
