"""The fast way to the degradation lines of `depth-and-rate`, after which the model is an LP."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.arrays import Floats
from .assets.base import AssetState
from .assets.renewable import Renewable
from .blocks.part import SOFT_LIMIT_PRICE
from .blocks.store import StoreUnit
from .blocks.wear import BandWear
from .move_rewards import Holding, move_rewards
from .outlook import Outlook, Series, StoreOutlook
from .recursion import Recursion
from .solver.program import Guess, Solution

if TYPE_CHECKING:
    from .plant_model import PlantModel

_recursion: Callable[..., Recursion] = lru_cache(maxsize=32)(Recursion)


def choose_lines(model: "PlantModel", state: Mapping[str, AssetState], outlook: Outlook) -> Solution | None:
    """Solve a loaded model the fast way."""
    program = model.program
    if not (wears := _banded(model)):
        return program.attempt()

    def attempt(paths_mwh: list[Floats]) -> Solution | None:
        guess = [(wear.chosen, _lines_along(wear, path)) for wear, path in zip(wears, paths_mwh, strict=True)]
        return program.attempt(guess)

    def level_paths_mwh(share: float) -> list[Floats]:
        cells = [wear.cell for wear in wears]
        return [np.full(model.shape.steps, c.min_mwh + share * (c.max_mwh - c.min_mwh)) for c in cells]

    sketch = None
    if not _stands_alone(model, wears[0].unit, outlook):
        # The recursion sees one store and one step at a time. A sketch with one line settles what ties them.
        for wear in wears:
            program[wear.banded] = 0
        sketch = attempt(level_paths_mwh(0.75))
        for wear in wears:
            program[wear.banded] = 1
    return (
        attempt([_best_path_mwh(model, wear, state, outlook, sketch) for wear in wears])
        # A minimum power or a shared line can spoil that path. The lowest line asks for no stored energy.
        or (sketch and attempt([sketch[wear.unit.energy_mwh] for wear in wears]))
        or attempt(level_paths_mwh(0.0))
    )


def follow_relaxation(model: "PlantModel") -> Solution | None:
    """Solve a loaded model whose steps the recursion cannot value, with the lines of its LP relaxation."""
    program = model.program
    if not (wears := _banded(model)):
        return program.attempt()
    if (relaxed := program.relax()) is None:
        return None
    never_discharging = [(wear.chosen, np.zeros(1)) for wear in wears]
    solution = program.attempt(lines_of(model, relaxed)) or program.attempt(never_discharging)
    return solution and replace(solution, bound=relaxed.bound)


def lines_of(model: "PlantModel", solution: Solution) -> Guess:
    """The lines of the bands that a solution's stored energy passes through."""
    return [(wear.chosen, _lines_along(wear, solution[wear.unit.energy_mwh])) for wear in _banded(model)]


def _banded(model: "PlantModel") -> list[BandWear]:
    return [u.wear for u in model.units if isinstance(u, StoreUnit) and isinstance(u.wear, BandWear)]


def _stands_alone(model: "PlantModel", unit: StoreUnit, outlook: Outlook) -> bool:
    """Whether the store's steps are tied to each other, and to other assets, by its energy alone."""
    others = [other for other in model.units if other is not unit]
    return (
        all(isinstance(other.asset, Renewable) and other.up_mw is None for other in others)
        and model.portfolio.grid_limit_mw is None
        and not unit.margins.backs_reserve
        # Within an hour, prices change too little for a block to matter.
        and float(np.mean(outlook.up.same_block)) <= 1 - model.shape.step_hours
    )


def _best_path_mwh(
    model: "PlantModel",
    wear: BandWear,
    state: Mapping[str, AssetState],
    outlook: Outlook,
    sketch: Solution | None,
) -> Floats:
    unit, store, shape = wear.unit, wear.unit.asset, model.shape
    recursion = _recursion(store, shape.step_hours, wear.lines, model.portfolio.grid_limit_mw or inf)
    probability = np.broadcast_to(outlook.probability, shape.scenarios)

    def expected(values: Any) -> Floats:
        return probability @ np.broadcast_to(values, (shape.scenarios, shape.steps))

    def sketched(component: Any) -> Series:
        return 0.0 if sketch is None or component is None else expected(sketch[component])

    others_mw = np.zeros(shape.steps)
    for other in model.units:
        if other is not unit and sketch is not None:
            others_mw += sketched(other.power_mw)
        elif isinstance(asset := other.asset, Renewable):
            runs = outlook.day_ahead_price >= asset.running_cost_per_mwh
            others_mw += runs * expected(asset.available_mw(outlook.conditions[asset.column]))
    parts = (unit.up_mw, unit.down_mw, unit.fcr_up_mw, unit.fcr_down_mw)
    held = None if sketch is None and unit.up_mw is not None else Holding(*map(sketched, parts))
    rewards = shape.step_hours * move_rewards(recursion.moves_mw, store.power_mw, outlook, others_mw, held)

    margins, levels_mwh = unit.margins, recursion.levels_mwh[:, None]
    low_mwh, high_mwh = margins.window_mwh(outlook, sketched(margins.up_mwh), sketched(margins.down_mwh))
    outside_mwh = np.maximum(np.maximum(low_mwh - levels_mwh, levels_mwh - high_mwh), np.zeros(shape.steps))
    level_rewards = -SOFT_LIMIT_PRICE * outside_mwh.T
    values = np.broadcast_to(outlook.stores.get(store.name, StoreOutlook()).final_values, shape.value_slices)
    edges_mwh = np.linspace(store.min_mwh, store.max_mwh, shape.value_slices + 1)
    level_rewards[-1] += np.interp(
        recursion.levels_mwh, edges_mwh, np.cumsum([0, *(values * np.diff(edges_mwh))])
    )
    return recursion.best_path_mwh(state[store.name].energy_mwh, rewards, level_rewards)


def _lines_along(wear: BandWear, path_mwh: Floats) -> Floats:
    """From the second step on, the line of the band that a step starts in, unless it costs for nothing."""
    before_mwh, after_mwh = path_mwh[..., :-1], path_mwh[..., 1:]
    bands = wear.band_at(before_mwh)
    store = wear.unit.asset
    kept_mwh = store.min_mwh + store.retention(wear.hours) * (before_mwh - store.min_mwh)
    wanted = (after_mwh < kept_mwh - 1e-6) | np.array([not line.fixed_cost for line in wear.lines])[bands]
    return np.eye(len(wear.lines))[bands] * wanted[..., None]
