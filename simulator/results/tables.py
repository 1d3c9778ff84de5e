"""The tables of a results folder. docs/reference/results.md explains each column."""

import json
from collections.abc import Iterable, Mapping
from typing import Literal

from ...data.core.books import DIRECTIONS
from ...data.core.products import Product, parts_of
from ...data.core.settings import is_built_in
from ...markets.contracts.fees import CONTRACTS
from ...markets.registry import MARKETS
from ...models.assets.registry import ASSETS

FORMAT_VERSION = 3

Kind = Literal["time", "day", "text", "number", "money"]
Columns = Mapping[str, Kind]

_FIRST = ("day_ahead", "intraday_auction", "intraday_continuous")
_BEYOND_MARKETS = {
    "imbalance": "Imbalance",
    "reserve_shortfall": "Reserve shortfall",
    "degradation": "Degradation",
    "operation": "Operation",
    "fuel": "Fuel",
    "fees": "Fees",
    "contracts": "Contracts",
}


def traded_items() -> dict[str, str]:
    """The label of each product's ledger item: energy first, then each reserve market by its name."""
    markets = [MARKETS[name] for name in (*_FIRST, *sorted(MARKETS)) if name not in _BEYOND_MARKETS]
    return {item: label for market in markets for item, label in market.items().items()}


def item_labels() -> dict[str, str]:
    """The label of every ledger item that the known markets, assets and contracts book."""
    own = (kind.item for kind in (*CONTRACTS.values(), *ASSETS.values()) if kind.item not in _BEYOND_MARKETS)
    return traded_items() | _BEYOND_MARKETS | {item: item.replace("_", " ").capitalize() for item in own}


def shown_items(names: Iterable[str] = ()) -> dict[str, str]:
    """The built-in items with their labels, and those of other packages that are among `names`."""
    added = [kind for kind in (*CONTRACTS.values(), *ASSETS.values()) if not is_built_in(kind)]
    hidden = {kind.item for kind in added} - set(_BEYOND_MARKETS)
    hidden.update(item for kind in MARKETS.values() if not is_built_in(kind) for item in kind.items())
    hidden.difference_update(names)
    return {item: label for item, label in item_labels().items() if item not in hidden}


def _table(texts: str, numbers: str, **others: Kind) -> Columns:
    columns: dict[str, Kind] = {"time": "time"}
    columns.update(dict.fromkeys(texts.split(), "text"))
    columns.update(dict.fromkeys(numbers.split(), "number"))
    return columns | others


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
        reserve_schedule_mw missing_up_mw missing_down_mw missing_fcr_mw undelivered_mw
        fcr_low_mw fcr_high_mw missing_fcr_low_mw missing_fcr_high_mw fcr_due_up_share fcr_due_down_share
        undelivered_up_mw undelivered_down_mw response_mw two_way_mw""",
    ),
    "inputs": _table("", ""),
    "expected": _table("agent item", "expected", realised="money", day="day"),
    "merit_orders": _table("market agent", "price offered_mw awarded_mw", **_GATE),
    "frequency": _table("", "lowest_hz highest_hz due_up_share due_down_share"),
    "response": _table("agent", "frequency_hz due_mw"),
}


def table_metadata(finished: bool, synthetic: bool) -> dict[str, str]:
    """What each Parquet file says of itself. The key also marks the file as vppsim's."""
    about = {"format_version": FORMAT_VERSION, "finished": finished, "synthetic": synthetic}
    return {"vppsim": json.dumps(about)}


def tables_of_run(input_columns: Iterable[str], products: Iterable[Product] = ()) -> Mapping[str, Columns]:
    """`inputs` has a column for each series that the run reads, and each reserve has its own columns."""
    added: dict[str, list[str]] = {"inputs": list(input_columns), "meter": [], "dispatch": []}
    for part in parts_of(products):
        product = part.products[0]
        added["dispatch"].append(f"planned_{part.key}_mw")
        added["meter"] += product.meter_column(), product.meter_column("missing")
        if energy := part.activation:
            added["meter"] += energy.meter_column(), energy.meter_column("undelivered")
        else:
            added["meter"].append(f"{product.market}_due_{DIRECTIONS[part.side]}_share")
    return {name: {**kinds, **dict.fromkeys(added.get(name, ()), "number")} for name, kinds in TABLES.items()}
