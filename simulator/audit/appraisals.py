"""An appraisal's cash flow agrees with its runs and its costs, and its figures with its cash flow."""

from collections.abc import Mapping

import polars as pl

from ...data.evidence.findings import Tally, equals
from ...data.evidence.run import Keys, Run
from ..appraisal.appraisal import Appraisal
from ..results.results import Results
from .studies import totals_of
from .subjects import run_of

_CENT = 0.01
_YEAR = pl.col("year")
_INCOME = pl.sum_horizontal("profit", "unpaid_degradation")
_COSTS = pl.sum_horizontal("fixed_cost", "capex", "augmentation")
_UNEVEN = "A year's profit was not checked where days without history or planned outages are not scaled up."


def check_appraisal(appraisal: Appraisal, runs: Mapping[str, Results], tally: Tally) -> None:
    scenario = appraisal.record["scenario"]
    terms = scenario["investment"]
    flows = appraisal.cashflow.with_row_index("row")
    for agent in scenario["agents"]:
        names = [copy["name"] for copy in appraisal.record["agents"] if copy["copy_of"] == agent["name"]]
        own = flows.filter(pl.col("agent").is_in(names))
        due = pl.DataFrame({"agent": names}).join(
            pl.DataFrame({"year": range(terms["years"] + 1)}), how="cross"
        )
        tally.report("cashflow", due.join(own, on=["agent", "year"], how="anti"), "year {year} is missing")
        profits = _simulated_profits(appraisal, runs, agent, tally)
        profit = _YEAR.replace_strict(profits, default=None, return_dtype=pl.Float64)
        stores = [asset["name"] for asset in agent["assets"] if asset["kind"] == "battery"]
        added = [
            a for a in terms["augmentation"] if a["asset"] in stores and a["agent"] in (None, agent["name"])
        ]
        capex, fixed = (sum(costs) for costs in zip(*map(_costs, agent["assets"]), strict=True))
        rules = [
            equals("profit", profit, "that year's run", _CENT).where(profit.is_not_null()),
            equals("capex", (_YEAR == 0) * capex, "its assets' keys", _CENT),
            equals("fixed_cost", (_YEAR > 0) * fixed, "its assets' keys", _CENT),
            equals(
                "augmentation", sum(_YEAR.eq(a["year"]) * a["cost"] for a in added), "the scenario", _CENT
            ),
            equals("cash_flow", _INCOME - _COSTS, "its income less its costs", _CENT),
        ]
        tally.check("cashflow", own, rules)

    def worth(column: str, rate: pl.Expr | float = terms["discount_rate"]) -> pl.Expr:
        return (pl.col(column) / (pl.lit(1.0) + rate).pow(_YEAR)).sum()

    table = appraisal.table.with_row_index("row")
    irr = pl.col("irr").fill_null(0)
    by_agent = flows.join(table.select("agent", "irr"), on="agent").group_by("agent")
    sums = by_agent.agg(
        due=worth("cash_flow"), below=worth("cash_flow", irr - 1e-6), above=worth("cash_flow", irr + 1e-6)
    )
    table = table.join(sums, on="agent", how="left")
    tally.check("appraisal", table, [equals("npv", pl.col("due"), "the cash flow", _CENT)])
    if _is_current(appraisal):
        # Degradation that is not paid in cash must have been paid in lost profit.
        costs = by_agent.agg(unpaid=worth("unpaid_degradation"), lost=worth("cycle_fade_loss").clip(0))
        free = table.join(costs, on="agent").filter(pl.col("unpaid") > pl.col("lost") + _CENT)
        tally.report(
            "appraisal", free, "unpaid_degradation is worth {unpaid}, but cycle fade cost only {lost}"
        )
    wrong = table.drop_nulls("irr").filter(pl.col("below") * pl.col("above") > 0)
    tally.report("appraisal", wrong, "the NPV is not zero at an irr of {irr}")


def _is_current(appraisal: Appraisal) -> bool:
    """Earlier versions left a leap year at 366 days, and paid no degradation on a battery that fades."""
    return "cycle_fade_loss" in appraisal.cashflow.columns


def _costs(asset: Keys) -> tuple[float, float]:
    """To build, and for each year."""
    rated_mw = asset.get("power_mw") or max(
        asset["heating_mw"] / asset["heating_cop"], asset["cooling_mw"] / asset["cooling_cop"]
    )
    rated_mw = max(rated_mw, asset.get("charge_power_mw") or 0)
    cells = asset.get("capex_per_mwh", 0) * asset.get("energy_mwh", 0)
    return (
        asset["capex"] + asset["capex_per_mw"] * rated_mw + cells,
        asset["fixed_cost_per_year"] + asset["fixed_cost_per_mw_year"] * rated_mw,
    )


def _simulated_profits(
    appraisal: Appraisal, runs: Mapping[str, Results], agent: Keys, tally: Tally
) -> dict[int, float]:
    profits = {0: 0.0}
    for entry in appraisal.record["runs"]:
        if entry["without_storage_of"] is not None:
            continue
        run = run_of(runs[entry["run"]])
        days = run.steps.select(run.day.n_unique()).item()
        if run.results.record.get("days_without_history") or (days < 365 and _has_outage(agent, run)):
            tally.notes.append(_UNEVEN)
            continue
        repeats = 365 / days if _is_current(appraisal) else max(365 / days, 1)
        profits[entry["year"]] = totals_of(run, agent["name"])["value"] * repeats / agent["count"]
    return profits


def _has_outage(agent: Keys, run: Run) -> bool:
    outages = (outage for asset in agent["assets"] for outage in asset.get("outages", ()))
    return any(o["start"] <= run.scenario["end"] and o["end"] >= run.scenario["start"] for o in outages)
