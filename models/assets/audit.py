"""The audit's check of an asset that can be steered within a step. It shares no code with the physics."""

from collections.abc import Iterator
from math import inf

import polars as pl

from ...data.evidence.checks import AssetCheck
from ...data.evidence.findings import NOISE, Rule, within
from ...data.evidence.plants import STEADY_MW, before

PLANT_TOLERANCE = 1e-6
"""The plant overlooks this much, in MW or K, so that a solver's noise has no cost."""


class AdjustableCheck(AssetCheck):
    def rules(self) -> Iterator[Rule]:
        """Off or at its minimum power, and within its ramp. Only a physical limit stops it faster."""
        least_mw = self.keys["min_power_mw"]
        response = pl.col("response_mw")
        up_time = pl.col("up_time")
        most_mw = pl.min_horizontal(
            (1 - up_time) * pl.col("asked up") + up_time * pl.col("asked down"),
            up_time * (pl.col("max_mw") - STEADY_MW),
            (1 - up_time) * (STEADY_MW - pl.col("min_mw")),
        )
        yield within("swing_mw", 0, most_mw.clip(0), "its part of the activation and its range")
        # A full grid connection overrules the ramp, to make room for frequency response.
        has_no_limit = min(map(self.plants.line_mw, ("up", "down"))) == inf
        unforced = (pl.col("held up") + pl.col("held down") == 0) | has_no_limit
        if least_mw:
            source = "min_power_mw"
            tolerance = 2 * PLANT_TOLERANCE
            yield within("power_mw", response + least_mw, inf, source, tolerance).where(STEADY_MW > NOISE)
            yield within("power_mw", -inf, response - least_mw, source, tolerance).where(STEADY_MW < -NOISE)
        if self.keys["ramp_mw_per_min"] is not None:
            ramp_mw = max(self.keys["ramp_mw_per_min"] * 60 * self.run.hours, least_mw)
            low = (before(STEADY_MW, 0) - ramp_mw).clip(upper_bound=0)
            high = (before(STEADY_MW, 0) + ramp_mw).clip(lower_bound=0)
            yield within("power_mw", response + low, response + high, "ramp_mw_per_min").where(unforced)
