"""Scales each market's prices, for `synthetic.price_factors` and an appraisal's trends."""

from collections.abc import Collection, Iterator, Mapping

from ...data.core.arrays import Floats
from ...data.core.columns import split_forecast
from ...data.core.products import REFERENCE_PRICE
from ...markets.registry import MARKETS
from ..scenario.investment import priced_markets
from ..scenario.settings import ScenarioSettings

_PREFIXES = {"intraday_auction": "intraday_auction", "intraday_": "intraday_continuous"}


def capacity_markets() -> list[str]:
    return [name for name, kind in MARKETS.items() if kind.reserve_kind and not kind.requires]


def scaled_prices(columns: Mapping[str, Floats], scenario: ScenarioSettings) -> dict[str, Floats]:
    """p' = f·p for capacity, and p' = f_da·p_da + f·(p − p_da) for energy, where f is f_da unless given.

    Energy prices move together, or a cheaper day-ahead market could be sold on at yesterday's prices.
    """
    factors = scenario.synthetic.price_factors
    scaled = {}
    level = factors.get("day_ahead", 1.0)
    for name, values in columns.items():
        base, ending = split_forecast(name)
        if not base.endswith("_price") or (market := market_of(name, scenario)) is None:
            continue
        factor = factors.get(market, level)
        # A forecast is measured from a forecast, so that it gives away no price that is not yet known.
        reference = columns.get(f"{REFERENCE_PRICE}_forecast" if ending else REFERENCE_PRICE)
        if market in capacity_markets():
            scaled[name] = factors.get(market, 1.0) * values
        elif factor == level or reference is None:
            scaled[name] = level * values
        else:
            scaled[name] = level * reference + factor * (values - reference)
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


def market_of(name: str, scenario: ScenarioSettings) -> str | None:
    """The one of `priced_markets` that a price column, a ledger item or a response service belongs to."""
    prefixes = {f"{service.name}_": "fcr" for service in scenario.market.fcr_services}
    for market in priced_markets():
        if market.endswith("_energy"):
            prefixes |= {market.replace("_energy", f"_{side}_energy"): market for side in ("up", "down")}
    prefixes |= {f"{market}_": market for market in priced_markets()} | _PREFIXES
    return next((market for prefix, market in prefixes.items() if f"{name}_".startswith(prefix)), None)
