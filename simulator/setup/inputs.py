"""Loads what a scenario reads, and makes up what it asks to have made up."""

from collections.abc import Collection
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from ...data.core.arrays import Floats
from ...data.core.columns import is_known, split_forecast
from ...data.core.curves import Curves
from ...data.core.errors import InputError
from ...data.core.market_data import MarketData
from ...data.core.products import INDEX_PRICE
from ...data.importing.load import LoadedData, load_market_data, market_data_from_frame
from ...data.synthetic import synthetic_bids, synthetic_market, synthetic_weather
from ...data.synthetic.market import service_prices
from ...data.tables.sources import PATH_KEYS
from ..scenario.scenario import Scenario
from .price_factors import scaled_prices, unscalable

DAYS_AHEAD = 16
"""How far the calendar runs past the last day, for strategies that look ahead."""
WEATHER_COLUMNS = ("temperature_c", "irradiance_w_per_m2", "occupancy")
"""These are generated where an asset reads them and the data has none."""
_HISTORY = timedelta(days=365)
_BID_HISTORY = timedelta(days=60)
_PIECE_DAYS = 750


class ColumnNeeds(NamedTuple):
    """Who reads each column. The three groups are those of a market's `Needs`."""

    required: dict[str, str]
    if_present: dict[str, str]
    sparse: dict[str, str]


def load_inputs(
    scenario: Scenario, needs: ColumnNeeds, replayed: Collection[str] = ()
) -> tuple[LoadedData, list[str]]:
    """The run's data, and the names of its synthetic parts. `replayed` has the columns of `data.replay`."""
    constants = scenario.synthetic.constants
    weather = {column: who for column, who in needs.required.items() if column in WEATHER_COLUMNS}
    needs = needs._replace(
        required={c: who for c, who in needs.required.items() if c not in {*weather, *constants}},
        if_present={c: who for c, who in (needs.if_present | weather).items() if c not in constants},
    )
    data = scenario.data
    if data.intraday_quotes or any(getattr(data, key) for key in PATH_KEYS):
        loaded = _recorded(scenario, needs, replayed)
        synthetic = []
    else:
        loaded = _generated(scenario, needs)
        synthetic = ["all market data"]

    market = loaded.market
    lacking = [column for column in weather if column not in {*market.columns, *constants}]
    added = _weather(scenario, market, lacking) if lacking else {}
    for column, value in constants.items():
        forecasts = (name for name in market.columns if split_forecast(name)[0] == column)
        added |= dict.fromkeys((column, *forecasts), np.full(market.calendar.size, value))
    synthetic += [*lacking, *(f"{column} = {value:g}" for column, value in constants.items())]
    if factors := scenario.synthetic.price_factors:
        if problems := list(unscalable(scenario, factors)):
            raise InputError(*(f"synthetic.price_factors.{problem}" for problem in problems))
        added |= scaled_prices({**market.columns, **added}, scenario)
        synthetic += [f"{name} prices × {factor:.4g}" for name, factor in factors.items()]
    curves = None if loaded.curves is None else Curves(loaded.curves, market.calendar)
    return replace(loaded, market=replace(market.with_columns(added), curves=curves)), synthetic


def _recorded(scenario: Scenario, needs: ColumnNeeds, replayed: Collection[str]) -> LoadedData:
    if scenario.synthetic.afrr_bids:
        raise InputError(
            "synthetic.afrr_bids fit the synthetic market only; with real data, use data.afrr_bids"
        )
    settings = scenario.local_data
    columns = {name: own for name, own in settings.columns.items() if name not in replayed or is_known(name)}
    return load_market_data(
        settings.model_copy(update={"columns": columns}),
        base_dir=scenario.origin.base_dir,
        time_zone=scenario.market.time_zone,
        step_minutes=scenario.step_minutes,
        start=scenario.start,
        end=scenario.end,
        needed=needs.required,
        needed_if_present=needs.if_present,
        used=needs.sparse,
        days_ahead=DAYS_AHEAD,
        currency=scenario.market.currency,
    )


def _generated(scenario: Scenario, needs: ColumnNeeds) -> LoadedData:
    rules = scenario.market
    start = scenario.start
    last_day = scenario.end + timedelta(DAYS_AHEAD)
    zone = rules.time_zone
    seed = scenario.seed
    block = rules.afrr_block // timedelta(minutes=1)
    # Piece by piece, because making the data takes several times the memory of keeping it.
    firsts = range(-_HISTORY.days, (last_day - start).days + 1, _PIECE_DAYS)
    frame = pl.concat(
        synthetic_market(
            start + timedelta(first),
            min(start + timedelta(first + _PIECE_DAYS - 1), last_day),
            time_zone=zone,
            step_minutes=scenario.step_minutes,
            seed=seed,
            afrr_block_minutes=block,
            single_imbalance=rules.imbalance == "single",
            intraday_index=INDEX_PRICE in needs.sparse,
            intraday_auctions=max(
                (n for n in range(10) if f"intraday_auction_{n}_price" in needs.sparse), default=0
            ),
        )
        for first in firsts
    )
    # The synthetic column would hide a price that the rules or the user state.
    if rules.fcr_price is not None:
        frame = frame.drop("fcr_price")
    elif rules.fcr_services:
        frame = frame.with_columns(service_prices([service.name for service in rules.fcr_services]))
    bids = None
    if scenario.synthetic.afrr_bids:
        bids = synthetic_bids(
            start - _BID_HISTORY, last_day, time_zone=zone, seed=seed, afrr_block_minutes=block
        )
    return market_data_from_frame(
        frame,
        bids,
        time_zone=zone,
        step_minutes=scenario.step_minutes,
        start=start,
        end=scenario.end,
        needed=needs.required,
        days_ahead=DAYS_AHEAD,
        synthetic=True,
    )


def _weather(scenario: Scenario, data: MarketData, columns: Collection[str]) -> dict[str, Floats]:
    calendar = data.calendar
    frame = synthetic_weather(
        calendar.first_day,
        calendar.last_day,
        time_zone=calendar.time_zone,
        step_minutes=calendar.step_minutes,
        seed=scenario.seed,
    )
    return {
        name: frame[name].to_numpy().astype(np.float64)
        for name in frame.columns
        if name.removesuffix("_forecast") in columns
    }
