"""Turns awards, calls and meter readings into ledger lines."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..data.arrays import Floats
from ..data.market_data import MarketData
from .clearing import Clearing
from .ledger import Entry, Lines, to_lines
from .recorded import recorded
from .rules import Rules

IMBALANCE_COLUMNS = ("imbalance_long_price", "imbalance_short_price")


class Meter(NamedTuple):
    """What a plant did: a value for each settled step, or one for all. Powers are means over the step."""

    power_mw: Floats | float
    """Into the grid."""
    missing_up_mw: Floats | float = 0.0
    """Capacity that was sold but not held."""
    missing_down_mw: Floats | float = 0.0
    missing_fcr_mw: Floats | float = 0.0
    undelivered_mw: Floats | float = 0.0
    """Net activation that was not delivered: positive for up, negative for down."""
    gas_mw: Floats | float = 0.0
    """Gas burnt."""
    degradation_cost: Floats | float = 0.0
    """Money per step; positive is a cost."""
    operation_cost: Floats | float = 0.0


class _Award(NamedTuple):
    """An agent's part in one market, over the settled steps."""

    volume_mw: Floats
    paid_price: Floats
    marginal_price: Floats


def settle(
    agent: str,
    steps: range,
    clearings: Iterable[Clearing],
    meter: Meter,
    rules: Rules,
    data: MarketData,
    gas_bought_mw: Floats | float = 0.0,
) -> Lines:
    """One agent's lines for `steps`: a day, or any part of the day that `clearings` cover."""
    hours = data.calendar.step_hours
    zeros = np.zeros(len(steps))
    awards = {clearing.market: _award(clearing, agent, steps) for clearing in clearings}
    if "day_ahead" not in awards:
        price = recorded(data, "day_ahead_price", steps)
        awards["day_ahead"] = _Award(zeros, price, price)
    long_price, short_price = imbalance_prices(awards["day_ahead"].marginal_price, steps, rules, data)

    entries = []
    surplus_mw = zeros + meter.power_mw
    for market, award in awards.items():
        sold_mw = -award.volume_mw if market == "afrr_down_energy" else award.volume_mw
        entries.append(Entry(market, "", sold_mw * hours, award.paid_price))
        if not market.endswith("_capacity"):
            surplus_mw = surplus_mw - sold_mw
    entries += [
        Entry("imbalance", "long", np.maximum(surplus_mw, 0) * hours, long_price),
        Entry("imbalance", "short", np.minimum(surplus_mw, 0) * hours, short_price),
        *_missing_capacity(awards, meter, rules, hours),
        *_undelivered_energy(awards, meter, long_price, short_price, hours),
        _cost("degradation", zeros + meter.degradation_cost),
        _cost("operation", zeros + meter.operation_cost),
        *_fuel(zeros + gas_bought_mw, zeros + meter.gas_mw, steps, rules, data),
    ]
    return to_lines(entries, steps)


def imbalance_prices(
    day_ahead_price: Floats, steps: range, rules: Rules, data: MarketData
) -> tuple[Floats, Floats]:
    """What a surplus receives and what a shortfall pays, per MWh."""
    long, short = (
        recorded(data, name, steps) if name in data.columns else None for name in IMBALANCE_COLUMNS
    )
    if rules.imbalance == "single" and (given := [price for price in (long, short) if price is not None]):
        price = (given[0] + given[-1]) / 2
        return price, price
    return (
        day_ahead_price - rules.imbalance_margin if long is None else np.minimum(long, day_ahead_price),
        day_ahead_price + rules.imbalance_margin if short is None else np.maximum(short, day_ahead_price),
    )


def _award(clearing: Clearing, agent: str, steps: range) -> _Award:
    if steps.start < clearing.steps.start or steps.stop > clearing.steps.stop:
        raise ValueError(f"{clearing.market} was cleared for {clearing.steps}, not for {steps}")
    rows = slice(steps.start - clearing.steps.start, steps.stop - clearing.steps.start)
    return _Award(clearing.awarded_to(agent)[rows], clearing.paid_to(agent)[rows], clearing.price[rows])


def _missing_capacity(
    awards: Mapping[str, _Award], meter: Meter, rules: Rules, hours: float
) -> Iterator[Entry]:
    """amount = −missing × hours × shortfall_factor × marginal capacity price"""
    for market, missing_mw in (
        ("afrr_up_capacity", meter.missing_up_mw),
        ("afrr_down_capacity", meter.missing_down_mw),
        ("fcr_capacity", meter.missing_fcr_mw),
    ):
        if award := awards.get(market):
            quantity = -np.minimum(missing_mw, award.volume_mw) * hours
            yield Entry("reserve_shortfall", market, quantity, rules.shortfall_factor * award.marginal_price)


def _undelivered_energy(
    awards: Mapping[str, _Award], meter: Meter, long_price: Floats, short_price: Floats, hours: float
) -> Iterator[Entry]:
    """A missed call is paid and then settled as imbalance. Whatever that gains is given back."""
    if up := awards.get("afrr_up_energy"):
        missed_mw = np.clip(meter.undelivered_mw, 0, up.volume_mw)
        yield _given_back("afrr_up_energy", missed_mw * hours, up.paid_price - short_price)
    if down := awards.get("afrr_down_energy"):
        missed_mw = np.clip(-meter.undelivered_mw, 0, down.volume_mw)
        yield _given_back("afrr_down_energy", missed_mw * hours, long_price - down.paid_price)


def _given_back(market: str, missed_mwh: Floats, gain: Floats) -> Entry:
    return Entry("reserve_shortfall", market, -missed_mwh * (gain > 0), gain)


def _cost(item: str, cost: Floats) -> Entry:
    """A cost has no natural quantity, so it is one unit bought at that price."""
    return Entry(item, "", np.where(np.abs(cost) < 1e-9, 0.0, -1.0), cost)


def _fuel(
    bought_mw: Floats, burnt_mw: Floats, steps: range, rules: Rules, data: MarketData
) -> Iterator[Entry]:
    """Gas bought ahead is paid whether it is burnt or not."""
    if (used := (bought_mw != 0) | (burnt_mw != 0)).any():
        hours, price = data.calendar.step_hours, recorded(data, "gas_price", steps, needed=used)
        yield Entry("fuel", "day_ahead", -bought_mw * hours, price)
        yield Entry(
            "fuel", "extra", -np.maximum(burnt_mw - bought_mw, 0) * hours, rules.extra_gas_factor * price
        )
