"""Activation that follows a set point within the step."""

import polars as pl

from ....data.evidence.findings import Tally, within
from ....data.evidence.run import OFFERED, OPPOSITE, SIGNS, Run

_PRICE = pl.col("price")


def check_swings(run: Run, name: str, sides: tuple[str, ...], has_books: bool, tally: Tally) -> None:
    """An order is activated for the set point's mean between the depths at which it begins and ends.

    Recorded bids and set points are not stored. With those, and under netting, only bounds are checked.
    """
    has_setpoint = bool(run.scenario["data"].get(f"{name}_setpoint"))
    if has_setpoint:
        tally.notes.append("The set point is not stored with the results, so only its means were checked.")
    for side in sides:
        sign = SIGNS[side]
        other = OPPOSITE[side]
        rows = run.with_inputs(run.scan("orders").filter(market=f"{name}_{side}_energy").collect())
        mean, opposite = (run.input(f"{name}_{s}_activated_mw").fill_null(0).clip(0) for s in (side, other))
        recorded = run.input(f"{name}_{side}_energy_price")
        in_merit = pl.lit(True) if has_books else (sign * (recorded - _PRICE) >= 0).fill_null(False)
        rows = rows.sort("time", sign * _PRICE).with_columns(end=OFFERED.cum_sum().over("time"))
        tie = "time", "price"
        rows = rows.with_columns(
            start=(pl.col("end") - OFFERED).min().over(tie), end=pl.col("end").max().over(tie)
        )
        start, end = (
            pl.when(opposite > 0)
            .then(mean * (-depth / (mean + opposite)).exp())
            .otherwise((mean - depth).clip(0))
            for depth in (pl.col("start"), pl.col("end"))
        )
        due = in_merit * OFFERED * (start - end) / (pl.col("end") - pl.col("start"))
        most = in_merit * pl.min_horizontal(OFFERED, mean) if has_setpoint or has_books else due
        is_exact = not (has_setpoint or has_books or run.rules[f"{name}_netting"])
        # An order at the recorded price ties with the others, whose volume is not stored.
        least = due * (recorded != _PRICE).fill_null(False) if is_exact else 0
        most = pl.when(recorded == _PRICE).then(OFFERED).otherwise(most)
        tally.check("orders", rows, [within("awarded_mw", least, most, "the swing of the set point", 1e-5)])
