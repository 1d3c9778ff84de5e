"""Every ledger line, worked out again from the table of formulas in docs/reference/markets.md."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from ...data.evidence.checks import DueLine
from ...data.evidence.findings import Tally, equals, to_the_digit
from ...data.evidence.plants import Plants, among
from ...data.evidence.run import STEP

_LINE = ["time", "agent", "item", "detail"]
_LEFT_OUT_BELOW = 1e-9
"""The quantity under which there is no line. Within ten times of it, noise decides."""


def check_ledger(plants: Plants, tally: Tally) -> int:
    """Returns how many lines there are."""
    booked = plants.table("ledger").with_columns(pl.col("detail").fill_null(""))
    tally.report("ledger", booked.filter(~pl.struct(_LINE).is_first_distinct()), "the line is there twice")
    lines = booked.join(_due_lines(plants, booked, tally), on=_LINE, how="full", coalesce=True).sort(
        "time", "row"
    )
    is_booked = pl.col("row").is_not_null()
    is_due = pl.col("certain").is_not_null()
    tally.report(
        "ledger",
        lines.filter(~is_booked & pl.col("certain")),
        "the line is missing; it should be {due_quantity} at {due_price}",
    )
    tally.report("ledger", lines.filter(~is_due), "nothing calls for this line of {amount}")

    # Noise beyond the tenth decimal must not decide which way a half is rounded.
    rounded = (pl.col("quantity") * pl.col("price") * 10_000).round(6).round(0, "half_to_even") / 10_000
    source = "the orders, clearing and meter readings"
    rules = [
        equals("quantity", pl.col("due_quantity"), source),
        equals("price", pl.col("due_price"), source),
        to_the_digit("amount", rounded, "quantity times price"),
    ]
    tally.check("ledger", lines.filter(is_booked & is_due), rules)

    sums = booked.group_by("agent", "item", day=plants.run.day).agg(pl.col("amount").sum())
    expected = plants.table("expected").join(sums, on=["agent", "item", "day"], how="left")
    tally.check("expected", expected, [to_the_digit("realised", pl.col("amount").fill_null(0), "the ledger")])
    return booked.height


def _due_lines(plants: Plants, booked: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """The lines that may be there. Those that must be are `certain`."""
    lines = [line for check in plants.run.markets.values() for line in check.lines(plants)]
    frames = []
    for line in (*lines, *_contract_lines(plants, booked, tally), *_own_costs(plants)):
        item, detail = (pl.lit(name) if isinstance(name, str) else name for name in (line.item, line.detail))
        rows = plants.steps if line.rows is None else line.rows
        size = line.quantity if line.size is None else line.size
        frames.append(
            rows.lazy().select(
                *STEP,
                item=item,
                detail=detail,
                due_quantity=line.quantity,
                due_price=line.price,
                size=size.abs(),
            )
        )
    size = pl.col("size")
    due = pl.concat(frames, how="vertical_relaxed").filter(size > _LEFT_OUT_BELOW / 10)
    return due.with_columns(certain=size > _LEFT_OUT_BELOW * 10).collect()


def _contract_lines(plants: Plants, booked: pl.DataFrame, tally: Tally) -> Iterator[DueLine]:
    for keys in plants.keys["contracts"]:
        first = date.fromisoformat(keys["start"] or "0001-01-01")
        last = date.fromisoformat(keys["end"] or "9999-12-31")
        lines = list(keys["Check"](plants, keys).lines())
        yield from (
            line._replace(quantity=line.quantity * plants.run.day.is_between(first, last)) for line in lines
        )
        if not lines:
            tally.notes.append(f"The lines of the contract {keys['name']} were taken as they stand.")
            detail = pl.col("detail")
            own = booked.filter(
                (detail == keys["name"]) | detail.str.starts_with(f"{keys['name']}_"), item=keys["item"]
            )
            yield DueLine(pl.col("item"), detail, pl.col("quantity"), pl.col("price"), own)


def _own_costs(plants: Plants) -> Iterator[DueLine]:
    """A cost is one unit, bought at the sum of the assets' costs."""
    assets = plants.keys["assets"]
    costs = {"degradation": pl.col("degradation_cost")} | {
        asset["item"]: pl.col("operation_cost") * among(a for a in assets if a["item"] == asset["item"])
        for asset in assets
    }
    for item, cost in costs.items():
        price = plants.summed(cost)
        yield DueLine(item, "", pl.lit(-1.0), price, size=price)
