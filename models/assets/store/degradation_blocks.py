"""The degradation models as planning constraints. Each mirrors what the plant charges."""

from typing import Any

import numpy as np

from ....data.core.arrays import Floats, Ints
from ...blocks.part import Part, Rows
from ...inputs import ModelInputs
from ...solver.program import Program
from ..base import AssetState
from .degradation import BAND_TOLERANCE_MWH, CycleDepth, DepthAndRate, Throughput
from .flows import StoreFlows


class DegradationCost(Part):
    """No cost. The other models extend this."""

    def __init__(self, unit: StoreFlows) -> None:
        super().__init__(unit.block, "degradation", unit.shape)
        self.unit = unit
        self.cell = unit.asset.cell(self.hours)

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        """Set its parameters for a horizon that starts in `state`."""

    def cost(self, s: int, t: int) -> Any:
        return 0


class ThroughputCost(DegradationCost):
    """cost = price·d·Δ + peak price × the rise of the day's peak power"""

    def __init__(self, unit: StoreFlows, model: Throughput) -> None:
        super().__init__(unit)
        self._model = model
        if model.peak_cost_per_mw:
            self._start_peak_mw = self.parameter("start_peak_mw", over=())
            self._peak_mw = self.variable("peak_mw")
            self.constrain(self._peak)

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        if self._model.peak_cost_per_mw:
            program[self._start_peak_mw] = state.wear[0]

    def cost(self, s: int, t: int) -> Any:
        cost = self._model.price_per_mwh * self.hours * self.unit.discharge_mw[s, t]
        if not self._model.peak_cost_per_mw:
            return cost
        return cost + self._model.peak_cost_per_mw * (self._peak_mw[s, t] - self._peak_before_mw(s, t))

    def _peak_before_mw(self, s: int, t: int) -> Any:
        return self.unit.frame.same_day[t] * (self._peak_mw[s, t - 1] if t else self._start_peak_mw)

    def _peak(self, s: int, t: int) -> Rows:
        """peak(t) ≥ c + d, and peak(t) ≥ peak(t−1) within a day"""
        peak_mw = self._peak_mw[s, t]
        return {
            "peak_covers_power": peak_mw >= self.unit.charge_mw[s, t] + self.unit.discharge_mw[s, t],
            "peak_never_falls": peak_mw >= self._peak_before_mw(s, t),
        }


class LayerCost(DegradationCost):
    """cost = Σ_k price_k·x_k, where x_k is drawn from layer k, which holds h_k"""

    def __init__(self, unit: StoreFlows, model: CycleDepth) -> None:
        super().__init__(unit)
        self._prices = model.layer_prices(self.cell)
        self._layers = range(model.layers)
        by_layer = (self.scenarios, self.steps, self._layers)
        self._start_mwh = self.parameter("start_mwh", over=self._layers)
        self._held_mwh = self.variable("held_mwh", high=model.layer_mwh(self.cell), over=by_layer)
        self._drawn_mwh = self.variable("drawn_mwh", over=by_layer)
        self.constrain(self._layers_hold_the_energy)
        self.constrain(self._drawn_from_layer, over=by_layer)

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        program[self._start_mwh] = state.wear

    def cost(self, s: int, t: int) -> Any:
        return sum(price * self._drawn_mwh[s, t, k] for k, price in enumerate(self._prices))

    def _layers_hold_the_energy(self, s: int, t: int) -> Any:
        """Σ_k h_k(t) = e(t) − E_min"""
        return (
            sum(self._held_mwh[s, t, k] for k in self._layers)
            == self.unit.energy_mwh[s, t] - self.cell.min_mwh
        )

    def _drawn_from_layer(self, s: int, t: int, k: int) -> Any:
        """x_k ≥ ρ·h_k(t−1) − h_k(t)"""
        before_mwh = self._held_mwh[s, t - 1, k] if t else self._start_mwh[k]
        kept_mwh = self.unit.asset.retention(self.hours) * before_mwh
        return self._drawn_mwh[s, t, k] >= kept_mwh - self._held_mwh[s, t, k]


class BandCost(DegradationCost):
    """cost = Σ_j fixed_j·z_j + slope_j·x_j, where z_j chooses the line and x_j is drawn on it

    A line may also serve in the bands above its own while they are no dearer. That changes no optimum,
    and leaves an LP with fixed lines more room. The first step's line is known, so it has only that one.
    """

    def __init__(self, unit: StoreFlows, model: DepthAndRate) -> None:
        super().__init__(unit)
        self.lines = model.lines(self.cell)
        self._edges_mwh = np.array([line.low_mwh for line in self.lines[1:]])
        self._tops_mwh = [self._top_mwh(j) for j in range(len(self.lines))]
        self._first_fixed_cost = self.parameter("first_fixed_cost", over=())
        self._first_cost_per_mwh = self.parameter("first_cost_per_mwh", over=())
        self._first_used: Any = None
        if any(line.fixed_cost for line in self.lines):
            self._first_used = self.binary("first_used", over=self.scenarios)
            self.constrain(self._first_line_used, over=self.scenarios)
        self.banded = self.parameter("banded", over=())
        """1, or 0 for a first rough plan in which any line serves at any state of charge."""
        later = (self.scenarios, self.steps[1:])
        self._bands = range(len(self.lines))
        by_band = (*later, self._bands)
        self.chosen = self.binary("chosen", over=by_band)
        self._drawn_mwh = self.variable("drawn_mwh", over=by_band)
        self.constrain(self._line_choice, self._above_band_floor, over=later)
        if min(self._tops_mwh) < self.cell.max_mwh:
            self.constrain(self._below_band_top, over=later)
        self.constrain(self._line_used, over=by_band)

    def band_at(self, energy_mwh: Floats | float) -> Ints:
        return np.searchsorted(self._edges_mwh, np.add(energy_mwh, BAND_TOLERANCE_MWH), side="right")

    def load(self, program: Program, state: AssetState, inputs: ModelInputs) -> None:
        line = self.lines[int(self.band_at(state.energy_mwh))]
        program[self.banded] = 1
        program[self._first_fixed_cost] = line.fixed_cost
        program[self._first_cost_per_mwh] = line.cost_per_mwh

    def cost(self, s: int, t: int) -> Any:
        if t:
            return sum(
                line.fixed_cost * self.chosen[s, t, j] + line.cost_per_mwh * self._drawn_mwh[s, t, j]
                for j, line in enumerate(self.lines)
            )
        fixed_cost = 0 if self._first_used is None else self._first_fixed_cost * self._first_used[s]
        return fixed_cost + self._first_cost_per_mwh * self.unit.drawn_mwh(s, t)

    def _top_mwh(self, j: int) -> float:
        own = self.lines[j]
        for line in self.lines[j + 1 :]:
            if line.fixed_cost > own.fixed_cost or line.cost_per_mwh > own.cost_per_mwh:
                # A binary that is 1e-6 short of 1 must not be enough to reach the edge.
                return line.low_mwh - 10 * BAND_TOLERANCE_MWH - 2e-6 * self.cell.max_mwh
        return self.cell.max_mwh

    def _first_line_used(self, s: int) -> Any:
        """x ≤ X·z in the first step, where X is what a step at full power draws"""
        return self.unit.drawn_mwh(s, 0) <= self.cell.max_drop_mwh * self._first_used[s]

    def _line_choice(self, s: int, t: int) -> Rows:
        """Σ_j z_j ≤ 1 and Σ_j x_j = d·Δ/η_dis"""
        return {
            "one_line": sum(self.chosen[s, t, j] for j in self._bands) <= 1,
            "drawn_on_lines": sum(self._drawn_mwh[s, t, j] for j in self._bands) == self.unit.drawn_mwh(s, t),
        }

    def _line_used(self, s: int, t: int, j: int) -> Any:
        """x_j ≤ X·z_j"""
        return self._drawn_mwh[s, t, j] <= self.cell.max_drop_mwh * self.chosen[s, t, j]

    def _above_band_floor(self, s: int, t: int) -> Any:
        """e(t−1) ≥ E_min + Σ_j (L_j − E_min)·z_j"""
        rise = sum(
            (line.low_mwh - self.cell.min_mwh) * self.chosen[s, t, j] for j, line in enumerate(self.lines)
        )
        return self.unit.before_mwh(s, t) >= self.cell.min_mwh + self.banded * rise

    def _below_band_top(self, s: int, t: int) -> Any:
        """e(t−1) ≤ E_max − Σ_j (E_max − U_j)·z_j"""
        fall = sum((self.cell.max_mwh - top) * self.chosen[s, t, j] for j, top in enumerate(self._tops_mwh))
        return self.unit.before_mwh(s, t) <= self.cell.max_mwh - self.banded * fall


def degradation_block(unit: StoreFlows) -> DegradationCost:
    """The block for a store's degradation model."""
    match unit.asset.degradation if unit.shape.degradation else None:
        case Throughput() as model:
            return ThroughputCost(unit, model)
        case CycleDepth() as model:
            return LayerCost(unit, model)
        case DepthAndRate() as model:
            return BandCost(unit, model)
        case _:
            return DegradationCost(unit)
