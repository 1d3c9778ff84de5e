"""Prices agree with the inputs, and awards with the orders and the prices, by each market's own check."""

from math import inf

import polars as pl

from ...data.evidence.checks import AUCTION_NOISE
from ...data.evidence.findings import Tally, equals, within
from ...data.evidence.plants import Plants, total
from ...data.evidence.run import AWARDED, OFFERED, SIGNS, STEP, Run


def check_clearing(run: Run, tally: Tally) -> None:
    for check in run.markets.values():
        for item in check.items:
            rules = [within("volume_mw", AWARDED.abs(), inf, "the agents' awards", AUCTION_NOISE)]
            if not check.paid(item).meta.eq(pl.col("price")):
                rules.append(equals("average_price", pl.col("price"), "pay-as-cleared pricing"))
            tally.check("clearing", run.cleared.filter(market=item), rules)
        check.check_prices(tally)


def check_awards(plants: Plants, tally: Tally) -> None:
    orders = plants.priced_orders
    if plants.run.format == 2:
        sides = (pl.col("market") == f"afrr_{side}_energy" for side in SIGNS)
        shares = (AWARDED.filter(side).sum() / OFFERED.filter(side).sum() for side in sides)
        orders = orders.with_columns(activated_share=total(share.fill_nan(0).over(STEP) for share in shares))
    for check in plants.run.markets.values():
        for item in check.items:
            tally.check("orders", orders.filter(market=item), check.order_rules(item))
        check.check_plants(plants, tally)
