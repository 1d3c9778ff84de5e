"""Block orders keep to the exchange's limits, and are accepted by their own rules."""

from math import inf
from operator import itemgetter

import polars as pl

from ....data.evidence.findings import Tally, equals, within
from ....data.evidence.plants import Plants
from ....data.evidence.run import AWARDED, GATE, OFFERED, Run

_SLACK = 1e-6
_AT_GATE = ["agent", "market", "detail", "closed_at"]
_ORDER = [*_AT_GATE, "order"]
_BLOCK = [*_ORDER, "block"]
_KIND = pl.col("kind")
_SHARE = pl.col("share")
_KINDS = ("block", "linked", "loop", "exclusive")


def check_blocks(plants: Plants, tally: Tally) -> None:
    rows = plants.table("blocks")
    _check_sums(plants, rows, tally)
    if rows.is_empty():
        return
    run = plants.run
    rows = rows.join(run.clearing.select(*GATE, paid="price"), on=GATE, how="left", maintain_order="left")
    tally.report("blocks", rows.filter(~_KIND.is_in(_KINDS)), "there is no kind of order {kind}")
    rules = [
        equals("share", _SHARE.first().over(_BLOCK), "the block's first step"),
        equals("awarded_mw", _SHARE * OFFERED, "its share"),
        within("share", pl.col("min_share"), 1, "min_share").where(_SHARE != 0),
        equals("share", 0, "a step that was not on offer").where(pl.col("paid").is_null()),
    ]
    tally.check("blocks", rows, rules)
    gain = (OFFERED * (pl.col("paid") - pl.col("price")) * run.hours).fill_null(-inf)
    blocks = rows.group_by(_BLOCK, maintain_order=True).agg(
        pl.col("row", "time", "kind", "parent", "share").first(),
        surplus=gain.sum(),
        largest_mw=OFFERED.abs().max(),
        sides=OFFERED.sign().n_unique(),
    )
    _check_limits(run, blocks, tally)
    _check_acceptance(run, _with_families(blocks), tally)


def _check_sums(plants: Plants, rows: pl.DataFrame, tally: Tally) -> None:
    """In `orders`, the row of an auction that has no price is the sum of the agent's accepted blocks."""
    keys = [*GATE, "agent"]
    in_auction = pl.col("market").is_in(["day_ahead", "intraday_auction"])
    summed = plants.orders.filter(in_auction, pl.col("price").is_null())
    sums = rows.group_by(keys).agg(blocks_mw=AWARDED.sum())
    both = summed.join(sums, on=keys, how="full", coalesce=True).sort("time")
    both = both.with_columns(pl.col("awarded_mw", "blocks_mw").fill_null(0))
    tally.check("orders", both, [equals("awarded_mw", pl.col("blocks_mw"), "blocks.parquet", _SLACK)])


def _check_limits(run: Run, blocks: pl.DataFrame, tally: Tally) -> None:
    is_first = pl.col("order").is_first_distinct()
    loops = (is_first & _KIND.eq("loop")).sum().over(_AT_GATE)
    is_day_ahead = pl.col("market") == "day_ahead"
    counts = {
        "block_mw": pl.col("largest_mw"),
        "blocks": _KIND.ne("exclusive").sum().over(_AT_GATE),
        "loops": loops * is_day_ahead,
        "intraday_loops": loops * ~is_day_ahead,
        "exclusive_groups": (is_first & _KIND.eq("exclusive")).sum().over(_AT_GATE),
        "group_blocks": _KIND.eq("exclusive").sum().over(_ORDER),
        "linked_blocks": _KIND.eq("linked").sum().over(_ORDER),
    }
    rules = [within(name, 0, run.by_period(itemgetter(f"max_{name}")), f"max_{name}") for name in counts]
    rules.append(within("sides", 1, run.by_period(lambda own: 1 + own["mixed_blocks"]), "mixed_blocks"))
    tally.check("blocks", blocks.with_columns(**counts), rules)
    barred = blocks.filter(~run.by_period(itemgetter("block_orders")))
    tally.report("blocks", barred, "the rules have no block orders")


def _with_families(blocks: pl.DataFrame) -> pl.DataFrame:
    """Adds the parent's share, and what a block `earned` and at `best` could, with all that hang on it."""
    own = {
        "earned": pl.when(_SHARE > 0).then(_SHARE * pl.col("surplus")).otherwise(0),
        "best": pl.col("surplus"),
    }
    blocks = blocks.with_columns(**own)
    generations = blocks.filter(kind="linked").group_by(_ORDER).len()["len"].to_list()
    for _ in range(max(generations, default=1) - 1):
        children = blocks.drop_nulls("parent").group_by(*_ORDER, block="parent")
        below = children.agg(earned_below=pl.col("earned").sum(), best_below=pl.col("best").clip(0).sum())
        joined = blocks.join(below, on=_BLOCK, how="left", maintain_order="left")
        sums = {name: value + pl.col(f"{name}_below").fill_null(0) for name, value in own.items()}
        blocks = joined.with_columns(**sums).select(blocks.columns)
    parents = blocks.select(*_ORDER, parent="block", parent_share="share")
    return blocks.join(parents, on=[*_ORDER, "parent"], how="left", maintain_order="left")


def _check_acceptance(run: Run, blocks: pl.DataFrame, tally: Tally) -> None:
    """Where the agents cannot move the price, each order also gets the most surplus that it allows."""
    is_loop = _KIND.eq("loop")
    is_top = pl.col("parent").is_null()
    best = pl.col("best").filter(is_top)
    blocks = blocks.with_columns(
        surplus=pl.when(is_loop).then(pl.col("earned").sum().over(_ORDER)).otherwise("earned"),
        accepted=(_SHARE > 0).sum().over(_ORDER),
        order_surplus=pl.col("earned").filter(is_top).sum().over(_ORDER),
        most=pl.when(is_loop).then(best.sum().over(_ORDER)).otherwise(best.max().over(_ORDER)).clip(0),
    )
    is_fixed = pl.col("market").ne("day_ahead") | (run.rules["day_ahead"]["model"] == "recorded")
    rules = [
        within("surplus", 0, inf, "the rule that no block is accepted at a loss", _SLACK),
        within("share", 0, pl.col("parent_share").fill_null(0), "its parent's share").where(~is_top),
        equals("share", _SHARE.first().over(_ORDER), "the other block of its loop").where(is_loop),
        within("accepted", 0, 1, "its exclusive group").where(_KIND.eq("exclusive")),
        equals("order_surplus", pl.col("most"), "its limits and the prices", _SLACK).where(is_fixed),
    ]
    tally.check("blocks", blocks, rules)
