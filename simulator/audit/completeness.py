"""Each table has the rows that the scenario calls for, once, and every figure is a number."""

import polars as pl
import polars.selectors as cs

from ...data.evidence.findings import Tally
from ...data.evidence.run import GATE, Plants, Run

_MAY_BE_EMPTY = (
    "energy_mwh",
    "temperature_c",
    "reserve_schedule_mw",
    "fcr_due_up_share",
    "fcr_due_down_share",
)


def check_run_rows(run: Run, tally: Tally) -> None:
    markets = pl.DataFrame({"market": run.markets})
    each_once(tally, "inputs", run.scan("inputs").collect(), run.steps)
    each_once(
        tally,
        "clearing",
        run.clearing.filter(~pl.col("market").is_in(run.detailed)),
        run.steps.join(markets, how="cross"),
    )
    if any("fcr" in agent["markets"] for agent in run.scenario["agents"]):
        each_once(tally, "frequency", run.scan("frequency").collect(), run.steps)

    names = pl.Series([agent["name"] for agent in run.results.record["agents"]], dtype=pl.String)
    known = pl.col("agent").is_in(names.implode()).fill_null(False)
    for table in ("ledger", "orders", "blocks", "meter", "dispatch", "expected"):
        tally.report(table, run.scan(table).filter(~known).collect(), "the run has no such agent")


def check_plant_rows(plants: Plants, tally: Tally) -> None:
    steps = plants.run.steps.join(pl.DataFrame({"agent": plants.names}), how="cross")
    assets = pl.DataFrame({"asset": [asset["name"] for asset in plants.keys["assets"]]})
    each_once(tally, "meter", plants.meter, steps)
    each_once(tally, "dispatch", plants.dispatch, steps.join(assets, how="cross"))
    stray = plants.orders.join(plants.run.clearing, on=GATE, how="anti")
    tally.report("orders", stray, "no such market was cleared in this step")
    # Formats 1 and 2 did not meter the response.
    meter = (
        plants.meter if plants.run.results.record["format_version"] > 2 else plants.meter.drop("response_mw")
    )
    for table, rows in (("meter", meter), ("dispatch", plants.dispatch)):
        _all_numbers(tally, table, rows)
    _all_numbers(tally, "orders", plants.orders.drop("price"))
    _all_numbers(tally, "blocks", plants.table("blocks").drop("parent"))


def each_once(tally: Tally, table: str, rows: pl.DataFrame, due: pl.DataFrame) -> None:
    keys = due.columns
    tally.report(table, due.join(rows, on=keys, how="anti", maintain_order="left"), "the row is missing")
    extra = rows.join(due, on=keys, how="anti", maintain_order="left")
    tally.report(table, extra, "the scenario calls for no such row")
    tally.report(table, rows.filter(~pl.struct(keys).is_first_distinct()), "the row is there twice")


def _all_numbers(tally: Tally, table: str, rows: pl.DataFrame) -> None:
    for column in rows.select(cs.float()):
        if not (sound := column.is_finite().fill_null(column.name in _MAY_BE_EMPTY)).all():
            tally.report(
                table, rows.filter(~sound), f"{column.name} is {{{column.name}}}, which is no number"
            )
