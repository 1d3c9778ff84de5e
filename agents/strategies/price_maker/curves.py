"""Revenue against offered volume, read off the merit order that the markets themselves use."""

import numpy as np

from ....data.arrays import Floats
from ....markets.auction import take_cheapest
from ....markets.rules import Rules
from ....models.price_maker.product import Curve, Product

_TRACE_MW = 1e-6
"""Too little to move a price."""


def maker_curve(product: Product, offered_mw: Floats, rules: Rules, step_hours: float) -> Curve:
    """Clear capacity, and then each scenario's calls, once for every volume."""
    count, calls = len(offered_mw), product.activated_mw.size
    volume_mw = np.tile(product.volume_mw, (count, 1))
    volume_mw[:, -1] = offered_mw
    capacity_price, awarded_mw = take_cheapest(
        volume_mw, product.capacity_price[None], np.full(count, product.demand_mw)
    )
    energy_cost, called_mw = take_cheapest(
        np.repeat(awarded_mw, calls, axis=0),
        product.energy_cost[None],
        np.tile(product.activated_mw.ravel(), count),
    )
    if rules.afrr_capacity_pricing == "pay-as-bid":
        capacity_price = product.capacity_price[-1]
    if rules.afrr_energy_pricing == "pay-as-bid":
        energy_cost = product.energy_cost[-1]
    shape = count, *product.activated_mw.shape
    return Curve(
        offered_mw,
        np.nan_to_num(capacity_price) * awarded_mw[:, -1] * len(product.rows) * step_hours,
        (np.nan_to_num(energy_cost) * called_mw[:, -1]).reshape(shape).sum(axis=2).mean(axis=1) * step_hours,
        called_mw[:, -1].reshape(shape),
    )


def taker_curve(product: Product, offered_mw: Floats, rules: Rules, step_hours: float) -> Curve:
    """What a price taker believes: every megawatt fares as the very first one would."""
    first = maker_curve(product, np.array([_TRACE_MW]), rules, step_hours)
    times = offered_mw / _TRACE_MW
    return Curve(
        offered_mw,
        times * first.capacity_revenue,
        times * first.energy_revenue,
        times[:, None, None] * first.called_mw,
    )
