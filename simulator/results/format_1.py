"""What a run in format 1 lacks. It is filled in when the run is read; the files stay as they are."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from .tables import TABLES

_GATE = {"detail": pl.lit(""), "closed_at": pl.lit(None, pl.Datetime("us", "UTC"))}
ADDED_COLUMNS: Mapping[str, Mapping[str, pl.Expr]] = {
    **dict.fromkeys(("clearing", "orders", "merit_orders"), _GATE),
    "meter": {
        name: pl.lit(None if name.endswith("_share") else 0.0, pl.Float64)
        for name in TABLES["meter"]
        if name.endswith(("_low_mw", "_high_mw", "_share"))
    },
}
"""The columns that format 1 lacks, by table, with the value that each is given."""
ADDED_TABLES = ("blocks",)
"""The tables that format 1 lacks. They are read as empty."""

SIMPLE_RULES: Mapping[str, Any] = {
    "prequalification": False,
    "day_ahead_block": "15min",
    "reserve_step_mw": None,
    "afrr_energy_gate": None,
    "afrr_swing": False,
    "shortfall_pricing": "capacity",
    "undelivered_factor": 0,
    "fcr_droop_from_nominal": False,
    "publication": {
        column: "0min"
        for sides, names in (
            (("imbalance_long", "imbalance_short"), ("price",)),
            (("afrr_up", "afrr_down"), ("activated_mw", "energy_price")),
        )
        for column in (f"{side}_{name}" for side in sides for name in names)
    },
}
"""The keys of `[market]` that give the rules of format 1. They are also the papers' rules."""
