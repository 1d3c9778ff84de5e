"""The value function: what a store's energy is worth within its envelope, and how it is best run."""

from typing import Any, NamedTuple, Self

import numpy as np

from ...data.core.arrays import Floats
from ..assets.store.store import Store
from .compiling import Kernel
from .value_recursion import HELPERS, recurse

_BUDGET_ROUNDS = 12
_RECURSE = Kernel(recurse, *HELPERS)


class StoreFigures(NamedTuple):
    """What the recursion knows of a store."""

    energy_mwh: float
    """In store as the steps begin."""
    final_value: float
    """The worth of a MWh that is left at their end."""
    cycle_price: float
    """What a MWh delivered costs of the first day's cycles."""
    min_mwh: float
    max_mwh: float
    retention: float
    stored_per_mw: float
    drawn_per_mw: float
    hours: float

    @classmethod
    def of(cls, store: Store, hours: float, energy_mwh: float = 0.0, final_value: float = 0.0) -> Self:
        moved_mwh = store.stored_mwh(1, hours), store.drawn_mwh(1, hours)
        own = store.min_mwh, store.max_mwh, store.retention(hours), *moved_mwh, hours
        return cls(*map(float, (energy_mwh, final_value, 0, *own)))


class RestOfPlant(NamedTuple):
    """The rest of the plant, by step."""

    firm_mw: Floats
    curtailable_mw: Floats
    """By step and generator."""
    costs: Floats

    @classmethod
    def none(cls, steps: int) -> Self:
        return cls(np.zeros(steps), np.empty((steps, 0)), np.empty(0))


class EnergyValues(NamedTuple):
    power_mw: Floats
    """The best path, by price path and step."""
    first: Floats
    """The value at the first step's end on each price path, as a row of slopes and a row of widths."""
    by_step: Floats
    """The same at each step's end, on the last price path. A width of 0 ends a row."""
    store: StoreFigures

    def after(self, row: int) -> Floats:
        """The worth of each further MWh at a step's end, and the widths of those pieces, from empty up."""
        value = self.by_step[row]
        return value[:, : (value[1] == 0).argmax()]


def energy_values(store: StoreFigures, steps: Any, prices: Floats, others: RestOfPlant) -> EnergyValues:
    """`steps` is an array of `value_recursion.STEP`, and `prices` has a row for each path."""
    return EnergyValues(*_RECURSE(prices.size, steps, prices, *others, store), store=store)


def within_cycles(
    store: StoreFigures, steps: Any, prices: Floats, others: RestOfPlant, today: int, left_mwh: float
) -> EnergyValues:
    """With the least price on discharging at which the last path draws at most `left_mwh` in `today` steps.

    The same price tomorrow stands in for tomorrow's limit.
    """
    low = high = 0.0
    for attempt in range(_BUDGET_ROUNDS):
        price = (low + high) / 2
        power_mw = energy_values(store._replace(cycle_price=price), steps, prices[-1:], others).power_mw
        if power_mw[0, :today].clip(0).sum() * store.drawn_per_mw > left_mwh + 1e-6:
            low = price
            high = high or 2 * float(np.abs(prices).max()) + 1
        elif attempt:
            high = price
        else:
            break
    return energy_values(store._replace(cycle_price=high), steps, prices, others)
