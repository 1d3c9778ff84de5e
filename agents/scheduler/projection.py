"""The state that the plant is expected to have when a new plan takes over."""

from collections.abc import Mapping

from ...models.assets.base import AssetState, Request
from ...models.obligation import Setpoint
from ...models.portfolio import Portfolio
from .day_plan import DayPlan


def projected_state(
    portfolio: Portfolio, state: Mapping[str, AssetState], plan: DayPlan, step_hours: float
) -> dict[str, AssetState]:
    """An asset runs the plan from where it really is. One that depends on the weather ends where it says."""
    projected = {}
    for asset in portfolio.assets:
        own = state[asset.name]
        planned = plan.schedule.assets[asset.name]
        if asset.columns:
            ends = (
                float(values[-1]) for values in (planned.power_mw, planned.energy_mwh, planned.temperature_c)
            )
            own = own._replace(**dict(zip(own._fields, ends, strict=False)))
        else:
            for power_mw in planned.power_mw.tolist():
                own, _ = asset.run(own, Request(power_mw, Setpoint(power_mw), {}, step_hours))
        projected[asset.name] = own
    return projected
