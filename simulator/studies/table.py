"""Sets a study's runs side by side."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from ...markets.settlement.ledger import AMOUNT_DECIMALS
from ..results.tables import shown_items
from .bootstrap import Estimate, estimate_share
from .measures import Measures
from .plan import Case, Plan
from .study import paired_difference, spell
from .variants import agent_of, energy_markets


def _numbers(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), pl.Float64)


_MONEY = pl.Decimal(38, AMOUNT_DECIMALS)
_COLUMNS: Mapping[str, Any] = {
    "profit": _MONEY,
    **_numbers("stored_value value difference difference_low difference_high"),
    "difference_to": pl.String,
    **_numbers("share_of_perfect value_without_storage added_value"),
    **_numbers("added_share_of_perfect added_share_of_perfect_low added_share_of_perfect_high"),
}
_LAST_COLUMNS: Mapping[str, Any] = {
    "agents": pl.Int64,
    **_numbers("value_per_agent expected realised imbalance_mwh reserve_held activation_delivered cycles"),
    "median_day_value": pl.Float64,
    "worst_day": pl.Date,
    "worst_day_value": pl.Float64,
    "error": pl.String,
    "imbalance_gain": pl.Float64,
    "leans_on_imbalance": pl.Boolean,
    "share_of_single_market": pl.Float64,
    "same_as": pl.String,
}
_DAILY = {"run": pl.String, "day": pl.Date, **_numbers("profit value added_value")}


class RunOutcome(NamedTuple):
    """How a case ended."""

    case: Case
    measures: Measures | None = None
    without_storage: pl.Series | None = None
    """The plant's value on each day without its stores, if it has any and that is known."""
    error: str | None = None
    notes: Sequence[str] = ()
    """Warnings beyond the run's own."""


def tabulate(plan: Plan, outcomes: Sequence[RunOutcome]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row per run, and a row per run and day."""
    days = {outcome.case.run: _days(outcome, outcome.measures) for outcome in outcomes if outcome.measures}
    finished = [case for case in plan.cases if case.run in days]
    peers_of = _alike(finished, plan.varied)
    seed = plan.base.seed
    items = shown_items(name for outcome in outcomes if outcome.measures for name in outcome.measures.figures)
    columns = {**_COLUMNS, **dict.fromkeys(items, _MONEY), **_LAST_COLUMNS}
    baselines = _baselines(plan, finished)

    rows = []
    for case, measures, without_storage, error, _ in outcomes:
        row: dict[str, Any] = {"error": error}
        rows.append(row)
        if measures is None:
            continue
        own = days[case.run]
        peers = peers_of[case.run]
        row |= measures.figures
        if without_storage is not None:
            row["value_without_storage"] = float(without_storage.to_numpy().sum())
            row["added_value"] = row["value"] - row["value_without_storage"]
        baseline = row["difference_to"] = baselines[case.run]
        row |= _columns("difference", paired_difference(own, days[baseline], seed))
        if perfect := _perfect(peers, plan.agent):
            row |= _shares(own, days[perfect], seed)
        if single := _best_single_market(peers, plan.agent, days):
            row["share_of_single_market"] = _shares(own, days[single], seed).get("share_of_perfect")
        earlier = peers[: peers.index(case)]
        row["same_as"] = next(
            (peer.label for peer in earlier if days[peer.run].drop("run").equals(own.drop("run"))), None
        )

    table = pl.DataFrame(
        [
            pl.Series("run", [case.run for case in plan.cases]),
            pl.Series("strategy", [case.label for case in plan.cases]),
            *(_varied(key, [case.point[key] for case in plan.cases]) for key in plan.varied),
            *(pl.Series(name, [row.get(name) for row in rows], kind) for name, kind in columns.items()),
        ]
    )
    return table.fill_nan(None), pl.concat([pl.DataFrame(schema=_DAILY), *days.values()])


def _days(outcome: RunOutcome, measures: Measures) -> pl.DataFrame:
    without = pl.lit(None, pl.Float64) if outcome.without_storage is None else outcome.without_storage
    return measures.daily.select(
        pl.lit(outcome.case.run).alias("run"), "day", "profit", "value", added_value=pl.col("value") - without
    )


def _baselines(plan: Plan, finished: Sequence[Case]) -> dict[str, str]:
    """The baseline strategy at each run's point or, with one strategy, the first run with its seed."""
    keys = plan.varied
    if len({case.label for case in plan.cases}) == 1:
        keys = ["seed"] if "seed" in keys and len(keys) > 1 else []
    return {
        run: _labelled(cases, plan.baseline) or cases[0].run for run, cases in _alike(finished, keys).items()
    }


def _alike(cases: Sequence[Case], keys: Collection[str]) -> dict[str, list[Case]]:
    """For each run, all runs that have the same values of these varied keys."""
    groups: dict[str, list[Case]] = {}
    for case in cases:
        groups.setdefault(spell([case.point[key] for key in keys]), []).append(case)
    return {case.run: group for group in groups.values() for case in group}


def _labelled(cases: Sequence[Case], label: str) -> str | None:
    return next((case.run for case in cases if case.label == label), None)


def _perfect(cases: Sequence[Case], agent: str) -> str | None:
    knowing = [case for case in cases if agent_of(case.scenario, agent).strategy == "perfect"]
    return (_labelled(knowing, "perfect") or knowing[0].run) if knowing else None


def _best_single_market(cases: Sequence[Case], agent: str, days: Mapping[str, pl.DataFrame]) -> str | None:
    """Where some runs trade in several energy markets, the best run of `perfect` in just one."""
    tables = {case.run: agent_of(case.scenario, agent) for case in cases}
    if all(len(energy_markets(table)) < 2 for table in tables.values()):
        return None
    single = [
        run
        for run, table in tables.items()
        if table.strategy == "perfect" and len(energy_markets(table)) == 1
    ]
    return max(single, key=lambda run: days[run]["value"].sum(), default=None)


def _shares(own: pl.DataFrame, perfect: pl.DataFrame, seed: int) -> dict[str, float]:
    if not own["day"].equals(perfect["day"]):
        return {}
    shares = {
        "share_of_perfect": estimate_share(own["value"].to_numpy(), perfect["value"].to_numpy(), seed).value
    }
    if own["added_value"].has_nulls() or perfect["added_value"].has_nulls():
        return shares
    added = estimate_share(own["added_value"].to_numpy(), perfect["added_value"].to_numpy(), seed)
    return shares | _columns("added_share_of_perfect", added)


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))


def _varied(key: str, values: list[Any]) -> pl.Series:
    """Numbers, truth values and days keep their type. Anything else is spelt out."""
    kinds = set(map(type, values))
    if kinds in ({int}, {float}, {int, float}, {bool}, {date}):
        return pl.Series(key, values, pl.Float64 if float in kinds else None)
    return pl.Series(key, [spell(value) for value in values])
