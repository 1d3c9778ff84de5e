"""A comparison's or a sweep's own tables agree with the runs behind them."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from ...data.evidence.findings import Tally, equals, to_the_digit
from ...data.evidence.plants import first_mwh
from ...data.evidence.run import Run
from ..results.results import Results
from ..results.tables import item_labels, shown_items
from ..studies.study import Study
from .subjects import run_of

_VALUATION_DAYS = 7
_HALF_A_DIGIT = 6e-5


def check_study(study: Study, runs: Mapping[str, Results], tally: Tally) -> None:
    """`runs` holds each finished run by its folder within the study."""
    kind = study.record["kind"]
    agent = study.record["agent"]
    entries = [entry for entry in study.record["runs"] if entry["run"] in runs]
    totals = {name: totals_of(run_of(results), agent) for name, results in runs.items()}
    due = pl.DataFrame(
        [
            totals[entry["run"]]
            | {"run": entry["run"], "twin": totals.get(entry["without_storage"], {}).get("value")}
            for entry in entries
        ],
        schema_overrides={"twin": pl.Float64},
    ).select("run", pl.exclude("run").name.prefix("due "))
    table = _joined(tally, kind, study.table, due, ["run"])
    value = pl.col("due value")
    twin = pl.col("due twin")
    rules = [
        *(
            to_the_digit(name, pl.col(f"due {name}"), "the run's ledger")
            for name in ("profit", *shown_items(table.columns))
        ),
        equals("stored_value", value - pl.col("due profit"), "the run's dispatch", _HALF_A_DIGIT),
        equals("value", value, "the run's ledger and dispatch", _HALF_A_DIGIT),
        *(
            equals(name, figure, "the run without storage", 2 * _HALF_A_DIGIT).where(twin.is_not_null())
            for name, figure in (("value_without_storage", twin), ("added_value", value - twin))
        ),
    ]
    tally.check(kind, table, rules)

    days = pl.concat(
        _days(run_of(runs[entry["run"]]), agent).with_columns(run=pl.lit(entry["run"])) for entry in entries
    )
    daily = _joined(tally, "daily", study.daily, days, ["run", "day"])
    tally.check("daily", daily, [to_the_digit("profit", pl.col("due profit"), "the run's ledger")])


def _joined(tally: Tally, name: str, table: pl.DataFrame, due: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    table = table.with_row_index("row").with_columns(pl.col(pl.Decimal).cast(pl.Float64))
    tally.report(name, due.join(table, on=keys, how="anti"), "a row is missing")
    tally.report(name, table.filter(~pl.struct(keys).is_first_distinct()), "the row is there twice")
    extra = table.drop_nulls("profit").join(due, on=keys, how="anti")
    tally.report(name, extra, "no finished run stands behind this row")
    return table.join(due, on=keys, maintain_order="left")


def _own(run: Run, agent: str, table: str) -> pl.LazyFrame:
    return run.scan(table).filter(pl.col("agent").is_in(run.names_of(agent)))


def _days(run: Run, agent: str) -> pl.DataFrame:
    sums = _own(run, agent, "ledger").group_by(day=run.day).agg(pl.col("amount").sum().alias("due profit"))
    return run.steps.select(day=run.day.unique()).join(sums.collect(), on="day", how="left").fill_null(0)


def totals_of(run: Run, agent: str) -> dict[str, Any]:
    amount = pl.col("amount")
    items = (amount.filter(item=item).sum().alias(item) for item in item_labels())
    totals = _own(run, agent, "ledger").select(*items, profit=amount.sum()).collect().row(0, named=True)
    return totals | {"value": totals["profit"] + _stored_value(run, agent)}


def _stored_value(run: Run, agent: str) -> float:
    """What the stores could deliver at the end beyond the start, at the last week's mean price."""
    keys = next((table for table in run.scenario["agents"] if table["name"] == agent), {"assets": ()})
    last = _own(run, agent, "dispatch").filter(time=run.steps["time"][-1]).collect()
    gain_mwh = 0.0
    for store in keys["assets"]:
        if "energy_mwh" in store and "soc_min" in store:
            gains = last.filter(asset=store["name"])["energy_mwh"] - first_mwh(store)
            gain_mwh += float(gains.sum()) * store["discharge_efficiency"]
    prices = run.with_inputs(run.clearing.filter(market="day_ahead"))
    week = prices.filter((run.day.max() - run.day).dt.total_days() < _VALUATION_DAYS)
    price = week.select(pl.coalesce(run.input("day_ahead_price"), "price").mean()).item()
    return gain_mwh * max(price or 0.0, 0.0)
