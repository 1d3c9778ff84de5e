"""What using a battery costs. The plant charges these amounts, and the planning models mirror them."""

from bisect import bisect_right
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from ....data.core.settings import Settings

# A plan may end a step exactly on a band's edge; solver noise must not tip it into the dearer band.
BAND_TOLERANCE_MWH = 1e-6

Memory = tuple[float, ...]


class Cell(NamedTuple):
    """The sizes of a battery that its degradation depends on."""

    capacity_mwh: float
    min_mwh: float
    max_mwh: float
    max_drop_mwh: float
    """The stored energy that one step at full power takes."""


class Use(NamedTuple):
    """What a battery did in one step."""

    start_mwh: float
    drawn_mwh: float
    """Taken from the store, before losses."""
    end_mwh: float
    delivered_mwh: float
    power_mw: float
    new_day: bool
    retention: float = 1.0
    """The share of the usable energy that outlasted self-discharge."""


class NoDegradation(Settings):
    """Use is free."""

    model: Literal["none"] = "none"

    def initial_memory(self, cell: Cell, energy_mwh: float) -> Memory:
        return ()

    def cost(self, cell: Cell, memory: Memory, use: Use) -> tuple[float, Memory]:
        """The step's cost, and the memory for the next one."""
        return 0.0, memory


class CycleLife(Settings):
    """A cycle of depth d uses up (d ÷ `cycle_depth`) ^ `depth_exponent` ÷ `cycle_life` of the battery."""

    cost_per_kwh: float | None = Field(None, ge=0, le=1e6)
    """The price of replacing the battery, per kWh of capacity."""
    cycle_life: float = Field(3_500, ge=1)
    """The cycles it lasts at `cycle_depth`."""
    cycle_depth: float = Field(0.8, ge=0.01, le=1)
    """The depth, as a share of capacity, at which `cycle_life` is stated."""
    depth_exponent: float = Field(2, ge=1, le=5)
    """How much faster than its depth a cycle's degradation grows."""

    def cycle_cost(self, cell: Cell, depth_mwh: float) -> float:
        """The cost of one full cycle of this depth."""
        depth = depth_mwh / cell.capacity_mwh / self.cycle_depth
        return (
            (self.cost_per_kwh or 0)
            * 1_000
            * cell.capacity_mwh
            * depth**self.depth_exponent
            / self.cycle_life
        )

    def _require_one_source(self, alternative: str) -> Self:
        if (self.cost_per_kwh is None) == (getattr(self, alternative) is None):
            raise ValueError(f"give either cost_per_kwh (the battery's price) or {alternative}, and not both")
        return self


class Throughput(CycleLife):
    """A price on each MWh discharged, and optionally on each day's peak power."""

    model: Literal["throughput"] = "throughput"
    cost_per_mwh: float | None = Field(None, ge=0, le=1e6)
    """Per MWh discharged. Unset, it is the battery's price spread over its life's throughput."""
    peak_cost_per_mw: float = Field(0, ge=0, le=1e6)
    """Per MW of each day's highest scheduled power, charging or discharging."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        return self._require_one_source("cost_per_mwh")

    @property
    def price_per_mwh(self) -> float:
        if self.cost_per_kwh is None:
            return self.cost_per_mwh or 0.0
        return self.cost_per_kwh * 1_000 / (self.cycle_life * self.cycle_depth)

    def initial_memory(self, cell: Cell, energy_mwh: float) -> Memory:
        """The day's peak power so far."""
        return (0.0,)

    def cost(self, cell: Cell, memory: Memory, use: Use) -> tuple[float, Memory]:
        before_mw = 0.0 if use.new_day else memory[0]
        peak_mw = max(before_mw, abs(use.power_mw))
        cost = self.price_per_mwh * use.delivered_mwh + self.peak_cost_per_mw * (peak_mw - before_mw)
        return cost, (peak_mw,)


class CycleDepth(CycleLife):
    """Each cycle costs by its depth, as in rainflow counting, in a convex form.

    The usable energy is cut into layers, each dearer to draw from than the last. Charging fills the
    cheapest room and discharging draws the cheapest energy, so only a deep cycle reaches the dear layers.
    """

    model: Literal["cycle-depth"] = "cycle-depth"
    layers: int = Field(8, ge=1, le=64)
    """More layers follow the cycle-life law more closely, and solve more slowly."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.cost_per_kwh is None:
            raise ValueError("cost_per_kwh is missing; give the battery's price per kWh of capacity")
        return self

    def layer_mwh(self, cell: Cell) -> float:
        return (cell.max_mwh - cell.min_mwh) / self.layers

    @cache  # noqa: B019  # The model is frozen, and a run has few of them.
    def layer_prices(self, cell: Cell) -> tuple[float, ...]:
        """The cost per MWh drawn from each layer, cheapest first."""
        size_mwh = self.layer_mwh(cell)
        costs = [self.cycle_cost(cell, n * size_mwh) for n in range(self.layers + 1)]
        return tuple((deeper - shallower) / size_mwh for shallower, deeper in pairwise(costs))

    def initial_memory(self, cell: Cell, energy_mwh: float) -> Memory:
        """The energy in each layer."""
        return self.moved(cell, (0.0,) * self.layers, energy_mwh - cell.min_mwh)

    def moved(self, cell: Cell, memory: Memory, change_mwh: float) -> Memory:
        """The layers after energy has been added or drawn."""
        size_mwh = self.layer_mwh(cell)
        layers = []
        for held_mwh in memory:
            layers.append(min(max(held_mwh + change_mwh, 0.0), size_mwh))
            change_mwh -= layers[-1] - held_mwh
        return tuple(layers)

    def cost(self, cell: Cell, memory: Memory, use: Use) -> tuple[float, Memory]:
        kept = tuple(use.retention * held_mwh for held_mwh in memory)
        # Within a step, energy that went in and out again stayed in the cheapest layers.
        peak = self.moved(cell, kept, use.end_mwh + use.drawn_mwh - cell.min_mwh - sum(kept))
        after = self.moved(cell, peak, use.end_mwh - cell.min_mwh - sum(peak))
        prices = self.layer_prices(cell)
        drawn = [high - low for high, low in zip(peak, after, strict=True)]
        cost = sum(price * mwh for price, mwh in zip(prices, drawn, strict=True))
        return cost + prices[0] * max(0.0, use.drawn_mwh - sum(drawn)), after


class CostLine(Settings):
    """The cost of a discharging step that starts at `soc` or above: `fixed_cost` + `slope` × rate."""

    soc: float = Field(ge=0, lt=1)
    """The lower edge of the curve's band, as a share of capacity."""
    fixed_cost: float = Field(0, ge=0, le=1e9)
    """Per step in which it discharges at all."""
    slope: float = Field(ge=0, le=1e12)
    """Per unit of rate: the share of capacity that the step draws."""


class Band(NamedTuple):
    """A `CostLine` in the battery's own units."""

    low_mwh: float
    high_mwh: float
    fixed_cost: float
    cost_per_mwh: float


class DepthAndRate(CycleLife):
    """One line of cost against discharge rate for each band of state of charge at the step's start."""

    model: Literal["depth-and-rate"] = "depth-and-rate"
    bands: int = Field(10, ge=1, le=40)
    """The number of lines derived from the cycle-life law."""
    curves: tuple[CostLine, ...] | None = Field(None, min_length=1, max_length=40)
    """Your own lines, in rising order of `soc`, in place of the derived ones."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.curves and any(low.soc >= high.soc for low, high in pairwise(self.curves)):
            raise ValueError("curves must be listed in rising order of soc, each soc once")
        return self._require_one_source("curves")

    @cache  # noqa: B019
    def lines(self, cell: Cell) -> tuple[Band, ...]:
        """The bands that cover the usable energy, from empty to full."""
        if self.curves is not None:
            # The first line also serves below its own edge, so that every state of charge has one.
            inner = [min(max(c.soc * cell.capacity_mwh, cell.min_mwh), cell.max_mwh) for c in self.curves[1:]]
            edges = pairwise([cell.min_mwh, *inner, cell.max_mwh])
            return tuple(
                Band(low, high, curve.fixed_cost, curve.slope / cell.capacity_mwh)
                for curve, (low, high) in zip(self.curves, edges, strict=True)
                if high > low
            )
        # Each line is the law's chord for a full-power step from the band's middle. The law is zero at zero
        # rate and convex, so no fixed cost fits it better than none.
        width_mwh = (cell.max_mwh - cell.min_mwh) / self.bands
        bands = []
        for n in range(self.bands):
            low_mwh = cell.min_mwh + n * width_mwh
            depth_mwh = cell.max_mwh - low_mwh - width_mwh / 2
            drop_mwh = min(cell.max_drop_mwh, low_mwh + width_mwh / 2 - cell.min_mwh)
            cost = self.cycle_cost(cell, depth_mwh + drop_mwh) - self.cycle_cost(cell, depth_mwh)
            bands.append(Band(low_mwh, low_mwh + width_mwh, 0.0, cost / drop_mwh))
        return tuple(bands)

    def initial_memory(self, cell: Cell, energy_mwh: float) -> Memory:
        return ()

    def cost(self, cell: Cell, memory: Memory, use: Use) -> tuple[float, Memory]:
        if use.drawn_mwh <= BAND_TOLERANCE_MWH:
            return 0.0, memory
        lines = self.lines(cell)
        above = bisect_right(lines, use.start_mwh + BAND_TOLERANCE_MWH, key=lambda band: band.low_mwh)
        band = lines[max(above - 1, 0)]
        return band.fixed_cost + band.cost_per_mwh * use.drawn_mwh, memory


def model_by_name(value: Any) -> Any:
    """Let `"none"` stand for `{ model = "none" }`."""
    return {"model": value} if isinstance(value, str) else value


Degradation = Annotated[
    NoDegradation | Throughput | CycleDepth | DepthAndRate,
    Field(discriminator="model"),
    BeforeValidator(model_by_name),
]
