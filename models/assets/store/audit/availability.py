"""What a store has left after fade, and when it is out of service."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from .....data.evidence.findings import Rule, equals
from .....data.evidence.plants import before, first_mwh
from .....data.evidence.run import Keys, Run

IS_OUT = pl.col("max_mw") == 0
CHARGE = pl.col("charge_mw")
DISCHARGE = pl.col("discharge_mw")
_FADE_STEP = 0.0025
_MOST_FADED = 0.95


def floor_mwh(store: Keys) -> float:
    return store["soc_min"] * store["energy_mwh"]


def usable_mwh(store: Keys) -> float:
    return (store["soc_max"] - store["soc_min"]) * store["energy_mwh"]


def left_mwh(store: Keys) -> pl.Expr:
    """The energy that the step before left, ahead of any fade at midnight."""
    return before(pl.col("energy_mwh"), first_mwh(store))


def ceiling_mwh(store: Keys, run: Run) -> pl.Expr:
    """The most that it can hold in each step, by the days and cycles up to the midnight before."""
    low = store["soc_min"]
    high = store["soc_max"]
    size_mwh = store["energy_mwh"]
    if not (store.get("fade_per_year") or store.get("fade_per_cycle")):
        return pl.lit(high * size_mwh)
    cycles = (DISCHARGE.cum_sum() - DISCHARGE) * run.hours
    cycles /= store["discharge_efficiency"] * size_mwh
    days = (run.day - date.fromisoformat(run.scenario["start"])).dt.total_days()
    share = store["fade_per_year"] * days / 365 + store["fade_per_cycle"] * cycles
    at_midnight = pl.when(days.is_first_distinct()).then(share).forward_fill()
    faded = ((at_midnight / _FADE_STEP + 0.5 + 1e-6).floor() * _FADE_STEP).clip(upper_bound=_MOST_FADED)
    return (high - (high - low) * faded.over("agent")) * size_mwh


def outage_rules(store: Keys, run: Run) -> Iterator[Rule]:
    """It is out on the planned days and, unless it can fail, on no others. Nothing flows while it is out."""
    spans = ((date.fromisoformat(o[key]) for key in ("start", "end")) for o in store.get("outages", ()))
    planned = pl.any_horizontal(pl.lit(False), *(run.day.is_between(start, end) for start, end in spans))
    is_out = planned | IS_OUT if store.get("forced_outage_share") else planned
    yield equals("max_mw", ~is_out * pl.lit(store["power_mw"], pl.Float64), "its rating and outages")
    for column in ("charge_mw", "discharge_mw"):
        yield equals(column, 0, "its outage").where(IS_OUT)
