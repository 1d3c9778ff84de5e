"""A scheduler that plans many stores a few at a time, since one model of them all grows far too slow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from ...data.core.products import Limit
from ...models.inputs import ModelInputs, Volume
from ...models.planning.schedule import Schedule
from ...models.portfolio import Portfolio
from ..scheduler.scheduler import Scheduler, State
from ..scheduler.valuation import Valuation

_MOST_IN_ONE_MODEL = 10
_BATCH_SIZE = 4


class BatchScheduler(Scheduler):
    """Only their sums couple the stores of a plant with no other asset and no grid limit.

    So each batch takes a share of what is held, and the plant bids the sum of the batches' bids.
    """

    @cached_property
    def batches(self) -> list[Portfolio]:
        portfolio = self.context.portfolio
        stores = sorted(portfolio.stores, key=lambda store: store.energy_mwh / store.power_mw)
        is_coupled = (
            len(stores) < len(portfolio.assets)
            or min(portfolio.line) < inf
            or any(asset for *_, asset in self.builder.shape(1).rates)
        )
        if is_coupled or len(stores) <= _MOST_IN_ONE_MODEL:
            return [portfolio]
        # They are dealt out like cards, so that each batch has short and long stores.
        count = -(-len(stores) // _BATCH_SIZE)
        return [replace(portfolio, assets=tuple(stores[n::count])) for n in range(count)]

    def schedule(
        self, steps: range, horizon: range, state: State, inputs: ModelInputs, limits: tuple[Limit, ...]
    ) -> Schedule:
        if len(self.batches) == 1:
            return super().schedule(steps, horizon, state, inputs, limits)
        overlaps = (
            (plan, range(max(plan.steps.start, horizon.start), min(plan.steps.stop, horizon.stop)))
            for plan in self.plans.values()
        )
        valuation = Valuation(self.builder, [plan.part(own) for plan, own in overlaps if own], horizon)
        unplanned_mw = inputs.held_mw - valuation.baseline_mw(valuation.portfolio.assets)
        schedules = []
        for number, batch in enumerate(self.batches):
            share = batch.power_range_mw[1] / valuation.portfolio.power_range_mw[1]
            held_mw = valuation.baseline_mw(batch.assets) + share * unplanned_mw
            reserves = {}
            for product in self.builder.reserves:
                reserve = inputs.reserves[product.key]
                awarded_mw = valuation.share(batch.assets, product) * reserve.volume.low_mw
                reserves[product.key] = reserve._replace(volume=_part(reserve.volume, share, awarded_mw))
            own = replace(inputs, held_mw=held_mw, sold=_part(inputs.sold, share, held_mw), reserves=reserves)
            own_limits = tuple(limit._replace(most=share * limit.most) for limit in limits)
            schedules.append(self.solved(number, steps, horizon, state, own, own_limits))
        return Schedule(
            _sums([schedule.bids_mw for schedule in schedules]),
            {name: own for schedule in schedules for name, own in schedule.assets.items()},
            _sums([schedule.amounts for schedule in schedules]),
        )


def _part(volume: Volume, share: float, held_mw: Any) -> Volume:
    """A share of the range where the gate is open, and elsewhere what the batch holds."""
    is_open = np.less(*volume)
    return Volume(*(np.where(is_open, share * mw, held_mw) for mw in volume))


def _sums(tables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {key: sum(table[key] for table in tables) for key in tables[0]}
