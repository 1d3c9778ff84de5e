"""Activating reserve energy from the awarded capacity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.market_data import MarketData
from ...data.core.swing import beyond_mw
from ..clearing.clearing import Clearing
from ..clearing.merit_order import take_cheapest

_SETPOINT_MARKET = "afrr"
"""The recorded set point, `data.afrr_setpoint`, is this market's."""


def activate(capacity: Sequence[Clearing], data: MarketData, *, by_books: bool = False) -> Sequence[Clearing]:
    """Share the recorded activation among the awards of each direction's capacity.

    `by_books` says that the other providers' awards have energy prices of their own.
    """
    sides = [_activate(side, data, by_books) for side in capacity]
    if len(sides) == 2 and sides[0].product.is_netted:
        return list(map(_netted, sides, reversed(sides)))
    return sides


def _activate(capacity: Clearing, data: MarketData, by_books: bool) -> Clearing:
    product = capacity.product.activation
    steps = capacity.steps
    offered_mw = capacity.awarded_mw
    if product is None or (limit := capacity.energy_price) is None:
        raise ValueError(f"{capacity.product.name} cannot be activated")
    demand_mw, opposite_mw = (
        np.fmax(data.optional(f"{product.market}_{side}_activated_mw", steps), 0)
        for side in ("up", "down")[:: int(product.sign)]
    )
    # Down energy goes to the highest payer, who is the cheapest once the sign is turned.
    sign = product.sign
    pro_rata = product.pro_rata
    eligible_mw = offered_mw
    idle_price = np.full(len(steps), np.nan)
    if pro_rata or not by_books:
        idle_price = data.optional(product.price_column, steps)
        # Energy with no recorded price cannot be valued, so none is activated.
        demand_mw = demand_mw * ~np.isnan(idle_price)
        limit = np.where(pro_rata | np.isnan(limit), idle_price[:, None], limit)
        # The record says that the energy was had at its price, so nothing dearer is needed.
        eligible_mw = offered_mw * (sign * limit <= sign * idle_price[:, None])
    price, activated_mw = take_cheapest(eligible_mw, sign * limit, demand_mw)
    volume_mw = activated_mw.sum(axis=1)
    if product.swings and capacity.columns:
        own = slice(max(columns.stop for columns in capacity.columns.values()))
        spans_mw = depths_mw(eligible_mw, sign * limit, own)
        left_mw = beyond_mw(spans_mw, demand_mw[:, None], opposite_mw[:, None])
        if (setpoint := data.setpoint) is not None and product.market == _SETPOINT_MARKET:
            for row in np.flatnonzero(setpoint.recorded[steps.start : steps.stop] & (demand_mw > 0)):
                left_mw[:, row] = [setpoint.beyond_mw(steps[row], sign, mw) for mw in spans_mw[:, row]]
        activated_mw[:, own] = eligible_mw[:, own] * activated_share(spans_mw, left_mw)
        # The others make up the recorded volume, in the order of their prices.
        rest_mw = np.maximum(volume_mw - activated_mw[:, own].sum(axis=1), 0)
        others = slice(own.stop, None)
        activated_mw[:, others] = take_cheapest(
            eligible_mw[:, others], sign * limit[:, others], rest_mw
        ).awarded_mw
        volume_mw = activated_mw.sum(axis=1)
    price = np.where(volume_mw > 0, sign * price, idle_price)
    return Clearing(product, steps, price, volume_mw, capacity.columns, limit, offered_mw, activated_mw)


def depths_mw(volume_mw: Floats, merit: Floats, own: slice) -> Floats:
    """The depths at which each of some orders begins and ends, together with the orders that it ties with."""
    others_mw = volume_mw[:, None]
    others = merit[:, None]
    limit = merit[:, own, None]
    return np.array([(others_mw * is_ahead).sum(axis=2) for is_ahead in (others < limit, others <= limit)])


def activated_share(spans_mw: Floats, left_mw: Floats) -> Floats:
    """The share of the step for which an order runs, from the activation that is left at its two depths."""
    return np.minimum((left_mw[0] - left_mw[1]) / np.maximum(spans_mw[1] - spans_mw[0], 1e-12), 1)


def _netted(side: Clearing, opposite: Clearing) -> Clearing:
    """Each agent's activation, less its own in the opposite direction. Prices and system volumes stay."""
    activated_mw = side.awarded_mw.copy()
    for agent in side.columns.keys() & opposite.columns.keys():
        gross_mw = side.awarded_to(agent)
        kept = np.maximum(gross_mw - opposite.awarded_to(agent), 0) / np.where(gross_mw > 0, gross_mw, 1)
        activated_mw[:, side.columns[agent]] *= kept[:, None]
    return replace(side, awarded_mw=activated_mw)
