"""aFRR capacity sold as a band: up and down together, in a fixed ratio."""

from collections.abc import Sequence

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import OrderLimits
from ..clearing.clearing import Stack
from ..clearing.merit_order import Outcome, take_cheapest
from ..orders.bids import ends_mw, round_reserve
from .capacity import CapacityAuction


def clear_band(auctions: Sequence[CapacityAuction], ratio: float | str, limits: OrderLimits) -> list[Outcome]:
    """Clear both directions in one auction. Arguments and result are pairs: up, then down.

    A MW of band is s MW up and 1 − s MW down, with s = χ ÷ (1 + χ), and its price is weighted alike.
    In each outcome the last column is the other participants'.
    """
    up, down = (auction.own for auction in auctions)
    demand_mw = [auction.others.demand_mw for auction in auctions]
    recorded_price = [auction.others.price[:, 0] for auction in auctions]
    up_share = _up_share(demand_mw, ratio)
    shares = up_share, 1 - up_share
    blocks = len(up_share)
    agents = [agent for agent in up.columns if agent in down.columns]
    pairs = [_pair_offers(up, down, agent, up_share, limits) for agent in agents]

    band_demand_mw = np.minimum(demand_mw[0] / shares[0], demand_mw[1] / shares[1])
    others_price = _band_price(recorded_price[0], recorded_price[1], up_share)
    price, band_mw = take_cheapest(
        np.column_stack([*(volume_mw.reshape(blocks, -1) for volume_mw, _ in pairs), band_demand_mw]),
        np.column_stack([*(limit.reshape(blocks, -1) for _, limit in pairs), others_price]),
        band_demand_mw,
    )

    up_mw = np.zeros_like(up.volume_mw)
    down_mw = np.zeros_like(down.volume_mw)
    start = 0
    for agent, (volume_mw, _) in zip(agents, pairs, strict=True):
        awarded_mw = band_mw[:, start : (start := start + volume_mw[0].size)].reshape(volume_mw.shape)
        up_mw[:, up.columns[agent]] = awarded_mw.sum(axis=2) * shares[0][:, None]
        down_mw[:, down.columns[agent]] = awarded_mw.sum(axis=1) * shares[1][:, None]

    # Where the agents alone fill the band, both recorded prices fall in proportion to its price.
    undercut = (band_demand_mw > 0) & (price < others_price)
    scale = np.divide(price, others_price, out=np.ones(blocks), where=undercut)
    outcomes = []
    for side, awarded_mw in enumerate((up_mw, down_mw)):
        others_mw = np.maximum(demand_mw[side] - awarded_mw.sum(axis=1), 0)
        outcomes.append(Outcome(scale * recorded_price[side], np.column_stack([awarded_mw, others_mw])))
    return outcomes


def _up_share(demand_mw: Sequence[Floats], ratio: float | str) -> Floats:
    up_mw, down_mw = demand_mw
    if isinstance(ratio, int | float):
        return np.full_like(up_mw, ratio / (1 + ratio))
    # Without demand in both directions no band is bought, and any share will do.
    return np.divide(up_mw, up_mw + down_mw, out=np.full_like(up_mw, 0.5), where=(up_mw > 0) & (down_mw > 0))


def _band_price(up_price: Floats, down_price: Floats, up_share: Floats) -> Floats:
    return down_price + up_share * (up_price - down_price)


def _pair_offers(
    up: Stack, down: Stack, agent: str, up_share: Floats, limits: OrderLimits
) -> tuple[Floats, Floats]:
    """An agent's band volumes and prices by block, up offer and down offer. The cheapest pair up first."""
    ups = up.columns[agent]
    downs = down.columns[agent]
    up_mw = up.volume_mw[:, ups] / up_share[:, None]
    down_mw = down.volume_mw[:, downs] / (1 - up_share)[:, None]
    up_to = ends_mw(up_mw, up.price[:, ups])
    down_to = ends_mw(down_mw, down.price[:, downs])
    total_mw = round_reserve(np.minimum(up_to.max(axis=1), down_to.max(axis=1)), limits)
    begin_mw = np.maximum((up_to - up_mw)[:, :, None], (down_to - down_mw)[:, None, :])
    end_mw = np.minimum(np.minimum(up_to[:, :, None], down_to[:, None, :]), total_mw[:, None, None])
    price = _band_price(up.price[:, ups, None], down.price[:, None, downs], up_share[:, None, None])
    return np.maximum(end_mw - begin_mw, 0), price
