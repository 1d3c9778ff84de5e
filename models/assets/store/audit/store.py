"""The audit's check of a store. It shares no code with the physics."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

import polars as pl

from .....data.evidence.findings import NOISE, Rule, equals, within
from .....data.evidence.plants import STEADY_MW, before, first_mwh
from .....data.evidence.run import Keys
from ...audit import AdjustableCheck
from .availability import IS_OUT, ceiling_mwh, outage_rules
from .degradation import ENERGY_BEFORE, with_degradation

_POWER = pl.col("power_mw")
_CHARGE = pl.col("charge_mw")
_DISCHARGE = pl.col("discharge_mw")


class StoreCheck(AdjustableCheck):
    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        return with_degradation(rows, self.keys, self.run)

    def rules(self) -> Iterator[Rule]:
        """E = E_min + (E_before − E_min)·(1 − loss)^h + (η_c·charge − discharge ÷ η_d)·h"""
        asset = self.keys
        run = self.run
        hours = run.hours
        rating_mw = asset["power_mw"]
        low_mwh = asset["soc_min"] * asset["energy_mwh"]
        high_mwh = pl.col("ceiling_mwh")
        kept = low_mwh + (ENERGY_BEFORE - low_mwh) * (1 - asset["self_discharge_per_hour"]) ** hours
        gain = (asset["charge_efficiency"] * _CHARGE - _DISCHARGE / asset["discharge_efficiency"]) * hours
        yield equals("energy_mwh", kept + gain, "the energy balance")
        yield within("energy_mwh", low_mwh, high_mwh, "soc_min and soc_max, after any fade")
        yield equals("power_mw", _DISCHARGE - _CHARGE, "discharge_mw less charge_mw")

        charge_rating_mw = asset["rating_mw"]["down"]
        most_charge_mw = charge_rating_mw * _charging_share(asset)
        yield within("charge_mw", 0, most_charge_mw, "its rating and charging curve")
        yield within("discharge_mw", 0, rating_mw * (1 - _CHARGE / charge_rating_mw), "its rating")
        left_mw = pl.lit(inf)
        if cycles := asset.get("max_cycles_per_day"):
            per_mw = hours / asset["discharge_efficiency"]
            earlier_mw = (_DISCHARGE.cum_sum() - _DISCHARGE).over("agent", run.day)
            left_mw = cycles * asset["energy_mwh"] / per_mw - earlier_mw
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
        unhindered = (kept - _DISCHARGE / asset["discharge_efficiency"] * hours > low_mwh + NOISE) & (
            kept + _CHARGE * asset["charge_efficiency"] * hours < high_mwh - NOISE
        )
        unhindered &= left_mw - NOISE > _DISCHARGE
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
        run = self.run
        low = store["soc_min"] * store["energy_mwh"]
        high = ceiling_mwh(store, pl.col("discharge_mw"), run)
        end = pl.col("energy_mwh")
        start = pl.min_horizontal(before(end, first_mwh(store)), high)
        if side == "down":
            taken = store["charge_efficiency"]
            return pl.min_horizontal((high - start) / taken, (high - end) / taken + served_mwh)
        given = store["discharge_efficiency"]
        mwh = pl.min_horizontal((start - low) * given, (end - low) * given + served_mwh)
        if cycles := store.get("max_cycles_per_day"):
            given_mwh = pl.col("discharge_mw") * run.hours
            earlier_mwh = (given_mwh.cum_sum() - given_mwh).over("agent", run.day)
            mwh = pl.min_horizontal(mwh, cycles * store["energy_mwh"] * given - earlier_mwh)
        return mwh

    def runnable_mw(self) -> tuple[pl.Expr, pl.Expr]:
        store = self.keys
        start_mwh = before(pl.col("energy_mwh"), first_mwh(store))
        low_mwh, high_mwh = (store[key] * store["energy_mwh"] for key in ("soc_min", "soc_max"))
        taken_mw = (high_mwh - start_mwh) / store["charge_efficiency"] / self.run.hours
        given_mw = (start_mwh - low_mwh) * store["discharge_efficiency"] / self.run.hours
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
