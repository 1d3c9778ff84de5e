"""Revenue against offered volume, read off the merit order that the markets themselves use."""

from collections.abc import Sequence

import numpy as np

from ....data.core.arrays import Floats
from ....data.core.swing import beyond_mw
from ....markets.clearing.merit_order import take_cheapest
from ....markets.reserves.activation import activated_share, depths_mw
from ....markets.rules.rules import Rules
from ....models.papers.price_maker.tender import RevenueCurve, Tender

_TRACE_MW = 1e-6
"""Too little to move a price."""


def maker_curve(tender: Tender, offered_mw: Floats, rules: Rules, step_hours: float) -> RevenueCurve:
    """Clear capacity, and then each scenario's activations, once for every volume."""
    count = len(offered_mw)
    calls = tender.activated_mw.size
    volume_mw = np.tile(tender.volume_mw, (count, 1))
    volume_mw[:, -1] = offered_mw
    capacity_price, awarded_mw = take_cheapest(
        volume_mw, tender.capacity_price[None], np.full(count, tender.demand_mw)
    )
    energy_cost, activated_mw = take_cheapest(
        np.repeat(awarded_mw, calls, axis=0),
        tender.energy_cost[None],
        np.tile(tender.activated_mw.ravel(), count),
    )
    if rules.afrr_capacity_pricing == "pay-as-bid":
        capacity_price = tender.capacity_price[-1]
    if rules.afrr_energy_pricing == "pay-as-bid":
        energy_cost = tender.energy_cost[-1]
    shape = (count, *tender.activated_mw.shape)
    own_mw = activated_mw[:, -1]
    if rules.afrr_swing:
        last = slice(len(tender.energy_cost) - 1, len(tender.energy_cost))
        spans_mw = depths_mw(awarded_mw, np.tile(tender.energy_cost, (count, 1)), last)[..., None]
        left_mw = beyond_mw(spans_mw, tender.activated_mw, tender.opposite_mw)
        own_mw = (awarded_mw[:, -1, None, None] * activated_share(spans_mw, left_mw)).ravel()
        energy_cost = np.fmax(energy_cost, tender.energy_cost[-1])
    return RevenueCurve(
        offered_mw,
        np.nan_to_num(capacity_price) * awarded_mw[:, -1] * len(tender.rows) * step_hours,
        (np.nan_to_num(energy_cost) * own_mw).reshape(shape).sum(axis=2).mean(axis=1) * step_hours,
        own_mw.reshape(shape),
    )


def taker_curve(tender: Tender, offered_mw: Floats, rules: Rules, step_hours: float) -> RevenueCurve:
    """What a price taker expects: every megawatt fares as the very first one would."""
    first = maker_curve(tender, np.array([_TRACE_MW]), rules, step_hours)
    times = offered_mw / _TRACE_MW
    return RevenueCurve(
        offered_mw,
        times * first.capacity_revenue,
        times * first.energy_revenue,
        times[:, None, None] * first.activated_mw,
    )


def with_losses(curves: Sequence[RevenueCurve], lost_share: float) -> list[RevenueCurve]:
    """The upward curves and then the downward ones, as they move a store that they both pass through.

    A share of the lesser activation is lost. Middling offers stand in to tell which is the lesser.
    """
    ups, downs = [], []
    for up, down in zip(curves[: len(curves) // 2], curves[len(curves) // 2 :], strict=True):
        middle = len(up.offered_mw) // 2
        is_less = up.activated_mw[middle] < down.activated_mw[middle]
        ups.append(up._replace(activated_mw=up.activated_mw * (1 + lost_share * is_less)))
        downs.append(down._replace(activated_mw=down.activated_mw * (1 - lost_share * ~is_less)))
    return [*ups, *downs]
