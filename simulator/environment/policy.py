"""The strategies through which a policy acts: in the environment, and in a run."""

from collections.abc import Callable, Mapping
from typing import Any

from ...agents.strategy import Bids, Context, Gate, Step
from ...models.obligation import Setpoint
from .actions import Actions, follow_position
from .observations import Observation, Observations

Policy = Callable[[Observation], Any]


class Follower:
    """Bids nothing, and delivers its position. The environment answers for it where the policy decides."""

    def __init__(self, context: Context) -> None:
        self.context = context

    def bid(self, gate: Gate) -> Any:
        return Bids()

    def dispatch(self, step: Step) -> Mapping[str, Setpoint]:
        return follow_position(self.context.portfolio, step, self.context.view.calendar.step_hours)


def strategy_of(policy: Policy, observations: Observations, actions: Actions, name: str) -> type[Follower]:
    """A strategy that asks `policy` just as the environment would."""

    def decide(self: Follower, question: Gate | Step) -> Any:
        return actions.answer(self.context, question, policy(observations.of(self.context, question)))

    methods = ["bid", *["dispatch"] * ("dispatch" in observations.decisions)]
    return type(name, (Follower,), dict.fromkeys(methods, decide))
