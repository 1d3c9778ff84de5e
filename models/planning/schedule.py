"""What a solved planning model intends for its first day, as expected values over the scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import ReservePart
from ..assets.unit import Unit
from ..solver.program import Solution
from .plant_model import PlantModel


class AssetSchedule(NamedTuple):
    """An asset's values in each step. What does not apply to it is zero."""

    power_mw: Floats
    """With the expected activation."""
    baseline_mw: Floats
    """Before any activation."""
    parts_mw: Floats
    """Its part of each reserve: a row for each step, and a column for each of the shape's `parts`."""
    up_mw: Floats
    """The sum of its upward parts that the operator activates."""
    down_mw: Floats
    energy_mwh: Floats
    energy_value: Floats
    """What one more MWh in store at the step's end adds to the look-ahead's profit."""
    heat_mw: Floats
    temperature_c: Floats
    warmth_value: Floats
    """What one more kelvin at the step's end adds to the look-ahead's profit."""


class Schedule(NamedTuple):
    """The plant's bids and how it means to keep them."""

    bids_mw: Mapping[str, Floats]
    """`sold`, `gas`, and each reserve product by its key."""
    assets: Mapping[str, AssetSchedule]
    amounts: Mapping[str, float]
    """By ledger item."""


def read_schedule(model: PlantModel, solution: Solution, steps: int) -> Schedule:
    """The first `steps` of a solution."""
    probability = model.program.matrix.part(solution.parameters, model.frame.probability)

    def expected(component: Any) -> Floats:
        return np.zeros(steps) if component is None else probability @ solution[component][:, :steps]

    def asset_schedule(unit: Unit[Any]) -> AssetSchedule:
        values = {
            name: expected(getattr(unit, name))
            for name in ("power_mw", "energy_mwh", "heat_mw", "temperature_c")
        }
        parts = model.shape.parts
        parts_mw = np.array([expected(unit.parts_mw.get(part)) for part in parts]).reshape(-1, steps).T
        up_mw, down_mw = (parts_mw @ by_side(parts, "capacity")).T
        for name in ("energy_value", "warmth_value"):
            worth = getattr(unit, name, None)
            values[name] = worth(solution)[:steps] if worth else np.zeros(steps)
        baseline_mw = expected(unit.baselines_mw)
        return AssetSchedule(
            baseline_mw=baseline_mw, parts_mw=parts_mw, up_mw=up_mw, down_mw=down_mw, **values
        )

    trading = model.trading
    products = {"sold": trading.energy, "gas": trading.gas, **trading.reserves}
    return Schedule(
        {name: expected(product and product.volume_mw) for name, product in products.items()},
        {unit.asset.name: asset_schedule(unit) for unit in model.units},
        {item: float(expected(amount).sum()) for item, amount in model.amounts.items()},
    )


def by_side(parts: Sequence[ReservePart], kind: str | None = None) -> Floats:
    """The table that sums a value by part into one for up and one for down, over one kind if it is given."""
    return np.array([np.eye(2)[part.side] * (kind in (None, part.kind)) for part in parts]).reshape(-1, 2)
