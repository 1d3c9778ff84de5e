"""The audit's check of wind and solar. It shares no code with the physics."""

from collections.abc import Iterator

import polars as pl

from ....data.evidence.findings import Rule, equals, within
from ....data.evidence.plants import among
from ..audit import PLANT_TOLERANCE, AdjustableCheck

_POWER = pl.col("power_mw")


class RenewableCheck(AdjustableCheck):
    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds the plant's export, and the part of it that could have given way first."""
        steerable = among(asset for asset in self.plants.keys["assets"] if asset.get("curtailable", True))
        sums = {"exported_mw": _POWER, "steerable_mw": _POWER.clip(lower_bound=0) * steerable}
        dispatch = self.plants.dispatch
        return rows.with_columns(**{name: self.plants.by_step(dispatch, mw) for name, mw in sums.items()})

    def rules(self) -> Iterator[Rule]:
        asset = self.keys
        run = self.run
        column = asset["column"]
        least_mw = asset["min_power_mw"]
        share = run.input(column) / (1_000 if column.endswith("_w_per_m2") else 1)
        offered_mw = asset["power_mw"] * share.clip(upper_bound=1)
        weather = f"{column} in inputs.parquet"
        yield within("power_mw", 0, offered_mw, weather)
        # Standing still, a plant with a minimum power has no range to move in.
        yield equals("max_mw", offered_mw * (_POWER != 0) if least_mw else offered_mw, weather)
        if asset.get("curtailable", True):
            yield equals("min_mw", least_mw * (_POWER != 0), "min_power_mw")
        else:
            yield equals("min_mw", _POWER, "curtailable = false")
            has_room = pl.col("exported_mw") < self.plants.line_mw("up") - PLANT_TOLERANCE
            yield equals("power_mw", offered_mw, f"curtailable = false and {weather}").where(
                has_room | (pl.col("steerable_mw") > PLANT_TOLERANCE)
            )
        cost = asset["running_cost_per_mwh"] * _POWER * run.hours
        yield equals("operation_cost", cost, "running_cost_per_mwh")
        yield from super().rules()
