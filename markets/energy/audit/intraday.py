"""Intraday trades: a product is on offer where the inputs have its price, and is paid that price."""

from collections.abc import Iterator
from datetime import time
from math import inf

import polars as pl

from ....data.evidence.checks import MarketCheck
from ....data.evidence.findings import Rule, Tally, equals, within
from ....data.evidence.run import GATE, OFFERED, Keys, Run

_RESULT = pl.duration(minutes=20)


class AuctionCheck(MarketCheck):
    def check_prices(self, tally: Tally) -> None:
        run = self.run
        rows = run.clearing.filter(market=self.name)
        due = [
            _on_offer(run, holds, own) for holds, rules in run.periods for own in rules["intraday_auctions"]
        ]
        due = pl.concat([rows.select(*GATE, recorded="price").clear(), *due])
        tally.each_once("clearing", rows, due.drop("recorded"))
        tally.check(
            "clearing", rows.join(due, on=GATE), [equals("price", pl.col("recorded"), "inputs.parquet")]
        )


class ContinuousCheck(MarketCheck):
    def order_rules(self, item: str) -> Iterator[Rule]:
        """A quote's volume may be less than the order's."""
        yield self._within_offer()
        yield from self._by_limit(
            OFFERED.sign(), pl.lit(not self.run.scenario["data"].get("intraday_quotes"))
        )

    def check_prices(self, tally: Tally) -> None:
        """Orders at the index are sent as its window opens, and filled half the spread from it."""
        run = self.run
        lead = (pl.col("time") - pl.col("closed_at")).dt.total_minutes()
        rows = run.cleared.filter(market=self.name).with_columns(lead_minutes=lead)
        closes = run.rules["intraday_continuous_closes"]
        closing_minutes = 60 * run.hours_of("intraday_continuous_closes") if closes else 0
        if run.scenario["data"].get("intraday_quotes"):
            tally.notes.append(
                "The quotes are not stored with the results, so fills were not checked against them."
            )
            rule = within("lead_minutes", max(closing_minutes, 1), inf, "intraday_continuous_closes")
            tally.check("clearing", rows, [rule])
            return
        half_spread = pl.when(detail="sell").then(-0.5).otherwise(0.5) * run.rules["intraday_spread_per_mwh"]
        rules = [
            equals("price", run.input("intraday_index_price") + half_spread, "the index and the spread"),
            equals(
                "lead_minutes", max(60 * run.hours_of("intraday_index_opens"), closing_minutes), "the gate"
            ),
        ]
        tally.check("clearing", rows, rules)


def _on_offer(run: Run, holds: pl.Expr, auction: Keys) -> pl.DataFrame:
    """The steps that an auction trades, with its gate and its products' recorded prices."""
    price = run.input(f"intraday_auction_{auction['number']}_price")
    closed_at = run.at(time.fromisoformat(auction["gate"]), days_before=not auction["on_delivery_day"])
    first = pl.max_horizontal(run.at(time.fromisoformat(auction["start"])), closed_at + _RESULT)
    steps = run.with_inputs(run.steps).filter(holds, pl.col("time") >= first).with_columns(price=price)
    whole = pl.when(pl.col("price").is_not_null().all()).then(pl.col("price").mean())
    return steps.select(
        "time",
        market=pl.lit("intraday_auction"),
        detail=pl.lit(str(auction["number"])),
        closed_at=closed_at,
        recorded=whole.over(run.block(auction["block"])),
    ).drop_nulls("recorded")
