"""Judges by the meters alone whether a plant held its reserve and delivered its activation."""

from collections.abc import Mapping, Sequence
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from ..data.core.arrays import Floats
from ..data.core.products import ReserveTerms
from .assets.base import Asset, AssetReading, AssetState, Obligation
from .assets.store.store import Store
from .portfolio import Portfolio

_TOLERANCE_MW = 1e-6
_UP = 1
_DOWN = -1
Readings = Mapping[str, AssetReading]
Shares = Mapping[str, Mapping[str, float]]
"""Each asset's share of a reserve, by field of `Setpoint` and by asset."""


class Shortfalls(NamedTuple):
    """Capacity that was sold but lacked the power or the energy behind it, and activation not delivered."""

    missing_up_mw: float = 0.0
    missing_down_mw: float = 0.0
    missing_fcr_mw: float = 0.0
    missing_fcr_low_mw: float = 0.0
    missing_fcr_high_mw: float = 0.0
    undelivered_mw: float = 0.0
    """Net: positive for up, negative for down."""
    undelivered_up_mw: float = 0.0
    undelivered_down_mw: float = 0.0


class _Room(NamedTuple):
    """What one asset has free on one side."""

    power_mw: float
    energy_mwh: float
    rating_mw: float

    def holds_mw(self, hours: float) -> float:
        """It takes the same asset's power and energy to hold reserve."""
        return max(min(self.power_mw, self.energy_mwh / hours if hours else inf), 0.0)


class ReserveJudge:
    """FCR takes free power and stored energy first; aFRR gets what is left."""

    def __init__(self, portfolio: Portfolio, step_hours: float, afrr_terms: ReserveTerms | None) -> None:
        self._afrr = portfolio.afrr_assets
        self._fcr = portfolio.fcr_assets
        self._hours = step_hours
        self._all = tuple(asset for asset in portfolio.assets if asset.gives_afrr or asset.gives_fcr)
        self._line = portfolio.line
        self._afrr_hours = afrr_terms.held_hours if afrr_terms else 0.0
        self._rating_share = afrr_terms.rating_share if afrr_terms else inf

    def __call__(
        self,
        obligation: Obligation,
        before: Mapping[str, AssetState],
        readings: Readings,
        shares: Shares,
        droop: Floats | None,
        response_hours: tuple[float, float],
    ) -> Shortfalls:
        steady_mw = _steady_mw(list(readings.values()))
        undelivered_mw = _undelivered_mw(obligation, steady_mw, [readings[a.name] for a in self._afrr])
        up_mw = obligation.activated_up_mw - undelivered_mw[0]
        down_mw = obligation.activated_down_mw - undelivered_mw[1]
        rooms = {}
        shared_mw = {}
        response_mw = {}
        for side, sold_mw, hours in zip((_UP, _DOWN), obligation.response_mw, response_hours, strict=True):
            rooms[side] = {
                asset.name: self._room(
                    asset,
                    side,
                    before[asset.name],
                    readings[asset.name],
                    up_mw * shares["up_mw"].get(asset.name, 0),
                    down_mw * shares["down_mw"].get(asset.name, 0),
                )
                for asset in self._all
            }
            line_mw = self._line[side == _DOWN] - side * (steady_mw - up_mw + down_mw)
            shared_mw[side] = min(sum(room.power_mw for room in rooms[side].values()), line_mw)
            able_mw = sum(self._responding_mw(rooms[side], hours).values())
            response_mw[side] = max(0.0, min(sold_mw, shared_mw[side], able_mw))
        if obligation.fcr_mw:
            response_mw = dict.fromkeys(response_mw, min(response_mw.values()))

        missing_mw = []
        for side, sold_mw, hours, part in (
            (_UP, obligation.up_mw, response_hours[0], "fcr_up_mw"),
            (_DOWN, obligation.down_mw, response_hours[1], "fcr_down_mw"),
        ):
            taken_mw = _shared_out(response_mw[side], shares[part], self._responding_mw(rooms[side], hours))
            held_mw = 0.0
            for asset in self._afrr:
                room = rooms[side][asset.name]
                mw = taken_mw.get(asset.name, 0.0)
                left = _Room(room.power_mw - mw, room.energy_mwh - mw * hours, room.rating_mw)
                qualified_mw = self._rating_share * room.rating_mw if room.rating_mw else 0.0
                held_mw += min(left.holds_mw(self._afrr_hours), asset.reserve_limit_mw, qualified_mw)
            held_mw = min(held_mw, shared_mw[side] - response_mw[side])
            missing_mw.append(max(0.0, sold_mw - max(0.0, held_mw)))

        up_mw, down_mw = obligation.response_mw
        unanswered = 0.0
        if droop is not None and (missed_mw := sum(readings[a.name].missed_response_mw for a in self._fcr)):
            unanswered = min(
                1.0, missed_mw / float(np.abs(np.where(droop > 0, up_mw, down_mw) * droop).mean())
            )
        low_mw, high_mw = (
            max(mw - response_mw[side], unanswered * mw) for side, mw in ((_UP, up_mw), (_DOWN, down_mw))
        )
        missing_mw += [low_mw, 0.0, 0.0] if obligation.fcr_mw else [0.0, low_mw, high_mw]
        *missing_mw, up_mw, down_mw = (mw * (mw > _TOLERANCE_MW) for mw in (*missing_mw, *undelivered_mw))
        return Shortfalls(*missing_mw, up_mw - down_mw, up_mw, down_mw)

    def _responding_mw(self, rooms: Mapping[str, _Room], hours: float) -> dict[str, float]:
        return {a.name: min(rooms[a.name].holds_mw(hours), rooms[a.name].rating_mw) for a in self._fcr}

    def _room(
        self, asset: Asset, side: int, before: AssetState, reading: AssetReading, up_mw: float, down_mw: float
    ) -> _Room:
        """Beyond the power that it would have run at without any reserve, and throughout the step.

        `up_mw` and `down_mw` are the activation that it delivered. Energy that went into reserve counts.
        """
        baseline_mw = reading.power_mw - reading.response_mw - up_mw + down_mw
        power_mw = reading.max_mw - baseline_mw if side == _UP else baseline_mw - reading.min_mw
        if not isinstance(asset, Store):
            return _Room(min(power_mw, reading.max_mw - reading.min_mw), inf, asset.power_range_mw[1])
        served_mw = (up_mw if side == _UP else down_mw) + max(side * reading.response_mw, 0)
        energy_mwh = min(
            asset.movable_mwh(before.energy_mwh)[side == _DOWN],
            asset.movable_mwh(reading.energy_mwh)[side == _DOWN] + served_mw * self._hours,
        )
        if side == _UP and asset.max_cycles_per_day:
            energy_mwh = min(energy_mwh, (asset.daily_mwh - before.drawn_today_mwh) / asset.drawn_mwh(1, 1))
        return _Room(power_mw, energy_mwh, abs(asset.power_range_mw[side == _UP]) * bool(reading.max_mw))


def _shared_out(
    total_mw: float, shares: Mapping[str, float], most_mw: Mapping[str, float]
) -> dict[str, float]:
    """Each asset takes its share as far as it can, and the rest goes by what each has left."""
    first_mw = {name: min(total_mw * shares[name], mw) for name, mw in most_mw.items()}
    rest_mw = total_mw - sum(first_mw.values())
    used = rest_mw / max(sum(most_mw.values()) - sum(first_mw.values()), 1e-12)
    return {name: mw + min(used, 1) * (most_mw[name] - mw) for name, mw in first_mw.items()}


def _steady_mw(readings: Sequence[AssetReading]) -> float:
    return sum(reading.power_mw - reading.response_mw for reading in readings)


def _undelivered_mw(
    obligation: Obligation, plant_mw: float, providers: Sequence[AssetReading]
) -> tuple[float, float]:
    """Activation is missed as far as both the plant and its reserve assets lag behind their schedules.

    Each direction is judged in its own part of the step, where a swing that was not given is lacking too.
    """
    up_mw = obligation.activated_up_mw
    down_mw = obligation.activated_down_mw
    up_time = obligation.up_time
    lags_mw = [obligation.sold_mw + up_mw - down_mw - plant_mw]
    if not isnan(obligation.reserve_schedule_mw):
        lags_mw.append(obligation.reserve_schedule_mw + up_mw - down_mw - _steady_mw(providers))
    unswung_mw = (1 - up_time) * up_mw + up_time * down_mw - sum(reading.swing_mw for reading in providers)
    return (
        min(max(unswung_mw + up_time * min(lags_mw), 0.0), up_mw),
        min(max(unswung_mw - (1 - up_time) * max(lags_mw), 0.0), down_mw),
    )
