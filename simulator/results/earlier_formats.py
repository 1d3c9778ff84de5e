"""What a run in an earlier format lacks. It is filled in when the run is read; the files stay as they are."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from . import format_1

_NET_MISS_MW = pl.col("undelivered_mw")
_ADDED_IN_3: Mapping[str, Mapping[str, pl.Expr]] = {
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
    steps = {2: format_1.ADDED_COLUMNS, 3: _ADDED_IN_3}
    return {
        name: value
        for since, added in steps.items()
        if version < since
        for name, value in added.get(table, {}).items()
    }


def with_its_rules(record: dict[str, Any]) -> dict[str, Any]:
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
