"""What each asset contributes to a planning model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf, nan
from typing import Any, Generic, TypeVar

from ...data.core.products import ReservePart
from ..blocks.frame import Frame
from ..blocks.part import SOFT_LIMIT_PRICE, Part, Rows
from ..inputs import ModelInputs
from ..solver.program import Program
from .base import Adjustable, Asset, AssetState

Kind = TypeVar("Kind", bound=Asset)
AdjustableKind = TypeVar("AdjustableKind", bound=Adjustable)


class Unit(Part, ABC, Generic[Kind]):
    """An asset's block. A component that does not apply to it stays None."""

    power_mw: Any
    """p, into the grid, with the expected activation."""
    energy_mwh: Any = None
    temperature_c: Any = None
    heat_mw: Any = None
    gas_mw: Any = None

    def __init__(self, parent: Any, name: str, frame: Frame, asset: Kind) -> None:
        super().__init__(parent, name, frame.shape)
        self.frame = frame
        self.asset = asset
        self.parts_mw: dict[ReservePart, Any] = {}
        """r, its part of each reserve."""
        self.longer_mwh: dict[ReservePart, Any] = {}
        """Energy for the services of a part that must last longer than its shortest."""
        self._declare()

    @abstractmethod
    def build(self) -> None:
        """Add its variables, parameters and constraints. It must set `power_mw`."""

    def parameter(self, name: str, *, over: Any = None, value: float = nan) -> Any:
        """A number for each node, or over the given ranges. A solve fails until `load` has set it."""
        return super().parameter(name, over=over, value=value)

    def _declare(self) -> None:
        self.build()

    @property
    def has_capacity(self) -> bool:
        """Whether it holds any reserve that the operator activates."""
        return any(part.kind == "capacity" for part in self.parts_mw)

    def reserve_mw(self, side: int, s: int, t: int, kind: str | None = None) -> Any:
        """Σ r, over its parts on one side, and of one kind if that is given"""
        return sum(
            mw[s, t] for part, mw in self.parts_mw.items() if part.side == side and kind in (None, part.kind)
        )

    def capacity_mw(self, side: int, s: int, t: int) -> Any:
        """r↑ or r↓, its reserve that the operator activates"""
        return self.reserve_mw(side, s, t, "capacity")

    def connect(self, units: Sequence["Unit[Any]"]) -> None:
        """Add the constraints that need the plant's other units, once all of them exist."""

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        """Set its parameters for a horizon that starts in `state`."""

    def baseline_mw(self, s: int, t: int) -> Any:
        """b = p − μ↑·r↑ + μ↓·r↓, the power before any activation."""
        if not self.has_capacity:
            return self.power_mw[s, t]
        return self.power_mw[s, t] - self.frame.activation_mw(
            {part.key: mw for part, mw in self.parts_mw.items()}, s, t
        )

    @cached_property
    def baselines_mw(self) -> Any:
        """`baseline_mw` as a component, to read from a solution."""
        return self.expression("baseline_mw", self.baseline_mw)

    def highest_mw(self, s: int, t: int) -> Any:
        """b + r↑ + f↑, the power with all upward reserve activated."""
        return self.baseline_mw(s, t) + self.reserve_mw(0, s, t)

    def lowest_mw(self, s: int, t: int) -> Any:
        """b − r↓ − f↓, the power with all downward reserve activated."""
        return self.baseline_mw(s, t) - self.reserve_mw(1, s, t)

    def operation_cost(self, s: int, t: int) -> Any:
        return 0

    def degradation_cost(self, s: int, t: int) -> Any:
        return 0

    def penalty(self, s: int, t: int) -> Any:
        """What guides the plan but is never booked: broken soft limits, less the worth of what is left."""
        return 0


class AdjustableUnit(Unit[AdjustableKind]):
    """A unit that may hold reserve and may have a ramp limit."""

    def _declare(self) -> None:
        asset = self.asset
        low_mw, high_mw = asset.power_range_mw
        self.hold("capacity", lambda side: min(asset.reserve_limit_mw, high_mw - low_mw))
        self._ramp_mw = asset.ramp_mw(self.hours)
        self._ramps = self._ramp_mw < high_mw - low_mw
        self.build()
        if self._ramps:
            self._before_mw = self.parameter("power_before_mw", over=())
            self._ramp_excess_mw = self.variable("ramp_excess_mw")
            self.constrain(self._ramp_limits)

    def hold(self, kind: str, most_mw: Callable[[int], float]) -> None:
        """Add its parts of a kind of reserve, each up to its side's `most_mw` and to what the rules allow."""
        ramp = self.asset.ramp_mw_per_min or inf
        for part in self.shape.parts_of(kind) if self.asset.gives(kind) else ():
            rating_mw = self.asset.rating_mw(part.side)
            qualified_mw = max(
                (min(t.rating_share * rating_mw, t.ramp_minutes * ramp) for t in part.terms), default=inf
            )
            self.parts_mw[part] = self.variable(f"{part.key}_mw", high=min(most_mw(part.side), qualified_mw))

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        if self._ramps:
            program[self._before_mw] = state.power_mw

    def penalty(self, s: int, t: int) -> Any:
        return SOFT_LIMIT_PRICE * self._ramp_excess_mw[s, t] if self._ramps else 0

    def _ramp_limits(self, s: int, t: int) -> Rows:
        """|p(t) − p(t−1)| ≤ ramp + excess"""
        change_mw = self.power_mw[s, t] - (self.power_mw[s, t - 1] if t else self._before_mw)
        most_mw = self._ramp_mw + self._ramp_excess_mw[s, t]
        return {"ramp_up": change_mw <= most_mw, "ramp_down": -change_mw <= most_mw}
