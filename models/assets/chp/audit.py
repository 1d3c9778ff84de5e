"""The audit's check of a CHP. It shares no code with the physics."""

from collections.abc import Iterator

import polars as pl

from ....data.evidence.checks import AssetCheck
from ....data.evidence.findings import Rule, equals, within

_POWER = pl.col("power_mw")


class ChpCheck(AssetCheck):
    def rules(self) -> Iterator[Rule]:
        asset = self.keys
        yield within("power_mw", 0, asset["power_mw"], "its rating")
        yield equals("min_mw", 0, "its rating")
        yield equals("max_mw", asset["power_mw"], "its rating")
        yield equals("gas_mw", _POWER / asset["electric_efficiency"], "electric_efficiency")
        yield equals("heat_mw", pl.col("gas_mw") * asset["thermal_efficiency"], "thermal_efficiency")
