"""How a study's figures are named and written, in the terminal and in the report alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import starmap
from typing import Any

from ..results.tables import shown_items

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
_PLANT_LABELS = {
    "npv": "NPV",
    "irr": "IRR",
    "payback_years": "Payback, years",
    "npv_p90": "NPV, P90",
    "capex": "Capex",
}
_STORAGE_LABELS = {
    "added_npv": "NPV added by storage",
    "added_irr": "IRR of the storage",
    "added_payback_years": "Storage's payback, years",
    "added_npv_p90": "Storage's NPV, P90",
    "added_capex": "Storage's capex",
}

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Figure:
    key: str
    label: str
    cells: Sequence[str]
    """The figure as text, for each run."""


def number(value: Any, pattern: str) -> str:
    """Blank for what is unknown, and no minus before a rounded zero."""
    if value is None or value != value:
        return ""
    sign = "+" if pattern.startswith("+") else ""
    return format(float(value), f"{sign}z,{pattern.removeprefix('+')}")


def numbers(pattern: str, *values: Any) -> list[str]:
    return [number(value, pattern) for value in values]


def amount_pattern(amounts: Iterable[Any]) -> str:
    """Whole units, unless the amounts are so small that cents matter."""
    return ".0f" if any(abs(amount) >= 1_000 for amount in amounts if amount is not None) else ".2f"


def value_pattern(rows: Sequence[Row]) -> str:
    """The pattern for all amounts of these runs."""
    return amount_pattern(row["value"] for row in rows)


def irr_text(irr: float | None) -> str:
    return number(irr, ".1%") or "none"


def payback_text(years: float | None) -> str:
    return number(years, ".1f") or "never"


_TEXTS = {"irr": irr_text, "payback_years": payback_text}
"""How the figures of an investment are written, where they are not amounts."""


def figure_groups(rows: Sequence[Row]) -> dict[str, list[Figure]]:
    """The figures that say something about these runs, under their headings."""
    money = value_pattern(rows)

    def figure(key: str, label: str, cell: Callable[[Row], str]) -> Figure:
        return Figure(key, label, ["" if row["error"] else cell(row) for row in rows])

    def plain(key: str, label: str, pattern: str = money, *, zero: bool = True) -> Figure:
        shown = zero or any(row[key] for row in rows)
        return figure(key, label, lambda row: number(row[key], pattern) if shown else "")

    def interval(key: str, of: str, pattern: str) -> Figure:
        def cell(row: Row) -> str:
            low = row[f"{of}_low"]
            high = row[f"{of}_high"]
            return "" if low == high else " to ".join(numbers(pattern, low, high))

        return figure(key, "95% interval", cell)

    def difference(row: Row) -> str:
        return "baseline" if row["difference_to"] == row["run"] else number(row["difference"], f"+{money}")

    def appraised(key: str, label: str) -> Figure:
        text = _TEXTS.get(key.removeprefix("added_"), partial(number, pattern=money))
        return figure(key, label, lambda row: "" if row.get("npv") is None else text(row[key]))

    fleet = any((row["agents"] or 1) > 1 for row in rows)
    is_hybrid = any(row.get("added_npv") != row.get("npv") for row in rows)
    investment = _PLANT_LABELS | (_STORAGE_LABELS if is_hybrid else {})
    groups = {
        "Investment": starmap(appraised, investment.items()),
        "Earnings": [
            *(plain(item, label, zero=False) for item, label in shown_items(rows[0] if rows else ()).items()),
            plain("profit", "Profit"),
            figure(
                "leans_on_imbalance",
                "Leans on imbalance",
                lambda row: "yes" * bool(row["leans_on_imbalance"]),
            ),
            plain("stored_value", "Change in stored energy", zero=False),
            plain("value", "Value"),
            *[plain("value_per_agent", "Value per agent")] * fleet,
            plain("share_of_perfect", "Share of perfect", ".1%"),
            plain("share_of_single_market", "Share of hindsight on the best single market", ".1%"),
            figure("same_as", "Same result as", lambda row: row["same_as"] or ""),
            *[figure("difference", "Difference", difference)] * (len(rows) > 1),
            interval("difference_interval", "difference", f"+{money}"),
        ],
        "Storage": [
            plain("value_without_storage", "Value without storage", zero=False),
            plain("added_value", "Added value"),
            plain("added_share_of_perfect", "Added value, as a share of perfect's", ".1%"),
            interval("added_interval", "added_share_of_perfect", ".1%"),
            plain("cycles", "Full cycles", ".1f"),
        ],
        "Delivery and risk": [
            plain("expected", "Expected when bidding"),
            plain("realised", "Earned on those bids"),
            plain("imbalance_mwh", "Imbalance, MWh", ".1f"),
            plain("reserve_held", "Reserve held", ".1%"),
            plain("activation_delivered", "Activation delivered", ".1%"),
            plain("median_day_value", "Median day"),
            plain("worst_day_value", "Worst day"),
            figure("worst_day", "Its date", lambda row: str(row["worst_day"])),
        ],
    }
    return {heading: shown for heading in groups if (shown := [f for f in groups[heading] if any(f.cells)])}


def sweep_figures(rows: Sequence[Row], *, by_npv: bool) -> list[Figure]:
    """The few figures that fit beside each run of a sweep."""
    figures = {figure.key: figure for group in figure_groups(rows).values() for figure in group}
    if not any(row["value_without_storage"] for row in rows):
        figures.pop("added_value", None)  # The added value would repeat the value.
    keys = _SWEEP_FIGURES
    if by_npv:
        # Beside a farm that is already paid for, the whole plant's return would flatter any battery.
        returns = _STORAGE_LABELS if "added_npv" in figures else _PLANT_LABELS
        keys = dict.fromkeys(["npv", *returns, "leans_on_imbalance"])
    return [figures[key] for key in keys if key in figures]
