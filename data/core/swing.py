"""How the operator's set point swings within a step, which decides how long each bid is activated."""

import numpy as np

from .arrays import Floats, Ints
from .series import Series, edges_of

SETPOINT = "afrr_setpoint_mw"


def beyond_mw(depth_mw: Floats | float, mean_mw: Floats, opposite_mw: Floats | float) -> Floats:
    """The mean activation beyond a depth of the merit order, from a step's two mean activations alone.

    A set point that changed its sign in the step is taken to fall off exponentially on both sides of zero:
    beyond = mean·exp(−depth ÷ (mean + opposite)). One that kept its sign is taken to be steady.
    """
    scale_mw = np.maximum(mean_mw + opposite_mw, 1e-9)
    return np.where(
        opposite_mw > 0, mean_mw * np.exp(-depth_mw / scale_mw), np.maximum(mean_mw - depth_mw, 0)
    )


class SetpointRecord:
    """The recorded set point, by step. Each sample counts for as long as it stood."""

    def __init__(self, series: Series, edges: Ints) -> None:
        """`edges` are the instants at which the steps begin, and at which the last one ends."""
        cuts = series.cut(edges)
        self._edges = edges
        self._first = np.searchsorted(cuts, edges)
        self._mw = series.at(cuts[:-1])
        self._share = np.diff(cuts) / (edges[1] - edges[0])
        known_share = np.add.reduceat(self._share * ~np.isnan(self._mw), self._first[:-1])
        self.recorded = known_share > 0.9
        """Whether each step has samples for nearly all its time. They then stand for the whole of it."""
        self._share *= ~np.isnan(self._mw) / np.repeat(np.maximum(known_share, 1e-9), np.diff(self._first))
        self._mw = np.nan_to_num(self._mw)

    def beyond_mw(self, step: int, sign: float, depth_mw: Floats) -> Floats:
        """The mean activation beyond each depth. `sign` is 1 for up and -1 for down."""
        own = slice(self._first[step], self._first[step + 1])
        return np.maximum(sign * self._mw[own] - depth_mw[:, None], 0) @ self._share[own]

    def means(self, column: str, sign: float, otherwise: Series | None) -> Series:
        """One direction's mean activation in each recorded step, and `otherwise` in the other steps."""
        mean_mw = np.add.reduceat(np.maximum(sign * self._mw, 0) * self._share, self._first[:-1])
        steps = np.arange(len(mean_mw))
        own = Series.from_file(SETPOINT, column, self._edges[:-1], self._edges[1:], mean_mw, steps)
        own = own.take(self.recorded)
        if otherwise is None:
            return own
        cuts = edges_of(own.start, own.end, otherwise.start, otherwise.end)
        is_free = np.isnan(own.at(cuts[:-1])) & ~np.isnan(otherwise.at(cuts[:-1]))
        start = cuts[:-1][is_free]
        source = otherwise.take(np.searchsorted(otherwise.start, start, side="right") - 1)
        rest = Series(column, start, cuts[1:][is_free], source.values, source.files, source.rows)
        return Series.joined([own, rest]).in_order()
