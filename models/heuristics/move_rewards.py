"""What each power of a store would earn in each step: the input of the recursion."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ..inputs import ModelInputs, Reserve, Series

_BROKEN_HEADROOM_PRICE = 1e3


class Holding(NamedTuple):
    """Reserve that a store holds, by step."""

    activated_mw: Series = 0.0
    """The net activation that is expected."""
    up_mw: Series = 0.0
    down_mw: Series = 0.0
    income: Series = 0.0
    """Per hour. It matters only where there is a choice."""


def move_rewards(
    power_mw: Floats,
    range_mw: tuple[float, float],
    inputs: ModelInputs,
    others_mw: Series,
    held: Holding | tuple[Reserve, Reserve],
    imbalance_slope_per_mw: float = 0.0,
) -> Floats:
    """Income per hour, by step and power.

    `others_mw` is the rest of the plant's baseline, which matters once the day-ahead sale is fixed. Where
    `held` is a market's upward and downward product, each power takes the best of those that fits.
    """
    power_mw = power_mw[:, None]
    choices = [held] if isinstance(held, Holding) else _holdings(power_mw, range_mw, *held)
    best = np.array(-np.inf)
    for activated_mw, up_mw, down_mw, income in choices:
        baseline_mw = power_mw - activated_mw
        plant_mw = baseline_mw + others_mw
        sold_mw = np.clip(plant_mw, *inputs.sold)
        deviation_price = np.where(plant_mw > sold_mw, inputs.long_price, inputs.short_price)
        missing_up_mw = np.maximum(baseline_mw + up_mw - range_mw[1], 0)
        missing_down_mw = np.maximum(down_mw - baseline_mw + range_mw[0], 0)
        reward = inputs.price * sold_mw + deviation_price * (plant_mw - sold_mw)
        reward -= inputs.deviation_penalty * np.abs(plant_mw - sold_mw)
        if imbalance_slope_per_mw:
            reward -= imbalance_slope_per_mw * (plant_mw - sold_mw) ** 2
        reward += income
        best = np.maximum(best, reward - _BROKEN_HEADROOM_PRICE * (missing_up_mw + missing_down_mw))
    return best.T


def _holdings(
    power_mw: Floats, range_mw: tuple[float, float], up: Reserve, down: Reserve
) -> Iterator[Holding]:
    up_share = mean_share(up)
    down_share = mean_share(down)
    up_value = up.capacity_price + up_share * up.energy_price
    down_value = down.capacity_price - down_share * down.energy_price
    for up_mw, down_mw in _corners(power_mw, range_mw, up, down):
        yield Holding(
            up_share * up_mw - down_share * down_mw, up_mw, down_mw, up_value * up_mw + down_value * down_mw
        )


def _corners(
    power_mw: Floats, range_mw: tuple[float, float], up: Reserve, down: Reserve
) -> Iterator[tuple[Series, Series]]:
    """The corners of (1 − μ↑)·r↑ + μ↓·r↓ ≤ P − p and μ↑·r↑ + (1 − μ↓)·r↓ ≤ P + p, within the bid limits."""
    yield up.volume.low_mw, down.volume.low_mw
    up_share = mean_share(up)
    down_share = mean_share(down)
    above_mw = range_mw[1] - power_mw
    below_mw = power_mw - range_mw[0]
    span_mw = range_mw[1] - range_mw[0]

    def along(up_part: Series, down_part: Series) -> tuple[Series, Series]:
        limits = (
            (above_mw, (1 - up_share) * up_part + down_share * down_part),
            (below_mw, up_share * up_part + (1 - down_share) * down_part),
            (up.volume.high_mw, up_part),
            (down.volume.high_mw, down_part),
        )
        scale = np.array(np.inf)
        for room_mw, use in limits:
            scale = np.minimum(scale, (room_mw + 1e-9) / np.maximum(use, 1e-12))
        return np.maximum(scale * up_part, up.volume.low_mw), np.maximum(
            scale * down_part, down.volume.low_mw
        )

    if np.ndim(up.ratio) or not np.isnan(up.ratio):
        yield along(np.nan_to_num(up.ratio, nan=1.0), 1.0)
        return
    yield along(1.0, 0.0)
    yield along(0.0, 1.0)
    # Both rows are tight where r↑ + r↓ = 2·P.
    slack = 1 - up_share - down_share
    up_mw = (above_mw - span_mw * down_share) / np.where(np.abs(slack) < 1e-9, 1e-9, slack)
    up_part = np.clip(up_mw / span_mw, 0, 1)
    yield along(up_part, 1 - up_part)


def mean_share(reserve: Reserve) -> Series:
    """Its activated share, as the mean of the scenarios."""
    share = reserve.activated_share
    return np.mean(share, axis=0) if np.ndim(share) == 2 else share
