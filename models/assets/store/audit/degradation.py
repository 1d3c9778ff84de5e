"""A store's degradation cost in each step, from its flows and its keys."""

from itertools import pairwise
from math import inf

import polars as pl

from .....data.evidence.findings import NOISE
from .....data.evidence.plants import STEADY_MW, first_mwh
from .....data.evidence.run import Keys, Run
from .availability import CHARGE, DISCHARGE, ceiling_mwh, floor_mwh, left_mwh, usable_mwh

ENERGY_BEFORE = pl.col("energy_before_mwh")
_DRAWN = pl.col("drawn_mwh")
_EDGE_MWH = 1e-6
"""A step that starts this little under a band's edge is in that band, and one that draws less is free."""


def with_degradation(rows: pl.DataFrame, store: Keys, run: Run) -> pl.DataFrame:
    """Adds the energy at each step's start, and `least_cost` to `most_cost`, which differ only on an edge."""
    rows = rows.with_columns(ceiling_mwh=ceiling_mwh(store, run)).with_columns(
        energy_before_mwh=pl.min_horizontal(left_mwh(store), "ceiling_mwh"),
        drawn_mwh=DISCHARGE * run.hours / store["discharge_efficiency"],
    )
    match store["degradation"]["model"]:
        case "throughput":
            costs = [_throughput(store["degradation"], run)]
        case "cycle-depth":
            costs = [pl.lit(_cycle_depth(rows, store, run))]
        case "depth-and-rate":
            costs = [_depth_and_rate(store, run, _EDGE_MWH + noise) for noise in (-NOISE, NOISE)]
        case "none":
            costs = [pl.lit(0.0)]
        case _:
            costs = [pl.lit(0.0), pl.lit(inf)]
    return rows.with_columns(least_cost=pl.min_horizontal(costs), most_cost=pl.max_horizontal(costs))


def _cycle_cost(store: Keys, depth_mwh: float) -> float:
    """A cycle of depth d uses up (d ÷ cycle_depth) ^ depth_exponent ÷ cycle_life of the battery."""
    law = store["degradation"]
    size_mwh = store["energy_mwh"]
    used = (depth_mwh / size_mwh / law["cycle_depth"]) ** law["depth_exponent"] / law["cycle_life"]
    return used * law["cost_per_kwh"] * 1_000 * size_mwh


def _throughput(law: Keys, run: Run) -> pl.Expr:
    """A price on each MWh delivered, and on each rise of the day's peak power."""
    price = law["cost_per_mwh"]
    if price is None:
        price = law["cost_per_kwh"] * 1_000 / law["cycle_life"] / law["cycle_depth"]
    peak_mw = STEADY_MW.abs().cum_max()
    rise_mw = (peak_mw - peak_mw.shift(fill_value=0)).over("agent", run.day)
    return price * DISCHARGE * run.hours + law["peak_cost_per_mw"] * rise_mw


def _depth_and_rate(store: Keys, run: Run, edge_mwh: float) -> pl.Expr:
    """fixed cost + price × energy drawn, on the line of the band in which the step starts"""
    (_, fixed_cost, price), *higher = _bands(store, run)
    cost = fixed_cost + price * _DRAWN
    for from_mwh, fixed_cost, price in higher:
        cost = pl.when(ENERGY_BEFORE + edge_mwh >= from_mwh).then(fixed_cost + price * _DRAWN).otherwise(cost)
    return pl.when(edge_mwh < _DRAWN).then(cost).otherwise(0.0)


def _bands(store: Keys, run: Run) -> list[tuple[float, float, float]]:
    """Each band's lower edge, fixed cost and price per MWh, from empty to full."""
    law = store["degradation"]
    size_mwh = store["energy_mwh"]
    if law["curves"] is not None:
        reached = [law["curves"][0], *(c for c in law["curves"][1:] if c["soc"] < store["soc_max"])]
        return [(c["soc"] * size_mwh, c["fixed_cost"], c["slope"] / size_mwh) for c in reached]
    # A derived line is the law's chord for a step at full power from the middle of the band.
    width_mwh = usable_mwh(store) / law["bands"]
    bands = []
    for number in range(law["bands"]):
        held_mwh = (number + 0.5) * width_mwh
        drop_mwh = min(store["power_mw"] * run.hours / store["discharge_efficiency"], held_mwh)
        depth_mwh = usable_mwh(store) - held_mwh
        price = (_cycle_cost(store, depth_mwh + drop_mwh) - _cycle_cost(store, depth_mwh)) / drop_mwh
        bands.append((floor_mwh(store) + number * width_mwh, 0.0, price))
    return bands


def _cycle_depth(rows: pl.DataFrame, store: Keys, run: Run) -> pl.Series:
    """Charging fills the cheapest layers and discharging empties them, so the first k act as one store.

    With S their energy and K their size, a step fills them to min(retention·S + stored, K) and then draws
    what it can. Energy that does not fit into the whole store passed through the first layer.
    """
    count = store["degradation"]["layers"]
    low_mwh = floor_mwh(store)
    retention = (1 - store["self_discharge_per_hour"]) ** run.hours
    stored = CHARGE * store["charge_efficiency"] * run.hours
    passed = (retention * (ENERGY_BEFORE - low_mwh) + stored - usable_mwh(store)).clip(lower_bound=0)
    # What fade pushed out of a full store at midnight leaves the cheapest layers first.
    stored -= retention * (left_mwh(store) - ENERGY_BEFORE)
    steps = rows.select(stored=stored, passed=passed, drawn=_DRAWN - passed).with_row_index("step")

    tops_mwh = [usable_mwh(store) * k / count for k in range(count + 1)]
    prices = [(_cycle_cost(store, b) - _cycle_cost(store, a)) / (b - a) for a, b in pairwise(tops_mwh)]
    layers = pl.DataFrame({"top": tops_mwh[1:], "saving": [b - a for a, b in pairwise([*prices, 0.0])]})
    top = pl.col("top")
    drawn = pl.col("drawn")
    first = top.clip(upper_bound=first_mwh(store) - low_mwh)
    table = steps.join(layers, how="cross", maintain_order="left_right")
    stride = count * rows["agent"].n_unique()
    held = _clipped_sums(
        table.select(first=first, add=pl.col("stored") - drawn, high=(top - drawn).clip(0)), retention, stride
    )
    filled = retention * pl.lit(held).shift(stride).fill_null(first) + pl.col("stored")
    saved = table.select("step", saved=pl.min_horizontal(filled.clip(0), top, drawn) * pl.col("saving"))
    return steps["passed"] * prices[0] - saved.group_by("step", maintain_order=True).sum()["saved"]


def _clipped_sums(steps: pl.DataFrame, retention: float, stride: int) -> pl.Series:
    """x ← clip(retention·x + add, 0, high) from x = first, where x passes on to the row `stride` further.

    Two such maps in a row are one of the same form, so doubling the span composes them all in log n passes.
    """
    maps = steps.lazy().with_columns(scale=pl.lit(retention), low=pl.lit(0.0))
    scale, add, low, high = map(pl.col, ("scale", "add", "low", "high"))

    def applied(value: pl.Expr) -> pl.Expr:
        return (scale * value + add).clip(low, high)

    while stride < steps.height:
        maps = maps.with_columns(
            scale=scale * scale.shift(stride, fill_value=1),
            add=scale * add.shift(stride, fill_value=0) + add,
            low=applied(low.shift(stride)).fill_null(low),
            high=applied(high.shift(stride)).fill_null(high),
        )
        stride *= 2
    return maps.select(applied(pl.col("first"))).collect().to_series()
