"""Shares a step's reserve out among the assets, and judges by the meters what was held and delivered."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from math import inf, isnan
from typing import Any

import numpy as np

from ..data.core.arrays import Floats
from ..data.core.products import ReservePart
from .assets.base import Asset, AssetReading, AssetState, Request
from .obligation import Obligation, Setpoint, activated_mw, held_mw
from .portfolio import Portfolio

_TOLERANCE_MW = 1e-6
Readings = Mapping[str, AssetReading]


def reserve_shares(assets: Sequence[Asset], parts_mw: Sequence[float]) -> dict[str, float]:
    """Each asset's share of a reserve, by its name: as the parts say, or by rating if there are none."""
    weights = [max(0.0, part_mw) for part_mw in parts_mw]
    if not any(weights):
        weights = [asset.rating_mw(0) for asset in assets]
    total = sum(weights)
    return {asset.name: weight / total for asset, weight in zip(assets, weights, strict=True)}


class ReserveStep:
    """What one step's reserve asks of each asset. Pairs are for up and down."""

    def __init__(
        self,
        parts: Sequence[ReservePart],
        portfolio: Portfolio,
        setpoints: Mapping[str, Setpoint],
        obligation: Obligation,
        droops: Mapping[str, Floats],
    ) -> None:
        self.obligation = obligation
        self.sold_mw = {part.key: part.total_mw(obligation) for part in parts}
        self.shares: dict[str, dict[str, float]] = {}
        """By part and asset."""
        self.asked_mw = {asset.name: [0.0, 0.0] for asset in portfolio.assets}
        """Each asset's activation."""
        self.due_mw: dict[str, Any] = {}
        """The frequency response that is due at each sample, by part."""
        self._responses = [part for part in parts if part.kind == "response" and self.sold_mw[part.key]]
        for part in parts:
            assets = portfolio.giving(part.kind)
            parts_mw = [setpoints[a.name].part_mw(part.key) if a.name in setpoints else 0 for a in assets]
            self.shares[part.key] = reserve_shares(assets, parts_mw)
            if part.activation:
                for name, share in self.shares[part.key].items():
                    self.asked_mw[name][part.side] += share * obligation[part.activation.key]
        for part in self._responses if droops else ():
            one_side = np.minimum if part.side else np.maximum
            sold = (product.key for product in part.products if obligation[product.key])
            self.due_mw[part.key] = sum(obligation[key] * one_side(droops[key], 0) for key in sold)
        self.activated_mw = up_mw, down_mw = activated_mw(obligation, parts)
        self.up_time = float(not down_mw)
        """The share of the step in which activation runs upward."""
        if up_mw and down_mw:
            # Each direction's part of the step goes by the share of its capacity that is activated.
            capacity_mw = held_mw(obligation, (part for part in parts if part.activation))
            up, down = (
                mw / (sold_mw if sold_mw + 1e-9 >= mw else up_mw + down_mw)
                for mw, sold_mw in zip(self.activated_mw, capacity_mw, strict=True)
            )
            self.up_time = up / (up + down)

    def swing_mw(self, activation_mw: Sequence[float]) -> float:
        """The mean power that an activation moves from the downward part of the step to the upward part."""
        return (1 - self.up_time) * activation_mw[0] + self.up_time * activation_mw[1]

    def add_to(self, requests: dict[str, Request]) -> None:
        """Add each asset's activation and frequency response to what its strategy asks."""
        for name, request in requests.items():
            up_mw, down_mw = self.asked_mw[name]
            shares = {p.key: self.shares[p.key][name] for p in self._responses if name in self.shares[p.key]}
            response_mw: Any = sum(shares[key] * mw for key, mw in self.due_mw.items() if key in shares)
            requests[name] = request._replace(
                power_mw=request.power_mw + (up_mw - down_mw),
                response_mw=response_mw if shares and self.due_mw else None,
                response_held_mw=sum(share * self.sold_mw[key] for key, share in shares.items()),
            )


class ReserveJudge:
    """Frequency response takes free power and stored energy first, and then each market by its name."""

    def __init__(self, portfolio: Portfolio, step_hours: float, parts: Sequence[ReservePart]) -> None:
        self._portfolio = portfolio
        self._hours = step_hours
        self._parts = parts
        self._providers = [asset for asset in portfolio.assets if asset.provider.kinds]
        self._stores = {store.name: store for store in portfolio.stores}
        in_turn = sorted(parts, key=lambda part: (part.kind != "response", part.products[0].market))
        self._markets = [list(own) for _, own in groupby(in_turn, lambda part: part.products[0].market)]

    def __call__(
        self, step: ReserveStep, before: Mapping[str, AssetState], readings: Readings
    ) -> dict[str, float]:
        """The capacity that is missing and the activation that is not delivered, by column of the meter."""
        steady_mw = sum(reading.power_mw - reading.response_mw for reading in readings.values())
        missed_mw = self._undelivered_mw(step, steady_mw, readings)
        missed = [mw and mw / due_mw for mw, due_mw in zip(missed_mw, step.activated_mw, strict=True)]
        metered = {
            product.meter_column("undelivered"): missed[part.side] * step.obligation[product.key]
            for part in self._parts
            if (product := part.activation) and missed_mw[part.side] > _TOLERANCE_MW
        }
        delivered = [1 - share for share in missed]
        baseline_mw = steady_mw - delivered[0] * step.activated_mw[0] + delivered[1] * step.activated_mw[1]
        rooms = {
            asset.name: self._rooms(
                asset, before[asset.name], readings[asset.name], step.asked_mw[asset.name], delivered
            )
            for asset in self._providers
        }
        line = self._portfolio.line
        shared_mw = [
            min(sum(own[side][0] for own in rooms.values()), line_mw)
            for side, line_mw in enumerate((line.export_mw - baseline_mw, line.import_mw + baseline_mw))
        ]
        unanswered = self._unanswered(step, readings, metered)
        for parts in self._markets:
            sold = [part for part in parts if step.sold_mw[part.key]]
            for part, mw in zip(sold, self._hold(sold, step, readings, rooms, shared_mw), strict=True):
                sold_mw = step.sold_mw[part.key]
                missing_mw = max(sold_mw - mw, unanswered * sold_mw * (part.kind == "response"))
                if missing_mw > _TOLERANCE_MW:
                    metered[part.products[0].meter_column("missing")] = missing_mw
        return metered

    def _hold(
        self,
        parts: Sequence[ReservePart],
        step: ReserveStep,
        readings: Readings,
        rooms: Mapping[str, list[list[float]]],
        shared_mw: list[float],
    ) -> list[float]:
        """How much of each of a market's parts is held. That is taken out of `rooms` and `shared_mw`."""
        hours = {}
        able_mw: dict[str, dict[str, float]] = {}
        held = []
        for part in parts:
            sold_mw = step.sold_mw[part.key]
            needed_mwh = sum(step.obligation[p.key] * p.held_hours for p in part.products)
            hours[part.key] = own_hours = needed_mwh / sold_mw
            able_mw[part.key] = able = {}
            for asset in self._portfolio.giving(part.kind):
                # It takes the same asset's power and energy to hold reserve.
                power_mw, energy_mwh = rooms[asset.name][part.side]
                lasting_mw = energy_mwh / own_hours if own_hours else inf
                able[asset.name] = max(min(power_mw, lasting_mw, _most_mw(asset, part, readings)), 0.0)
            held.append(max(min(sold_mw, shared_mw[part.side], sum(able.values())), 0.0))
        if parts and parts[0].products[0].direction == "both":
            held = [min(held)] * len(held)
        for part, total_mw in zip(parts, held, strict=True):
            shared_mw[part.side] -= total_mw
            for name, mw in shared_out(total_mw, step.shares[part.key], able_mw[part.key]).items():
                rooms[name][part.side][0] -= mw
                rooms[name][part.side][1] -= mw * hours[part.key]
        return held

    def _rooms(
        self,
        asset: Asset,
        before: AssetState,
        reading: AssetReading,
        asked_mw: list[float],
        delivered: list[float],
    ) -> list[list[float]]:
        """On each side, the power and the energy that an asset has free throughout the step.

        Power is measured from where it would have run with no reserve. Energy that went into reserve counts.
        """
        served_mw = asked_mw[0] * delivered[0], asked_mw[1] * delivered[1]
        baseline_mw = reading.power_mw - reading.response_mw - served_mw[0] + served_mw[1]
        powers_mw = reading.max_mw - baseline_mw, baseline_mw - reading.min_mw
        if (store := self._stores.get(asset.name)) is None:
            return [[min(mw, reading.max_mw - reading.min_mw), inf] for mw in powers_mw]
        at_start_mwh = store.movable_mwh(before.energy_mwh)
        at_end_mwh = store.movable_mwh(reading.energy_mwh)
        rooms = []
        for side, sign in enumerate((1, -1)):
            served_mwh = (served_mw[side] + max(sign * reading.response_mw, 0)) * self._hours
            rooms.append([powers_mw[side], min(at_start_mwh[side], at_end_mwh[side] + served_mwh)])
        rooms[0][1] = min(rooms[0][1], (store.daily_mwh - before.drawn_today_mwh) / store.drawn_mwh(1, 1))
        return rooms

    def _unanswered(self, step: ReserveStep, readings: Readings, metered: dict[str, float]) -> float:
        """The share of the due frequency response that was not given. What was due goes into `metered`."""
        due_mw = 0.0
        for key, samples_mw in step.due_mw.items():
            mean_mw = abs(float(samples_mw.mean()))
            market, _, side = key.rpartition("_")
            metered[f"{market}_due_{side}_share"] = mean_mw / step.sold_mw[key]
            due_mw += mean_mw
        missed_mw = sum(reading.missed_response_mw for reading in readings.values())
        return missed_mw and min(1.0, missed_mw / due_mw)

    def _undelivered_mw(self, step: ReserveStep, plant_mw: float, readings: Readings) -> tuple[float, float]:
        """Activation is missed as far as both the plant and its reserve assets lag behind their schedules.

        Each direction is judged in its own part of the step, where a swing that was not given is lacking too.
        """
        up_mw, down_mw = step.activated_mw
        providers = [readings[asset.name] for asset in self._portfolio.giving("capacity")]
        lags_mw = [step.obligation.sold_mw + up_mw - down_mw - plant_mw]
        if not isnan(nominated_mw := step.obligation.reserve_schedule_mw):
            lags_mw.append(
                nominated_mw + up_mw - down_mw - sum(r.power_mw - r.response_mw for r in providers)
            )
        unswung_mw = step.swing_mw(step.activated_mw) - sum(reading.swing_mw for reading in providers)
        return (
            min(max(unswung_mw + step.up_time * min(lags_mw), 0.0), up_mw),
            min(max(unswung_mw - (1 - step.up_time) * max(lags_mw), 0.0), down_mw),
        )


def _most_mw(asset: Asset, part: ReservePart, readings: Readings) -> float:
    """What an asset's rating and ramp allow. One that is out of service has no range, and allows nothing."""
    if readings[asset.name].max_mw == readings[asset.name].min_mw:
        return 0.0
    if part.kind == "response":
        return asset.rating_mw(part.side)
    terms = part.products[0].terms
    return min(asset.reserve_limit_mw, terms.rating_share * asset.rating_mw(part.side) if terms else inf)


def shared_out(
    total_mw: float, shares: Mapping[str, float], most_mw: Mapping[str, float]
) -> dict[str, float]:
    """Each asset takes its share as far as it can, and the rest goes by what each has left."""
    first_mw = {name: min(total_mw * shares[name], mw) for name, mw in most_mw.items()}
    rest_mw = total_mw - sum(first_mw.values())
    used = rest_mw / max(sum(most_mw.values()) - sum(first_mw.values()), 1e-12)
    return {name: mw + min(used, 1) * (most_mw[name] - mw) for name, mw in first_mw.items()}
