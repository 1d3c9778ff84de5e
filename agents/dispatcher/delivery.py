"""What counts as delivering an activation."""

from math import inf, isnan

from ...models.assets.base import ACTIVATION_MINUTES, Obligation
from ...models.assets.renewable.renewable import Renewable
from ...models.portfolio import Portfolio
from ..scheduler.day_plan import DayPlan
from ..strategy import Step


def activated_shares(obligation: Obligation) -> tuple[float, float]:
    """The activated share of the awarded capacity, up and down."""
    return (
        min(obligation.activated_up_mw / obligation.up_mw, 1.0) if obligation.up_mw else 0.0,
        min(obligation.activated_down_mw / obligation.down_mw, 1.0) if obligation.down_mw else 0.0,
    )


def delivery_range_mw(portfolio: Portfolio, step: Step, plan: DayPlan) -> tuple[float, float]:
    """The power of the aFRR assets at which they, or the plant as a whole, have answered the activation."""
    obligation = step.obligation
    if not (obligation.activated_up_mw or obligation.activated_down_mw):
        return -inf, inf
    share_of_sale_mw = obligation.sold_mw
    for asset in portfolio.assets:
        if asset.gives_afrr:
            continue
        if (
            isinstance(asset, Renewable)
            and (asset.ramp_mw_per_min or inf) * ACTIVATION_MINUTES >= asset.power_mw
            and obligation.sold_mw + obligation.up_mw + obligation.response_mw[0] <= portfolio.line.export_mw
            and (
                not asset.curtailable
                or plan.prices["long"][step.index - plan.steps.start]
                > portfolio.fees.break_even(asset.running_cost_per_mwh)
            )
        ):
            share_of_sale_mw -= float(asset.available_mw(step.conditions[asset.column]))
        else:
            # Others may move from here, so only the aFRR assets' own schedule is safe to go by.
            share_of_sale_mw = obligation.reserve_schedule_mw
            break
    schedules_mw = [mw for mw in (share_of_sale_mw, obligation.reserve_schedule_mw) if not isnan(mw)]
    if not schedules_mw:
        return -inf, inf
    activated_mw = obligation.activated_up_mw - obligation.activated_down_mw
    return (
        min(schedules_mw) + activated_mw if obligation.activated_up_mw else -inf,
        max(schedules_mw) + activated_mw if obligation.activated_down_mw else inf,
    )
