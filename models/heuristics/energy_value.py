"""What a store's energy is worth after each step of a horizon, and how it is best run."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats, Ints
from ..assets.store.store import Store
from .compiling import CompiledFunction
from .value_recursion import HELPERS, recurse

_PLAIN_STEPS = 1_000
"""Short runs are done before Numba would have loaded. Both give the same numbers."""
_BUDGET_ROUNDS = 12


class Curve(NamedTuple):
    """The worth of each further MWh in store, in pieces from the store's minimum up."""

    slopes: Floats
    widths_mwh: Floats


class EnergyValues(NamedTuple):
    slopes: Floats
    widths_mwh: Floats
    counts: Ints
    drawn_mwh: Floats
    """By step, on the best path. Negative is stored."""
    cycle_price: float = 0.0
    """What a MWh delivered costs of the first day's cycles."""

    def after(self, row: int) -> Curve:
        return Curve(self.slopes[row, : self.counts[row]], self.widths_mwh[row, : self.counts[row]])


class Generation(NamedTuple):
    """Wind and sun that share the store's connection, and can be curtailed."""

    available_mw: Floats
    """By step and generator."""
    costs: Floats


class _Kernel:
    """The recursion, compiled once a process has used it enough for that to pay."""

    steps_done = 0

    @classmethod
    def for_steps(cls, count: int) -> Callable[..., Any]:
        cls.steps_done += count
        return compiled() if cls.steps_done > _PLAIN_STEPS else recurse


@cache
def compiled() -> Callable[..., Any]:
    from numba.extending import register_jitable

    for helper in HELPERS:
        register_jitable(_nrt=False)(helper)  # They make no arrays, and counting references is slow.
    return CompiledFunction(recurse)


def energy_values(
    store: Store,
    hours: float,
    steps: Any,
    generation: Generation,
    energy_mwh: float,
    final_value: float,
) -> EnergyValues:
    """`steps` is an array of `value_recursion.STEP`, and `energy_mwh` is in store as they begin."""
    numbers = np.array(
        (
            *(store.max_mwh - store.min_mwh, energy_mwh - store.min_mwh, final_value, store.retention(hours)),
            *(store.stored_mwh(1, hours), store.drawn_mwh(1, hours), hours),
        )
    )
    return EnergyValues(*_Kernel.for_steps(len(steps))(steps, *generation, numbers))


def within_cycles(
    values_of: Callable[[Any], EnergyValues], steps: Any, today: int, left_mwh: float
) -> EnergyValues:
    """Put the least price on discharging at which the first `today` steps draw no more than `left_mwh`."""

    def fits(values: EnergyValues) -> bool:
        return np.maximum(values.drawn_mwh[:today], 0).sum() <= left_mwh + 1e-6

    if fits(values := values_of(steps)):
        return values
    priced = steps.copy()
    low = 0.0
    high = 2 * float(np.abs(steps["sell_price"]).max()) + 1
    for attempt in range(_BUDGET_ROUNDS):
        price = (low + high) / 2 if attempt else high
        # The same price tomorrow stands in for tomorrow's limit.
        priced["discharge_cost"] = steps["discharge_cost"] + price
        if fits(tried := values_of(priced)) or not attempt:
            values = tried._replace(cycle_price=price)
            high = price
        else:
            low = price
    return values
