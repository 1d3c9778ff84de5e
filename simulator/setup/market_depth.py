"""Warns where the agents are too large for a market's recorded prices to hold."""

from collections.abc import Iterator

from ...data.core.market_data import MarketData
from ...data.core.products import Product
from ...markets.timetable import Timetable
from ...models.portfolio import Portfolio
from ..scenario.scenario import Scenario

_KILO_LOOKING_MW = 100
"""From this size on, a plant's power may have been typed in kW."""


def large_plants(scenario: Scenario, timetable: Timetable, data: MarketData, steps: range) -> Iterator[str]:
    for name, market in timetable.markets.items():
        traders = [agent for agent in scenario.agents if name in agent.markets]
        for product, depth_mw in sorted(market.depth_mw(data, steps).items(), key=lambda pair: pair[1]):
            power_mw = sum(agent.count * _offered_mw(agent.portfolio, product) for agent in traders)
            if power_mw and power_mw >= depth_mw:
                remedy = " Is power_mw in kW?" * (power_mw >= _KILO_LOOKING_MW)
                remedy += " The model `impact` in market.day_ahead counts that." * (name == "day_ahead")
                yield (
                    f"Plants of {power_mw:,.6g} MW are a large part of the market {name}, but trade there as "
                    f"price takers. From about {depth_mw:,.4g} MW they would move its prices, and earn "
                    f"less than is shown.{remedy}"
                )
                break


def _offered_mw(portfolio: Portfolio, product: Product) -> float:
    most_mw = max(map(abs, portfolio.power_range_mw))
    if not product.is_reserve:
        return most_mw
    return min(sum(max(own.rating_mw) for own in portfolio.providers if product.kind in own.kinds), most_mw)
