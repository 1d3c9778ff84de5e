"""Revenue curves from many past days, each cleared in a book of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....data.core.arrays import Floats
from ....data.core.books import DIRECTIONS
from ....models.papers.price_maker.tender import RevenueCurve, Tender

REPLAYED_DAYS = 28
DAY_AHEAD_SHARE = 0.7
"""Of a change in the day-ahead price, the part that others' energy bids follow."""
_CAPACITY_HALF_LIFE_DAYS = 2
_ENERGY_HALF_LIFE_DAYS = 14
_TRACE_MWH = 1e-9


class Replayed(NamedTuple):
    """What each volume would have brought on one past day."""

    curves: Sequence[RevenueCurve]
    """By tender, each with that day as its one scenario."""
    base_price: Floats
    """By step: the part of the energy price that the day-ahead price explains."""


def pooled(
    tenders: Sequence[Tender],
    days: Sequence[Replayed],
    base_price: Floats,
    quantile: float,
    step_hours: float,
) -> tuple[list[RevenueCurve], list[RevenueCurve]]:
    """The curves with spikes and without. `days` run from the latest back; the first are the scenarios.

    Energy is expected to earn `base_price`, plus one premium for each direction and volume. The premium of a
    single hour is mostly luck, and offers that chase it are disappointed.
    """
    curves: dict[int, list[RevenueCurve]] = {}
    for direction, sign in zip(DIRECTIONS, (1, -1), strict=True):
        own = [n for n, tender in enumerate(tenders) if tender.direction == direction]
        energies_mwh, extras = np.empty((2, len(days), len(own), len(days[0].curves[0].offered_mw)))
        for d, day in enumerate(days):
            for place, n in enumerate(own):
                activated_mwh = day.curves[n].activated_mw[:, 0] * step_hours
                energies_mwh[d, place] = activated_mwh.sum(axis=1)
                extras[d, place] = (
                    day.curves[n].energy_revenue - sign * activated_mwh @ day.base_price[tenders[n].rows]
                )
        premiums = [
            _premium(table, energies_mwh) for table in (extras, _capped(extras, energies_mwh, quantile))
        ]
        for n in own:
            past = [day.curves[n] for day in days]
            activated_mw = np.concatenate(
                [c.activated_mw for c in past[: len(tenders[n].activated_mw)]], axis=1
            )
            capacity = _recent_mean(np.array([c.capacity_revenue for c in past]), _CAPACITY_HALF_LIFE_DAYS)
            mean_mwh = activated_mw.mean(axis=1) * step_hours
            base = sign * mean_mwh @ base_price[tenders[n].rows]
            curves[n] = [
                RevenueCurve(
                    past[0].offered_mw, capacity, base + premium * mean_mwh.sum(axis=1), activated_mw
                )
                for premium in premiums
            ]
    return [curves[n][0] for n in range(len(tenders))], [curves[n][1] for n in range(len(tenders))]


def point_of(curve: RevenueCurve, offered_mw: float) -> RevenueCurve:
    """The curve at one volume, on the straight line between its neighbours."""
    weights = [np.interp(offered_mw, curve.offered_mw, point) for point in np.eye(len(curve.offered_mw))]
    return RevenueCurve(np.array([offered_mw]), *(np.tensordot([weights], values, 1) for values in curve[1:]))


def _capped(extras: Floats, energies_mwh: Floats, quantile: float) -> Floats:
    """No tender earns more per MWh than a quantile of what the smallest offers did."""
    if not (is_paid := energies_mwh[..., 1] > _TRACE_MWH).any():
        return extras
    cap = np.quantile(extras[..., 1][is_paid] / energies_mwh[..., 1][is_paid], quantile)
    return np.minimum(extras, cap * energies_mwh)


def _premium(extras: Floats, energies_mwh: Floats) -> Floats:
    """Per MWh, for each volume. The tables are by day, tender and volume from 0 up."""
    extra, energy_mwh = (
        _recent_mean(table.sum(axis=1), _ENERGY_HALF_LIFE_DAYS) for table in (extras, energies_mwh)
    )
    return extra / np.maximum(energy_mwh, _TRACE_MWH)


def _recent_mean(by_day: Floats, half_life_days: float) -> Floats:
    return np.average(by_day, axis=0, weights=0.5 ** (np.arange(len(by_day)) / half_life_days))
