"""An auction of reserve capacity, in blocks."""

from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import OrderLimits, Product
from ..clearing.clearing import BidsByAgent, Clearing, Stack, stack
from ..clearing.merit_order import Outcome, take_cheapest
from ..orders.periods import Periods
from ..rules.rules import Rules

UNRECORDED_DEMAND_MW = 2_000.0
"""What the others hold where the demand is not recorded."""
_SAME_PRICE = 1e-4
"""Published prices are rounded, so they match a bid only this closely."""


class OtherProviders(NamedTuple):
    """The system's demand and the other participants' offers, with a row per block."""

    demand_mw: Floats
    volume_mw: Floats
    price: Floats
    energy_price: Floats


class CapacityAuction:
    """One product's offers for a day, with a row per block."""

    def __init__(self, product: Product, blocks: Periods, bids: BidsByAgent, others: OtherProviders) -> None:
        columns, *tables = stack(bids, product, blocks.steps)
        self.own = Stack(columns, *(table[blocks.first_rows] for table in tables))
        self.others = others
        self._product = product
        self._blocks = blocks

    def cleared(self, outcome: Outcome | None = None) -> Clearing:
        """The result by step. `outcome` is given where the product cleared together with another."""
        own = self.own
        others = self.others
        rows = self._blocks.of_step
        demand_mw = bought_mw = others.demand_mw
        if (is_unknown := np.isnan(demand_mw)).any():
            # With no demand on record, every offer that accepts the recorded price is taken at it.
            taken_mw = (own.volume_mw * (own.price <= others.price[:, :1])).sum(axis=1)
            others = others._replace(volume_mw=np.nan_to_num(others.volume_mw, nan=UNRECORDED_DEMAND_MW))
            demand_mw, bought_mw = (
                np.where(is_unknown, taken_mw + mw, demand_mw) for mw in (UNRECORDED_DEMAND_MW, 0)
            )
        volume_mw = np.hstack([own.volume_mw, others.volume_mw])
        limit = np.hstack([own.price, others.price])
        if outcome is None:
            price, awarded_mw = take_cheapest(volume_mw, limit, demand_mw)
            outcome = Outcome(np.where(demand_mw > 0, price, others.price[:, 0]), awarded_mw)
        return Clearing(
            self._product,
            self._blocks.steps,
            outcome.price[rows],
            bought_mw[rows],
            own.columns,
            limit[rows],
            volume_mw[rows],
            outcome.awarded_mw[rows],
            np.hstack([own.energy_price, others.energy_price])[rows],
        )


def reserve_limits(rules: Rules) -> OrderLimits:
    return OrderLimits(
        rules.volume_step_mw if rules.reserve_step_mw is None else rules.reserve_step_mw,
        rules.min_reserve_bid_mw,
        floor=0,
    )


def at_price(demand_mw: Floats, price: Floats) -> OtherProviders:
    """Others who offer the whole demand at the recorded price."""
    demand_mw = np.maximum(demand_mw, 0)
    return OtherProviders(demand_mw, demand_mw[:, None], price[:, None], np.full((len(price), 1), np.nan))


def procured_mw(volume_mw: Floats, price: Floats, demand_mw: Floats, marginal_price: Floats) -> Floats:
    """What the operator bought from a book: the demand, unless the published price says otherwise.

    Exchanges with neighbours and indivisible bids make the purchase differ from the demand. Where the
    demand would not end on the bids at the published price, it is moved to their end.
    """
    demand_mw = np.fmin(demand_mw, volume_mw.sum(axis=1))
    distance = price - marginal_price[:, None]
    cheaper_mw = (volume_mw * (distance < -_SAME_PRICE)).sum(axis=1)
    marginal_mw = (volume_mw * (np.abs(distance) <= _SAME_PRICE)).sum(axis=1)
    ends_there = (cheaper_mw + 1e-6 < demand_mw) & (demand_mw <= cheaper_mw + marginal_mw)
    return np.where(ends_there | (marginal_mw == 0), demand_mw, cheaper_mw + marginal_mw)
