"""The day-ahead auction, and the gas that is bought with it."""

from collections.abc import Iterator
from math import inf
from operator import itemgetter

import polars as pl

from ....data.evidence.checks import AUCTION_NOISE, DueLine, MarketCheck
from ....data.evidence.findings import Rule, Tally, equals, within
from ....data.evidence.plants import Plants
from ....data.evidence.run import AWARDED
from .blocks import check_blocks


class DayAheadCheck(MarketCheck):
    has_every_step = True

    def check_prices(self, tally: Tally) -> None:
        """price = recorded − slope × the agents' net sale, within floor and cap"""
        run = self.run
        model = run.rules["day_ahead"]
        recorded = run.input("day_ahead_price")
        rules = [
            equals(
                "price", run.block_mean(pl.col("price"), "day_ahead_block"), "day_ahead_block", AUCTION_NOISE
            )
        ]
        if model["model"] in ("recorded", "impact"):
            on_line = recorded - model.get("slope_per_mw", 0) * AWARDED
            floor = pl.min_horizontal(recorded, run.by_period(itemgetter("price_floor")))
            cap = pl.max_horizontal(recorded, run.by_period(itemgetter("price_cap")))
            source = "day_ahead_price in inputs.parquet"
            rules.append(equals("price", on_line.clip(floor, cap), source, AUCTION_NOISE))
        tally.check("clearing", run.cleared.filter(market=self.name), rules)

    def check_plants(self, plants: Plants, tally: Tally) -> None:
        check_blocks(plants, tally)
        if self.run.prequalifies:
            steps = plants.meter.with_columns(day_ahead=plants.ordered(AWARDED, self.name))
            tally.check("meter", steps, [self._level("day_ahead", "day_ahead_block")])

    def meter_rules(self, plants: Plants) -> Iterator[Rule]:
        yield equals("sold_mw", plants.ordered(AWARDED, *self.run.energy_items), "the awards in day_ahead")
        yield within("gas_bought_mw", 0, inf, "the rule that gas cannot be sold")

    def lines(self, plants: Plants) -> Iterator[DueLine]:
        yield from super().lines(plants)
        run = self.run
        bought = pl.col("gas_bought_mw")
        gas_price = run.input("gas_price")
        extra = (pl.col("gas_mw") - bought).clip(lower_bound=0)
        yield DueLine("fuel", "day_ahead", -bought * run.hours, gas_price)
        yield DueLine("fuel", "extra", -extra * run.hours, run.rules["extra_gas_factor"] * gas_price)
