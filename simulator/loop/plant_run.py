"""An agent's plant in the loop: its obligations, what the agent knows of them, and what it did."""

from collections.abc import Iterator, Mapping
from math import isnan
from typing import Any

import numpy as np

from ...agents.strategy import Step
from ...data.core.arrays import Bools
from ...markets.rules.rules import Rules
from ...models.assets.base import Obligation, Setpoint
from ...models.assets.store.outages import forced_out, planned_out
from ...models.assets.store.store import Battery, Store
from ...models.plant import Plant, PlantReading
from ...models.portfolio import Portfolio
from ..setup.world import World
from .agent import Agent
from .faults import checked_setpoints
from .grid import GridDay


class Site:
    """Runs one plant through a delivery day."""

    def __init__(self, agent: Agent, world: World) -> None:
        self.agent = agent
        afrr_terms = next((product.terms for product in agent.products if product.kind == "capacity"), None)
        self.plant = Plant(agent.portfolio, world.data.calendar.step_hours, afrr_terms)
        self.next_step = world.steps.start
        """The first step not yet delivered."""
        self.setpoints: list[Mapping[str, Setpoint]] = []
        self.readings: list[PlantReading] = []
        """Of the day so far, like `setpoints`."""
        self._columns = {name: world.data.columns[name] for name in agent.portfolio.columns}
        self._data = world.data
        self._assets = dict.fromkeys(asset.name for asset in agent.portfolio.assets)
        self.due_shares: list[tuple[float, float]] = []
        """The mean share of its frequency response that was due, up and down."""
        self._responses = world.responses(agent.markets)
        self._others_mw = _others_range_mw(agent.portfolio, world.scenario.market) if afrr_terms else None
        self._step_hours = world.data.calendar.step_hours
        self._is_out = dict(_outages(agent, world))
        self._grid: GridDay | None = None
        self._last_activation_mw = 0.0, 0.0

    def begin(self, grid: GridDay | None) -> None:
        self.setpoints = []
        self.readings = []
        self.due_shares = []
        self._grid = grid

    def question(self) -> Step:
        """What the agent knows of the step that begins. Its position can no longer change."""
        step = self.next_step
        obligation = self.agent.account.obligation(step)
        if (credible_mw := self._corrected_nomination_mw(obligation)) is not None:
            obligation = obligation._replace(reserve_schedule_mw=credible_mw)
            self.agent.account.nominate(range(step, step + 1), np.array(credible_mw))
        self._obligation = obligation
        self._conditions = {name: values.item(step) for name, values in self._columns.items()}
        conditions = self._conditions.copy()
        if not self.agent.exact_nowcast:
            obligation, conditions = self._as_in_step_before(obligation, conditions)
        return Step(step, self.plant.state, obligation, conditions)

    def accept(self, setpoints: Any) -> None:
        self.setpoints.append(checked_setpoints(setpoints, self._assets))

    def deliver(self) -> None:
        """Let physics decide the step that has ended."""
        row = len(self.readings)
        obligation = self._obligation
        droop = None
        hours = (0.0, 0.0)
        awards_mw = self.agent.account.reserves_mw
        if self._grid and any(obligation.response_mw):
            droop, hours = self._grid.response(
                row, {p: awards_mw[p.key].item(self.next_step) for p in self._responses}
            )
        self.due_shares.append((0, 0) if droop is None else (droop.clip(0).mean(), -droop.clip(max=0).mean()))
        self.readings.append(
            self.plant.step(
                self.setpoints[row],
                obligation,
                self._conditions,
                droop,
                new_day=row == 0,
                response_hours=hours,
                out=[name for name, is_out in self._is_out.items() if is_out[self.next_step]],
            )
        )
        self._last_activation_mw = obligation.activated_up_mw, obligation.activated_down_mw
        self.next_step += 1

    def age(self) -> None:
        """At the end of a day."""
        self.plant.age(self.readings)
        self._tell_of_fade()

    def _tell_of_fade(self) -> None:
        if self.plant.portfolio is not self.agent.portfolio:
            self.agent.take_faded(self.plant.portfolio)

    def checkpoint(self) -> dict[str, Any]:
        return {
            "plant": self.plant.checkpoint(),
            "step": self.next_step,
            "activation": self._last_activation_mw,
        }

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        self.plant.restore(checkpoint["plant"])
        self._tell_of_fade()
        self.next_step = checkpoint["step"]
        self._last_activation_mw = tuple(checkpoint["activation"])

    def _corrected_nomination_mw(self, obligation: Obligation) -> float | None:
        """None if the nomination is credible, or there is none.

        The reserve assets must be able to run at it, and the others to make up the rest of the position.
        Otherwise any missed activation could be nominated away.
        """
        if self._others_mw is None or isnan(nominated_mw := obligation.reserve_schedule_mw):
            return None
        low_mw = high_mw = 0.0
        for asset in self.agent.portfolio.afrr_assets:
            least_mw, most_mw = asset.power_range_mw
            if isinstance(asset, Store):
                to_give_mwh, to_take_mwh = asset.movable_mwh(self.plant.state[asset.name].energy_mwh)
                least_mw = max(least_mw, -to_take_mwh / self._step_hours)
                most_mw = min(most_mw, to_give_mwh / self._step_hours)
            low_mw = low_mw + least_mw
            high_mw = high_mw + most_mw
        mw = min(max(nominated_mw, low_mw), high_mw)
        sold_mw = obligation.sold_mw
        mw = min(max(mw, sold_mw - self._others_mw[1]), sold_mw - self._others_mw[0])
        return None if mw == nominated_mw else mw

    def _as_in_step_before(
        self, obligation: Obligation, conditions: dict[str, float]
    ) -> tuple[Obligation, dict[str, float]]:
        for name, values in self._columns.items():
            # The step before may lie in the same interval of the data, and so give this step away.
            last = self._data.steps_whole(name, self.next_step) - 1
            if isnan(before := float(values[last])):
                self.agent.warn(f"{name} has no value before the first step, so that step's nowcast is exact")
            else:
                conditions[name] = before
        up_mw, down_mw = self._last_activation_mw
        guess = obligation._replace(
            activated_up_mw=min(up_mw, obligation.up_mw), activated_down_mw=min(down_mw, obligation.down_mw)
        )
        return guess, conditions


def _outages(agent: Agent, world: World) -> Iterator[tuple[str, Bools]]:
    """Whether each battery is out in each step. The draws are its own, so every strategy meets the same."""
    scenario = world.scenario
    steps = world.steps
    for battery in agent.portfolio.of_kind(Battery):
        is_out = planned_out(battery.outages, world.data.calendar)
        if battery.forced_outage_share:
            rng = np.random.default_rng([scenario.seed, *f"{agent.name}/{battery.name}".encode()])
            length = -(-battery.forced_outage_duration // scenario.step)
            is_out[steps.start : steps.stop] |= forced_out(
                battery.forced_outage_share, length, len(steps), rng
            )
        if is_out.any():
            yield battery.name, is_out


def _others_range_mw(portfolio: Portfolio, rules: Rules) -> tuple[float, float]:
    """The power of the assets that give no aFRR, give or take the rounding of an order."""
    ranges_mw = [asset.power_range_mw for asset in portfolio.assets if not asset.gives_afrr]
    slack_mw = rules.volume_step_mw / 2
    return sum(low for low, _ in ranges_mw) - slack_mw, sum(high for _, high in ranges_mw) + slack_mw
