"""Questions about figures that are valid, but look like a wrong unit."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from pydantic import BaseModel

from ...models.assets.base import Asset
from .settings import ScenarioSettings

_CURRENCIES_LIKE_EURO = ("EUR", "GBP", "CHF", "USD")
"""Prices in other currencies may be hundreds of times larger, so no amount is too high there."""


class Usual(NamedTuple):
    """The range of a key that is not 0, and what to ask below and above it.

    A question may name {per_cent}, {thousandth} and {thousandfold} of the figure.
    """

    lowest: float = 0
    if_lower: str = ""
    highest: float = inf
    if_higher: str = ""
    is_money: bool = False


_PER_CENT = "Is it in per cent? Then write {per_cent}."
_PER_KWH = "Is it per kWh? Then write {thousandfold}."
_IN_FULL = "Is it in thousands or millions, a share, or per unit of size? Give the whole amount in full."
_IN_KW = "Is it in kW? Then write {thousandth}."


def _share(highest: float) -> Usual:
    return Usual(highest=highest, if_higher=_PER_CENT)


def _per_mwh(lowest: float, highest: float, if_higher: str = "Is it in cents? Give it per MWh.") -> Usual:
    return Usual(lowest, _PER_KWH, highest, if_higher, is_money=True)


def _per_size(key: str, lowest: float, highest: float) -> Usual:
    """For a key that an asset may also give per kW or kWh."""
    kilo_key = key.replace("_mw", "_kw")
    unit = "Wh" if "_mwh" in key else "W"
    return Usual(
        lowest,
        f"Is it per k{unit}, or in thousands? Then write it as {kilo_key}, or {key} = {{thousandfold}}.",
        highest,
        f"Was a figure per M{unit} given as {kilo_key}? Then write {key} = {{thousandth}}.",
        is_money=True,
    )


_EFFICIENCY = "Is that the loss? Give the share that is kept, as 0.95 for a loss of 5%."
_SELF_DISCHARGE = "Is it in per cent, or per day or month? Give the share that is lost in one hour."
_ASSET = {
    "capex_per_mw": _per_size("capex_per_mw", 1e4, 3e7),
    "capex_per_mwh": _per_size("capex_per_mwh", 2_500, 1e7),
    "fixed_cost_per_mw_year": _per_size("fixed_cost_per_mw_year", 500, 1e6),
    "fade_per_year": _share(0.1),
    "fade_per_cycle": _share(5e-4),
    "forced_outage_share": Usual(
        highest=0.3, if_higher="Is it in per cent, or the availability? Write 0.02 for 2% of the time out."
    ),
    "self_discharge_per_hour": Usual(highest=0.005, if_higher=_SELF_DISCHARGE),
    "charge_efficiency": Usual(0.3, _EFFICIENCY),
    "discharge_efficiency": Usual(0.3, _EFFICIENCY),
    "round_trip_efficiency": Usual(0.25, _EFFICIENCY),
    "max_cycles_per_day": Usual(highest=48, if_higher="Is it per year? Then divide it by 365."),
    "running_cost_per_mwh": _per_mwh(0.25, 1_000),
    "fcr_cost_per_mw_hour": Usual(
        0.005,
        "Is it per kW? Then write {thousandfold}.",
        100,
        "Is it per day or year? Give one hour's.",
        True,
    ),
}
_BY_KIND = {"thermal-store": {"self_discharge_per_hour": Usual(highest=0.05, if_higher=_SELF_DISCHARGE)}}
_DEGRADATION = {
    "cost_per_mwh": _per_mwh(0.5, 200, "Is it the battery's price? Give that per kWh, as cost_per_kwh."),
    "cost_per_kwh": Usual(
        5,
        "Is it per kWh discharged? Then use the model throughput, with cost_per_mwh = {thousandfold}.",
        5_000,
        "Is it per MWh? Then write {thousandth}.",
        is_money=True,
    ),
    "cycle_life": Usual(100, "Is it in years or thousands? Give the number of cycles, as in 6000."),
}
_AGENT = {
    "import_fee_per_mwh": _per_mwh(0.3, 1_000),
    "export_fee_per_mwh": _per_mwh(0.1, 1_000),
    "optimiser_share": _share(0.4),
}
_SLOPE = "Is it per GW? Then write {thousandth}."
_MARKET = {
    "fee_per_mwh": _per_mwh(0.002, 5),
    "price_cap": _per_mwh(20, inf),
    "intraday_spread_per_mwh": _per_mwh(0.05, 200),
    "imbalance_margin": Usual(0.5, "Is it a share, or per kWh? Give it per MWh, as in 10."),
    "shortfall_surcharge_per_mwh": _per_mwh(0.1, inf),
    "fcr_price": Usual(
        0.05, "Is it per kW? Then write {thousandfold}.", 500, "Is it per day or week? Give one hour's.", True
    ),
    "imbalance_slope_per_mw": Usual(highest=10, if_higher=_SLOPE, is_money=True),
    "fcr_full_response_hz": Usual(highest=2, if_higher="Is it in mHz? Then write {thousandth}."),
    **dict.fromkeys(("shortfall_factor", "undelivered_factor", "extra_gas_factor"), _share(20)),
}
_DAY_AHEAD = {"slope_per_mw": Usual(highest=2, if_higher=_SLOPE, is_money=True)}
_CONSTANTS: Mapping[str, Usual] = dict.fromkeys(("gas_price", "day_ahead_price"), _per_mwh(0.5, inf))
_TREND = Usual(highest=0.49, if_higher="Is it in per cent, or over the whole life? Write 0.02 for 2% a year.")

Table = tuple[str, BaseModel | Mapping[str, float], Mapping[str, Usual]]
"""The dotted path of some keys, the keys, and the usual range of each."""


def unit_questions(scenario: ScenarioSettings) -> Iterator[str]:
    """One for each figure outside its usual range, with its key and the remedy."""
    is_like_euro = scenario.market.currency in _CURRENCIES_LIKE_EURO
    for path, keys, ranges in (*_market_tables(scenario), *_plant_tables(scenario), *_life_tables(scenario)):
        for key, value in dict(keys).items():
            if key not in ranges or not isinstance(value, int | float) or not value:
                continue
            usual = ranges[key]
            if abs(value) < usual.lowest:
                yield _asked(f"{path}.{key}", value, "small", usual.if_lower)
            elif abs(value) > usual.highest and (is_like_euro or not usual.is_money):
                yield _asked(f"{path}.{key}", value, "large", usual.if_higher)


def _asked(key: str, value: float, size: str, question: str) -> str:
    factors = {"per_cent": 0.01, "thousandth": 0.001, "thousandfold": 1_000}
    meant = {name: f"{value * factor:.12g}" for name, factor in factors.items()}
    return f"{key} = {value:.12g} is unusually {size}. {question.format_map(meant)}"


def _market_tables(scenario: ScenarioSettings) -> Iterator[Table]:
    factors = scenario.synthetic.price_factors
    yield "market", scenario.market, _MARKET
    yield "market.day_ahead", scenario.market.day_ahead, _DAY_AHEAD
    yield "synthetic.constants", scenario.synthetic.constants, _CONSTANTS
    yield "synthetic.price_factors", factors, dict.fromkeys(factors, _share(20))


def _plant_tables(scenario: ScenarioSettings) -> Iterator[Table]:
    for agent in scenario.agents:
        limit = Usual(highest=200 * sum(map(_rated_mw, agent.assets)), if_higher=_IN_KW)
        limits = dict.fromkeys(("grid_limit_mw", "import_limit_mw", "export_limit_mw"), limit)
        yield f"agents.{agent.name}", agent, _AGENT | limits
        for asset in agent.assets:
            path = f"agents.{agent.name}.assets.{asset.name}"
            keys = dict(asset)
            yield path, asset, _ASSET | _BY_KIND.get(keys.get("kind", ""), {}) | _whole_amounts(asset)
            if degradation := keys.get("degradation"):
                # Beside a price on peak power, the price on energy is only a small part of the cost.
                is_part = getattr(degradation, "peak_cost_per_mw", 0)
                ranges = _DEGRADATION | {"cost_per_mwh": Usual()} if is_part else _DEGRADATION
                yield f"{path}.degradation", degradation, ranges


def _whole_amounts(asset: Asset) -> dict[str, Usual]:
    """An amount that stands beside one by size is only a part of the cost, so it may be far smaller."""

    def usual(lowest_per_mw: float, is_part: bool) -> Usual:
        rated_mw = _rated_mw(asset)
        return Usual(lowest_per_mw * (min(rated_mw, 1) / 5 if is_part else rated_mw), _IN_FULL)

    return {
        "capex": usual(1e4, asset.building_cost > asset.capex),
        "fixed_cost_per_year": usual(200, asset.yearly_cost > asset.fixed_cost_per_year),
    }


def _life_tables(scenario: ScenarioSettings) -> Iterator[Table]:
    if (terms := scenario.investment) is None:
        return
    rate = "Write 0.07 for 7%, and 0.005 for half a per cent."
    yield "investment", terms, {"discount_rate": Usual(0.002, rate, 0.3, rate)}
    yield "investment.price_trend", terms.price_trend, dict.fromkeys(terms.price_trend, _TREND)
    for agent in scenario.agents:
        sizes_mwh = {asset.name: dict(asset).get("energy_mwh", 0) for asset in agent.assets}
        for added in scenario.augmentations_of(agent):
            ranges = {
                "cost": Usual(2_500 * added.energy_mwh, _IN_FULL),
                "energy_mwh": Usual(
                    highest=10 * sizes_mwh[added.asset], if_higher="Is it in kWh? Then write {thousandth}."
                ),
            }
            yield f"In year {added.year} of {added.asset!r}, investment.augmentation", added, ranges


def _rated_mw(asset: Asset) -> float:
    return max(map(abs, asset.power_range_mw))
