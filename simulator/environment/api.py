"""`make_env`"""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from numbers import Integral
from typing import TYPE_CHECKING, Any

from ...agents.classes import NamedClass
from ...data.core.errors import InputError
from ..scenario.load import ScenarioSource, load_scenario
from ..studies.variants import agent_of
from .policy import Follower
from .worlds import holds_frame, refuse_if_forked, shared_world

if TYPE_CHECKING:
    from .env import MarketEnv


def make_env(
    scenario: ScenarioSource = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    agent: str | None = None,
    days: int | None = None,
    columns: Sequence[str] | None = None,
    prices: Mapping[str, tuple[float, float]] | None = None,
    dispatch: bool = False,
    truncate: bool = False,
) -> "MarketEnv":
    """A Gymnasium environment in which a policy takes the place of one agent's strategy.

    Args:
        scenario: As for `load_scenario`.
        overrides: As for `load_scenario`.
        agent: Whose decisions are the steps; by default the first. The others keep their strategies.
        days: The length of an episode, whose first day is then drawn. By default it is the whole scenario.
        columns: The data columns to observe; by default the prices of the agent's markets and its weather.
        prices: The prices that actions of -1 and 1 stand for, by product, as in `{"day_ahead": (-50, 250)}`.
            Energy without a range trades at any price.
        dispatch: Whether the policy also gives each step's setpoints. If not, the plant follows its position.
        truncate: Whether an episode's end is reported as `truncated`, as Gymnasium asks of a time limit, with
            an observation to bootstrap from. If not, it is reported as `terminated`.

    Returns:
        The environment, without wrappers.

    Raises:
        InputError: The scenario, its data or an argument is wrong, or Gymnasium is not installed.
    """
    if find_spec("gymnasium") is None:
        raise InputError('make_env needs Gymnasium; install it with pip install "vppsim[gym]"')
    from gymnasium.envs.registration import EnvSpec

    from .env import MarketEnv

    if holds_frame([scenario, overrides]):
        refuse_if_forked("read a table in memory that load_scenario has not")
    base = load_scenario(scenario, overrides)
    if not base.agents:
        raise InputError(f"{base.origin.label} has no agent for a policy to run; add [[agents]]")
    table = base.agents[0] if agent is None else agent_of(base, agent)
    name = table.name
    if table.count > 1:
        raise InputError(
            f"a policy runs one agent; set agents.{name}.count to 1, and give its rivals a table"
        )
    if days is not None and not (isinstance(days, Integral) and 1 <= days <= base.days):
        raise InputError(f"days is {days!r}; give a whole number from 1 to the scenario's {base.days}")
    if isinstance(columns, str):
        raise InputError(f"columns is {columns!r}; give a list, as in [{columns!r}]")
    seat = {f"agents.{name}.strategy": NamedClass.of("policy", Follower), f"agents.{name}.settings": {}}
    world = shared_world(load_scenario(base, seat))
    env = MarketEnv(world, table, int(days or base.days), columns, prices or {}, dispatch, bool(truncate))
    arguments = {"agent": agent, "days": days, "columns": columns, "prices": prices, "dispatch": dispatch}
    arguments |= {"scenario": base, "truncate": truncate}
    env.spec = EnvSpec("vppsim/Market-v0", "vppsim:make_env", kwargs=arguments)
    return env
