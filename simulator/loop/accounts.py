"""What one agent has been awarded, over the whole calendar."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...agents.strategy import Position
from ...data.arrays import Floats
from ...markets.clearing import Clearing
from ...models.assets.base import Duty

_AWARDS = {
    "day_ahead": "sold_mw",
    "afrr_up_capacity": "up_mw",
    "afrr_down_capacity": "down_mw",
    "fcr_capacity": "fcr_mw",
}
SERIES = (*_AWARDS.values(), "gas_bought_mw", "reserve_schedule_mw")
"""Named as in `meter.parquet`."""


class Account:
    """The simulator writes here; the strategy reads it through `position`."""

    def __init__(self, agent: str, day_ahead_price: Floats) -> None:
        """`day_ahead_price` is the array, shared by all agents, that takes the cleared prices."""
        self._agent = agent
        self.series = {name: np.zeros(len(day_ahead_price)) for name in SERIES}
        self.series["reserve_schedule_mw"][:] = np.nan
        shown = [*(self.series[name] for name in SERIES[:-1]), day_ahead_price]
        self.position = Position(*map(_read_only, shown))

    def set(self, name: str, steps: range, values: Floats) -> None:
        self.series[name][steps.start : steps.stop] = values

    def during(self, steps: range) -> dict[str, Floats]:
        return {name: values[steps.start : steps.stop] for name, values in self.series.items()}

    def award(self, clearings: Iterable[Clearing]) -> None:
        for clearing in clearings:
            self.set(_AWARDS[clearing.market], clearing.steps, clearing.awarded_to(self._agent))

    def activation(self, steps: range, clearings: Mapping[str, Clearing]) -> dict[str, Floats]:
        called = {side: clearings.get(f"afrr_{side}_energy") for side in ("up", "down")}
        return {
            f"activated_{side}_mw": clearing.awarded_to(self._agent) if clearing else np.zeros(len(steps))
            for side, clearing in called.items()
        }

    def duties(self, steps: range, clearings: Mapping[str, Clearing]) -> list[Duty]:
        """What is owed in each step of a day."""
        owed = self.during(steps) | self.activation(steps, clearings)
        owed["gas_mw"] = owed["gas_bought_mw"]
        return list(map(Duty, *(owed[field].tolist() for field in Duty._fields)))

    def checkpoint(self, steps: range) -> dict[str, Any]:
        """The day ahead as JSON data. Earlier days are in the `meter` table."""
        return {name: values.tolist() for name, values in self.during(steps).items()}


def _read_only(values: Floats) -> Floats:
    view = values.view()
    view.flags.writeable = False
    return view
