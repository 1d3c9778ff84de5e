"""What counts as delivering an activation."""

from math import inf, isnan
from typing import Any

from ...models.assets.base import ACTIVATION_MINUTES
from ...models.obligation import activated_mw, held_mw
from ..scheduler.day_plan import DayPlan
from ..scheduler.holdings import Holdings
from ..strategy import Step


def delivery_range_mw(holdings: Holdings, step: Step, plan: DayPlan) -> tuple[float, float]:
    """The power of the reserve assets at which they, or the whole plant, have answered the activation."""
    obligation = step.obligation
    portfolio = holdings.context.portfolio
    row = step.index - plan.steps.start
    up_mw, down_mw = activated_mw(obligation, holdings.parts)
    if not (up_mw or down_mw):
        return -inf, inf
    share_of_sale_mw = obligation.sold_mw
    assets: tuple[Any, ...] = portfolio.assets
    for asset in assets:
        if asset.gives("capacity"):
            continue
        if (
            asset.follows_weather
            and (asset.ramp_mw_per_min or inf) * ACTIVATION_MINUTES >= asset.power_mw
            and obligation.sold_mw + held_mw(obligation, holdings.parts)[0] <= portfolio.line.export_mw
            and (
                not asset.curtailable
                or plan.prices["long"][row] + plan.output_income(asset.name)[row]
                > portfolio.fees.break_even(asset.running_cost_per_mwh)
            )
        ):
            share_of_sale_mw -= float(asset.available_mw(step.conditions[asset.column]))
        else:
            # Others may move from here, so only the reserve assets' own schedule is safe to go by.
            share_of_sale_mw = obligation.reserve_schedule_mw
            break
    schedules_mw = [mw for mw in (share_of_sale_mw, obligation.reserve_schedule_mw) if not isnan(mw)]
    if not schedules_mw:
        return -inf, inf
    return (
        min(schedules_mw) + up_mw - down_mw if up_mw else -inf,
        max(schedules_mw) + up_mw - down_mw if down_mw else inf,
    )
