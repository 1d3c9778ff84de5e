"""The tables of a results folder. docs/reference/results.md explains each column."""

from collections.abc import Iterable, Mapping
from typing import Literal

FORMAT_VERSION = 3

Kind = Literal["time", "day", "text", "number", "money"]
Columns = Mapping[str, Kind]

MARKETS = (
    "day_ahead",
    "intraday_auction",
    "intraday_continuous",
    "afrr_up_capacity",
    "afrr_down_capacity",
    "afrr_up_energy",
    "afrr_down_energy",
    "fcr_capacity",
)
ITEMS = (*MARKETS, "imbalance", "reserve_shortfall", "degradation", "operation", "fuel", "fees")


def _table(texts: str, numbers: str, **others: Kind) -> Columns:
    columns: dict[str, Kind] = {"time": "time"}
    columns.update(dict.fromkeys(texts.split(), "text"))
    columns.update(dict.fromkeys(numbers.split(), "number"))
    return columns | others


_ONE_SIDED = "fcr_low_mw fcr_high_mw missing_fcr_low_mw missing_fcr_high_mw "
_DUE = "fcr_due_up_share fcr_due_down_share"
_GATE: Columns = {"detail": "text", "closed_at": "time"}
TABLES: Mapping[str, Columns] = {
    "ledger": _table("agent item", "quantity price", amount="money", detail="text"),
    "dispatch": _table(
        "agent asset",
        """power_mw energy_mwh min_mw max_mw charge_mw discharge_mw response_mw missed_response_mw
        temperature_c discomfort_k heat_mw gas_mw degradation_cost operation_cost
        planned_mw planned_up_mw planned_down_mw planned_fcr_up_mw planned_fcr_down_mw swing_mw""",
    ),
    "clearing": _table("market", "price average_price volume_mw", **_GATE),
    "orders": _table("agent market", "price offered_mw awarded_mw", **_GATE),
    "blocks": _table(
        "agent market kind", "order block parent price min_share share offered_mw awarded_mw", **_GATE
    ),
    "solves": _table("agent model status", "objective bound seconds"),
    "meter": _table(
        "agent",
        """power_mw gas_mw sold_mw up_mw down_mw fcr_mw activated_up_mw activated_down_mw gas_bought_mw
        reserve_schedule_mw missing_up_mw missing_down_mw missing_fcr_mw undelivered_mw """
        + _ONE_SIDED
        + _DUE
        + " undelivered_up_mw undelivered_down_mw response_mw two_way_mw",
    ),
    "inputs": _table("", ""),
    "expected": _table("agent item", "expected", realised="money", day="day"),
    "merit_orders": _table("market agent", "price offered_mw awarded_mw", **_GATE),
    "frequency": _table("", "lowest_hz highest_hz due_up_share due_down_share"),
    "response": _table("agent", "frequency_hz due_mw"),
}


def tables_of_run(input_columns: Iterable[str]) -> Mapping[str, Columns]:
    """`inputs` alone varies: it has a column for each series that the run reads."""
    inputs: dict[str, Kind] = {"time": "time"}
    inputs.update(dict.fromkeys(input_columns, "number"))
    return {**TABLES, "inputs": inputs}
