"""All that a strategy remembers about a delivery day."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...models.assets.base import AssetState
from ...models.planning.schedule import AssetSchedule, Schedule
from ...models.portfolio import Portfolio
from .inputs import Expected


class DayPlan(NamedTuple):
    """A schedule, with the forecasts behind it. Arrays have a value for each of `steps`."""

    steps: range
    schedule: Schedule
    start_mwh: Mapping[str, float]
    """The stored energy that it starts from, by asset."""
    prices: Mapping[str, Floats]
    """Expected `energy`, `long` and `short` prices, and those that the plant bids."""
    available_mw: Mapping[str, Floats]
    """The expected power of wind and solar, by asset."""

    def output_income(self, asset: str) -> Floats:
        """What contracts are expected to pay on each MWh of an asset's output."""
        return self.prices.get(f"{asset}_output", np.zeros(len(self.steps)))

    def part(self, steps: range) -> "DayPlan":
        """The plan for some of its steps."""
        rows = slice(steps.start - self.steps.start, steps.stop - self.steps.start)
        return self if steps == self.steps else self._combined(steps, lambda values: values[rows])

    def after(self, earlier: "DayPlan") -> "DayPlan":
        """This plan, preceded by the steps of an earlier one that it does not cover."""
        if (count := self.steps.start - earlier.steps.start) <= 0:
            return self
        joined = self._combined(earlier.steps, lambda new, old: np.concatenate([old[:count], new]), earlier)
        return joined._replace(start_mwh=earlier.start_mwh)

    def _combined(self, steps: range, function: Callable[..., Floats], *others: "DayPlan") -> "DayPlan":
        """Each array replaced by a function of it and its counterparts in the other plans."""

        def each(tables: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
            return {name: function(*(table[name] for table in tables)) for name in tables[0]}

        plans = (self, *others)
        assets = {
            name: AssetSchedule(*map(function, *(plan.schedule.assets[name] for plan in plans)))
            for name in self.schedule.assets
        }
        schedule = Schedule(each([plan.schedule.bids_mw for plan in plans]), assets, self.schedule.amounts)
        prices = each([plan.prices for plan in plans])
        available_mw = each([plan.available_mw for plan in plans])
        return DayPlan(steps, schedule, self.start_mwh, prices, available_mw)

    def to_json(self) -> dict[str, Any]:
        return {
            "steps": [self.steps.start, self.steps.stop],
            "bids_mw": _lists(self.schedule.bids_mw),
            "assets": {name: _lists(asset._asdict()) for name, asset in self.schedule.assets.items()},
            "amounts": dict(self.schedule.amounts),
            "start_mwh": dict(self.start_mwh),
            "prices": _lists(self.prices),
            "available_mw": _lists(self.available_mw),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "DayPlan":
        assets = {name: AssetSchedule(**_arrays(asset)) for name, asset in data["assets"].items()}
        return cls(
            range(*data["steps"]),
            Schedule(_arrays(data["bids_mw"]), assets, data["amounts"]),
            data["start_mwh"],
            _arrays(data["prices"]),
            _arrays(data["available_mw"]),
        )


def day_plan(
    steps: range,
    schedule: Schedule,
    state: Mapping[str, AssetState],
    expected: Expected,
    portfolio: Portfolio,
) -> DayPlan:
    """Keep a schedule together with the first day of what it was made for."""
    inputs = expected.inputs
    prices = {"energy": inputs.price, "long": inputs.long_price, "short": inputs.short_price}

    def first_day(values: Any) -> Floats:
        mean = inputs.probability @ values if np.ndim(values) == 2 else values
        return np.array(mean[: len(steps)])

    return DayPlan(
        steps,
        schedule,
        {name: asset.energy_mwh for name, asset in state.items()},
        {name: first_day(values) for name, values in (prices | dict(expected.bid_prices)).items()},
        {a.name: first_day(a.available_mw(inputs.conditions[a.column])) for a in portfolio.renewables},
    )


def _lists(arrays: Mapping[str, Floats]) -> dict[str, list[float]]:
    return {name: values.tolist() for name, values in arrays.items()}


def _arrays(lists: Mapping[str, list[float]]) -> dict[str, Floats]:
    return {name: np.array(values) for name, values in lists.items()}
