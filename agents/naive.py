"""The baseline: no optimisation at all."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.core.arrays import Floats
from ..data.core.settings import Settings as BaseSettings
from ..markets.orders.orders import EnergyOrder
from ..models.assets.base import Asset, AssetState, Request
from ..models.assets.renewable.renewable import Renewable
from ..models.obligation import Setpoint
from .strategy import Bids, Context, Gate, Step


class Naive:
    """Sells the forecast of wind and solar, buys what the thermostats will use, and leaves the rest idle."""

    class Settings(BaseSettings):
        """`naive` has no settings."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._renewables = (*context.portfolio.uncurtailable, *context.portfolio.curtailable)
        self._offered_steps = range(0)
        for asset in context.portfolio.assets:
            if asset.follows_plan and asset.is_steered:
                context.warn(f"naive makes no plan, so it asks {asset.name!r} for no power at all")

    def bid(self, gate: Gate) -> Bids | None:
        # It trades each step once, at the first energy gate that it meets.
        if gate.products[0].kind != "energy" or gate.steps.start < self._offered_steps.stop:
            return Bids()
        portfolio = self._context.portfolio
        forecasts = {}
        for column in portfolio.columns:
            if (values := self._context.forecaster.forecast(column, gate.steps)) is None:
                return None
            forecasts[column] = np.asarray(values)
        load_mw = np.zeros(len(gate.steps))
        for asset in portfolio.assets:
            if not asset.is_steered:
                load_mw -= self._unsteered_mw(asset, gate.state[asset.name], forecasts, len(gate.steps))
        orders = [EnergyOrder(-load_mw)]
        room_mw = portfolio.line.export_mw + load_mw
        for asset in self._renewables:
            offered_mw = np.minimum(asset.available_mw(forecasts[asset.column]), room_mw)
            orders.append(EnergyOrder(offered_mw, self._limit_price(asset) if asset.curtailable else None))
            room_mw = room_mw - offered_mw
        self._offered_steps = range((self._offered_steps or gate.steps).start, gate.steps.stop)
        return Bids(orders)

    def dispatch(self, step: Step) -> Mapping[str, Setpoint]:
        if step.index not in self._offered_steps:
            return {}
        price = self._context.position.day_ahead_price[step.index]
        setpoints = {}
        for asset in self._renewables:
            if not asset.curtailable or price > self._limit_price(asset):
                setpoints[asset.name] = Setpoint(asset.power_mw)
            elif price == self._limit_price(asset):
                # At the margin an offer is taken in part.
                others_mw = sum(
                    a.available_mw(step.conditions[a.column]) for a in self._renewables if a.name in setpoints
                )
                setpoints[asset.name] = Setpoint(max(step.obligation.sold_mw - float(others_mw), 0.0))
        return setpoints

    def checkpoint(self) -> Any:
        return [self._offered_steps.start, self._offered_steps.stop]

    def restore(self, checkpoint: Any) -> None:
        self._offered_steps = range(*checkpoint)

    def _limit_price(self, asset: Renewable) -> float:
        fees = self._context.portfolio.fees
        return fees.break_even(asset.running_cost_per_mwh) + fees.exchange_per_mwh

    def _unsteered_mw(
        self, asset: Asset, state: AssetState, forecasts: Mapping[str, Floats], steps: int
    ) -> Floats:
        hours = self._context.view.calendar.step_hours
        powers_mw = []
        for row in range(steps):
            conditions = {column: values[row] for column, values in forecasts.items()}
            state, reading = asset.run(state, Request(0.0, Setpoint(), conditions, hours))
            powers_mw.append(reading.power_mw)
        return np.array(powers_mw)
