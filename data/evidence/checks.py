"""What a market, an asset and a contract each tell the audit about themselves."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import polars as pl

from .findings import NOISE, Rule, Tally, as_expression, equals, within
from .plants import Plants
from .run import AWARDED, OFFERED, Keys, Run

AUCTION_NOISE = 1e-6
"""An auction sums a whole system's orders, in MW."""
SLACK_MW = 1e-5
"""Rounding may leave a volume this far beyond a limit."""


class DueLine(NamedTuple):
    """A ledger line that is due in each row of `rows`, unless its `size` is nil."""

    item: str | pl.Expr
    detail: str | pl.Expr
    quantity: pl.Expr
    price: pl.Expr
    rows: pl.DataFrame | None = None
    """Unset, they are `plants.steps`."""
    size: pl.Expr | None = None
    """Unset, it is the quantity."""


class MarketCheck:
    """By default, orders must be filled by their limits, and each trade must be paid its gate's price."""

    has_every_step: bool = False
    """Whether each of its items is cleared once in every step. If not, `detail` tells its gates apart."""

    def __init__(self, run: Run, market: Any) -> None:
        self.run = run
        self.name: str = market.name
        self.items: list[str] = list(market.items())
        self.trades_energy: bool = market.trades_energy
        self._key_prefix: str = market.key_prefix()

    def rule(self, key: str) -> Any:
        """One of its own keys of `[market]`, as it was stored."""
        return self.run.rules[self._key_prefix + key]

    def check_prices(self, tally: Tally) -> None:
        """Check its rows of `run.cleared` against the inputs."""
        if self.items:
            tally.notes.append(f"The prices of the market {self.name} were not checked against the inputs.")

    def order_rules(self, item: str) -> Iterable[Rule]:
        """An order that beats the marginal price is filled, and one that misses it gets nothing."""
        yield self._within_offer()
        yield from self._by_limit(OFFERED.sign(), pl.lit(True))

    def check_plants(self, plants: Plants, tally: Tally) -> None:
        """Check whatever else it asks of an agent."""

    def meter_rules(self, plants: Plants) -> Iterable[Rule]:
        """Rules on the columns of `plants.steps`."""
        return ()

    def paid(self, item: str) -> pl.Expr:
        """The price that an order gets, from its own `price` and the gate's `marginal` one."""
        return pl.col("marginal")

    def lines(self, plants: Plants) -> Iterable[DueLine]:
        """amount = the awards × hours × their mean price"""
        trades = plants.trades.filter(pl.col("market").is_in(self.items))
        yield DueLine(pl.col("market"), pl.col("detail"), AWARDED * self.run.hours, pl.col("paid"), trades)

    def _level(self, column: str, key: str) -> Rule:
        """An agent's volume stays level through each product period, whose length the rule `key` gives."""
        run = self.run
        mean = run.by_period(lambda rules: pl.col(column).mean().over("agent", run.block(rules[key])))
        return equals(column, mean, key, SLACK_MW)

    def _within_offer(self) -> Rule:
        low = pl.min_horizontal(OFFERED, 0) if self.trades_energy else 0
        return within("awarded_mw", low, pl.max_horizontal(OFFERED, 0), "offered_mw")

    @staticmethod
    def _by_limit(sign: pl.Expr | int, fills: pl.Expr) -> Iterable[Rule]:
        """`sign` is 1 for a sale. An order in the money is filled whole where `fills` holds."""
        gain = sign * (pl.col("marginal") - pl.col("price"))
        source = "its limit and the marginal price"
        yield equals("awarded_mw", 0, source, AUCTION_NOISE).where(gain < -NOISE)
        yield equals("awarded_mw", OFFERED, source, AUCTION_NOISE).where(
            (gain > NOISE) & (pl.col("volume_mw") > 0) & fills
        )


class AssetCheck:
    """A subclass gives the `rules` of a kind's physics. A column with no rule must be at rest."""

    def __init__(self, plants: Plants, keys: Keys) -> None:
        self.plants = plants
        self.run = plants.run
        self.keys = keys
        """The asset's keys, as they were stored."""

    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Its rows of `dispatch`, with any columns that its rules need."""
        return rows

    def rules(self) -> Iterable[Rule]:
        """Rules on those rows. With none, the audit notes that the asset was not checked."""
        return ()

    def movable_mwh(self, side: str, served_mwh: pl.Expr) -> pl.Expr:
        """The energy that it has for reserve throughout a step, having given `served_mwh` in that step."""
        return pl.lit(float("inf"))

    def runnable_mw(self) -> tuple[pl.Expr, pl.Expr]:
        """The least and the most power that it could keep up through a step."""
        low_mw, high_mw = self.keys["range_mw"]
        return pl.lit(low_mw, pl.Float64), pl.lit(high_mw, pl.Float64)


class ContractCheck:
    """A subclass gives the `lines` that a kind of contract calls for."""

    def __init__(self, plants: Plants, keys: Keys) -> None:
        self.plants = plants
        self.run = plants.run
        self.keys = keys
        """The contract's keys, as they were stored."""

    def lines(self) -> Iterable[DueLine]:
        """With none, the audit notes that the contract's lines were taken as they stand."""
        return ()

    def line(self, quantity: pl.Expr, price: pl.Expr | float, rows: pl.DataFrame | None = None) -> DueLine:
        """A line under the contract's item and name. There is none at a price of 0."""
        price = as_expression(price)
        return DueLine(self.keys["item"], self.keys["name"], quantity * (price != 0), price, rows)
