"""How a study's figures are named and written, in the terminal and in the report alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..results.tables import ITEMS

ITEM_LABELS = {
    "day_ahead": "Day-ahead",
    "intraday_auction": "Intraday auctions",
    "intraday_continuous": "Continuous intraday",
    "afrr_up_capacity": "aFRR up capacity",
    "afrr_down_capacity": "aFRR down capacity",
    "afrr_up_energy": "aFRR up energy",
    "afrr_down_energy": "aFRR down energy",
    "fcr_capacity": "FCR",
    "imbalance": "Imbalance",
    "reserve_shortfall": "Reserve shortfall",
    "fees": "Fees",
    "degradation": "Degradation",
    "operation": "Operation",
    "fuel": "Fuel",
}
_SWEEP_FIGURES = (
    "value",
    "leans_on_imbalance",
    "value_per_agent",
    "added_value",
    "added_share_of_perfect",
    "difference",
    "difference_interval",
    "activation_delivered",
    "cycles",
)
_NPV_FIGURES = ("npv", "irr", "payback_years", "npv_p90", "capex")

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Figure:
    key: str
    label: str
    cells: Sequence[str]
    """One for each run."""


def number(value: Any, pattern: str) -> str:
    """Blank for what is unknown, and no minus before a rounded zero."""
    if value is None or value != value:
        return ""
    sign = "+" if pattern.startswith("+") else ""
    return format(float(value), f"{sign}z,{pattern.removeprefix('+')}")


def amount_pattern(amounts: Iterable[Any]) -> str:
    """Whole units, unless the amounts are so small that cents matter."""
    return ".0f" if any(abs(amount) >= 1_000 for amount in amounts if amount is not None) else ".2f"


def irr_text(irr: float | None) -> str:
    return number(irr, ".1%") or "none"


def payback_text(years: float | None) -> str:
    return number(years, ".1f") or "never"


def figure_groups(rows: Sequence[Row]) -> dict[str, list[Figure]]:
    """The figures that say something about these runs, under their headings."""
    money = amount_pattern(row["value"] for row in rows)

    def figure(key: str, label: str, cell: Callable[[Row], str]) -> list[Figure]:
        cells = ["" if row["error"] else cell(row) for row in rows]
        return [Figure(key, label, cells)] if any(cells) else []

    def plain(key: str, label: str, pattern: str = money, *, zero: bool = True) -> list[Figure]:
        shown = zero or any(row[key] for row in rows)
        return figure(key, label, lambda row: number(row[key], pattern) if shown else "")

    def interval(key: str, pattern: str) -> Callable[[Row], str]:
        def cell(row: Row) -> str:
            low = row[f"{key}_low"]
            high = row[f"{key}_high"]
            return "" if low == high else f"{number(low, pattern)} to {number(high, pattern)}"

        return cell

    def difference(row: Row) -> str:
        return "baseline" if row["difference_to"] == row["run"] else number(row["difference"], f"+{money}")

    fleet = any((row["agents"] or 1) > 1 for row in rows)

    def appraised(key: str, label: str, text: Callable[[Any], str]) -> list[Figure]:
        return figure(key, label, lambda row: "" if row.get("npv") is None else text(row[key]))

    def amount(value: Any) -> str:
        return number(value, money)

    is_hybrid = any(row.get("added_npv") != row.get("npv") for row in rows)
    added = [
        *appraised("added_npv", "NPV added by storage", amount),
        *appraised("added_irr", "IRR of the storage", irr_text),
        *appraised("added_payback_years", "Storage's payback, years", payback_text),
        *appraised("added_npv_p90", "Storage's NPV, P90", amount),
        *appraised("added_capex", "Storage's capex", amount),
    ]
    groups = {
        "Investment": [
            *appraised("npv", "NPV", amount),
            *appraised("irr", "IRR", irr_text),
            *appraised("payback_years", "Payback, years", payback_text),
            *appraised("npv_p90", "NPV, P90", amount),
            *appraised("capex", "Capex", amount),
            *(added if is_hybrid else ()),
        ],
        "Earnings": [
            *(line for item in ITEMS for line in plain(item, ITEM_LABELS[item], zero=False)),
            *plain("profit", "Profit"),
            *figure(
                "leans_on_imbalance",
                "Leans on imbalance",
                lambda row: "yes" * bool(row["leans_on_imbalance"]),
            ),
            *plain("stored_value", "Change in stored energy", zero=False),
            *plain("value", "Value"),
            *(plain("value_per_agent", "Value per agent") if fleet else ()),
            *plain("share_of_perfect", "Share of perfect", ".1%"),
            *plain("share_of_single_market", "Share of hindsight on the best single market", ".1%"),
            *figure("same_as", "Same result as", lambda row: row["same_as"] or ""),
            *(figure("difference", "Difference", difference) if len(rows) > 1 else ()),
            *figure("difference_interval", "95% interval", interval("difference", f"+{money}")),
        ],
        "Storage": [
            *plain("value_without_storage", "Value without storage", zero=False),
            *plain("added_value", "Added value"),
            *plain("added_share_of_perfect", "Added value, as a share of perfect's", ".1%"),
            *figure("added_interval", "95% interval", interval("added_share_of_perfect", ".1%")),
            *plain("cycles", "Full cycles", ".1f"),
        ],
        "Delivery and risk": [
            *plain("expected", "Expected when bidding"),
            *plain("realised", "Earned on those bids"),
            *plain("imbalance_mwh", "Imbalance, MWh", ".1f"),
            *plain("reserve_held", "Reserve held", ".1%"),
            *plain("activation_delivered", "Activation delivered", ".1%"),
            *plain("median_day_value", "Median day"),
            *plain("worst_day_value", "Worst day"),
            *figure("worst_day", "Its date", lambda row: str(row["worst_day"])),
        ],
    }
    return {heading: figures for heading, figures in groups.items() if figures}


def sweep_figures(rows: Sequence[Row], *, by_npv: bool) -> list[Figure]:
    """The few that fit beside each run of a sweep."""
    figures = {figure.key: figure for group in figure_groups(rows).values() for figure in group}
    if not any(row["value_without_storage"] for row in rows):
        figures.pop("added_value", None)  # It would repeat the value.
    keys = _SWEEP_FIGURES
    if by_npv:
        # Beside a farm that is already paid for, the whole plant's return would flatter any battery.
        prefix = "added_" * ("added_npv" in figures)
        keys = dict.fromkeys(["npv", *(prefix + key for key in _NPV_FIGURES), "leans_on_imbalance"])
    return [figures[key] for key in keys if key in figures]
