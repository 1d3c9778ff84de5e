"""What each asset contributes to a planning model."""

from functools import cached_property
from math import inf, isfinite
from typing import Any, Generic, TypeVar

from ..blocks.frame import Frame
from ..blocks.part import SOFT_LIMIT_PRICE, Part
from ..inputs import ModelInputs
from ..solver.program import Program
from .base import Adjustable, Asset, AssetState

Kind = TypeVar("Kind", bound=Asset)
AdjustableKind = TypeVar("AdjustableKind", bound=Adjustable)


class Unit(Part, Generic[Kind]):
    """An asset's block. A component that does not apply to it stays None."""

    power_mw: Any
    """p, into the grid, with the expected activation."""
    up_mw: Any = None
    down_mw: Any = None
    fcr_up_mw: Any = None
    fcr_down_mw: Any = None
    energy_mwh: Any = None
    temperature_c: Any = None
    heat_mw: Any = None
    gas_mw: Any = None
    longer_up_mwh: Any = None
    """Energy for the frequency response that must last longer than the shortest service."""
    longer_down_mwh: Any = None

    def __init__(self, parent: Any, name: str, frame: Frame, asset: Kind) -> None:
        super().__init__(parent, name, frame.shape)
        self.frame = frame
        self.asset = asset

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        """Set its parameters for a horizon that starts in `state`."""

    def baseline_mw(self, s: int, t: int) -> Any:
        """b = p − μ↑·r↑ + μ↓·r↓, the power before any activation."""
        if self.up_mw is None:
            return self.power_mw[s, t]
        return self.power_mw[s, t] - self.frame.activation_mw(self.up_mw, self.down_mw, s, t)

    @cached_property
    def baselines_mw(self) -> Any:
        """`baseline_mw` as a component, to read from a solution."""
        return self.expression("baseline_mw", self.baseline_mw)

    def highest_mw(self, s: int, t: int) -> Any:
        """b + r↑ + f↑, the power with all upward reserve activated."""
        return self.baseline_mw(s, t) + sum(r[s, t] for r in (self.up_mw, self.fcr_up_mw) if r is not None)

    def lowest_mw(self, s: int, t: int) -> Any:
        """b − r↓ − f↓, the power with all downward reserve activated."""
        return self.baseline_mw(s, t) - sum(
            r[s, t] for r in (self.down_mw, self.fcr_down_mw) if r is not None
        )

    def operation_cost(self, s: int, t: int) -> Any:
        return 0

    def degradation_cost(self, s: int, t: int) -> Any:
        return 0

    def penalty(self, s: int, t: int) -> Any:
        """What guides the plan but is never booked: broken soft limits, less the worth of what is left."""
        return 0


class AdjustableUnit(Unit[AdjustableKind]):
    """A unit that may hold aFRR and may have a ramp limit."""

    def __init__(self, parent: Any, name: str, frame: Frame, asset: AdjustableKind) -> None:
        super().__init__(parent, name, frame, asset)
        low_mw, high_mw = asset.power_range_mw
        if self.shape.holds("capacity") and asset.gives_afrr:
            limit_mw = min(asset.reserve_limit_mw, high_mw - low_mw)
            self.up_mw = self.variable("up_mw", high=min(limit_mw, self.qualified_mw("capacity", high_mw)))
            self.down_mw = self.variable(
                "down_mw", high=min(limit_mw, self.qualified_mw("capacity", -low_mw or high_mw))
            )
        self._ramp_mw = asset.ramp_mw(self.hours)
        self._ramps = isfinite(self._ramp_mw) and self._ramp_mw < high_mw - low_mw

    def qualified_mw(self, kind: str, rating_mw: float) -> float:
        """The most of a kind of reserve that the rules let it give, by its rating and its ramp."""
        ramp = self.asset.ramp_mw_per_min or inf
        return max(
            (min(t.rating_share * rating_mw, t.ramp_minutes * ramp) for t in self.shape.terms(kind)),
            default=inf,
        )

    def limit_ramps(self) -> None:
        """Call once `power_mw` exists."""
        if self._ramps:
            self._before_mw = self.parameter("power_before_mw", over=())
            self._ramp_excess_mw = self.variable("ramp_excess_mw")
            self.constrain(self._ramp_up, self._ramp_down)

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        if self._ramps:
            program[self._before_mw] = state.power_mw

    def penalty(self, s: int, t: int) -> Any:
        return SOFT_LIMIT_PRICE * self._ramp_excess_mw[s, t] if self._ramps else 0

    def _ramp_up(self, s: int, t: int) -> Any:
        """p(t) − p(t−1) ≤ ramp + excess"""
        return self._change_mw(s, t) <= self._ramp_mw + self._ramp_excess_mw[s, t]

    def _ramp_down(self, s: int, t: int) -> Any:
        """p(t−1) − p(t) ≤ ramp + excess"""
        return -self._change_mw(s, t) <= self._ramp_mw + self._ramp_excess_mw[s, t]

    def _change_mw(self, s: int, t: int) -> Any:
        return self.power_mw[s, t] - (self.power_mw[s, t - 1] if t else self._before_mw)
