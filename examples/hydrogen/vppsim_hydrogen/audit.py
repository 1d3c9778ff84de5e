"""What the audit checks. It reads the stored keys and tables, and calls none of the code that made them."""

from collections.abc import Iterator

import polars as pl

from vppsim.plugins import AdjustableCheck, ContractCheck, DueLine, Rule, equals, within

POWER_MW = pl.col("power_mw")


class ElectrolyserCheck(AdjustableCheck):
    def rules(self) -> Iterator[Rule]:
        keys = self.keys
        is_on = POWER_MW != 0
        made_kg = -POWER_MW * self.run.hours * keys["kg_per_mwh"]
        yield within("power_mw", -keys["power_mw"], 0, "its rating")
        yield equals("min_mw", -keys["power_mw"] * is_on, "its rating")
        yield equals("max_mw", -keys["min_power_mw"] * is_on, "its minimum load")
        yield equals("operation_cost", -made_kg * keys["price_per_kg"], "the hydrogen that it made")
        yield from super().rules()


class CarbonLevyCheck(ContractCheck):
    def lines(self) -> Iterator[DueLine]:
        imported_mw = (-POWER_MW).clip(lower_bound=0) + pl.col("two_way_mw")
        price = self.keys["price_per_t"] * self.run.input(self.keys["column"])
        yield self.line(-imported_mw * self.run.hours, price)
