"""The fast way to the degradation lines of `depth-and-rate`, after which the model is an LP."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from math import inf
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ..assets.base import AssetState
from ..assets.store.block import StoreUnit
from ..assets.store.degradation_blocks import BandCost
from ..blocks.part import SOFT_LIMIT_PRICE
from ..inputs import ModelInputs, Reserve, Series, StoreInputs
from ..planning.plant_model import PlantModel
from ..solver.program import Guess, Solution
from .move_rewards import Holding, mean_share, move_rewards
from .recursion import Recursion

_recursion: Callable[..., Recursion] = lru_cache(maxsize=32)(Recursion)


def choose_lines(model: PlantModel, state: Mapping[str, AssetState], inputs: ModelInputs) -> Solution | None:
    """Solve a loaded model the fast way."""
    program = model.program
    if not (costs := _banded(model)):
        return program.attempt()

    def attempt(paths_mwh: list[Floats]) -> Solution | None:
        guess = [(cost.chosen, _lines_along(cost, path)) for cost, path in zip(costs, paths_mwh, strict=True)]
        return program.attempt(guess)

    def level_paths_mwh(share: float) -> list[Floats]:
        cells = [cost.cell for cost in costs]
        return [np.full(model.shape.steps, c.min_mwh + share * (c.max_mwh - c.min_mwh)) for c in cells]

    rough = None
    if not all(_stands_alone(model, unit, inputs) for unit in costs.values()):
        # The recursion knows only this store's energy. So a rough plan, with one degradation line for all
        # states of charge, first fixes its reserve and the power of the other assets.
        for cost in costs:
            program[cost.banded] = 0
        rough = attempt(level_paths_mwh(0.75))
        for cost in costs:
            program[cost.banded] = 1
    return (
        attempt([_best_path_mwh(model, unit, cost, state, inputs, rough) for cost, unit in costs.items()])
        # A minimum power or the grid limit can make that path infeasible. The lowest line fits any path.
        or (rough and attempt([rough[cost.unit.energy_mwh] for cost in costs]))
        or attempt(level_paths_mwh(0.0))
    )


def follow_relaxation(model: PlantModel) -> Solution | None:
    """Solve a loaded model whose steps the recursion cannot value, with the lines of its LP relaxation."""
    program = model.program
    if not (costs := _banded(model)):
        return program.attempt()
    if (relaxed := program.relax()) is None:
        return None
    never_discharging = [(cost.chosen, np.zeros(1)) for cost in costs]
    solution = program.attempt(lines_of(model, relaxed)) or program.attempt(never_discharging)
    return solution and replace(solution, bound=relaxed.bound)


def lines_of(model: PlantModel, solution: Solution) -> Guess:
    """The lines of the bands that a solution's stored energy passes through."""
    return [(cost.chosen, _lines_along(cost, solution[cost.unit.energy_mwh])) for cost in _banded(model)]


def _banded(model: PlantModel) -> dict[BandCost, StoreUnit]:
    """Each block of degradation lines, with its store."""
    return {
        u.degradation: u
        for u in model.units
        if isinstance(u, StoreUnit) and isinstance(u.degradation, BandCost)
    }


def _stands_alone(model: PlantModel, unit: StoreUnit, inputs: ModelInputs) -> bool:
    """Whether the store's steps are tied to each other, and to other assets, by its energy alone."""
    others = [other for other in model.units if other is not unit]
    return (
        all(other.asset.follows_weather and not other.parts_mw for other in others)
        and [part.side for part in unit.parts_mw] in ([], [0, 1])
        and not model.shape.rates
        and min(model.portfolio.line) == inf
        and not any(model.portfolio.fees)
        and not inputs.in_service
        and not unit.reservation.backs_reserve
        and not unit.asset.max_cycles_per_day
        # Within an hour, prices change too little for a block to matter.
        and all(
            np.mean(inputs.reserve(p.key).same_block) <= 1 - model.shape.step_hours
            for p in model.shape.parts_of("capacity")
        )
    )


def _best_path_mwh(
    model: PlantModel,
    unit: StoreUnit,
    cost: BandCost,
    state: Mapping[str, AssetState],
    inputs: ModelInputs,
    rough: Solution | None,
) -> Floats:
    store = unit.asset
    shape = model.shape
    recursion = _recursion(store, shape.step_hours, cost.lines, max(model.portfolio.line) or inf)
    probability = np.broadcast_to(inputs.probability, shape.scenarios)

    def expected(values: Any) -> Floats:
        return probability @ np.broadcast_to(values, (shape.scenarios, shape.steps))

    def roughly(component: Any) -> Series:
        return 0.0 if rough is None or component is None else expected(rough[component])

    others_mw = np.zeros(shape.steps)
    for other in model.units:
        if other is not unit and rough is not None:
            others_mw += roughly(other.power_mw)
        elif (asset := other.asset).follows_weather:
            runs = (inputs.price >= asset.running_cost_per_mwh) | (not asset.curtailable)
            others_mw += runs * expected(asset.available_mw(inputs.conditions[asset.column]))
    held: Holding | tuple[Reserve, Reserve] = Holding()
    if rough is not None:
        parts_mw = {part: roughly(mw) for part, mw in unit.parts_mw.items()}
        activated_mw = sum(
            part.sign * mean_share(inputs.reserve(part.key)) * mw for part, mw in parts_mw.items()
        )
        held = Holding(
            activated_mw, *(sum(mw for part, mw in parts_mw.items() if part.side == n) for n in (0, 1))
        )
    elif unit.has_capacity:
        up, down = (inputs.reserve(part.key) for part in unit.parts_mw)
        held = up, down
    rewards = shape.step_hours * move_rewards(
        recursion.moves_mw, store.power_range_mw, inputs, others_mw, held, shape.imbalance_slope_per_mw
    )

    reservation = unit.reservation
    levels_mwh = recursion.levels_mwh[:, None]
    low_mwh, high_mwh = reservation.window_mwh(
        inputs, roughly(reservation.up_mwh), roughly(reservation.down_mwh)
    )
    outside_mwh = np.maximum(np.maximum(low_mwh - levels_mwh, levels_mwh - high_mwh), np.zeros(shape.steps))
    level_rewards = -SOFT_LIMIT_PRICE * outside_mwh.T
    values = np.broadcast_to(inputs.stores.get(store.name, StoreInputs()).final_values, shape.value_slices)
    edges_mwh = np.linspace(store.min_mwh, store.max_mwh, shape.value_slices + 1)
    level_rewards[-1] += np.interp(
        recursion.levels_mwh, edges_mwh, np.cumsum([0, *(values * np.diff(edges_mwh))])
    )
    return recursion.best_path_mwh(state[store.name].energy_mwh, rewards, level_rewards)


def _lines_along(cost: BandCost, path_mwh: Floats) -> Floats:
    """From the second step on, the line of the band that a step starts in, unless it costs for nothing."""
    before_mwh = path_mwh[..., :-1]
    after_mwh = path_mwh[..., 1:]
    bands = cost.band_at(before_mwh)
    kept_mwh = cost.unit.asset.kept_mwh(before_mwh, cost.hours)
    wanted = (after_mwh < kept_mwh - 1e-6) | np.array([not line.fixed_cost for line in cost.lines])[bands]
    return np.eye(len(cost.lines))[bands] * wanted[..., None]
