"""How far each market has cleared."""

from datetime import timedelta

from ...markets.rules import Market
from ..strategy import Context


def cleared_steps(context: Context, market: Market) -> int:
    """The first step whose awards in `market` are not yet announced."""
    now, calendar = context.view.now, context.view.calendar
    gate_minute = calendar.minute_at(now.date(), getattr(context.rules, f"{market}_gate"))
    is_out = now > calendar.local_time(gate_minute)
    return calendar.steps_of(min(now.date() + timedelta(is_out), calendar.last_day)).stop
