"""Imbalance: what the meter shows beyond the trades and the activation."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from ....data.evidence.checks import DueLine, MarketCheck
from ....data.evidence.plants import Plants
from ....data.evidence.run import Run


class ImbalanceCheck(MarketCheck):
    def __init__(self, run: Run, market: Any) -> None:
        super().__init__(run, market)
        self.items = []
        self.slope: float = run.rules.get("imbalance_slope_per_mw", 0)
        self.surplus_mw = (
            pl.col("power_mw") - pl.col("sold_mw") - pl.col("activated up") + pl.col("activated down")
        )
        if not run.rules["fcr_energy_in_imbalance"]:
            self.surplus_mw -= pl.col("response_mw")

    def lines(self, plants: Plants) -> Iterator[DueLine]:
        long, short = self.prices()
        surplus_mwh = self.surplus_mw * self.run.hours
        moved = self.slope * self.surplus_mw.abs()
        yield DueLine(self.name, "long", surplus_mwh.clip(lower_bound=0), long - moved)
        yield DueLine(self.name, "short", surplus_mwh.clip(upper_bound=0), short + moved)

    def prices(self) -> tuple[pl.Expr, pl.Expr]:
        """What a surplus receives, and what a shortfall pays."""
        run = self.run
        day_ahead = pl.col("day_ahead")
        margin = run.rules["imbalance_margin"]
        long = run.input("imbalance_long_price")
        short = run.input("imbalance_short_price")
        pricing = run.rules["imbalance"]
        if pricing == "single":
            long = short = (pl.coalesce(long, short) + pl.coalesce(short, long)) / 2
        long = pl.coalesce(long, day_ahead - margin)
        short = pl.coalesce(short, day_ahead + margin)
        if pricing in ("single", "recorded"):
            return long, short
        return pl.min_horizontal(long, day_ahead), pl.max_horizontal(short, day_ahead)
