"""The market rules of results format 1, which had no keys for them."""

from collections.abc import Mapping
from typing import Any

_PUBLISHED_AT_ONCE = (
    "imbalance_long_price",
    "imbalance_short_price",
    "afrr_up_activated_mw",
    "afrr_up_energy_price",
    "afrr_down_activated_mw",
    "afrr_down_energy_price",
)
SIMPLE_RULES: Mapping[str, Any] = {
    "prequalification": False,
    "day_ahead_block": "15min",
    "reserve_step_mw": None,
    "afrr_energy_gate": None,
    "afrr_swing": False,
    "shortfall_pricing": "capacity",
    "undelivered_factor": 0,
    "fcr_droop_from_nominal": False,
    "publication": dict.fromkeys(_PUBLISHED_AT_ONCE, "0min"),
}
"""The keys of `[market]` that give the rules of format 1. They are also the papers' rules."""
