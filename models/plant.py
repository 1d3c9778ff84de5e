"""The plant: owner of every asset's state. It runs each step and trusts no plan."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import inf
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..data.core.arrays import Floats
from ..data.core.products import Product, parts_of
from .assets.base import Asset, AssetReading, AssetState, Request
from .assets.store.fade import after_fade
from .obligation import Obligation, Setpoint
from .portfolio import Portfolio
from .shortfalls import ReserveJudge, ReserveStep
from .site import Site

_REST = Setpoint()
_NOTHING: Mapping[str, Any] = {}
States = dict[str, AssetState]
Readings = dict[str, AssetReading]


class PlantReading(NamedTuple):
    """The plant's meters after one step."""

    assets: Mapping[str, AssetReading]
    """By name."""
    reserve: Mapping[str, float]
    """What each reserve product lacked or was due, by column of `meter.parquet`. What is left out is 0."""

    @property
    def power_mw(self) -> float:
        """At the grid connection."""
        return sum(reading.power_mw for reading in self.assets.values())


class Plant:
    """Turns setpoints, activation and frequency into what really flows."""

    def __init__(self, portfolio: Portfolio, step_hours: float, products: Sequence[Product] = ()) -> None:
        """`products` are those that its agent trades."""
        self.parts = parts_of(products)
        self._reserve_keys = list(
            {p.key for own in products for p in (own, own.activation) if p and own.is_reserve}
        )
        self._as_built = portfolio
        self._step_hours = step_hours
        self._state = {asset.name: asset.initial_state() for asset in portfolio.assets}
        self._fading = [battery for battery in portfolio.batteries if battery.fades]
        self._out: Collection[str] = ()
        self._take(portfolio)

    def _take(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        """With the capacity that is left."""
        self._limited_sites = [site for site in portfolio.sites if min(site.line) < inf]
        # Zones run last, because other assets' heat reaches them within the step.
        self._run_order = sorted(portfolio.assets, key=lambda asset: asset.keeps_warm)
        self._judge = ReserveJudge(portfolio, self._step_hours, self.parts)

    @property
    def state(self) -> Mapping[str, AssetState]:
        """A read-only snapshot of the assets, by name."""
        return MappingProxyType(self._state)

    def checkpoint(self) -> dict[str, Any]:
        """The state as JSON data."""
        return {name: state._asdict() for name, state in self._state.items()}

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        self._state = {
            name: AssetState(**state | {key: tuple(state[key]) for key in ("wear", "own")})
            for name, state in checkpoint.items()
        }
        self._fade()

    def age(self, day: Sequence[PlantReading]) -> None:
        """At midnight, let the batteries fade by a day and its cycles. What no longer fits in is lost."""
        self._state = self._state.copy()  # Snapshots of it must not change.
        for battery in self._fading:
            name = battery.name
            drawn_mwh = battery.drawn_mwh(
                sum(step.assets[name].discharge_mw for step in day), self._step_hours
            )
            own = self._state[name]
            self._state[name] = own._replace(faded_mwh=own.faded_mwh + battery.faded_mwh(1 / 365, drawn_mwh))
        self._fade()

    def _fade(self) -> None:
        aged = {}
        for battery in self._fading:
            name = battery.name
            own = self._state[name]
            aged[name] = after_fade(battery, own.faded_mwh)
            self._state[name] = own._replace(energy_mwh=aged[name].within_limits_mwh(own.energy_mwh))
        if (assets := tuple(aged.get(a.name, a) for a in self._as_built.assets)) != self.portfolio.assets:
            self._take(replace(self._as_built, assets=assets))

    def step(
        self,
        setpoints: Mapping[str, Setpoint],
        obligation: Obligation,
        conditions: Mapping[str, float],
        droops: Mapping[str, Floats] = _NOTHING,
        *,
        new_day: bool = False,
        out: Collection[str] = (),
    ) -> PlantReading:
        """Run one step. `out` names the assets that are out of service.

        `droops` has, by each response product's key, the share due at each frequency sample: from -1
        (absorb) to 1.
        """
        self._out = out
        if new_day:
            self._state = {name: own._replace(drawn_today_mwh=0.0) for name, own in self._state.items()}
        requests = {}
        for name in self._state:
            point = setpoints.get(name, _REST)
            requests[name] = Request(point.power_mw, point, conditions, self._step_hours, new_day)
        reserve = None
        if any(map(obligation.get, self._reserve_keys)):
            reserve = ReserveStep(self.parts, self.portfolio, setpoints, obligation, droops)
            reserve.add_to(requests)
        states, readings = self._run(requests)
        for site in self._limited_sites:
            states, readings = self._fit_grid(site, requests, states, readings)
        if reserve and all(reserve.activated_mw):
            self._swing(reserve, requests, states, readings)
        metered = self._judge(reserve, self._state, readings) if reserve else _NOTHING
        self._state = states
        return PlantReading(readings, metered)

    def _swing(
        self, reserve: ReserveStep, requests: Mapping[str, Request], states: States, readings: Readings
    ) -> None:
        """Up and down take turns within the step, so the assets run it again and swing around their mean."""
        line = self.portfolio.line
        steady_mw = sum(reading.power_mw - reading.response_mw for reading in readings.values())
        due_mw = reserve.swing_mw(reserve.activated_mw)
        plant = Request(0.0, _REST, {}, self._step_hours, swing_mw=due_mw, up_time=reserve.up_time)
        carried = plant.swing_within_mw(steady_mw, -line.import_mw, line.export_mw) / due_mw
        for asset in self.portfolio.giving("capacity"):
            name = asset.name
            if name not in self._out and (readings[name].power_mw or not requests[name].is_cut):
                swing_mw = carried * reserve.swing_mw(reserve.asked_mw[name])
                request = requests[name]._replace(swing_mw=swing_mw, up_time=reserve.up_time)
                states[name], readings[name] = asset.run(self._state[name], request)

    def _run(self, requests: Mapping[str, Request]) -> tuple[States, Readings]:
        states = self._state.copy()
        readings: Readings = {}
        for asset in self._run_order:
            name = asset.name
            request = requests[name]
            if asset.keeps_warm:
                heat_mw = sum(readings[a.name].heat_mw for a in self._run_order if not a.keeps_warm)
                request = request._replace(shared_heat_mw=heat_mw / len(self.portfolio.zones))
            if name in self._out:
                states[name], reading = _stop(asset, states[name], request)
                # Out of service, it also has no room to move.
                readings[name] = reading._replace(min_mw=0.0, max_mw=0.0)
            else:
                states[name], readings[name] = asset.run(states[name], request)
        return states, readings

    def _fit_grid(
        self, site: Site, requests: dict[str, Request], states: States, readings: Readings
    ) -> tuple[States, Readings]:
        """Cut a site's assets back, in their curtailment order, until the connection holds."""

        def excess_mw() -> float:
            total_mw = sum(readings[asset.name].power_mw for asset in site.assets)
            beyond_mw = total_mw - min(max(total_mw, -site.line.import_mw), site.line.export_mw)
            return beyond_mw if abs(beyond_mw) >= 1e-9 else 0.0

        # An asset that drops below its minimum power stops, which can overload the line the other way.
        for asset in site.curtailment_order * (len(site.curtailment_order) + 1):
            if not (beyond_mw := excess_mw()):
                return states, readings
            if (power_mw := readings[asset.name].power_mw) * beyond_mw > 0:
                kept = max(0.0, 1 - beyond_mw / power_mw)
                requests[asset.name] = _scaled(requests[asset.name], readings[asset.name], kept)
                states, readings = self._run(requests)
        # A battery whose minimum power is too large to offset its frequency response has to stop that too.
        responding = [asset for asset in site.assets if asset.gives("response")]
        for asset in responding * len(responding):
            if readings[name := asset.name].power_mw * excess_mw() > 0:
                states[name], readings[name] = _stop(asset, self._state[name], requests[name])
                requests[name] = requests[name]._replace(power_mw=0.0, response_mw=None, is_cut=True)
        return states, readings


def _stop(asset: Asset, state: AssetState, request: Request) -> tuple[AssetState, AssetReading]:
    """It stops at once, and misses all the response that is due."""
    state, reading = asset.run(state, request._replace(power_mw=0.0, response_mw=None, is_cut=True))
    missed_mw = 0.0 if request.response_mw is None else float(np.abs(request.response_mw).mean())
    return state, reading._replace(missed_response_mw=missed_mw)


def _scaled(request: Request, reading: AssetReading, kept: float) -> Request:
    """The request that leaves the share `kept` of what an asset just did."""
    return request._replace(
        power_mw=kept * reading.power_mw - reading.response_mw,
        setpoint=Setpoint(heat_mw=kept * reading.heat_mw),
        is_cut=True,
    )
