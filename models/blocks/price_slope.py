"""The plant's own effect on the imbalance price."""

from typing import Any

import numpy as np

from .part import Part, Shape

_PLAN_PIECES = 20
_STEP_PIECES = 100
"""A model of one step can afford a finer curve."""


class PriceSlope(Part):
    """A deviation d moves its own price by k·d, which costs k·d² an hour. Chords stand in for the parabola.

    They are shortest near zero, where most deviations lie. The last one has no end.
    """

    def __init__(self, model: Any, shape: Shape, long_mw: Any, short_mw: Any, span_mw: float) -> None:
        """`span_mw` is the distance from the plant's least power to its most."""
        super().__init__(model, "price_slope", shape)
        self._long_mw = long_mw
        self._short_mw = short_mw
        count = _STEP_PIECES if shape.steps == 1 else _PLAN_PIECES
        edges_mw = span_mw * np.linspace(0, 1, count + 1) ** 2
        self._prices = (shape.imbalance_slope_per_mw * (edges_mw[:-1] + edges_mw[1:])).tolist()
        widths_mw = [*np.diff(edges_mw)[:-1].tolist(), None]
        self._pieces_mw = [self.variable(f"piece_{n}_mw", high=mw) for n, mw in enumerate(widths_mw)]
        self.constrain(self._in_pieces)

    def cost(self, s: int, t: int) -> Any:
        """Σ_pieces k·(its start + its end)·piece·Δ"""
        return sum(
            self.hours * price * mw[s, t] for price, mw in zip(self._prices, self._pieces_mw, strict=True)
        )

    def _in_pieces(self, s: int, t: int) -> Any:
        """Σ_pieces piece = long + short"""
        return sum(mw[s, t] for mw in self._pieces_mw) == self._long_mw[s, t] + self._short_mw[s, t]
