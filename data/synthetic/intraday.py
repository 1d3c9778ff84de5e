"""Synthetic intraday prices: the day-ahead price, a shape within the hour, and news since."""

import numpy as np

from ..core.arrays import Floats
from .timeline import Timeline


def auction_prices(timeline: Timeline, day_ahead: Floats, count: int) -> dict[str, Floats]:
    """Each auction adds its own news to the last one's, so no auction is expected to beat another."""
    price = _shaped(timeline, day_ahead)
    prices = {}
    for number in range(1, count + 1):
        price = price + 2.5 * timeline.drifting(f"auction {number} news", 6)
        noise = timeline.drifting(f"auction {number} noise", 0.1, finest_hours=0.25)
        prices[f"intraday_auction_{number}_price"] = price + 2.5 * noise
    return prices


def index_price(timeline: Timeline, day_ahead: Floats) -> Floats:
    """The first auction's news, later news that lasts for hours, and noise. Some spells are far wilder."""
    news = 2.5 * timeline.drifting("auction 1 news", 6)
    late = 9 * timeline.drifting("index news", 3, finest_hours=0.25)
    noise = 7 * timeline.drifting("index noise", 0.1, finest_hours=0.25)
    return (
        _shaped(timeline, day_ahead)
        + news
        + (late + noise) * np.exp(0.7 * timeline.drifting("index unrest", 4))
    )


def _shaped(timeline: Timeline, day_ahead: Floats) -> Floats:
    """Hourly products leave ramps to the quarter-hours: an hour of rising prices starts cheap and ends
    dear."""
    # Each day is shaped by itself, so that a moment's price does not depend on the span.
    days = np.split(day_ahead[::4], np.flatnonzero(timeline.calendar.begins_day[4:-1:4]) + 1)
    return (
        day_ahead
        + np.outer(np.concatenate([np.gradient(day) for day in days]), [-1.2, -0.3, 0.3, 1.2]).ravel()
    )
