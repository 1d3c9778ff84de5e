"""The state that the plant is expected to have when a new plan takes over."""

from collections.abc import Mapping

from ...models.assets.base import AssetState, Request, Setpoint
from ...models.assets.store.store import Store
from ...models.portfolio import Portfolio
from .day_plan import DayPlan


def projected_state(
    portfolio: Portfolio, state: Mapping[str, AssetState], plan: DayPlan, step_hours: float
) -> dict[str, AssetState]:
    """Stores run the plan from where they really are. Other assets end where it says."""
    projected = {}
    for asset in portfolio.assets:
        own = state[asset.name]
        planned = plan.schedule.assets[asset.name]
        if isinstance(asset, Store):
            for power_mw in planned.power_mw.tolist():
                own, _ = asset.run(own, Request(power_mw, Setpoint(), {}, step_hours))
        else:
            own = AssetState(float(planned.power_mw[-1]), temperature_c=float(planned.temperature_c[-1]))
        projected[asset.name] = own
    return projected
