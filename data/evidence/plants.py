"""An agent's rows, laid out for the audit."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import polars as pl

from .run import AWARDED, GATE, SIGNS, STEP, Keys, Run

STEADY_MW = pl.col("power_mw") - pl.col("response_mw")
"""The power without frequency response."""


@dataclass(frozen=True)
class Plants:
    """Copies of one `[[agents]]` table, and their rows.

    Each asset's keys also have what it declares: `range_mw`, `rating_mw` by side, the kinds of reserve that
    it `gives`, `reserve_limit_mw`, `stores_energy`, its ledger `item` and its `Check`.
    """

    run: Run
    keys: Keys
    names: list[str]

    @cached_property
    def meter(self) -> pl.DataFrame:
        return self.table("meter")

    @cached_property
    def dispatch(self) -> pl.DataFrame:
        return self.table("dispatch")

    @cached_property
    def orders(self) -> pl.DataFrame:
        return self.table("orders")

    @cached_property
    def priced_orders(self) -> pl.DataFrame:
        """`orders`, with the `marginal` price and the volume of each one's gate."""
        cleared = self.run.clearing.select(*GATE, "volume_mw", marginal="price")
        return self.orders.join(cleared, on=GATE, maintain_order="left")

    @cached_property
    def trades(self) -> pl.DataFrame:
        """The awards of each step, `market` and `detail`, with the mean price that they are `paid`."""
        paid = pl.coalesce(
            pl.when(market=item).then(check.paid(item))
            for check in self.run.markets.values()
            for item in check.items
        )
        size = AWARDED.abs()
        awards = self.priced_orders.filter(AWARDED != 0).with_columns(paid=paid)
        return awards.group_by(*STEP, "market", "detail").agg(
            AWARDED.sum(), pl.col("marginal").first(), (pl.col("paid") * size).sum() / size.sum()
        )

    @cached_property
    def steps(self) -> pl.DataFrame:
        """`meter` with the inputs, the `day_ahead` price, and the activation of all markets together.

        `up_time` is the share of a step in which activation runs upward.
        """
        run = self.run
        prices = run.clearing.filter(market="day_ahead").select("time", day_ahead="price")
        due = run.scan("frequency").select("time", "^due_.*$").collect()
        steps = run.with_inputs(self.meter)
        for beside in (prices, due):
            steps = steps.join(beside, on="time", how="left", maintain_order="left")
        activated = {side: total(r.activated(side) for r in run.reserves) for side in SIGNS}
        used = {}
        for side, mw in activated.items():
            sold = total(r.sold(side) for r in run.activated_reserves)
            used[side] = mw / pl.when(sold + 1e-9 >= mw).then(sold).otherwise(total(activated.values()))
        one_way = pl.when(activated["down"] == 0).then(1.0).when(activated["up"] == 0).then(0.0)
        return steps.with_columns(
            *(mw.alias(f"activated {side}") for side, mw in activated.items()),
            up_time=one_way.otherwise(used["up"] / total(used.values())),
        )

    @cached_property
    def shared_out(self) -> pl.DataFrame:
        """`dispatch`, with each asset's `share` of every reserve: as planned, or else by rating.

        On each side it also has the activation `asked` of the asset, and the response `held` and `due`.
        """
        rows = self.beside(self.dispatch, up_time=pl.col("up_time"))
        for side in SIGNS:
            rows = rows.with_columns(pl.lit(0.0).alias(f"{name} {side}") for name in ("asked", "held", "due"))
            for reserve in self.run.reserves:
                if side not in reserve.sides:
                    continue
                assets = self.giving(reserve.kind)
                rating = looked_up("asset", {asset["name"]: asset["rating_mw"]["up"] for asset in assets})
                planned = reserve.planned(side).clip(lower_bound=0) * among(assets)
                rows = rows.with_columns(
                    weight=pl.when(planned.sum().over(STEP) > 0).then(planned).otherwise(rating)
                )
                share = (pl.col("weight") / pl.col("weight").sum().over(STEP)).fill_nan(0)
                parts = {f"{name} {side}": mw for name, mw in reserve.asks(side).items()}
                rows = self.beside(rows, **{f"all {name}": mw for name, mw in parts.items()}).with_columns(
                    share.alias(f"share {reserve.name} {side}"),
                    *(pl.col(name) + share * pl.col(f"all {name}") for name in parts),
                )
        return rows

    @cached_property
    def asset_checks(self) -> list[Any]:
        return [asset["Check"](self, asset) for asset in self.keys["assets"]]

    @property
    def providers(self) -> list[Keys]:
        """The assets that can give reserve."""
        return [asset for asset in self.keys["assets"] if asset["gives"]]

    def giving(self, kind: str) -> list[Keys]:
        return [asset for asset in self.providers if kind in asset["gives"]]

    def beside(self, rows: pl.DataFrame, **values: pl.Expr) -> pl.DataFrame:
        """`rows`, each with some values from its row of `steps`."""
        steps = self.steps.select(*STEP, **values)
        return rows.drop(values, strict=False).join(steps, on=STEP, maintain_order="left")

    def by_step(self, rows: pl.DataFrame, value: pl.Expr) -> pl.Expr:
        """The sum of a value over each step's `rows`, as a column of `steps`."""
        sums = rows.with_columns(value=value).group_by(STEP).agg(pl.col("value").sum())
        aligned = self.meter.select(STEP).join(sums, on=STEP, how="left", maintain_order="left")
        return pl.lit(aligned["value"].fill_null(0))

    def summed(self, value: pl.Expr) -> pl.Expr:
        """The sum of a value over each step's assets, as a column of `steps`."""
        return self.by_step(self.dispatch, value)

    def ordered(self, value: pl.Expr, *items: str) -> pl.Expr:
        """The sum of a value over each step's orders for these items, as a column of `steps`."""
        return self.by_step(self.orders.filter(pl.col("market").is_in(items)), value)

    def table(self, name: str) -> pl.DataFrame:
        own = self.run.scan(name).filter(pl.col("agent").is_in(self.names))
        return own.sort("time", "agent", maintain_order=True).collect()

    def line_mw(self, side: str) -> float:
        """What the connection carries: `up` is into the grid."""
        own = self.keys.get("export_limit_mw" if side == "up" else "import_limit_mw")
        return (self.keys["grid_limit_mw"] or inf) if own is None else own


def total(values: Iterable[pl.Expr]) -> pl.Expr:
    return sum(values, pl.lit(0.0))


def looked_up(column: str, values: Keys) -> pl.Expr:
    """Each row's number by its text in `column`, or 0 for a text that has none."""
    numbers = {key: float(value) for key, value in values.items()}
    return pl.col(column).replace_strict(numbers, default=0.0, return_dtype=pl.Float64)


def among(assets: Iterable[Keys]) -> pl.Expr:
    """Whether a row of `dispatch` is one of these assets'."""
    return pl.col("asset").is_in(pl.Series([asset["name"] for asset in assets], dtype=pl.String).implode())


def before(value: pl.Expr, at_start: float) -> pl.Expr:
    """One asset's value in the step before."""
    return value.shift(fill_value=at_start).over("agent")


def first_mwh(store: Keys) -> float:
    """A store's energy when the run starts."""
    soc = (store["soc_min"] + store["soc_max"]) / 2 if store["soc_initial"] is None else store["soc_initial"]
    return soc * store["energy_mwh"]
