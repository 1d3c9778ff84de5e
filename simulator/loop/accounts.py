"""What one agent has been awarded, over the whole calendar."""

from collections.abc import Iterable

import numpy as np

from ...agents.strategy import Position
from ...data.core.arrays import Floats
from ...data.core.products import Product
from ...markets.settlement.trades import Trade
from ...models.assets.base import Obligation

METER_NAMES = {name: "gas_bought_mw" if name == "gas_mw" else name for name in Obligation._fields}
"""The column of `meter.parquet` for each part of an obligation."""


class Account:
    """The sum of its trades. The strategy reads all of it but the activation through `position`."""

    def __init__(self, reference_price: Floats, products: Iterable[Product]) -> None:
        """`reference_price` is the array, shared by all agents, that takes the cleared day-ahead prices."""
        self.series = {name: np.zeros(len(reference_price)) for name in Obligation._fields}
        self.series["reserve_schedule_mw"][:] = np.nan
        self.reserves_mw = {p.key: np.zeros(len(reference_price)) for p in products if p.is_reserve}
        shown = [
            *(self.series[name] for name in ("sold_mw", "up_mw", "down_mw", "fcr_mw", "gas_mw")),
            reference_price,
        ]
        reserves_mw = {key: _read_only(values) for key, values in self.reserves_mw.items()}
        self.position = Position(*map(_read_only, shown), reserves_mw=reserves_mw)

    def book(self, trade: Trade) -> None:
        rows = slice(trade.steps.start, trade.steps.stop)
        self.series[trade.product.obligation][rows] += trade.volume_mw
        if trade.product.is_reserve:
            self.reserves_mw[trade.product.key][rows] += trade.volume_mw

    def nominate(self, steps: range, schedule_mw: Floats) -> None:
        self.series["reserve_schedule_mw"][steps.start : steps.stop] = schedule_mw

    def during(self, steps: range) -> dict[str, Floats]:
        """By column of `meter.parquet`."""
        return {METER_NAMES[name]: values[steps.start : steps.stop] for name, values in self.series.items()}

    def obligation(self, step: int) -> Obligation:
        return Obligation(*[values.item(step) for values in self.series.values()])


def _read_only(values: Floats) -> Floats:
    view = values.view()
    view.flags.writeable = False
    return view
