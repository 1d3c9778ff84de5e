"""The fees that are due, from the orders, the meter and the day's other lines."""

from collections.abc import Iterator

import polars as pl

from ...data.evidence.checks import ContractCheck, DueLine
from ...data.evidence.run import AWARDED, GATE


class FeeCheck(ContractCheck):
    def lines(self) -> Iterator[DueLine]:
        plants = self.plants
        if self.keys["on"] == "turnover":
            # Orders that buy and sell at one gate are netted before they are charged.
            orders = plants.orders.filter(pl.col("market").is_in(self.run.energy_items))
            power_mw = plants.by_step(orders.group_by("agent", *GATE).agg(AWARDED.sum()), AWARDED.abs())
        else:
            sign = 1 if self.keys["on"] == "export" else -1
            power_mw = (sign * pl.col("power_mw")).clip(0) + pl.col("two_way_mw")
        yield self.line(-power_mw * self.run.hours, self.keys["price_per_mwh"])


class MarginShareCheck(ContractCheck):
    def lines(self) -> Iterator[DueLine]:
        """The day's margin, without the assets' own costs, is shared in the day's last step."""
        run = self.run
        own_costs = ["degradation", "operation", *(asset["item"] for asset in self.plants.keys["assets"])]
        is_this = (pl.col("item") == self.keys["item"]) & (pl.col("detail") == self.keys["name"])
        shared = self.plants.table("ledger").filter(~pl.col("item").is_in(own_costs), ~is_this)
        margins = shared.group_by("agent", day=run.day).agg(pl.col("amount").sum().round(4))
        margins = margins.join(run.steps.group_by(day=run.day).agg(pl.col("time").max()), on="day")
        yield self.line(-pl.col("amount").clip(0), self.keys["share"], margins)
