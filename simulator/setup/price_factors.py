"""Scales each market's prices, for `synthetic.price_factors` and an appraisal's trends."""

from collections.abc import Collection, Iterator, Mapping

from ...data.core.arrays import Floats
from ...data.core.columns import split_forecast
from ...data.core.products import REFERENCE_PRICE
from ..scenario.settings import ScenarioSettings

CAPACITY_MARKETS = ("afrr", "fcr")
_PREFIXES = {
    "day_ahead": "day_ahead",
    "intraday_auction": "intraday_auction",
    "intraday_": "intraday_continuous",
    "imbalance_": "imbalance",
    "afrr_up_energy": "afrr_energy",
    "afrr_down_energy": "afrr_energy",
    "afrr_": "afrr",
    "fcr_": "fcr",
}
"""The first that fits a price column names its market."""


def scaled_prices(columns: Mapping[str, Floats], scenario: ScenarioSettings) -> dict[str, Floats]:
    """p' = f·p for capacity, and p' = f_da·p_da + f·(p − p_da) for energy, where f is f_da unless given.

    Energy prices move together, or a cheaper day-ahead market could be sold on at yesterday's prices.
    """
    factors = scenario.synthetic.price_factors
    prefixes = {f"{service.name}_": "fcr" for service in scenario.market.fcr_services} | _PREFIXES
    scaled = {}
    level = factors.get("day_ahead", 1.0)
    for name, values in columns.items():
        if (market := _market_of(name, prefixes)) is None:
            continue
        factor = factors.get(market, 1.0 if market in CAPACITY_MARKETS else level)
        # A forecast is measured from a forecast, so that it gives away no price that is not yet known.
        reference = columns.get(REFERENCE_PRICE + "_forecast" * bool(split_forecast(name)[1]))
        if market in CAPACITY_MARKETS or factor == level:
            scaled[name] = factor * values
        else:
            scaled[name] = (
                level * values if reference is None else level * reference + factor * (values - reference)
            )
    return scaled


def unscalable(scenario: ScenarioSettings, markets: Collection[str]) -> Iterator[str]:
    """Why the prices of these markets cannot be scaled."""
    if "day_ahead" in markets and (model := scenario.market.day_ahead.model) in ("curves", "merit-order"):
        yield f"day_ahead: the model {model} makes its price from orders; use recorded, or leave this out"
    if scenario.data.afrr_bids or scenario.synthetic.afrr_bids:
        for name in (name for name in ("day_ahead", "afrr", "afrr_energy") if name in markets):
            yield f"{name}: the prices in afrr_bids cannot follow it; run on price series, or leave this out"
    if getattr(scenario.data, "intraday_quotes", None):
        for name in (name for name in ("day_ahead", "intraday_continuous") if name in markets):
            yield f"{name}: data.intraday_quotes cannot follow it; run on an index, or leave this out"
    if "fcr" in markets and scenario.market.fcr_price is not None:
        yield "fcr: market.fcr_price is fixed; give the price as synthetic.constants.fcr_price"


def _market_of(column: str, prefixes: Mapping[str, str]) -> str | None:
    if not split_forecast(column)[0].endswith("_price"):
        return None
    return next((market for prefix, market in prefixes.items() if column.startswith(prefix)), None)
