"""An agent's plant in the loop: what it owes in each step, what the agent knows of that, and what it did."""

from collections.abc import Mapping
from math import isnan
from typing import Any

from ...agents.strategy import Step
from ...models.assets.base import Duty, Setpoint
from ...models.plant import Plant, Reading
from .agent import Agent
from .exchange import TradingDay
from .grid import GridDay
from .world import World


class Site:
    """Runs one plant through a delivery day."""

    def __init__(self, agent: Agent, world: World) -> None:
        self.agent = agent
        self.plant = Plant(agent.portfolio, world.data.calendar.step_hours)
        self.next_step = world.steps.start
        """The first step not yet delivered."""
        self.setpoints: list[Mapping[str, Setpoint]] = []
        self.readings: list[Reading] = []
        """Of the day so far, like `setpoints`."""
        self._columns = {name: world.data.columns[name] for name in agent.portfolio.columns}
        self._duties: list[Duty] = []
        self._conditions: list[dict[str, float]] = []
        self._grid: GridDay | None = None
        self._last_activation_mw = 0.0, 0.0

    def begin(self, day: TradingDay, grid: GridDay | None) -> None:
        steps = day.steps
        self.setpoints, self.readings, self._grid = [], [], grid
        self._duties = self.agent.account.duties(steps, day.clearings)
        columns = {name: values[steps.start : steps.stop].tolist() for name, values in self._columns.items()}
        self._conditions = [
            {name: values[row] for name, values in columns.items()} for row in range(len(steps))
        ]

    def dispatch(self) -> None:
        """Ask the agent for the setpoints of the step that begins."""
        row = len(self.readings)
        duty, conditions = self._duties[row], self._conditions[row].copy()
        if not self.agent.exact_nowcast:
            duty, conditions = self._as_in_step_before(duty, conditions)
        self.setpoints.append(self.agent.dispatch(Step(self.next_step, self.plant.state, duty, conditions)))

    def deliver(self) -> None:
        """Let physics decide the step that has ended."""
        row = len(self.readings)
        duty, droop = self._duties[row], self._grid.droop[row] if self._grid else None
        reading = self.plant.step(self.setpoints[row], duty, self._conditions[row], droop, new_day=row == 0)
        self.readings.append(reading)
        self._last_activation_mw = duty.activated_up_mw, duty.activated_down_mw
        self.next_step += 1

    def checkpoint(self) -> dict[str, Any]:
        return {
            "plant": self.plant.checkpoint(),
            "step": self.next_step,
            "activation": self._last_activation_mw,
        }

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        self.plant.restore(checkpoint["plant"])
        self.next_step = checkpoint["step"]
        self._last_activation_mw = tuple(checkpoint["activation"])

    def _as_in_step_before(self, duty: Duty, conditions: dict[str, float]) -> tuple[Duty, dict[str, float]]:
        for name, values in self._columns.items():
            if isnan(before := float(values[self.next_step - 1])):
                self.agent.warn(f"{name} has no value before the first step, so that step's nowcast is exact")
            else:
                conditions[name] = before
        up_mw, down_mw = self._last_activation_mw
        guess = duty._replace(
            activated_up_mw=min(up_mw, duty.up_mw), activated_down_mw=min(down_mw, duty.down_mw)
        )
        return guess, conditions
