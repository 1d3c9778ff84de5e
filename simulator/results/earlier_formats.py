"""What a run in an earlier format lacks. It is filled in when the run is read; the files stay as they are."""

import polars as pl

from . import format_1
from .marks import Record
from .tables import TABLES

ADDED_TABLES = ("blocks",)
"""The tables that format 1 lacks. They are read as empty."""

_GATE = {"detail": pl.lit(""), "closed_at": pl.lit(None, pl.Datetime("us", "UTC"))}
_ADDED_IN_2 = {
    **dict.fromkeys(("clearing", "orders", "merit_orders"), _GATE),
    "meter": {
        name: pl.lit(None if name.endswith("_share") else 0.0, pl.Float64)
        for name in TABLES["meter"]
        if name.endswith(("_low_mw", "_high_mw", "_share"))
    },
}
_NET_MISS_MW = pl.col("undelivered_mw")
_ADDED_IN_3 = {
    "meter": {
        "undelivered_up_mw": _NET_MISS_MW.clip(lower_bound=0),
        "undelivered_down_mw": (-_NET_MISS_MW).clip(lower_bound=0),
        "response_mw": pl.lit(None, pl.Float64),
        "two_way_mw": pl.lit(0.0),
    },
    "dispatch": {"swing_mw": pl.lit(0.0)},
}


def added_columns(table: str, version: int) -> dict[str, pl.Expr]:
    """The columns that came after a format, with the value that each has there."""
    columns = {}
    for added in (_ADDED_IN_2, _ADDED_IN_3)[version - 1 :]:
        columns |= added.get(table, {})
    return columns


def with_its_rules(record: Record) -> Record:
    """A run's or a study's record, with the rules that it had no keys for."""
    if record["format_version"] > 2 or not isinstance(market := record["scenario"].get("market"), dict):
        return record
    rules = {
        "afrr_swing": False,
        "fcr_energy_in_imbalance": True,
        "intraday_continuous_closes": None,
        "max_intraday_loops": market.get("max_loops", 0),
    }
    if record["format_version"] == 1:
        rules |= {**format_1.SIMPLE_RULES, "fcr_services": [], "shortfall_surcharge_per_mwh": 0}
    return record | {"scenario": record["scenario"] | {"market": rules | market}}
