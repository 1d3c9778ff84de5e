"""What a solved planning model intends for its first day, as expected values over the scenarios."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ..assets.store.block import StoreUnit
from ..assets.unit import Unit
from ..assets.zone.block import ThermalZoneUnit
from ..solver.program import Solution
from .plant_model import PlantModel


class AssetSchedule(NamedTuple):
    """An asset's values in each step. What does not apply to it is zero."""

    power_mw: Floats
    """With the expected activation."""
    baseline_mw: Floats
    """Before any activation."""
    up_mw: Floats
    down_mw: Floats
    fcr_up_mw: Floats
    fcr_down_mw: Floats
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
            name: expected(getattr(unit, name, None))
            for name in AssetSchedule._fields
            if name != "baseline_mw"
        }
        if isinstance(unit, StoreUnit):
            values["energy_value"] = energy_values(unit, solution)[:steps]
        if isinstance(unit, ThermalZoneUnit):
            later = solution.duals(unit.block.heat_balance).sum(axis=0)[1:] * unit.asset.retention(unit.hours)
            values["warmth_value"] = np.append(later, 0.0)[:steps]
        return AssetSchedule(baseline_mw=expected(unit.baselines_mw), **values)

    trading = model.trading
    products = {"sold": trading.energy, "gas": trading.gas, **trading.reserves}
    return Schedule(
        {name: expected(product and product.volume_mw) for name, product in products.items()},
        {unit.asset.name: asset_schedule(unit) for unit in model.units},
        {item: float(expected(amount).sum()) for item, amount in model.amounts.items()},
    )


def energy_values(unit: StoreUnit, solution: Solution) -> Floats:
    """The slope of the look-ahead's value in the energy at each step's end."""
    duals = solution.duals(unit.block.energy_balance)
    later = np.column_stack([duals[:, 1:] * unit.asset.retention(unit.hours), duals[:, -1]])
    # A full or empty store's dual includes the price of that limit, which the redispatch has for itself.
    energy_mwh = solution[unit.energy_mwh]
    duals = np.where(energy_mwh >= unit.asset.max_mwh - 1e-7, np.maximum(duals, later), duals)
    return np.where(energy_mwh <= unit.asset.min_mwh + 1e-7, np.minimum(duals, later), duals).sum(axis=0)
