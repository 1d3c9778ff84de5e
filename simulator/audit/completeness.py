"""Each table has the rows that the scenario calls for, once, and every figure is a number."""

import polars as pl
import polars.selectors as cs

from ...data.evidence.findings import Tally
from ...data.evidence.plants import Plants
from ...data.evidence.run import GATE, Run

_MAY_BE_EMPTY = (
    "energy_mwh",
    "temperature_c",
    "reserve_schedule_mw",
    "fcr_due_up_share",
    "fcr_due_down_share",
)


def check_run_rows(run: Run, tally: Tally) -> None:
    checks = run.markets.values()
    markets = pl.DataFrame({"market": [item for c in checks if c.has_every_step for item in c.items]})
    detailed = [item for check in checks if not check.has_every_step for item in check.items]
    tally.each_once("inputs", run.scan("inputs").collect(), run.steps)
    traded = {name for agent in run.scenario["agents"] for name in agent["markets"]}
    if any(check.kind == "response" and check.name in traded for check in run.reserves):
        tally.each_once("frequency", run.scan("frequency").collect(), run.steps)
    tally.each_once(
        "clearing",
        run.clearing.filter(~pl.col("market").is_in(detailed)),
        run.steps.join(markets, how="cross"),
    )

    names = pl.Series([agent["name"] for agent in run.results.record["agents"]], dtype=pl.String)
    known = pl.col("agent").is_in(names.implode()).fill_null(False)
    for table in ("ledger", "orders", "blocks", "meter", "dispatch", "expected"):
        tally.report(table, run.scan(table).filter(~known).collect(), "the run has no such agent")


def check_plant_rows(plants: Plants, tally: Tally) -> None:
    steps = plants.run.steps.join(pl.DataFrame({"agent": plants.names}), how="cross")
    assets = pl.DataFrame({"asset": [asset["name"] for asset in plants.keys["assets"]]})
    tally.each_once("meter", plants.meter, steps)
    tally.each_once("dispatch", plants.dispatch, steps.join(assets, how="cross"))
    stray = plants.orders.join(plants.run.clearing, on=GATE, how="anti")
    tally.report("orders", stray, "no such market was cleared in this step")
    # Formats 1 and 2 did not meter the response.
    meter = plants.meter if plants.run.format > 2 else plants.meter.drop("response_mw")
    _all_numbers(tally, "meter", meter)
    _all_numbers(tally, "dispatch", plants.dispatch)
    _all_numbers(tally, "orders", plants.orders.drop("price"))
    _all_numbers(tally, "blocks", plants.table("blocks").drop("parent"))


def _all_numbers(tally: Tally, table: str, rows: pl.DataFrame) -> None:
    for column in rows.select(cs.float()):
        if not (sound := column.is_finite().fill_null(column.name in _MAY_BE_EMPTY)).all():
            tally.report(
                table, rows.filter(~sound), f"{column.name} is {{{column.name}}}, which is no number"
            )
