"""Synthetic aFRR bids that clear at the synthetic market's prices."""

from datetime import date

import numpy as np
import polars as pl

from ..core.books import DIRECTIONS, Direction
from .market import System
from .reserve import SyntheticReserve
from .timeline import Timeline

_AWARDED = 16
_UNAWARDED = 4
_BIDS = _AWARDED + _UNAWARDED
_CAPACITY_RANK = np.append(np.arange(_AWARDED) * 7 % _AWARDED, np.arange(_AWARDED, _BIDS))
"""Each bid's place in the capacity merit order. It has little to do with its place in the energy one."""
_CAPACITY_PRICE_FACTOR = np.interp(_CAPACITY_RANK, (0, 8, _AWARDED - 1, _BIDS - 1), (0.1, 0.65, 1, 1.8))
"""Each bid's share of the marginal price. Awarded bids average 0.6, as in Germany in late 2019."""


def synthetic_bids(
    first_day: date, last_day: date, *, time_zone: str, seed: int = 0, afrr_block_minutes: int = 60
) -> pl.DataFrame:
    """Twenty bids for each product and direction, in the format of `data.afrr_bids`.

    Cleared against the demand of `synthetic_market` with the same arguments, sixteen are awarded, at
    that table's capacity price. Their energy prices are steps along its supply curve.
    """
    system = System(Timeline(first_day, last_day, time_zone, seed), afrr_block_minutes)
    sides = [_side(system, direction, afrr_block_minutes) for direction in DIRECTIONS]
    return pl.concat(sides).sort("start", maintain_order=True)


def _side(system: System, direction: Direction, block_minutes: int) -> pl.DataFrame:
    firsts = np.flatnonzero(np.diff(system.timeline.blocks(block_minutes), prepend=-1))
    edges = system.timeline.calendar.edges[np.append(firsts, -1)]
    market = SyntheticReserve(*(values[firsts, None] for values in vars(system.reserves[direction]).values()))

    # Whole megawatts in uneven lots, of which the first sixteen add up to the demand exactly.
    shares = np.arange(_BIDS + 1) / _AWARDED
    uneven = 0.25 * np.sin(np.arange(_BIDS + 1) * (1 + market.capacity_price)) * (shares % 1 > 0) / _AWARDED
    reached_mw = np.round((shares + uneven) * market.demand_mw)
    middle = (reached_mw[:, 1:] + reached_mw[:, :-1]) / 2 / market.demand_mw
    return pl.DataFrame(
        {
            "start": edges[:-1].repeat(_BIDS),
            "end": edges[1:].repeat(_BIDS),
            "direction": pl.repeat(direction, len(firsts) * _BIDS, eager=True),
            "volume_mw": np.diff(reached_mw).ravel(),
            "capacity_price": (market.capacity_price * _CAPACITY_PRICE_FACTOR).round(2).ravel(),
            "energy_price": market.energy_price(middle).round(2).ravel(),
        }
    ).with_columns(pl.col("start", "end").cast(pl.Datetime("us", "UTC")))
