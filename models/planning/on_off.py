"""The fast way to on and off for assets with a minimum power, where rounding finds no feasible plan."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.products import Line
from ..assets.renewable.block import RenewableUnit
from ..assets.store.block import StoreUnit
from ..assets.unit import Unit
from ..solver.program import Guess, Solution

_BRANCHED_NODES = 12
"""Up to so many steps × scenarios, branch and bound is quick, and better."""


def on_off_guesses(units: Sequence[Unit[Any]], line: Line, relaxed: Solution) -> Iterator[Guess]:
    """First one that follows the relaxed plan as closely as it can, and then all off, which always fits."""
    switched = [u for u in units if isinstance(u, StoreUnit | RenewableUnit) and u.asset.min_power_mw]
    if not switched or switched[0].shape.steps * switched[0].shape.scenarios <= _BRANCHED_NODES:
        return
    following = []
    for unit in switched:
        if isinstance(unit, StoreUnit):
            power_mw = _following_mw(unit, line, relaxed)
            following += [
                (unit.block.on, 1.0 * (power_mw != 0)),
                (unit.block.discharging, 1.0 * (power_mw > 0)),
            ]
        else:
            following.append((unit.block.on, 1.0 * (relaxed[unit.power_mw] > unit.asset.min_power_mw - 1e-9)))
    yield following
    yield [(unit.block.on, np.zeros(1)) for unit in switched]


def _following_mw(unit: StoreUnit, line: Line, relaxed: Solution) -> Floats:
    """In each step, the power that it can really run at and that ends nearest to the relaxed energy."""
    store = unit.asset
    hours = unit.hours
    least_mw = store.min_power_mw
    target_mwh = relaxed[unit.energy_mwh]
    reserves_mw = (relaxed[mw] for part, mw in unit.parts_mw.items() if part.kind == "capacity")
    holds_reserve = sum(reserves_mw, np.zeros_like(target_mwh)) > least_mw
    power_mw = np.zeros_like(target_mwh)
    for s in unit.scenarios:
        energy_mwh = float(relaxed.matrix.part(relaxed.parameters, unit.start_mwh))
        for t in unit.steps:
            kept_mwh = store.kept_mwh(energy_mwh, hours)
            changes_mwh = np.array([target_mwh[s, t], store.min_mwh, store.max_mwh]) - kept_mwh
            wanted_mw, high_mw, low_mw = store.power_for_mw(changes_mwh, hours)
            high_mw = min(high_mw, store.power_mw, line.export_mw)
            low_mw = max(low_mw, -store.max_charge_mw(energy_mwh), -line.import_mw)
            ranges_mw = ((least_mw, high_mw), (low_mw, -least_mw))
            choices_mw = [min(max(wanted_mw, low), high) for low, high in ranges_mw if low <= high]
            # It holds reserve only while it runs.
            if not (choices_mw and holds_reserve[s, t]):
                choices_mw.append(0.0)
            power_mw[s, t] = choices_mw[np.abs(np.array(choices_mw) - wanted_mw).argmin()]
            energy_mwh = kept_mwh + float(store.energy_change_mwh(power_mw[s, t], hours))
    return power_mw
