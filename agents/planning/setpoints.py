"""Between a real-time model and the plant: what counts as delivery, and what each asset is told."""

from collections.abc import Mapping
from math import inf, isnan
from typing import Any

from ...models.assets.base import ACTIVATION_MINUTES, Duty, Setpoint
from ...models.assets.renewable import Renewable
from ...models.assets.zone import Zone
from ...models.plant import reserve_shares
from ...models.plant_model import PlantModel
from ...models.portfolio import Portfolio
from ...models.solver.program import Solution
from ..strategy import Step
from .day_plan import DayPlan


def activated_shares(duty: Duty) -> tuple[float, float]:
    """The called share of the awarded capacity, up and down."""
    return (
        min(duty.activated_up_mw / duty.up_mw, 1.0) if duty.up_mw else 0.0,
        min(duty.activated_down_mw / duty.down_mw, 1.0) if duty.down_mw else 0.0,
    )


def delivery_range_mw(portfolio: Portfolio, step: Step, plan: DayPlan) -> tuple[float, float]:
    """The power of the aFRR assets at which they, or the plant as a whole, have answered the call."""
    duty = step.duty
    if not (activated_mw := duty.activated_up_mw - duty.activated_down_mw):
        return -inf, inf
    share_of_sale_mw = duty.sold_mw
    for asset in portfolio.assets:
        if asset.gives_afrr:
            continue
        if (
            isinstance(asset, Renewable)
            and (asset.ramp_mw_per_min or inf) * ACTIVATION_MINUTES >= asset.power_mw
            and duty.sold_mw + duty.up_mw + duty.fcr_mw <= (portfolio.grid_limit_mw or inf)
            and plan.prices["long"][step.index - plan.steps.start] > asset.running_cost_per_mwh
        ):
            share_of_sale_mw -= float(asset.available_mw(step.conditions[asset.column]))
        else:
            # Others may move from here, so only the aFRR assets' own schedule is safe to go by.
            share_of_sale_mw = duty.reserve_schedule_mw
            break
    schedules_mw = [mw for mw in (share_of_sale_mw, duty.reserve_schedule_mw) if not isnan(mw)]
    if not schedules_mw:
        return -inf, inf
    if activated_mw > 0:
        return min(schedules_mw) + activated_mw, inf
    return -inf, max(schedules_mw) + activated_mw


def first_setpoints(model: PlantModel, solution: Solution, duty: Duty) -> Mapping[str, Setpoint]:
    """The setpoints at which the plant, once it adds the activation, runs as in the model's first step."""

    def first(component: Any) -> float:
        return 0.0 if component is None else solution[component].item(0)

    givers = [unit for unit in model.units if unit.up_mw is not None]
    parts_mw = {unit: [first(unit.up_mw), first(unit.down_mw)] for unit in givers}
    if guaranteed := model.portfolio.guaranteed:
        # Calls are shared by parts, so reserve that nobody holds would otherwise fall on a guarantee.
        for unit in [unit for unit in givers if unit.asset not in guaranteed][:1]:
            for side, awarded_mw in enumerate((duty.up_mw, duty.down_mw)):
                parts_mw[unit][side] += max(awarded_mw - sum(mw[side] for mw in parts_mw.values()), 0)
    called_mw = dict.fromkeys(model.units, 0.0)
    for side, activated_mw in enumerate((duty.activated_up_mw, -duty.activated_down_mw)):
        if activated_mw and givers:
            shares = reserve_shares([u.asset for u in givers], [parts_mw[u][side] for u in givers])
            for unit, share in zip(givers, shares, strict=True):
                called_mw[unit] += share * activated_mw
    return {
        unit.asset.name: Setpoint(
            first(unit.power_mw) - called_mw[unit],
            up_mw,
            down_mw,
            first(unit.fcr_up_mw),
            first(unit.fcr_down_mw),
            first(unit.heat_mw) if isinstance(unit.asset, Zone) else None,
            keep_comfort=isinstance(unit.asset, Zone)
            and not unit.asset.discomfort_k(first(unit.temperature_c)),
        )
        for unit in model.units
        for up_mw, down_mw in [parts_mw.get(unit, (0.0, 0.0))]
    }
