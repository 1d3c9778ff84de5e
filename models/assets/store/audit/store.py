"""The audit's check of a store. It shares no code with the physics."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

import polars as pl

from .....data.evidence.findings import NOISE, Rule, equals, within
from .....data.evidence.plants import STEADY_MW
from .....data.evidence.run import Keys
from ...audit import AdjustableCheck
from .availability import CHARGE, DISCHARGE, IS_OUT, ceiling_mwh, floor_mwh, left_mwh, outage_rules
from .degradation import ENERGY_BEFORE, with_degradation

_POWER = pl.col("power_mw")


class StoreCheck(AdjustableCheck):
    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        return with_degradation(rows, self.keys, self.run)

    def rules(self) -> Iterator[Rule]:
        """E = E_min + (E_before − E_min)·(1 − loss)^h + (η_c·charge − discharge ÷ η_d)·h"""
        asset = self.keys
        run = self.run
        hours = run.hours
        rating_mw = asset["power_mw"]
        low_mwh = floor_mwh(asset)
        high_mwh = pl.col("ceiling_mwh")
        kept = low_mwh + (ENERGY_BEFORE - low_mwh) * (1 - asset["self_discharge_per_hour"]) ** hours
        stored_mwh = CHARGE * asset["charge_efficiency"] * hours
        drawn_mwh = pl.col("drawn_mwh")
        yield equals("energy_mwh", kept + stored_mwh - drawn_mwh, "the energy balance")
        yield within("energy_mwh", low_mwh, high_mwh, "soc_min and soc_max, after any fade")
        yield equals("power_mw", DISCHARGE - CHARGE, "discharge_mw less charge_mw")

        charge_rating_mw = asset["rating_mw"]["down"]
        most_charge_mw = charge_rating_mw * _charging_share(asset)
        yield within("charge_mw", 0, most_charge_mw, "its rating and charging curve")
        yield within("discharge_mw", 0, rating_mw * (1 - CHARGE / charge_rating_mw), "its rating")
        left_mw = self._cycles_left_mwh() / hours
        yield within("discharge_mw", 0, left_mw, "max_cycles_per_day", 1e-6)
        yield equals("min_mw", -most_charge_mw * ~IS_OUT, "its rating and charging curve")
        yield from outage_rules(asset, run)
        yield from super().rules()

        due_up_mw = pl.col("due up")
        due_down_mw = pl.col("due down")
        steady = due_up_mw + due_down_mw == 0
        one_way_mw = pl.max_horizontal((1 - pl.col("up_time")) * STEADY_MW, -pl.col("up_time") * STEADY_MW)
        least_mw = (-_POWER).clip(0) + (pl.col("swing_mw") - one_way_mw).clip(0)
        most_mw = pl.when(steady).then(least_mw).otherwise(inf)
        yield within("charge_mw", least_mw, most_mw, "discharge_mw and swing_mw in the same step")
        yield within("missed_response_mw", 0, due_up_mw + due_down_mw, "the response that was due")
        # Only a store that ran empty, full or out of cycles in the step departs further from its response.
        unhindered = (kept - drawn_mwh > low_mwh + NOISE) & (kept + stored_mwh < high_mwh - NOISE)
        unhindered &= left_mw - NOISE > DISCHARGE
        due_mw = due_up_mw - due_down_mw
        missed_mw = pl.col("missed_response_mw")
        yield within("response_mw", due_mw - missed_mw, due_mw + missed_mw, "frequency.parquet").where(
            steady | unhindered
        )
        standby = asset.get("fcr_cost_per_mw_hour", 0) * (pl.col("held up") + pl.col("held down")) * hours
        yield equals("operation_cost", standby, "fcr_cost_per_mw_hour")
        yield within(
            "degradation_cost", pl.col("least_cost"), pl.col("most_cost"), "its degradation keys", 1e-6
        )

    def movable_mwh(self, side: str, served_mwh: pl.Expr) -> pl.Expr:
        """The least that a store could give or take throughout a step."""
        store = self.keys
        low = floor_mwh(store)
        high = ceiling_mwh(store, self.run)
        end = pl.col("energy_mwh")
        start = pl.min_horizontal(left_mwh(store), high)
        if side == "down":
            taken = store["charge_efficiency"]
            return pl.min_horizontal((high - start) / taken, (high - end) / taken + served_mwh)
        given = store["discharge_efficiency"]
        return pl.min_horizontal(
            (start - low) * given, (end - low) * given + served_mwh, self._cycles_left_mwh()
        )

    def _cycles_left_mwh(self) -> pl.Expr:
        """What `max_cycles_per_day` still lets the store give as a step starts."""
        store = self.keys
        earlier_mwh = (DISCHARGE.cum_sum() - DISCHARGE).over("agent", self.run.day) * self.run.hours
        cycles = store.get("max_cycles_per_day")
        if not cycles:
            return pl.lit(inf)
        return cycles * store["energy_mwh"] * store["discharge_efficiency"] - earlier_mwh

    def runnable_mw(self) -> tuple[pl.Expr, pl.Expr]:
        store = self.keys
        start_mwh = left_mwh(store)
        high_mwh = store["soc_max"] * store["energy_mwh"]
        taken_mw = (high_mwh - start_mwh) / store["charge_efficiency"] / self.run.hours
        given_mw = (start_mwh - floor_mwh(store)) * store["discharge_efficiency"] / self.run.hours
        least_mw, most_mw = store["range_mw"]
        return (-taken_mw).clip(least_mw), given_mw.clip(upper_bound=most_mw)


def _charging_share(asset: Keys) -> pl.Expr:
    """The curve is concave, so it is the lowest of its lines."""
    if asset["charging_curve"] is None:
        return pl.lit(1.0)
    soc = ENERGY_BEFORE / asset["energy_mwh"]
    return pl.min_horizontal(
        y0 + (soc - x0) * (y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(asset["charging_curve"])
    )
