"""An agent's plant in the loop: its obligations, what the agent knows of them, and what it did."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isnan
from typing import Any

import numpy as np

from ...agents.strategy import Step
from ...data.core.arrays import Bools, Floats
from ...markets.rules.rules import Rules
from ...models.obligation import NOMINATION, Obligation, Setpoint
from ...models.plant import Plant, PlantReading
from ...models.portfolio import Portfolio
from ..setup.world import World
from .agent import Agent
from .faults import checked_setpoints
from .grid import GridDay


class PlantRun:
    """Runs one agent's plant through a delivery day."""

    def __init__(self, agent: Agent, world: World) -> None:
        self.agent = agent
        self._step_hours = world.data.calendar.step_hours
        self.plant = Plant(agent.portfolio, self._step_hours, agent.products)
        self.next_step = world.steps.start
        """The first step not yet delivered."""
        self.setpoints: list[Mapping[str, Setpoint]] = []
        self.readings: list[PlantReading] = []
        """Of the day so far, like `setpoints`."""
        self._columns = {name: world.data.columns[name] for name in agent.portfolio.columns}
        self._data = world.data
        self._assets = dict.fromkeys(asset.name for asset in agent.portfolio.assets)
        self._parts = dict.fromkeys(part.key for part in self.plant.parts)
        self._activations = [part.activation for part in self.plant.parts if part.activation]
        self._checks_nominations = bool(self._activations) and world.scenario.market.prequalification
        self._others_mw = _others_range_mw(agent.portfolio, world.scenario.market)
        self._is_out = dict(_outages(agent, world))
        self._droops: Sequence[Mapping[str, Floats]] = ()
        self._last_activation_mw: dict[str, float] = {}

    def begin(self, grid: GridDay | None) -> None:
        self.setpoints = []
        self.readings = []
        self._droops = grid.droops if grid else ()

    def question(self) -> Step:
        """What the agent knows of the step that begins. Its position can no longer change."""
        step = self.next_step
        account = self.agent.account
        self._obligation = obligation = account.obligation(step)
        if not isnan(nominated_mw := account.nominated_mw.item(step)):
            if self._checks_nominations:
                nominated_mw = account.nominated_mw[step] = self._credible_mw(
                    nominated_mw, obligation.sold_mw
                )
            obligation[NOMINATION] = nominated_mw
        self._conditions = {name: values.item(step) for name, values in self._columns.items()}
        # The strategy gets copies, so that it cannot change what the plant is judged by.
        known = Step(step, self.plant.state, Obligation(obligation), self._conditions.copy())
        return known if self.agent.exact_nowcast else self._as_in_step_before(known)

    def accept(self, setpoints: Any) -> None:
        self.setpoints.append(checked_setpoints(setpoints, self._assets, self._parts))

    def deliver(self) -> None:
        """Let physics decide the step that has ended."""
        row = len(self.readings)
        droops = self._droops[row] if self._droops else {}
        out = self._is_out and [name for name, is_out in self._is_out.items() if is_out[self.next_step]]
        self.readings.append(
            self.plant.step(
                self.setpoints[row], self._obligation, self._conditions, droops, new_day=not row, out=out
            )
        )
        for product in self._activations:
            self._last_activation_mw[product.key] = self._obligation[product.key]
        self.next_step += 1

    def age(self) -> None:
        """At the end of a day."""
        self.plant.age(self.readings)
        self.agent.take_faded(self.plant.portfolio)

    def checkpoint(self) -> dict[str, Any]:
        return {
            "plant": self.plant.checkpoint(),
            "step": self.next_step,
            "activation": self._last_activation_mw,
        }

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        self.plant.restore(checkpoint["plant"])
        self.agent.take_faded(self.plant.portfolio)
        self.next_step = checkpoint["step"]
        self._last_activation_mw = dict(checkpoint["activation"])

    def _credible_mw(self, nominated_mw: float, sold_mw: float) -> float:
        """The nearest nomination at which the reserve assets can run, with the others making up the position.

        Otherwise any missed activation could be nominated away.
        """
        portfolio = self.agent.portfolio
        ranges_mw = {asset.name: asset.power_range_mw for asset in portfolio.giving("capacity")}
        for store in (store for store in portfolio.stores if store.name in ranges_mw):
            to_give_mwh, to_take_mwh = store.movable_mwh(self.plant.state[store.name].energy_mwh)
            least_mw, most_mw = store.power_range_mw
            least_mw = max(least_mw, -to_take_mwh / self._step_hours)
            ranges_mw[store.name] = least_mw, min(most_mw, to_give_mwh / self._step_hours)
        mw = max(nominated_mw, sum(low_mw for low_mw, _ in ranges_mw.values()))
        mw = min(mw, sum(high_mw for _, high_mw in ranges_mw.values()))
        return min(max(mw, sold_mw - self._others_mw[1]), sold_mw - self._others_mw[0])

    def _as_in_step_before(self, step: Step) -> Step:
        conditions = dict(step.conditions)
        for name, values in self._columns.items():
            # The step before may lie in the same interval of the data, and so give this step away.
            if isnan(before := values.item(self._data.steps_whole(name, step.index) - 1)):
                self.agent.warn(f"{name} has no value before the first step, so that step's nowcast is exact")
            else:
                conditions[name] = before
        guess = step.obligation
        for product in self._activations:
            guess[product.key] = min(
                self._last_activation_mw.get(product.key, 0.0), guess[product.capacity_key]
            )
        return replace(step, conditions=conditions)


def _outages(agent: Agent, world: World) -> Iterator[tuple[str, Bools]]:
    """Whether each asset is out in each step. The draws are its own, so every strategy meets the same."""
    calendar = world.data.calendar
    steps = world.steps
    for asset in agent.portfolio.assets:
        is_out = np.zeros(calendar.size, dtype=bool)
        if (planned := asset.planned_outages(calendar)) is not None:
            is_out |= planned
        rng = partial(np.random.default_rng, [world.scenario.seed, *f"{agent.name}/{asset.name}".encode()])
        if (forced := asset.forced_outages(len(steps), calendar.step_minutes, rng)) is not None:
            is_out[steps] |= forced
        if is_out.any():
            yield asset.name, is_out


def _others_range_mw(portfolio: Portfolio, rules: Rules) -> tuple[float, float]:
    """The power of the assets that cannot be activated, give or take the rounding of an order."""
    ranges_mw = [asset.power_range_mw for asset in portfolio.assets if not asset.gives("capacity")]
    slack_mw = rules.volume_step_mw / 2
    return sum(low for low, _ in ranges_mw) - slack_mw, sum(high for _, high in ranges_mw) + slack_mw
