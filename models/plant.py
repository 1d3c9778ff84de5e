"""The plant: owner of every asset's state. It runs each step and trusts no plan."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..data.core.arrays import Floats
from ..data.core.products import ReserveTerms
from .assets.base import Asset, AssetReading, AssetState, Obligation, Request, Setpoint
from .assets.chp.chp import Chp
from .assets.store.fade import after_fade
from .assets.store.store import Battery
from .assets.zone.zone import ThermalZone
from .portfolio import Portfolio
from .shortfalls import ReserveJudge, Shares, Shortfalls

_REST = Setpoint()


class PlantReading(NamedTuple):
    """The plant's meters after one step."""

    power_mw: float
    """At the grid connection."""
    gas_mw: float
    assets: tuple[AssetReading, ...]
    """In the portfolio's order."""
    shortfalls: Shortfalls = Shortfalls()


class Plant:
    """Turns setpoints, activation and frequency into what really flows."""

    def __init__(
        self, portfolio: Portfolio, step_hours: float, afrr_terms: ReserveTerms | None = None
    ) -> None:
        self._as_built = portfolio
        self._afrr_terms = afrr_terms
        self._step_hours = step_hours
        self._state = {asset.name: asset.initial_state() for asset in portfolio.assets}
        self._fading = [battery for battery in portfolio.of_kind(Battery) if battery.fades]
        self._faded_mwh = {battery.name: 0.0 for battery in self._fading}
        self._out: Collection[str] = ()
        self._take(portfolio)

    def _take(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        """With the capacity that is left."""
        self._is_limited = min(portfolio.line) < inf
        self._zones = portfolio.of_kind(ThermalZone)
        self._chps = portfolio.of_kind(Chp)
        # Zones run last, because CHP heat reaches them within the step.
        self._run_order = sorted(portfolio.assets, key=lambda asset: isinstance(asset, ThermalZone))
        self._afrr_assets = portfolio.afrr_assets
        self._fcr_assets = portfolio.fcr_assets
        self._judge = ReserveJudge(portfolio, self._step_hours, self._afrr_terms)

    @property
    def state(self) -> Mapping[str, AssetState]:
        """A read-only snapshot of the assets, by name."""
        return MappingProxyType(self._state)

    def checkpoint(self) -> dict[str, Any]:
        """The state as JSON data."""
        return {name: state._asdict() for name, state in self._state.items()}

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        self._state = {
            name: AssetState(**state | {"wear": tuple(state["wear"])}) for name, state in checkpoint.items()
        }
        self._faded_mwh = {name: self._state[name].faded_mwh for name in self._faded_mwh}
        self._fade()

    def age(self, day: Sequence[PlantReading]) -> None:
        """At midnight, let the batteries fade by a day and its cycles. What no longer fits in is lost."""
        for battery in self._fading:
            n = self._as_built.assets.index(battery)
            drawn_mwh = battery.drawn_mwh(sum(step.assets[n].discharge_mw for step in day), self._step_hours)
            self._faded_mwh[battery.name] += battery.faded_mwh(1 / 365, drawn_mwh)
        self._fade()

    def _fade(self) -> None:
        aged = {b.name: after_fade(b, self._faded_mwh[b.name]) for b in self._fading}
        if (assets := tuple(aged.get(a.name, a) for a in self._as_built.assets)) != self.portfolio.assets:
            self._take(replace(self._as_built, assets=assets))
        self._state = self._state | {
            name: own._replace(
                energy_mwh=battery.within_limits_mwh(own.energy_mwh), faded_mwh=self._faded_mwh[name]
            )
            for name, battery in aged.items()
            for own in [self._state[name]]
        }

    def step(
        self,
        setpoints: Mapping[str, Setpoint],
        obligation: Obligation,
        conditions: Mapping[str, float],
        droop: Floats | None = None,
        *,
        new_day: bool = False,
        response_hours: tuple[float, float] = (0, 0),
        out: Collection[str] = (),
    ) -> PlantReading:
        """Run one step. `droop` is the share of FCR due at each frequency sample, from -1 (absorb) to 1.

        `response_hours` is how long stored energy must be able to sustain that FCR, up and down.
        `out` names the assets that are out of service.
        """
        self._out = out
        if new_day:
            self._state = {name: own._replace(drawn_today_mwh=0.0) for name, own in self._state.items()}
        requests = {
            asset.name: Request(point.power_mw, point, conditions, self._step_hours, new_day)
            for asset in self.portfolio.assets
            for point in [setpoints.get(asset.name, _REST)]
        }
        is_activated = obligation.activated_up_mw or obligation.activated_down_mw
        is_reserve = obligation.up_mw or obligation.down_mw or is_activated or any(obligation.response_mw)
        shares = self._shares(requests) if is_reserve else {}
        if is_activated:
            self._add_activation(requests, obligation, shares)
        if any(response_mw := obligation.response_mw):
            self._add_response(requests, *response_mw, droop, shares)
        states, readings = self._run(requests)
        if self._is_limited:
            states, readings = self._fit_grid(requests, states, readings)
        if obligation.activated_up_mw and obligation.activated_down_mw:
            self._swing(requests, obligation, shares, states, readings)
        for name, faded_mwh in self._faded_mwh.items():
            states[name] = states[name]._replace(faded_mwh=faded_mwh)
        before = self._state
        self._state = states
        assets = tuple(readings[asset.name] for asset in self.portfolio.assets)
        reading = PlantReading(sum(a.power_mw for a in assets), sum(a.gas_mw for a in assets), assets)
        if is_reserve:
            return reading._replace(
                shortfalls=self._judge(obligation, before, readings, shares, droop, response_hours)
            )
        return reading

    def _shares(self, requests: Mapping[str, Request]) -> Shares:
        shares = {}
        for prefix, assets in (("", self._afrr_assets), ("fcr_", self._fcr_assets)):
            for part in (f"{prefix}up_mw", f"{prefix}down_mw"):
                parts_mw = [getattr(requests[asset.name].setpoint, part) for asset in assets]
                shares[part] = dict(
                    zip((a.name for a in assets), reserve_shares(assets, parts_mw), strict=True)
                )
        return shares

    def _add_activation(self, requests: dict[str, Request], obligation: Obligation, shares: Shares) -> None:
        for name, up in shares["up_mw"].items():
            added_mw = (
                up * obligation.activated_up_mw - shares["down_mw"][name] * obligation.activated_down_mw
            )
            requests[name] = requests[name]._replace(power_mw=requests[name].power_mw + added_mw)

    def _swing(
        self,
        requests: Mapping[str, Request],
        obligation: Obligation,
        shares: Shares,
        states: dict[str, AssetState],
        readings: dict[str, AssetReading],
    ) -> None:
        """Up and down take turns within the step, so the assets run it again and swing around their mean."""
        up_time = obligation.up_time
        line = self.portfolio.line
        up_mw = (1 - up_time) * obligation.activated_up_mw
        down_mw = up_time * obligation.activated_down_mw
        steady_mw = sum(reading.power_mw - reading.response_mw for reading in readings.values())
        plant = Request(0.0, _REST, {}, self._step_hours, swing_mw=up_mw + down_mw, up_time=up_time)
        carried = plant.swing_within_mw(steady_mw, -line.import_mw, line.export_mw) / plant.swing_mw
        for asset in self._afrr_assets:
            if (name := asset.name) not in self._out and (
                readings[name].power_mw or not requests[name].is_cut
            ):
                swing_mw = carried * (shares["up_mw"][name] * up_mw + shares["down_mw"][name] * down_mw)
                request = requests[name]._replace(swing_mw=swing_mw, up_time=up_time)
                states[name], readings[name] = asset.run(self._state[name], request)

    def _add_response(
        self, requests: dict[str, Request], up_mw: float, down_mw: float, droop: Floats | None, shares: Shares
    ) -> None:
        for asset in self._fcr_assets:
            up = shares["fcr_up_mw"][asset.name]
            down = shares["fcr_down_mw"][asset.name]
            requests[asset.name] = requests[asset.name]._replace(
                response_mw=None
                if droop is None
                else np.where(droop > 0, up, down) * droop * np.where(droop > 0, up_mw, down_mw),
                fcr_held_mw=up * up_mw + down * down_mw,
            )

    def _run(self, requests: Mapping[str, Request]) -> tuple[dict[str, AssetState], dict[str, AssetReading]]:
        states: dict[str, AssetState] = {}
        readings: dict[str, AssetReading] = {}
        for asset in self._run_order:
            request = requests[asset.name]
            if self._chps and isinstance(asset, ThermalZone):
                heat_mw = sum(readings[chp.name].heat_mw for chp in self._chps)
                request = request._replace(shared_heat_mw=heat_mw / len(self._zones))
            run = partial(_run_out, asset) if asset.name in self._out else asset.run
            states[asset.name], readings[asset.name] = run(self._state[asset.name], request)
        return states, readings

    def _fit_grid(
        self,
        requests: dict[str, Request],
        states: dict[str, AssetState],
        readings: dict[str, AssetReading],
    ) -> tuple[dict[str, AssetState], dict[str, AssetReading]]:
        """Cut assets back, in the portfolio's curtailment order, until the connection holds."""
        # An asset that drops below its minimum power stops, which can overload the line the other way.
        order = self.portfolio.curtailment_order
        (export_mw, import_mw) = self.portfolio.line

        def excess_mw() -> float:
            total_mw = sum(reading.power_mw for reading in readings.values())
            beyond_mw = total_mw - min(max(total_mw, -import_mw), export_mw)
            return beyond_mw if abs(beyond_mw) >= 1e-9 else 0.0

        for asset in order * (len(order) + 1):
            if not (beyond_mw := excess_mw()):
                return states, readings
            if (power_mw := readings[asset.name].power_mw) * beyond_mw > 0:
                kept = max(0.0, 1 - beyond_mw / power_mw)
                requests[asset.name] = _scaled(requests[asset.name], readings[asset.name], kept)
                states, readings = self._run(requests)
        # A battery whose minimum power is too large to offset its frequency response has to stop that too.
        for asset in self._fcr_assets * len(self._fcr_assets):
            if readings[name := asset.name].power_mw * excess_mw() > 0:
                states[name], readings[name] = _stop(asset, self._state[name], requests[name])
                requests[name] = requests[name]._replace(power_mw=0.0, response_mw=None, is_cut=True)
        return states, readings


def _stop(asset: Asset, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
    """It stops at once, and misses all the response that is due."""
    state, reading = asset.run(state, request._replace(power_mw=0.0, response_mw=None, is_cut=True))
    missed_mw = 0.0 if request.response_mw is None else float(np.abs(request.response_mw).mean())
    return state, reading._replace(missed_response_mw=missed_mw)


def _run_out(asset: Asset, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
    """Out of service, it also has no room to move."""
    state, reading = _stop(asset, state, request)
    return state, reading._replace(min_mw=0.0, max_mw=0.0)


def reserve_shares(assets: Sequence[Asset], parts_mw: Sequence[float]) -> list[float]:
    """Each asset's share of a reserve: as the parts say, or by rating if there are none."""
    weights = [max(0.0, part_mw) for part_mw in parts_mw]
    if not any(weights):
        weights = [asset.power_range_mw[1] for asset in assets]
    total = sum(weights)
    return [weight / total for weight in weights]


def _scaled(request: Request, reading: AssetReading, kept: float) -> Request:
    """The request that leaves the share `kept` of what an asset just did."""
    return request._replace(
        power_mw=kept * reading.power_mw - reading.response_mw,
        setpoint=Setpoint(heat_mw=kept * reading.heat_mw),
        is_cut=True,
    )
